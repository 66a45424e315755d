import runpy

import oracle

from eigenkit.engine import criterion
from eigenkit.engine.moves import Search


def test_every_removal_fits_the_source_and_is_undone(monkeypatch):
    monkeypatch.syspath_prepend(folder := oracle.ROOT / "studies/ablation")
    study = runpy.run_path(str(folder / "run.py"))

    def watched():
        return criterion._OVER_NOISE, Search.room.__code__

    before, changed = watched(), set()
    for _, *removal in study["REMOVALS"]:
        with study["removed"](*removal):
            changed |= {k for k in range(2) if watched()[k] is not before[k]}
        assert watched() == before
    assert changed == {0, 1}

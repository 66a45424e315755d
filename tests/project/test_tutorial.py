"""The tutorial, in a real Jupyter kernel."""

import re
import runpy
from types import SimpleNamespace

import nbformat
import oracle
import pytest

render = SimpleNamespace(**runpy.run_path(str(oracle.ROOT / "docs/render.py")))
#: Whether a bar appears must not depend on the machine's speed.
BEFORE = "import eigenkit.progress_bars as bars; bars.QUIET_SECONDS = 0"
#: What the tutorial's sentences claim, and the true values of its simulated state.
AFTER = """
assert result.uncertainty.fit_test.passed and round(result.eigenvalues[0], 1) == 0.9
assert result.uncertainty.resolution[0] == "resolved" != result.uncertainty.resolution[1]
assert result.diagnosis.incoherent > 3 * result.diagnosis.coherent
assert again.estimate("3 - XZII - ZXZI - IZXZ - IIZX").high < 0
assert (1 - found.dominant.value < (1 - found.whole.value) / 2).all()
assert abs(found.whole.value - each_stabiliser(in_the_lab)).max() < 0.02
result
"""


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book, cell = render.notebook(), nbformat.v4.new_code_cell
    book.cells = [cell(BEFORE), *book.cells, cell(AFTER)]
    return render.executed(book, tmp_path_factory.mktemp("tutorial"))


@pytest.mark.slow
def test_it_shows_what_the_page_shows(book):
    page = render.PAGE.read_text("utf-8")
    assert len(render.shown(book, "image/png")) == len(render.PICTURE.findall(page))
    data, frame, result = render.shown(book, "text/html")
    assert "81 settings" in data and "purity" in frame and "has a fidelity of" in result
    for found, block in zip(render.printed(book), render.PRINTED.findall(page), strict=True):
        new, old = (float(re.search(r"-?\d\.\d{4}", text)[0]) for text in (found, block))
        assert new == pytest.approx(old, abs=0.01), "run docs/render.py"
    outputs = [out for cell in book.cells for out in cell.get("outputs", ())]
    assert any(out.get("data") == {} for out in outputs), "a bar was shown, and then cleared"
    assert not any(re.search(r"fitting \[|intervals \d+/20", str(out)) for out in outputs)


def test_the_notebook_file_is_the_page():
    saved = nbformat.read(render.DOCS / "tutorial.ipynb", 4)
    assert saved.cells == render.notebook().cells, "run docs/render.py"

"""Post-selection, and the warnings for what is summed over."""

import json

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit.cli import main
from eigenkit.data.dependence import depends_on


def drawn(rho, shots, rng):
    rows = {b: rng.multinomial(shots, abs(oracle.born(rho, b))) for b in oracle.bases(2)}
    return {b: {f"{k:02b}": int(c) for k, c in enumerate(row) if c} for b, row in rows.items()}


@pytest.fixture
def heralded(counts, rho, rng):
    """The middle bit is 1 in the 400 shots of the prepared state, and 0 in 600 of another."""
    other = drawn(rho, 600, rng)
    return {
        basis: {
            f"{key[0]}{bit}{key[1]}": count
            for bit, source in enumerate((other, counts))
            for key, count in source[basis].items()
        }
        for basis in counts
    }


def test_every_form_keeps_the_same_shots(heralded, counts, write, assert_same):
    rows = [[b, key, count] for b, seen in heralded.items() for key, count in seen.items()]
    shots = [
        [[*map(int, k)] for k, c in seen.items() for _ in range(c)] for seen in heralded.values()
    ]
    turned = {b: {hex(int(k[::-1], 2)): c for k, c in s.items()} for b, s in heralded.items()}
    lines = "\n".join(" ".join(map(str, shot)) for own in shots for shot in own)
    for source, options in [
        (heralded, {}),
        (heralded, {"bits": [0, 2]}),
        (turned, {"bits": [0, 2], "little_endian": True}),
        ([["basis", "outcome", "count"], *rows], {}),
        ({"bases": list(heralded), "bits": np.array(shots)}, {}),
        (write(lines), {"bases": np.repeat(list(heralded), 1000)}),
    ]:
        data = ek.load(source, postselect={1: 1}, **options)
        assert_same(data, ek.load(counts))
        assert "kept the 40.00% of the shots in which bit 1 is 1" in data.reading


def test_frequencies_keep_their_share_of_the_shots(heralded, counts, assert_same):
    shares = {b: {key: count / 1000 for key, count in s.items()} for b, s in heralded.items()}
    assert_same(ek.load(shares, shots=1000, postselect={1: 1}), ek.load(counts))
    exact = ek.load(shares, exact=True, postselect={1: 1})
    assert exact.frequencies() == pytest.approx(ek.load(counts).frequencies())


def test_the_advice_leads_to_the_heralded_state(heralded, write, capsys):
    path = str(write(json.dumps(heralded)))
    assert main(["inspect", path]) == 2
    assert "--postselect" in capsys.readouterr().err
    assert main(["inspect", path, "--bits", "0,2"]) == 0
    assert "depend on bit 1" in (said := capsys.readouterr().err) and "--postselect 1=1" in said
    for values, shots in (("1", 3600), ("01", 9000)):
        flags = [f"--postselect=1={value}" for value in values]
        assert main(["inspect", path, "--bits", "0,2", "--json", *flags]) == 0
        printed = capsys.readouterr()
        assert (json.loads(printed.out)["shots"], printed.err) == (shots, "")


def test_a_herald_that_has_a_letter(heralded, counts, assert_same):
    lettered = {f"{basis[0]}Z{basis[1]}": seen for basis, seen in heralded.items()}
    with pytest.raises(ek.InputError, match="--qubits"):
        ek.load(lettered, postselect={1: 1})
    assert_same(ek.load(lettered, postselect={1: 1}, qubits=[0, 2]), ek.load(counts))
    with pytest.raises(ek.InputError, match="one basis throughout"):
        ek.load(lettered, postselect={0: 1}, qubits=[1, 2])


@pytest.mark.parametrize(
    ("given", "message"),
    [({5: 1}, "unknown bit"), ({1: 2}, "0 or 1"), ([1], "0 or 1"), ({1: 0}, "no shot in which")],
)
def test_bad_requests(given, message):
    with pytest.raises(ek.InputError, match=message):
        ek.load({"Z": {"01": 5}}, bits=[0], postselect=given)


def test_a_spectator_and_true_repeats_raise_no_warning(prepared, rng):
    first, second = drawn(prepared, 300, rng), drawn(prepared, 900, rng)
    wide = {b: {k + "0": c for k, c in first[b].items()} for b in first}
    wide = {b: wide[b] | {k + "1": c for k, c in second[b].items()} for b in first}
    assert "summed over the bits '2'" in ek.load(wide, bits=[0, 1]).reading
    assert "18 results summed into 9" in ek.load([*first.items(), *second.items()]).reading


def test_one_confirmation_serves_for_all_spare_bits():
    entangled = {"Z": {"000": 500, "111": 500}}
    with pytest.warns(ek.EigenkitWarning, match="depend on bit 1") as said:
        ek.load(entangled, bits=[0])
    assert len(said) == 1 and ek.load(entangled, bits=[0], postselect={1: [0, 1]}).shots == 1000


def test_unmarked_runs_of_two_states_are_told_apart(counts, rho, rng, assert_same):
    runs = [*drawn(rho, 400, rng).items(), *counts.items()]
    with pytest.warns(ek.EigenkitWarning, match="--where repeat=0"):
        ek.load(runs)
    assert_same(ek.load(runs, where={"repeat": 1}), ek.load(counts))
    assert ek.load(runs, where={"repeat": [0, 1]}).shots == 7200


@pytest.mark.parametrize(("shots", "outcomes"), [(2, 4), (10, 8), (60, 64), (3000, 1024)])
@pytest.mark.parametrize("chance", [0.002, 0.5])
def test_chance_is_no_dependence(shots, outcomes, chance, rng):
    setting = np.arange(9000 // shots).repeat(shots)
    for _ in range(10):
        outcome = rng.choice(outcomes, len(setting), p=rng.dirichlet(np.full(outcomes, 0.3)))
        label = (rng.random(len(setting)) < chance).astype(int)
        assert not depends_on(label, setting, outcome, np.ones(len(setting)))

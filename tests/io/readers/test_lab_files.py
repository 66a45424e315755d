"""Tables, structs and POVMs as labs keep them."""

import itertools
import json
import subprocess
import sys

import h5py
import numpy as np
import oracle
import pandas as pd
import pytest
from scipy.io import savemat

import eigenkit as ek

HALF = 0.5**0.5
KETS = {"H": [1, 0], "V": [0, 1], "D": [HALF, HALF], "R": [HALF, 1j * HALF]}
PLATES = {"H": (0, 0), "V": (0, 45), "D": (45, 22.5), "R": (45, 0)}  # quarter, half
LABELS = ["".join(pair) for pair in itertools.product(KETS, repeat=2)]
FIXTURES = oracle.ROOT / "tests/fixtures"


def projector(label):
    ket = np.kron(KETS[label[0]], KETS[label[1]])
    return np.outer(ket, ket.conj())


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def angles(label, form="{}"):
    return [form.format(angle) for letter in label for angle in PLATES[letter][::-1]]


@pytest.fixture
def pairs(rho):
    return {label: round(5000 * np.trace(rho @ projector(label)).real) for label in LABELS}


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("h1,q1,h2,q2,N", "{}"),
        ("HA,QA,HB,QB,counts", "{}°"),
        ("half_1,quarter_1,half_2,quarter_2,counts", "{} deg"),
        ("hwp1,qwp1,hwp2,qwp2,counts\ndeg,deg,deg,deg,counts", "{}"),
        ("hwp1,qwp1,hwp2,qwp2,counts\n[°],[°],[°],[°],[-]", "{}"),
        ("hwp1 (Grad),qwp1 (Grad),hwp2 (Grad),qwp2 (Grad),counts", "{}"),
    ],
)
def test_plates(header, form, pairs, write, assert_same):
    path = write(table(header, ([*angles(label, form), n] for label, n in pairs.items())))
    assert_same(ek.load(path, waveplates="qwp-hwp"), ek.load(pairs))


def test_a_row_of_units_is_applied(pairs, write, assert_same):
    rows = [[*np.radians(list(map(float, angles(k)))), n * 4, 250] for k, n in pairs.items()]
    path = write(table("h1,q1,h2,q2,counts,duration\nrad,rad,rad,rad,1/s,ms", rows))
    data = ek.load(path, waveplates="qwp-hwp")
    assert data.counts == pytest.approx(ek.load(pairs).counts)
    path = write(table("projector,counts,time\n-,cts,s", ([k, n, 1] for k, n in pairs.items())))
    assert_same(ek.load(path), ek.load(pairs))


def test_named_labels_are_used_or_their_gaps_refused(pairs, write, assert_same):
    rows = [[0, 0, 0, 0, n, label, "main"] for label, n in pairs.items()]
    path = write(table("hwp1,qwp1,hwp2,qwp2,coinc,note,run", [[0, 0, 0, 0, 9, "", "test"], *rows]))
    columns = {"count": "coinc", "basis": "note"}
    with pytest.raises(ek.InputError, match="row 2 has an empty label"):
        ek.load(path, columns=columns)
    assert_same(ek.load(path, columns=columns, where={"run": "main"}), ek.load(pairs))


def test_the_hint_names_the_coincidences_and_one_warning_the_rest(pairs, write, rng, assert_same):
    rows = [[*angles(k), n, *rng.integers(999, size=4), k] for k, n in pairs.items()]
    path = write(table("hwp1,qwp1,hwp2,qwp2,ch12,ch1,ch2,temp,power,note", rows))
    with pytest.raises(ek.InputError, match="--column count='ch12'"):
        ek.load(path)
    with pytest.warns(
        ek.EigenkitWarning, match="'ch1', 'ch2', 'temp', 'power'.*time='power'"
    ) as said:
        data = ek.load(path, columns={"count": "ch12", "basis": "note"})
    assert len(said) == 1
    assert_same(data, ek.load(pairs))


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("counts,sem", lambda m, e: [m, e], {}),
        ("mean,std error,n", lambda m, e: [m, e, 20], {"columns": {"ignore": "n"}}),
        ("mean,sem,n", lambda m, e: [m, e, 20], {}),
        ("counts,spread", lambda m, e: [m, e], {"columns": {"error": "spread"}}),
        ("counts,error (%)", lambda m, e: [m, 100 * e / m], {}),
        ("counts", lambda m, e: [f"{m} ± {e}"], {}),
    ],
)
def test_means_weigh_by_their_standard_errors(header, cells, options, pairs, write):
    rows = ([label, *cells(n / 20, n**0.5 / 20)] for label, n in pairs.items())
    data = ek.load(write(table(f"projector,{header}", rows)), **options)
    assert data.counts == pytest.approx(ek.load(pairs).counts)
    assert "worth 20 times" in data.reading


def test_probabilities_with_errors_are_not_exact(counts, write, assert_same):
    rows = [[b, key, n / 400] for b, seen in counts.items() for key, n in seen.items()]
    rows = [[*row, (row[2] * (1 - row[2]) / 400) ** 0.5] for row in rows]
    assert_same(ek.load(write(table("basis,outcome,probability,error", rows))), ek.load(counts))


def test_errors_that_are_only_roots_or_mark_a_run_leave_the_counts(pairs, write, assert_same):
    for name, error in (("sem", lambda n: round(n**0.5, 1)), ("sigma", lambda n: 0.1)):
        rows = ([label, n, error(n)] for label, n in pairs.items())
        assert_same(ek.load(write(table(f"projector,counts,{name}", rows))), ek.load(pairs))


def test_notes_under_the_names_of_data_stay_notes(write):
    assert ek.load({"Z": {"0": 3}, "effects": "none"}).shots == 3
    assert ek.load(write("basis,outcome,prob,error\nZ,0,0.4,no\nZ,1,0.6,late\nX,0,1,ok")).exact


def test_projectors_as_bases(pairs, write, tmp_path, assert_same):
    values, labels = list(pairs.values()), write("\n".join(["projector", *pairs]), "labels.txt")
    np.save(tmp_path / "a.npy", values)
    savemat(tmp_path / "a.mat", {"Nm": values, "dim": 4})
    for source, options in [
        (tmp_path / "a.npy", {"bases": labels}),
        (tmp_path / "a.mat", {"bases": labels, "variable": "Nm"}),
        (values, {"bases": ",".join(pairs)}),
        (write("\n".join(map(str, ["counts", *values]))), {"bases": LABELS}),
        (write(", ".join(map(str, values)), "row.txt"), {"bases": LABELS}),
        ({"projectors": LABELS, "counts": values}, {}),
    ]:
        assert_same(ek.load(source, **options), ek.load(pairs))
    with pytest.raises(ek.InputError, match="15 counts, but 16 projectors"):
        ek.load(values[1:], bases=LABELS)


@pytest.mark.parametrize(
    ("data", "conf", "form"),
    [
        ("pythonData.txt", "pythonConf.txt", "conf['{}'] = np.array({})\n"),
        ("pythonData.txt", "Config_web.txt", "conf.{}={};\n"),
        ("run.txt", "run.txt", "conf.{}={}; "),
    ],
)
def test_the_kwiat_packages_names_and_forms(data, conf, form, write, tmp_path):
    crosstalk, rows = [[0.96, 0.04], [0.04, 0.96]], "tomo_input=[[1,0,0,900,50,1,0]];\n"
    settings = form.format("Crosstalk", crosstalk) + form.format("Efficiency", [1, 0.5])
    write(rows, data)
    write(rows * (conf == data) + settings, conf)
    found = ek.load(tmp_path / data)
    assert found.readout[0] == pytest.approx(np.array(crosstalk))
    assert found.exposure.tolist() == [1, 0.5]


def test_settings_that_may_belong_to_the_data_are_named(write):
    write("conf.Efficiency=[1,0.5];", "old_conf.txt")
    with pytest.warns(ek.EigenkitWarning, match="'old_conf.txt'.*run_conf.txt"):
        ek.load(write("tomo_input=[[1,0,0,900,50,1,0]];", "run.txt"))


def means(data):
    signed = np.bincount(data.setting_index, data.counts * (1 - 2.0 * data.bits[:, 0]))
    return signed / data.totals


def test_populations(write):
    chances = {"X": 0.45, "Y": 0.6, "Z": 0.06}
    with pytest.warns(ek.EigenkitWarning, match="--populations 1"):
        ek.load(chances, shots=100)
    assert means(ek.load({"expectations": chances}, shots=100)) == pytest.approx([0.45, 0.6, 0.06])
    named = [{"populations": chances}, {"probabilities": chances}]
    named += [write(table(f"basis,{n}", chances.items()), n) for n in ("population", "p1", "prob")]
    for source in named:
        with pytest.raises(ek.InputError, match="these are populations"):
            ek.load(source, shots=100)
        assert means(ek.load(source, shots=100, populations=1)) == pytest.approx([0.1, -0.2, 0.88])
    data = ek.load({k: [v, 0.01] for k, v in chances.items()}, populations=0)
    assert means(data) == pytest.approx([-0.1, 0.2, -0.88])
    assert data.totals**-0.5 == pytest.approx(0.02)
    ek.load({"XXX": 0.9, "ZZI": 0.93, "IZZ": 0.91}, shots=100)  # stabilisers raise no warning


def test_values_with_errors_and_per_cent(write):
    for source in (
        {"XY": [0.5, 0.02], "ZI": (-0.3, 0.04)},
        pd.Series({"XY": [0.5, 0.02], "ZI": [-0.3, 0.04]}),
        {"XY": {"value": 0.5, "error (%)": 2}, "ZI": {"value": -0.3, "error (%)": 4}},
        {"paulis": ["XY", "ZI"], "values": [0.5, -0.3], "errors_pct": [2, 4]},
        write("pauli,value,error (%)\nXY,0.5,2\nZI,-0.3,4", "a"),
        write("pauli,value,error (%)\nXY,0.5,2%\nZI,-0.3,4%", "b"),
        write("pauli,value (%)\nXY,50 ± 2\nZI,-30 ± 4", "c"),
        write("pauli,value,error\n,,%\nXY,0.5,2\nZI,-0.3,4", "d"),
    ):
        data = ek.load(source)
        assert [*means(data), *data.totals**-0.5] == pytest.approx([0.5, -0.3, 0.02, 0.04])
    with pytest.warns(ek.EigenkitWarning, match="per cent"):
        ek.load(write("pauli,value,error\nXY,0.5,2\nZI,-0.3,4"))
    assert ek.load({"X": [0.25, 0.75]}, shots=8).counts.tolist() == [2, 6]


def test_series_and_eigenvalue_keys(counts, assert_same, counts_of):
    shots = {b: pd.Series([k for k, n in s.items() for _ in range(n)]) for b, s in counts.items()}
    for source in (shots, {basis: seen.value_counts() for basis, seen in shots.items()}):
        assert_same(ek.load(source), ek.load(counts))
    seen = {np.float64(1): 3, -0.9999999999999998: 1}
    assert counts_of(ek.load({"Y": seen})) == {("Y", "0"): 3, ("Y", "1"): 1}
    for source in ({"XY": seen}, {"XY": {"1.0": 3, "-1.0": 1}}):
        assert means(ek.load(source)) == [0.5]


def test_structs(counts, tmp_path, assert_same):
    path, expected = tmp_path / "a.mat", ek.load(counts)
    grid = expected.as_table(expected.counts)
    rows = np.array(list(zip(counts, grid, strict=True)), [("basis", object), ("counts", object)])
    own = [(b, np.array([*s][::-1], object), [*s.values()][::-1]) for b, s in counts.items()]
    listed = np.array(own, [("basis", object), ("outcomes", object), ("counts", object)])
    for variables in ({"tomo": rows, "version": 2}, {"tomo": listed}):
        savemat(path, variables)
        assert_same(ek.load(path), expected)
    bases = {"bases": list(counts)}
    for outer, inner in (({}, bases), (bases, {})):
        savemat(
            path, outer | {"one": inner | {"counts": grid + 1}, "two": inner | {"counts": grid}}
        )
        with pytest.raises(ek.InputError, match="--variable"):
            ek.load(path)
        assert_same(ek.load(path, variable="two"), expected)


def random_povm(size, rng):
    kets = oracle.random_unitary(size, rng)[:, :2]
    return 0.9 * kets[:, :, None] * kets[:, None].conj() + 0.1 * np.eye(2) / size


def assert_chances_of(data, rho):
    paulis = [oracle.kron([oracle.PAULI[a], oracle.PAULI[b]]) for a in "IXYZ" for b in "IXYZ"]
    chances = data.settings.probabilities(np.einsum("pij,ji", paulis, rho).real)
    assert data.counts / data.shots == pytest.approx(chances)


@pytest.mark.parametrize("sizes", [(12, 12), (4, 6), (13, 4)])
def test_povms_of_any_size(sizes, rho, rng, write, tmp_path):
    povms = [random_povm(size, rng) for size in sizes]
    joint = np.array([np.kron(a, b) for a, b in itertools.product(*povms)])
    values = 1e6 * np.einsum("mij,ji", joint, rho).real
    keyed = {f"{a} {b}": n for (a, b), n in zip(np.ndindex(sizes), values, strict=True)}
    as_text = [povm.astype(str).tolist() for povm in povms]
    order = rng.permutation(len(joint))
    for data in (
        ek.Measurements.from_povm(povms, values),
        ek.Measurements.from_povm(joint, values),
        ek.load(write(json.dumps({"povm": as_text, "counts": keyed}))),
        ek.load(write(table("outcome,count", keyed.items())), povm=povms),
    ):
        assert_chances_of(data, rho)
    assert_chances_of(ek.load({"effects": joint[order], "counts": values[order]}), rho)
    data.save(tmp_path / "a.npz")
    assert_chances_of(ek.load(tmp_path / "a.npz"), rho)
    with pytest.raises(ek.InputError, match=f"0 to {sizes[1] - 1} on qubit 1"):
        ek.Measurements.from_povm(povms, {f"0 {sizes[1]}": 1})


def test_an_uneven_povm_is_fitted(rho, rng):
    povms = [random_povm(size, rng) for size in (11, 4)]
    values = [1e7 * np.trace(np.kron(a, b) @ rho).real for a, b in itertools.product(*povms)]
    result = ek.reconstruct(ek.Measurements.from_povm(povms, values), "pls")
    assert result.model.density_matrix() == pytest.approx(rho, abs=1e-3)


def test_npz_of_version_3():
    data = ek.load(FIXTURES / "measurements_povm_v3.npz")
    assert (data.settings.outcome_shape, data.bits.tolist()) == ((4, 2), [[0, 1], [3, 0]])


def test_joint_projectors_by_the_advice(pairs, tmp_path, assert_same):
    effects = np.stack(list(map(projector, LABELS)), axis=2)
    savemat(tmp_path / "a.mat", {"dim": 4, "E": effects, "N": list(pairs.values())})
    with pytest.raises(ek.InputError, match=r"E \(4, 4, 16\).*--povm E --variable N"):
        ek.load(tmp_path / "a.mat")
    assert_same(ek.load(tmp_path / "a.mat", povm="E", variable="N"), ek.load(pairs))
    bell = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) * HALF
    with pytest.raises(ek.InputError, match="entangles"):
        ek.load([1, 2, 3, 4], povm=bell[:, :, None] * bell[:, None])


def test_an_array_that_the_file_does_not_hold(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["bases"] = ["X", "Y", "Z"]
        file.create_dataset("outcomes", (3, 2**28), "u1", chunks=True)
    with pytest.raises(ek.TooLargeError, match=r"declares the shape \(3, 268435456\)"):
        ek.load(tmp_path / "a.h5")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_a_random_state_past_the_memory_is_refused_at_once():
    program = (
        "import resource; from eigenkit import simulation;"
        "resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32));"
        "simulation.random_state(24, [0.4, 0.3, 0.2, 0.1])"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "TooLargeError: 4 eigenstates of 24 qubits need" in ran.stderr

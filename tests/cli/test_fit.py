import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.cli import main
from eigenkit.reports.plotting import eigenstate_figure

READOUT = [[0.95, 0.1], [0.05, 0.9]]


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sim.measure(sim.bell_mixture(), oracle.bases(2), 2000).save("bell.csv")

    def run(*words, file="bell.csv"):
        return main(["fit", str(file), *words]), *capsys.readouterr()

    return run


def test_text(fit):
    code, out, err = fit("--target", "bell", "--rank", "2")
    assert (code, err) == (0, "")
    result = ek.reconstruct(ek.load("bell.csv"), rank=2, target="bell")
    assert "2 qubits, 9 settings, 18,000 shots" in out
    assert all(f"{value:.4f}" in out for value in (*result.eigenvalues, result.diagnosis.fidelity))


def test_json_and_the_saved_result_agree(fit):
    code, out, _ = fit("--json", "--confidence", "0.9", "--resamples", "8", "--out", "r.npz")
    printed, saved = json.loads(out), ek.Reconstruction.load("r.npz")
    assert (code, printed["n_qubits"], printed["uncertainty"]["confidence"]) == (0, 2, 0.9)
    assert printed["eigenvalues"] == saved.eigenvalues.tolist()
    assert printed["eigenvalue_intervals"] == saved.eigenvalue_intervals.tolist()


def test_how_the_input_was_read_is_kept_everywhere(fit, tmp_path):
    table = tmp_path / "bell.csv"
    table.write_text(table.read_text().replace("count", "<b>", 1))
    words, line = ["--column", "count=<b>"], "outcome 'outcome', count '<b>'; qubit 0 first"
    _, out, _ = fit(*words, "--out", "r.npz", "--report", "r.html", "--resamples", "5")
    assert line in out and line in ek.Reconstruction.load("r.npz").reading
    assert line in json.loads(fit(*words, "--json")[1])["reading"]
    assert "&lt;b&gt;" in (tmp_path / "r.html").read_text()


def test_the_advice_on_many_qubits_of_expectation_values_works():
    values = {"XY" + "I" * 38: 0.5, "I" * 38 + "ZZ": -0.2}
    with pytest.raises(ek.TooLargeError, match="--qubits") as refusal:
        ek.reconstruct(ek.load(values, shots=100))
    assert "mps" not in str(refusal.value)
    assert ek.load(values, shots=100, qubits=[0, 1]).settings.labels() == ["XY"]


def test_json_keeps_the_keys_of_version_1(fit):
    def keys(value, prefix=""):
        items = value.items() if isinstance(value, dict) else ()
        return {name for k, v in items for name in (prefix + k, *keys(v, f"{prefix}{k}."))}

    old = json.loads((oracle.ROOT / "tests/fixtures/reconstruction_fit_v1.json").read_text())
    new = json.loads(fit("--json", "--target", "bell", "--confidence", "--resamples", "5")[1])
    assert new["version"] == old["version"] and keys(old) <= keys(new)


def test_options_reach_the_method_and_the_scheme(fit):
    out = fit("--method", "mps", "--option", "max_bond=1", "--option", "max_components=1")[1]
    assert "mps, refined scheme, 1 component" in out
    words = ["--scheme", "paper", "--json", "--option", "rule=trace-distance"]
    _, out, err = fit(*words, "--option", "penalty=2.5", "--option", "cost=L2")
    scheme = ek.PaperScheme("L2", "trace-distance", 2.5)
    with pytest.warns(ek.EigenkitWarning):
        expected = ek.reconstruct(ek.load("bell.csv"), scheme=scheme)
    assert json.loads(out)["eigenvalues"] == expected.eigenvalues.tolist()
    assert err.startswith("warning: ")


def test_readout(fit, tmp_path):
    sim.measure(sim.bell_mixture(), oracle.bases(2), 5000, readout=READOUT).save("bell.csv")
    (tmp_path / "readout.json").write_text(json.dumps(READOUT))
    assert json.loads(fit("--json")[1])["eigenvalues"][0] < 0.8
    corrected = json.loads(fit("--json", "--readout", "readout.json")[1])
    assert corrected["eigenvalues"][0] == pytest.approx(0.9, abs=0.02)


def test_plot_and_report(fit, tmp_path):
    (tmp_path / "bell.csv").rename("<b>&.csv")
    words = ["--plot", "p.png", "--report", "r.html", "--target", "00", "--resamples", "5"]
    code, out, _ = fit(*words, file="<b>&.csv")
    assert code == 0 and "95% interval" in out
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "&lt;b&gt;&amp;.csv" in page and "<b>" not in page
    assert page.count("data:image/png") >= 4 and "http" not in page.split("base64")[0]


def test_figures_show_amplitudes_or_else_bloch_vectors(rng):
    saved = ek.Reconstruction.load(oracle.ROOT / "tests/fixtures/reconstruction_v1.npz")
    vector = oracle.random_vector(2, rng)
    chain = sim.random_mps_mixture(30, [1.0]).states[0]
    along_x = [chain.expectation("I" * q + "X" + "I" * (29 - q)) for q in range(30)]
    for state, heights in ((ek.DenseState(vector), abs(vector)), (chain, along_x)):
        model = ek.Mixture([state], [1.0])
        figure = eigenstate_figure(replace(saved, eigenstates=(state,), model=model), 0)
        bars = figure.axes[0].child_axes[0].patches
        assert np.allclose([bar.get_height() for bar in bars], heights)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--method", "dens"], "Did you mean 'dense'"),
        (["--scheme", "papr"], "Did you mean 'paper'"),
        (["--rank", "0"], "rank must be"),
        (["--option", "patiense=1"], "Did you mean 'patience'"),
        (["--option", "patience"], "KEY=VALUE"),
        (["--option", "patience=many"], "whole number"),
        (["--target", "000"], "3 qubits, but the data have 2"),
        (["--confidence", "95"], "such as 0.95"),
        (["--readout", "none.json"], "none.json"),
        (["--out", "missing/r.npz"], "folder does not exist"),
        (["--out", "."], "not a regular file"),
        (["--out", "./bell.csv"], "would overwrite an input"),
        (["--out", "a", "--report", "a"], "would overwrite the file of --out"),
        (["--plot", "p.txt"], "must end in"),
    ],
)
def test_bad_input_exits_2_before_fitting(fit, words, message, monkeypatch):
    monkeypatch.setattr("eigenkit.pipeline.stages.fitted", None)
    code, out, err = fit(*words)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_plain_fit_imports_nothing_heavy(fit):
    script = (
        "import sys; from eigenkit.cli import main; main(['fit', 'bell.csv']); "
        "heavy = {'matplotlib', 'scipy.stats', 'jinja2', 'jax', 'quimb', 'cvxpy'}; "
        "sys.exit(str(heavy & set(sys.modules)) if heavy & set(sys.modules) else 0)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


@oracle.needs_shared
def test_three_measured_ions(fit):
    out = fit("--json", file=oracle.SHARED / "data" / "ions3_counts.csv")[1]
    assert json.loads(out)["eigenvalues"][0] == pytest.approx(0.94, abs=0.01)

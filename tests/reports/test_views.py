from dataclasses import replace

import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.cli import main
from eigenkit.reports.plotting import residual_figure
from eigenkit.reports.summary import summary
from eigenkit.uncertainty import FitTest

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")


def fitted(state, **options):
    data = sim.measure(state, oracle.bases(2), 3000)
    return ek.reconstruct(data, confidence=0.95, resamples=8, **options)


def test_the_summary_names_the_limit_and_the_trust():
    mixed = fitted(sim.bell_mixture(), target="bell")
    assert f"fidelity of {mixed.diagnosis.fidelity:.3f}" in summary(mixed)
    assert "mainly by mixedness" in summary(mixed)
    assert "mainly by coherent" in summary(
        fitted(sim.miscalibrate(sim.ghz_state(2), 0.4), target="bell")
    )
    assert "without a target" in summary(replace(mixed, diagnosis=None))
    assert "no error bars" in summary(replace(mixed, uncertainty=None))
    failed = replace(mixed.uncertainty, fit_test=replace(mixed.uncertainty.fit_test, p_value=0))
    assert "Do not rely" in summary(replace(mixed, uncertainty=failed))


def test_a_result_as_html_and_as_a_frame():
    result = replace(fitted(sim.bell_mixture(), target="bell"), warnings=("<script>",))
    page, frame = result._repr_html_(), result.to_dataframe()
    assert "&lt;script&gt;" in page and "<script>" not in page
    assert f"{result.eigenvalues[0]:.4f}" in page
    assert list(frame.loc["p1"]) == [result.eigenvalues[0], *result.eigenvalue_intervals[0]]
    assert list(frame.loc["fidelity"]) == [result.diagnosis.fidelity, *result.uncertainty.fidelity]


def test_data_as_html_and_as_a_frame():
    data = ek.Measurements.from_counts({"XZ": {"01": 7, "10": 3}, "ZY": {"00": 5}})
    frame = data.to_dataframe()
    assert list(frame) == ["basis", "outcome", "count"]
    assert frame.to_numpy().tolist() == [["XZ", "01", 7], ["XZ", "10", 3], ["ZY", "00", 5]]
    assert "2 qubits, 2 settings, 15 shots" in data._repr_html_()


def test_expectation_values_come_back_as_given():
    values = {"XI": 0.25, "ZY": -0.5}
    data = ek.Measurements.from_expectations(values, errors=0.02)
    frame = data.to_dataframe().set_index("pauli")
    assert dict(frame["value"]) == pytest.approx(values) and "-0.5" in data._repr_html_()
    assert list(frame["error"]) == pytest.approx([0.02, 0.02])
    frame = ek.Measurements.from_expectations(values, shots=80).to_dataframe()
    assert dict((frame["eigenvalue"] * frame["count"] / 80).groupby(frame["pauli"]).sum()) == values


def test_the_worst_residuals_are_named_among_many():
    labels = oracle.bases(4)
    residuals = tuple(9.0 * (label == "YZXY") for label in labels)
    test = FitTest(p_value=0, method="chi-square", residuals=residuals, worst=())
    named = {text.get_text(): text.xy for text in residual_figure(test, labels).axes[0].texts}
    assert named["YZXY"] == (labels.index("YZXY"), 9)


def test_the_report_shows_what_is_resolved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sim.measure(sim.random_state(2, (0.7, 0.3)), oracle.bases(2), 3000).save("run7.csv")
    words = ["--report", "r.html", "--target", "0+", "--resamples", "8", "--observable", "X0 Y1"]
    assert main(["fit", "run7.csv", *words]) == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    for text in ("Data: run7.csv. Target: 0+.", 'alt="Eigenstate 2"', "Density matrix", "X0 Y1"):
        assert text in page
    assert page.index("has a fidelity of") < page.index("<h2>")


def test_a_correlated_error_is_printed_and_tabulated():
    noisy = sim.pauli_errors(sim.random_state(4), {"ZIIZ": 0.07})
    result = ek.reconstruct(sim.measure(noisy, sim.all_bases(4), 1000))
    assert "ZZ on qubits 0 and 3" in str(result)
    assert abs(result.to_dataframe().value["correlated_error_ZIIZ"] - 0.07) < 0.01

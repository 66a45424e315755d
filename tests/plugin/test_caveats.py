"""The built-in methods' warnings carry a code, and figures that a result file can hold."""

import json

import pytest

import eigenkit as ek
from eigenkit import simulation
from eigenkit.backends.dense import Dense
from eigenkit.baselines import PLS


def code_and_figures(findings):
    (finding,) = findings
    return finding.code, json.loads(json.dumps(finding.figures))


def test_dense_says_how_few_the_shots_are():
    state = simulation.bell_mixture()
    data = simulation.measure(state, ["XX", "ZZ"], 16)
    figures = {"shots": 32, "amplitudes": 4, "bias": 0.5}
    assert code_and_figures(Dense().caveats(state, data)) == ("few-shots", figures)


def test_pls_counts_what_was_not_measured(rng):
    data = simulation.measure("0", ["X", "Z"], 100)
    found = code_and_figures(PLS().estimate(data, rng).warnings)
    assert found == ("unmeasured-coordinates", {"missing": 1, "total": 4})


def test_a_plain_string_will_do_as_a_caveat():
    class Wary(Dense):
        def caveats(self, mixture, data):
            return ["take care"]

    data = simulation.measure("0", simulation.all_bases(1), 1000)
    with pytest.warns(ek.EigenkitWarning, match="take care"):
        result = ek.reconstruct(data, Wary(), 1)
    assert "take care" in result.warnings

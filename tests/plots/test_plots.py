from dataclasses import replace

import numpy as np
import oracle
import pytest
from matplotlib.figure import Figure

import eigenkit as ek
from eigenkit import plots
from eigenkit import simulation as sim

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")


@pytest.fixture(scope="module")
def result():
    data = sim.measure(sim.noisy_circuit(3, 3, 0.2), oracle.bases(3), 2000)
    scheme, target = ek.RefinedScheme(noise="local"), sim.noisy_circuit(3, 3, 0)
    return ek.reconstruct(data, "dense", 3, scheme, confidence=0.95, resamples=5, target=target)


@pytest.fixture
def ax():
    return Figure().subplots()


def heights(ax):
    return [bar.get_height() for bar in sorted(ax.patches, key=lambda bar: bar.get_x())]


def spans(ax):
    return np.array(ax.collections[0].get_segments())[..., 1]


def test_the_spectrum(result, ax):
    assert plots.spectrum(result, ax) is ax and ax.get_yscale() == "log"
    assert heights(ax) == pytest.approx(result.eigenvalues)
    assert spans(ax) == pytest.approx(result.eigenvalue_intervals)
    assert ax.get_ylim()[0] < result.eigenvalues[-1] / 2


def test_an_eigenstate_against_the_target_of_the_fit(result, ax):
    assert plots.eigenstate(result, ax) is ax
    sizes, phases = ax.child_axes
    assert heights(sizes) == pytest.approx(abs(result.eigenstates[0].to_dense()))
    ideal = sim.noisy_circuit(3, 3, 0).states[0].to_dense()
    assert sizes.lines[0].get_ydata() == pytest.approx(abs(ideal))
    fitted, wanted = (line.get_ydata() for line in phases.lines)
    assert np.nanmedian(abs(fitted - wanted)) < 0.1


@pytest.mark.parametrize("qubits", [2, 20])
def test_an_eigenstates_panels_keep_to_their_place_in_a_grid(result, qubits):
    model = ek.Mixture([sim.w_state(qubits)], [1.0])
    figure = Figure((8, 6), layout="constrained")
    upper, lower = figure.subplots(2)
    plots.eigenstate(replace(result, model=model, eigenstates=model.states), upper, target="w")
    figure.draw_without_rendering()
    for panel in upper.child_axes:
        box = panel.get_tightbbox()
        assert box.x0 >= 0 and lower.bbox.y1 <= box.y0 < box.y1 <= figure.bbox.y1


def test_the_density_matrix_is_that_of_the_whole_state(result, ax):
    assert plots.density_matrix(result, ax, part="imag") is ax
    assert np.allclose(ax.images[0].get_array(), result.model.density_matrix().imag)


def test_errors_by_qubit(result, ax):
    assert heights(plots.qubit_errors(result, ax)) == pytest.approx(result.qubit_errors)
    assert spans(ax) == pytest.approx(np.array(result.uncertainty.qubit_errors))


def test_entanglement_along_a_long_chain(result, ax):
    model = ek.Mixture([sim.w_state(40)], [1.0])
    long = replace(result, model=model, eigenstates=model.states, uncertainty=None, target=None)
    share = np.arange(1, 40) / 40
    wanted = -share * np.log2(share) - (1 - share) * np.log2(1 - share)
    assert plots.entanglement(long, ax).lines[0].get_ydata() == pytest.approx(wanted)
    ax.clear()
    plots.entanglement(long, ax, measure="concurrence")
    assert ax.lines[1].get_ydata() == pytest.approx(np.full(39, 0.05))


def test_bad_input(result, ax):
    plain = replace(result, model=result.truncated())
    for call, message in (
        (lambda: plots.spectrum(result.model), "of a Reconstruction"),
        (lambda: plots.spectrum(result, ax.figure), "one Matplotlib Axes"),
        (lambda: plots.eigenstate(result, index=3), "from 0 to 2"),
        (lambda: plots.qubit_errors(plain), "noise='local'"),
        (lambda: plots.density_matrix(sim.ghz_state(30)), "qubits="),
        (lambda: plots.entanglement(result, measure="negativty"), "Did you mean"),
    ):
        with pytest.raises(ek.InputError, match=message):
            call()

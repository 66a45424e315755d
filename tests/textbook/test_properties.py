"""What must hold of any counts. EIGENKIT_EXAMPLES=100 runs a hundred times as many, at random."""

import os

import catalogue
import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import eigenkit as ek

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
SCALE = int(os.environ.get("EIGENKIT_EXAMPLES", 1))
HADAMARD = np.array([[1, 1], [1, -1]]) / 2**0.5
PHASE = np.diag([1, 1j])


def examples(count):
    return settings(
        max_examples=count * SCALE,
        derandomize=SCALE == 1,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def any_counts(draw, n):
    """In any of the bases, whether or not a state could have given them."""
    bases = draw(st.lists(st.sampled_from(oracle.bases(n)), min_size=1, unique=True))
    if draw(st.booleans()):
        bases = oracle.bases(n)
    count = st.sampled_from([0, 0, 1, 1, 2, 7, 50, 1000, 10**7])
    row = st.lists(count, min_size=2**n, max_size=2**n).filter(any)
    rows = draw(st.lists(row, min_size=1, max_size=5))
    return {basis: rows[k % len(rows)] for k, basis in enumerate(bases)}


@st.composite
def state_data(draw):
    return ek.Measurements.from_counts(draw(any_counts(draw(st.integers(1, 3)))))


@st.composite
def gate_data(draw):
    preparations, bases, counts = [], [], []
    for preparation in draw(st.lists(st.sampled_from("01+-rl"), min_size=1, unique=True)):
        for basis, row in draw(any_counts(1)).items():
            preparations += [preparation] * 2
            bases += [basis] * 2
            counts += row
    table = {"preparation": preparations, "basis": bases, "count": counts}
    return ek.load(pd.DataFrame(table | {"outcome": ["0", "1"] * (len(counts) // 2)}))


def assert_sound_or_refused(data, method, target, **options):
    try:
        result = ek.reconstruct(data, method, target=target, **options)
    except ek.InputError:
        return
    rho = result.model.density_matrix()
    assert np.trace(rho).real == pytest.approx(1)
    assert np.linalg.eigvalsh(rho)[0] > -1e-9
    assert np.linalg.eigvalsh(rho)[::-1][: result.rank] == pytest.approx(
        result.eigenvalues, abs=1e-6
    )
    assert 0 <= result.diagnosis.fidelity <= 1 + 1e-9
    assert "nan" not in str(result).replace("dominant", "")
    if result.uncertainty:
        assert np.isfinite(result.eigenvalue_intervals).all()


METHODS = st.sampled_from([None, None, "mps", "mle-apg", "cs-apg", "pls"])
OPTIONS = st.sampled_from([{}, {}, {"rank": 2}, {"confidence": 0.9, "resamples": 5}])


@examples(40)
@given(state_data(), METHODS, OPTIONS)
def test_any_counts_of_a_state_are_fitted_or_refused(data, method, options):
    assert_sound_or_refused(data, method, "0" * data.n_qubits, **options)


@examples(20)
@given(gate_data(), METHODS, OPTIONS)
def test_any_counts_of_a_gate_are_fitted_or_refused(data, method, options):
    assert_sound_or_refused(data, method, "h", **options)


@st.composite
def textbook_states(draw):
    rho = catalogue.STATES[draw(st.sampled_from(list(catalogue.STATES)))]
    return catalogue.whitened(rho, draw(st.sampled_from([0, 0.05, 0.4])))


@st.composite
def local_cliffords(draw, n):
    word = st.lists(st.sampled_from([HADAMARD, PHASE]), max_size=6)
    return oracle.kron([np.linalg.multi_dot([np.eye(2), np.eye(2), *draw(word)]) for _ in range(n)])


@examples(25)
@given(textbook_states(), st.sampled_from(["dense", "mps"]), st.integers(0, 2**31), st.data())
def test_the_spectrum_is_the_same_in_any_frame(rho, method, seed, choices):
    """The very same shots, relabelled by local Cliffords, a permutation of the qubits and complex
    conjugation. Only the fit's own choices can then differ."""
    n = len(rho).bit_length() - 1
    clifford = choices.draw(local_cliffords(n))
    order = choices.draw(st.permutations(range(n)))
    projectors = np.concatenate([oracle.projectors(basis) for basis in oracle.bases(n)])
    moved = (clifford @ projectors @ clifford.conj().T).reshape(-1, *[2] * 2 * n)
    moved = moved.transpose(0, *(1 + qubit for qubit in order), *(1 + n + qubit for qubit in order))
    if choices.draw(st.booleans()):
        moved = moved.conj()
    overlaps = projectors.reshape(len(moved), -1).conj() @ moved.reshape(len(moved), -1).T
    source_of_record = overlaps.real.argmax(1)

    shots = 2000
    data = oracle.measured(rho, oracle.bases(n), shots, np.random.default_rng(seed))
    counts = np.round(shots * data.frequencies())
    relabelled = counts.ravel()[source_of_record].reshape(counts.shape)
    spectra = []
    for table in (counts, relabelled):
        data = ek.Measurements.from_counts(dict(zip(oracle.bases(n), table, strict=True)))
        spectra.append(np.linalg.eigvalsh(ek.reconstruct(data, method).model.density_matrix()))
    # Shot noise raises the top of a degenerate eigenvalue by up to 3 sqrt(2**n / all shots).
    noise = 3 * (2**n / (3**n * shots)) ** 0.5
    assert spectra[0] == pytest.approx(spectra[1], abs=noise)
    assert spectra[0] == pytest.approx(np.linalg.eigvalsh(rho), abs=1.5 * noise)

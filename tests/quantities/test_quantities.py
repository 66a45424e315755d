"""Against QuTiP, on every form of state."""

import itertools

import numpy as np
import oracle
import pytest
import qutip

import eigenkit as ek
from eigenkit import quantities as q
from eigenkit import simulation as sim
from eigenkit.noise.channel import transfer_of
from eigenkit.noise.spanning_errors import Bursts
from eigenkit.plugin import PurifiedState
from eigenkit.states import Channel, MPSState

N = 7


def under_bursts(mixture):
    rng = np.random.default_rng(1)
    decay = [np.diag([1, np.sqrt(0.9)]), np.sqrt(0.1) * np.eye(2, k=1)]
    turns = [oracle.random_unitary(2, rng) for _ in range(N)]
    transfers = np.array([transfer_of([turn @ k for k in decay]) for turn in turns])
    transfers[:, 1:] *= rng.uniform(0.8, 1, (N, 1, 1))
    return ek.Mixture(
        mixture.states, mixture.weights, channel=Channel(transfers, Bursts([0.04, 0.3], N))
    )


def chains(*weights):
    rng = np.random.default_rng(0)
    return ek.Mixture([MPSState.random(N, 3, rng) for _ in weights], weights)


def vectors(*weights):
    return ek.Mixture([state.to_dense() for state in chains(*weights).states], weights)


def purified():
    rng, bonds = np.random.default_rng(2), [1, *[2] * (N - 1), 1]
    return PurifiedState(
        [rng.normal(size=(a, 2, 2, b, 2)) @ [1, 1j] for a, b in itertools.pairwise(bonds)]
    )


STATES = {
    "vector": lambda: vectors(1),
    "chain": lambda: chains(1),
    "vectors over a floor": lambda: vectors(0.7, 0.2),
    "chains over a floor": lambda: chains(0.7, 0.2),
    "vectors under a channel": lambda: under_bursts(vectors(0.8, 0.15)),
    "chains under a channel": lambda: under_bursts(chains(0.8, 0.15)),
    "circuit": lambda: sim.depolarise(sim.noisy_circuit(N, 3, 0.3), 0.05),
    "purified chain": purified,
    "white": lambda: ek.Mixture([], [], N),
}
PARTS = [[0], [6], [0, 1, 2], [2, 3, 4], [5, 1], [4, 0, 6, 2], [0, 1, 5, 6], [1, 2, 3, 4, 6]]


@pytest.fixture(params=STATES)
def pair(request):
    state = STATES[request.param]()
    return state, qutip.Qobj(state.density_matrix(), dims=[[2] * N] * 2)


def traced(rho, qubits):
    return rho.ptrace(sorted(qubits)).permute([sorted(qubits).index(k) for k in qubits])


def test_reduced_states(pair):
    state, rho = pair
    for part in PARTS:
        found = q.reduced_state(state, part).density_matrix()
        assert abs(found - traced(rho, part).full()).max() < 1e-12


def test_entropies(pair):
    state, rho = pair
    for part in [*PARTS, None]:
        own = rho if part is None else traced(rho, part)
        assert q.entropy(state, part, base=2) == pytest.approx(qutip.entropy_vn(own, 2), abs=1e-9)
        values = own.eigenenergies()
        values = values[values > 1e-13]
        for order in (0.5, 2, 3):
            wanted = np.log((values**order).sum()) / (1 - order)
            assert q.entropy(state, part, order=order) == pytest.approx(wanted, abs=1e-8)
        assert q.entropy(state, part, order=np.inf) == pytest.approx(
            -np.log(values.max()), abs=1e-8
        )


def test_entanglement(pair):
    state, rho = pair
    for a, b in ([[1], [0]], [[4, 2], [3, 6]], [[0, 1, 2], [3, 4, 5, 6]]):
        own, split = traced(rho, a + b), (list(range(len(a))), list(range(len(a), len(a + b))))
        assert q.mutual_information(state, a, b) == pytest.approx(
            qutip.entropy_mutual(own, *split), abs=1e-9
        )
        values = qutip.partial_transpose(own, [1] * len(a) + [0] * len(b)).eigenenergies()
        assert q.negativity(state, a, b) == pytest.approx((abs(values).sum() - 1) / 2, abs=1e-9)
    assert q.negativity(state, [0, 1, 2]) == q.negativity(state, a, b)
    for two in ([0, 1], [6, 5], [2, 4]):
        wanted = qutip.concurrence(traced(rho, two))
        assert q.concurrence(state, two) == pytest.approx(wanted, abs=1e-6)


def test_two_qubits_that_are_entangled(rng):
    turn = np.kron(*(oracle.random_unitary(2, rng) for _ in range(2)))
    ket = turn @ [0.8, 0, 0, 0.6]
    rho = 0.8 * np.outer(ket, ket.conj()) + 0.2 * oracle.random_density(2, [0.9, 0.1], rng)[0]
    own = qutip.Qobj(rho, dims=[[2, 2]] * 2)
    assert 0.4 < q.concurrence(rho) == pytest.approx(qutip.concurrence(own), abs=1e-6)
    assert q.negativity(own, 0) == pytest.approx(qutip.negativity(own, 0, "eigenvalues"), abs=1e-7)


def test_sums_of_pauli_strings_in_every_spelling(pair):
    from qiskit.quantum_info import SparsePauliOp

    state, rho = pair
    terms = {"XYIIIIZ": 0.5, "IIYIIII": -2e-1, "IIIIIII": 3}
    ops = dict(
        zip("IXYZ", (qutip.qeye(2), qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()), strict=True)
    )
    wanted = qutip.expect(sum(c * qutip.tensor([ops[p] for p in s]) for s, c in terms.items()), rho)
    sparse = [("XYZ", [0, 1, 6], 0.5), ("Y", [2], -0.2), ("", [], 3)]
    for observable in (
        terms,
        list(terms.items()),
        "0.5*XYIIIIZ - 2e-1 IIYIIII + 3",
        "3 − .1 y2 + 0.5 Z6*X0 Y_1 -0.1Y2",
        SparsePauliOp.from_sparse_list(sparse, N),
    ):
        assert q.expectation(state, observable) == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize("name", ["chains under a channel", "circuit", "chains over a floor"])
def test_the_purity_of_a_long_part_needs_no_matrix(name, monkeypatch):
    monkeypatch.setattr("eigenkit.quantities.spectra._SMALL_PART", 0)
    monkeypatch.setattr("eigenkit.quantities.spectra.reduced_matrix", None)
    state = STATES[name]()
    wanted = -np.log(state.to_qutip().ptrace([0, 2, 3, 6]).purity())
    assert q.entropy(state, [0, 2, 3, 6], order=2) == pytest.approx(wanted)


def test_a_hundred_qubits():
    ghz, ln2 = sim.ghz_state(100), np.log(2)
    assert q.entropy(ghz, range(20, 70)) == pytest.approx(ln2)
    assert q.negativity(ghz, range(50)) == pytest.approx(0.5)
    assert q.mutual_information(ghz, 0, 99) == pytest.approx(ln2)
    assert q.entropy(sim.depolarise(ghz, 0.5)) == pytest.approx(51 * ln2)
    noisy = sim.dephase(ghz, 0.01)
    assert q.expectation(noisy, "X" * 100 + " + Z3 Z90") == pytest.approx(1 + 0.98**100)
    assert q.entropy(noisy, range(50), order=2) == pytest.approx(ln2)
    assert q.concurrence(sim.w_state(100), [3, 90]) == pytest.approx(0.02)
    with pytest.raises(ek.TooLargeError, match="order 2"):
        q.entropy(noisy, range(50))


@pytest.mark.filterwarnings("error")
def test_a_result_stands_for_its_whole_state():
    result = ek.reconstruct(sim.measure(sim.bell_mixture(), oracle.bases(2), 5000), rank=1)
    assert q.entropy(result) == q.entropy(result.model) > 0.2
    assert q.entropy(result.eigenstates[0]) == pytest.approx(0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: q.expectation(s, "ZZ"), "2 letters"),
        (lambda s: q.expectation(s, "Z3"), "names qubit 3"),
        (lambda s: q.expectation(s, "Z0 X0"), "twice"),
        (lambda s: q.expectation(s, "Z0 +"), "lacks a term"),
        (lambda s: q.expectation(s, "2 * -Z0"), "lacks a term"),
        (lambda s: q.expectation(s, "Z0 2"), "no Pauli string"),
        (lambda s: q.expectation(s, "0,5 Z0"), "no Pauli string"),
        (lambda s: q.expectation(s, "1e999 Z0"), "finite"),
        (lambda s: q.expectation(s, ""), "empty"),
        (lambda s: q.expectation(s, {"ZZZ": 1j}), "not Hermitian"),
        (lambda s: q.expectation(s, np.eye(8)), "no sum of Pauli"),
        (lambda s: q.reduced_state(s, [0, 0]), "distinct"),
        (lambda s: q.reduced_state(s, -1), "from 0 to 2"),
        (lambda s: q.entropy(s, order=0), "positive"),
        (lambda s: q.entropy(s, base=1), "over 1"),
        (lambda s: q.negativity(s, [0, 1], 1), "both parts"),
        (lambda s: q.mutual_information(s, [0, 1, 2]), "leaves none"),
        (lambda s: q.concurrence(s), "two qubits"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ek.InputError, match=message):
        call(sim.w_state(3))

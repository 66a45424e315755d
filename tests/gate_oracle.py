"""Naive processes, for the tests of gates. Shares no code with the package."""

import itertools

import numpy as np
import oracle

S = 2**-0.5
KETS = {"0": [1, 0], "1": [0, 1], "+": [S, S], "-": [S, -S], "r": [S, 1j * S], "l": [S, -1j * S]}


def noisy(unitary, rng):
    """Kraus operators with no symmetry: qubit 0 decays, and then a random error may follow."""
    size = len(unitary)
    decay = [
        np.kron(k, np.eye(size // 2)) for k in (np.diag([1, 0.8**0.5]), 0.2**0.5 * np.eye(2, k=1))
    ]
    errors = 0.95**0.5 * np.eye(size), 0.05**0.5 * oracle.random_unitary(size, rng)
    return np.array([error @ k @ unitary for error in errors for k in decay])


def output(kraus, rho):
    return sum(k @ rho @ k.conj().T for k in kraus)


def choi(kraus):
    units = np.eye(len(kraus[0]) ** 2).reshape(-1, *kraus[0].shape)
    return sum(np.kron(unit, output(kraus, unit)) for unit in units)


def fidelity(kraus, unitary):
    return sum(abs(np.vdot(unitary, k)) ** 2 for k in kraus) / unitary.size


def distance(process, kraus):
    return abs(np.linalg.eigvalsh(process.choi() - choi(kraus))).sum() / (2 * len(kraus[0]))


def born(kraus, preparation, setting):
    ket = oracle.kron([np.array(KETS[k] if isinstance(k, str) else k) for k in preparation])
    return np.maximum(oracle.born(output(kraus, np.outer(ket, ket.conj())), setting), 0)


def counts(kraus, shots, rng, letters="01+r", readout=None):
    """{preparation: {basis: {outcome: count}}}."""
    n = len(kraus[0]).bit_length() - 1
    misread = np.eye(2**n) if readout is None else oracle.kron(readout)

    def seen(preparation, basis):
        drawn = rng.multinomial(shots, np.minimum(misread @ born(kraus, preparation, basis), 1))
        return {f"{outcome:0{n}b}": int(count) for outcome, count in enumerate(drawn) if count}

    preparations = map("".join, itertools.product(letters, repeat=n))
    return {p: {basis: seen(p, basis) for basis in oracle.bases(n)} for p in preparations}


def rows(nested):
    return [
        (preparation, basis, outcome, count)
        for preparation, by_basis in nested.items()
        for basis, seen in by_basis.items()
        for outcome, count in seen.items()
    ]


def records(data):
    inputs, bases = data.preparations, data.bases
    found = zip(data.setting_index, data.bits, data.counts, strict=True)
    return {(inputs[s], bases[s], "".join(map(str, bits))): count for s, bits, count in found}

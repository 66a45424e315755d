"""The last step of every reader of bases and outcomes: from its records to `Measurements`."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...data.bitstrings import LEAKED, Place, leak_error
from ...data.measurements import Measurements, as_measurements
from ...data.records import Records, label_of
from ...data.settings import Settings, pauli_codes
from ...errors import InputError, warn
from .options import Options

_BETWEEN_LETTERS = str.maketrans("", "", " \t\n,;_-'\"()[]|<>⟨⟩⊗")
_NEGATED = re.compile(r"(?=[XYZI\W_]*$)(?:.*[\W_])?-[XYZI]", re.I)


def letters_of(labels: Sequence[str]) -> list[str]:
    """The labels without what stands between their letters."""
    return [label if label.isalpha() else _bare(label) for label in labels]


def _bare(label: str) -> str:
    if _NEGATED.match(label):
        raise InputError(
            f"{label!r:.60} has a minus sign, which only the string of an expectation value may "
            "have, in front; leave it out, and exchange the two outcomes that it turns round"
        )
    return label.translate(_BETWEEN_LETTERS)


def settings_of(bases: Any, options: Options, place: Place | None = None) -> Settings:
    """From Pauli strings as people write them, or from anything that `Settings` takes."""
    if isinstance(bases, np.ndarray) and bases.dtype.kind == "U" and bases.ndim == 1:
        bases = bases.tolist()
    if isinstance(bases, list) and bases and all(isinstance(basis, str) for basis in bases):
        labels = letters_of(bases)
        if options.qubits is not None and "I" in "".join(labels).upper():
            labels = [_without_idle(label, options) for label in labels]
        settings = Settings.from_codes(pauli_codes(labels, place))
    else:
        settings = Settings.parse(bases)
    return settings.of_qubits(range(settings.n_qubits)[::-1]) if options.reverse_bases else settings


def _without_idle(label: str, options: Options) -> str:
    """A qubit that is left out of the result may have been read in any basis."""
    step = -1 if options.reverse_bases else 1
    kept = set(options.kept(len(label)))
    letters = ["Z" if c in "Ii" and q not in kept else c for q, c in enumerate(label[::step])]
    return "".join(letters[::step])


def tally(records: Records, options: Options) -> Measurements:
    shots = options.shots
    if options.passes_leaks and records.bits.max(initial=0) == LEAKED:
        records, share = _without_leaks(records, options)
        shots = shots and shots * (1 - share)
    return as_measurements(records.tallied(exact=options.exact, shots=shots))


def _without_leaks(records: Records, options: Options) -> tuple[Records, float]:
    settings, index, bits, values = records
    kept = options.kept(settings.n_qubits)
    leaks = bits[:, kept] == LEAKED
    leaked = leaks.any(1)
    if leaked.any() and not options.drop_leaked:
        raise leak_error(label_of(settings, index[leaked.argmax()]))
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError("a count is negative or not finite")
    share = float(values[leaked].sum() / max(values.sum(), 1e-300))
    if share:
        by_qubit = values @ leaks / values.sum()
        worst = int(by_qubit.argmax())
        warn(
            f"dropped {share:.2%} of the shots, in which a qubit had leaked; the most, "
            f"{by_qubit[worst]:.2%}, on qubit {(options.qubits or kept)[worst]}. The result is the "
            "state given that none leaked"
        )
    if options.exact or options.shots is not None:  # each setting's probabilities keep their sum
        setting = settings.distinct()[1][index]
        left = np.bincount(setting, values * ~leaked)
        values = values * (np.bincount(setting, values) / np.maximum(left, 1e-300))[setting]
    return Records(settings, index[~leaked], bits[~leaked] & 1, values[~leaked]), share

"""Runs, each the outcomes of one basis, and the one path from them to `Measurements`.

A format that lists its data basis by basis only has to yield `Run`s. Selecting among them, finding
their bases, choosing a register and checking the outcomes all happen here.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...arrays import Array, row_keys
from ...data.bitstrings import MAX_BITS, Origin, numeric
from ...data.measurements import Measurements
from ...data.records import Records, real_values, records_of_pairs
from ...data.settings import Settings
from ...errors import InputError, TooLargeError, unknown, warn
from . import expectations, tags
from .bases import HOW_TO_GIVE, given_bases
from .options import BIT_OPTIONS, VALUE_OPTIONS, Options
from .tally import settings_of, tally

_RUN_OPTIONS = ("bases", "where", "reverse_bases", *VALUE_OPTIONS)
BASIS_FIELDS = ("basis", "bases", "setting", "pauli", "measurement_basis", "meas_basis")


@dataclass(frozen=True)
class Registers:
    """Outcomes in an SDK's classical registers, each with its bit 0 first.

    Attributes:
        bits: for each register, (rows, width).
        counts: (rows,), or None if each row is one shot.
        are_ordered: whether the registers follow one another in the order of `bits`.
        have_bit_0_last: whether the SDK writes them so, as it then does a calibration.
    """

    bits: Mapping[str, Array]
    counts: Array | None = None
    are_ordered: bool = True
    have_bit_0_last: bool = False


@dataclass(frozen=True, kw_only=True)
class Run:
    """
    Attributes:
        outcomes: `Registers`; or, in the order that the options state, a mapping from outcomes to
            counts, all 2**n counts, or a list of shots.
        basis: a Pauli string or (n, 2, 2) unitaries, or None if the source does not say.
        place: names the run in an error.
        tags: whatever else the source says of it.
        register: the one that holds the outcomes, if the source says.
    """

    outcomes: Any
    basis: Any = None
    place: str = ""
    tags: Mapping[str, str] = field(default_factory=dict)
    register: str | None = None


def basis_in(metadata: Any, name: object = None) -> str | Array | None:
    """The basis that a circuit's metadata or name states."""
    if isinstance(metadata, Mapping) and "eigenkit_unitaries" in metadata:
        parts = numeric(metadata["eigenkit_unitaries"], "eigenkit_unitaries")
        if parts.shape[1:] != (2, 4):
            raise InputError(f"eigenkit_unitaries need shape (qubits, 2, 4), not {parts.shape}")
        return parts[..., ::2] + 1j * parts[..., 1::2]
    for key in BASIS_FIELDS if isinstance(metadata, Mapping) else ():
        value = metadata.get(key)
        if isinstance(value, list | tuple) and all(isinstance(letter, str) for letter in value):
            value = "".join(value)
        if isinstance(value, str) and re.fullmatch(r"[XYZI\W_]+", value, re.I):
            return value
    if not isinstance(name, str):
        return None
    if re.fullmatch(r"[XYZI\W_]+|[xyz]+", name):
        return name
    words = re.findall(r"(?<![A-Za-z])[XYZ]+(?![A-Za-z0-9])", name)
    return words[0] if len(words) == 1 else None


def chosen_runs(runs: Sequence[Run], options: Options) -> list[Run]:
    """Those that `where` keeps, each with its basis."""
    if not runs:
        raise InputError("the data hold no counts")
    keep = tags.selected(tags.columns_of([run.tags for run in runs]), len(runs), options)
    kept = [run for run, is_kept in zip(runs, keep, strict=True) if is_kept]
    if options.bases is not None:
        bases = given_bases(options.bases)[0]
        if len(bases) == len(runs):
            bases = [basis for basis, is_kept in zip(bases, keep, strict=True) if is_kept]
        if len(bases) != len(kept):
            raise InputError(f"there are {len(runs):,} results, but {len(bases):,} bases")
        return [replace(run, basis=basis) for run, basis in zip(kept, bases, strict=True)]
    for run in kept:
        if run.basis is None:
            raise InputError(f"{run.place or 'the result'} does not name its basis; {HOW_TO_GIVE}")
    return kept


def read_runs(runs: Sequence[Run], options: Options) -> Measurements:
    from_sdk = any(isinstance(run.outcomes, Registers) for run in runs)
    if from_sdk:
        what = "an SDK's results, which state their own bit order"
        options.only(what, *_RUN_OPTIONS, "bits", "drop_leaked", "register")
    else:
        options.only("counts by basis", *_RUN_OPTIONS, *BIT_OPTIONS, "parity")
    runs = chosen_runs(runs, options)
    labels = [run.basis if isinstance(run.basis, str) else repr(run.basis) for run in runs]
    tags.warn_of_pooling(
        tags.columns_of([run.tags for run in runs]), options, tags.numbered(labels)
    )
    if from_sdk:
        data = tally(_of_registers(runs, _settings(runs, options), options), options)
        origin = Origin(from_sdk=True, has_qubit_0_last=runs[0].outcomes.have_bit_0_last)
        return replace(data, origin=origin)
    outcomes = [_tallied_shots(run) for run in runs]
    if all(isinstance(seen, Mapping) for seen in outcomes):
        owners = [number for number, seen in enumerate(outcomes) for _ in seen.values()]
        keys = [key for seen in outcomes for key in seen.keys()]  # noqa: SIM118 - keys may repeat
        if expectations.are_parities(labels, keys, options):

            def place(row: int) -> str:
                return f"basis {labels[owners[row]]}"

            counts = real_values([count for seen in outcomes for count in seen.values()], place)
            strings = [labels[owner] for owner in owners]
            return expectations.from_parities(strings, keys, counts, place, options)
    options.only("counts of whole outcomes", *_RUN_OPTIONS, *BIT_OPTIONS)
    names = [run.basis if isinstance(run.basis, str) else i for i, run in enumerate(runs)]
    pairs = list(zip(names, outcomes, strict=True))
    return tally(records_of_pairs(_settings(runs, options), pairs, options), options)


def _settings(runs: Sequence[Run], options: Options) -> Settings:
    bases = [run.basis for run in runs]
    if any(isinstance(basis, np.ndarray) for basis in bases):
        bases = [Settings.parse(b).unitaries()[0] if isinstance(b, str) else b for b in bases]
    return settings_of(bases, options)


def _tallied_shots(run: Run) -> Any:
    """A list of shots as a mapping from outcomes to counts; anything else as it is."""
    shots = run.outcomes
    if not isinstance(shots, list | tuple | np.ndarray) or getattr(shots, "ndim", 1) == 0:
        return shots
    if all(isinstance(shot, str) for shot in shots):
        return Counter(map(str, shots))
    array = numeric(shots, f"basis {run.basis}")
    n = (
        len(run.basis)
        if isinstance(run.basis, np.ndarray)
        else sum(map(str.isalpha, str(run.basis)))
    )
    if array.ndim == 1 and (len(array) <= 2**n or not abs(array).max() < 2**n or (array % 1).any()):
        return shots
    if array.ndim > 2 or not array.size or not (abs(array) < 2.0**62).all() or (array % 1).any():
        raise InputError(f"basis {run.basis}: shots need whole numbers in shape (shots, {n})")
    if array.ndim == 1 and n == 1:
        array = array[:, None]
    if array.ndim == 1:
        return Counter(array.astype(np.int64).tolist())
    return Counter(map(tuple, array.astype(np.int64).tolist()))


def _of_registers(runs: Sequence[Run], settings: Settings, options: Options) -> Records:
    n, parts, summed_over = settings.n_qubits, [], set()
    for run in runs:
        if not isinstance(run.outcomes, Registers):
            raise InputError(f"{run.place} is plain counts, but others are an SDK's results")
        registers, counts = run.outcomes.bits, run.outcomes.counts
        if len({len(bits) for bits in registers.values()}) != 1:
            raise InputError(f"{run.place}: the registers are missing or hold unequal shots")
        names = _register_names(run, n, options)
        if options.register is None and run.register is None:
            varying = (name for name, bits in registers.items() if (bits != bits[:1]).any())
            summed_over |= set(varying) - set(names)
        rows = np.hstack([registers[name] for name in names])
        if not len(rows):
            parts.append((np.zeros((0, n), np.uint8), np.zeros(0)))
            continue
        bits = options.of_array(rows, n, lambda _, run=run: run.place)  # type: ignore[misc]
        _, first, merged = np.unique(row_keys(bits), return_index=True, return_inverse=True)
        parts.append((bits[first], np.bincount(merged, counts).astype(float)))
    if summed_over:
        warn(
            f"the outcomes are from the one register of {n} bits, summed over the values of "
            f"{', '.join(map(repr, sorted(summed_over)))}; name it with register= (--register)"
        )
    index = np.repeat(np.arange(len(runs)), [len(counts) for _, counts in parts])
    return Records(settings, index, *map(np.concatenate, zip(*parts, strict=True)))


def _register_names(run: Run, n: int, options: Options) -> list[str]:
    widths = {name: bits.shape[1] for name, bits in run.outcomes.bits.items()}
    if named := options.register or run.register:
        names = [named] if isinstance(named, str) else list(named)
        for name in names:
            if not isinstance(name, str) or name not in widths:
                raise unknown("register", name, widths)
        return names
    takes_all = options.bits is not None or sum(widths.values()) == n
    if len(widths) == 1 or (run.outcomes.are_ordered and takes_all):
        return list(widths)
    fitting = [name for name, width in widths.items() if width == n]
    if len(fitting) == 1 and options.bits is None:
        return fitting
    listed = ", ".join(f"{name!r} ({width})" for name, width in list(widths.items())[:12])
    raise InputError(
        f"{run.place} has the registers {listed}; name those that hold the {n} qubits' bits, in "
        "order, with register=[...] (--register NAME, repeatable)"
    )


def require_bits(count: int) -> None:
    """Call it before unpacking, with all that one input has unpacked."""
    if count > MAX_BITS:
        raise TooLargeError(f"the outcomes are past the limit of {MAX_BITS:,} bits")

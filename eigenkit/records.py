"""Checking raw records and putting them into the canonical form of `Measurements`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import Array, bits_of, indices_of, row_keys
from .errors import InputError, warn
from .measurements import Measurements
from .settings import Settings


def assemble(
    settings: Settings,
    setting_index: Array,
    bits: Array,
    counts: Array,
    *,
    exact: bool = False,
    exposure: Array | None = None,
) -> Measurements:
    """Sum repeated settings and records, sort them, and drop what holds no counts."""
    counts = np.asarray(counts, float)
    bad = np.flatnonzero(~(np.isfinite(counts) & (counts >= 0)))
    if len(bad):
        record = bad[0]
        raise InputError(
            f"{_label(settings, setting_index[record])}, outcome "
            f"{''.join(map(str, bits[record]))}: {counts[record]} is negative or not finite"
        )
    if not counts.any():
        raise InputError("the data hold no counts")
    settings, place = settings.distinct()
    setting_index = place[setting_index].astype(np.int64)
    _, first, merged = np.unique(
        _record_keys(setting_index, bits), return_index=True, return_inverse=True
    )
    data = Measurements(
        settings,
        setting_index[first],
        np.ascontiguousarray(bits[first], np.uint8),
        np.bincount(merged, counts),
        exact,
        None if exposure is None else np.bincount(merged, exposure),
    )
    if exposure is not None:
        return data
    empty = np.flatnonzero(data.totals == 0)
    if len(empty):
        more = f" and {len(empty) - 1} more" if len(empty) > 1 else ""
        warn(f"ignored for having no shots: {_label(settings, empty[0])}{more}")
    return data._recounted(data.counts / data.totals[data.setting_index] if exact else data.counts)


def table_to_measurements(settings: Settings, table: Array, *, exact: bool) -> Measurements:
    """From a (settings, 2**n) table of counts or probabilities."""
    rows, outcomes = np.nonzero(table)
    bits = bits_of(outcomes, settings.n_qubits)
    return assemble(settings, rows, bits, table[rows, outcomes], exact=exact)


def _record_keys(setting_index: Array, bits: Array) -> Array:
    n = bits.shape[1]
    if n + int(setting_index.max()).bit_length() < 63:
        return (setting_index << n) | indices_of(bits)
    leading = setting_index.astype(">u4").view(np.uint8).reshape(-1, 4)
    return row_keys(np.hstack([leading, np.packbits(bits, axis=1)]))


def _label(settings: Settings, index: int) -> str:
    names = settings.take(np.array([index])).names()
    return f"basis {names[0]}" if names else f"setting {index}"


def counts_to_measurements(counts: Mapping[str, Mapping[Any, float]]) -> Measurements:
    settings = Settings.parse(list(counts))
    n = settings.n_qubits
    outcomes = [key for seen in counts.values() for key in seen]
    text = "".join(outcomes).encode()
    bits = (np.frombuffer(text, np.uint8) - ord("0")).reshape(-1, n)
    values = np.array([value for seen in counts.values() for value in seen.values()], float)
    index = np.repeat(np.arange(len(counts)), [len(seen) for seen in counts.values()])
    return assemble(settings, index, bits, values)


def probabilities_to_measurements(probabilities: Mapping[str, Any]) -> Measurements:
    settings = Settings.parse(list(probabilities))
    table = np.array(list(probabilities.values()), float)
    return table_to_measurements(settings, table, exact=True)


def samples_to_measurements(settings: Any, bits: Any) -> Measurements:
    parsed = Settings.parse(settings)
    return assemble(parsed, np.arange(len(parsed)), np.asarray(bits, np.uint8), np.ones(len(bits)))

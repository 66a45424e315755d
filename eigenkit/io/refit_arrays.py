"""A result's refits in its file: a JSON description, and all their entries in one array."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, warn
from ..results.refits import Refits, Snapshot
from ..states.reordered import checked_order
from .channel_entries import loaded_channel, stored_channel

ENTRIES = "refits"
_MOST_SAVED_BYTES = 2**26


def stored_refits(refits: Refits | None) -> tuple[dict[str, Any] | None, dict[str, Array]]:
    if refits is None:
        return None, {}
    entries = [ket for row in refits.models for model in row for _, ket in model.kets]
    if (size := sum(ket.nbytes for ket in entries)) > _MOST_SAVED_BYTES:
        warn(
            f"the refits behind the intervals take {size >> 20} MiB, past the limit of "
            f"{_MOST_SAVED_BYTES >> 20}, and are not saved: the loaded result keeps its intervals, "
            "but its estimate() can give no new ones"
        )
        return None, {}
    models = [
        [
            {
                "weights": model.weights,
                "kets": [{"bonds": bonds, "size": len(ket)} for bonds, ket in model.kets],
                **stored_channel(model.channel),
            }
            for model in row
        ]
        for row in refits.models
    ]
    description = {
        "shots": refits.shots,
        "widening": refits.widening,
        "models": models,
        "order": refits.models[0][0].order,
    }
    return description, {ENTRIES: np.concatenate([np.zeros(0, np.complex128), *entries])}


def loaded_refits(saved: dict[str, Any], entries: Array, n_qubits: int) -> Refits:
    start, order = 0, saved.get("order") and checked_order(saved["order"], n_qubits)

    def snapshot(model: dict[str, Any]) -> Snapshot:
        nonlocal start
        kets = []
        for ket in model["kets"]:
            bonds = None if ket["bonds"] is None else np.array(ket["bonds"], np.int64)
            kets.append((bonds, entries[start : start + ket["size"]]))
            start += ket["size"]
        channel = loaded_channel(model, n_qubits)
        found = Snapshot(n_qubits, np.array(model["weights"], float), kets, channel, order)
        found.model()  # raises if it is no state
        return found

    models = [[snapshot(model) for model in row] for row in saved["models"]]
    shots, widening = float(saved["shots"]), float(saved["widening"])
    is_table = len({len(row) for row in models}) == 1 and len(models) != 2 and models[0]
    is_sound = np.isfinite(entries).all() and shots > 0 and 1 <= widening < np.inf
    if not (is_table and is_sound and start == len(entries)):
        raise InputError("its refits do not match their description")
    return Refits(models, shots, widening)

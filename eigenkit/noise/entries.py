"""A channel as the JSON entries of a result file."""

from typing import Any

import numpy as np

from .channel import Channel
from .spanning_errors import Bursts, ErrorChain, PauliErrors


def stored_channel(channel: Channel | None) -> dict[str, Any]:
    """The entries for a channel. Each is None where there is no such noise."""
    entries: dict[str, Any] = {"transfers": None, "errors": None, "bursts": None}
    if channel is None:
        return entries
    entries["transfers"] = channel.transfers
    if isinstance(channel.spanning, PauliErrors):
        entries["errors"] = channel.spanning.named()
    elif isinstance(channel.spanning, Bursts):
        entries["bursts"] = channel.spanning.chances
    return entries


def loaded_channel(entries: dict[str, Any] | None, n_qubits: int) -> Channel | None:
    """The inverse of `stored_channel`. It raises `InputError` for one that is not physical."""
    if not entries or entries["transfers"] is None:
        return None
    spanning: ErrorChain | None = None
    if entries.get("errors"):
        spanning = PauliErrors.parse(entries["errors"], n_qubits)
    elif entries.get("bursts") is not None:
        spanning = Bursts(entries["bursts"], n_qubits)
    channel = Channel(np.array(entries["transfers"], float), spanning)
    channel.require_physical(n_qubits)
    return channel

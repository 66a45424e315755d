"""A channel as the JSON entries of a result file."""

from typing import Any

import numpy as np

from .channel import Channel
from .spanning_errors import Bursts, ErrorChain, PauliErrors


def stored_channel(channel: Channel | None) -> dict[str, Any]:
    spanning = channel and channel.spanning
    return {
        "transfers": channel and channel.transfers,
        "errors": spanning.named() if isinstance(spanning, PauliErrors) else None,
        "bursts": spanning.chances if isinstance(spanning, Bursts) else None,
    }


def loaded_channel(entries: dict[str, Any] | None, n_qubits: int) -> Channel | None:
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

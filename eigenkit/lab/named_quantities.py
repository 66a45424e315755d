"""Quantities that are named in text, as in concurrence:0,2 or negativity:0:1.

After the name, colons separate groups of qubits, and commas the qubits of a group.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from .. import quantities
from ..errors import InputError, require_choice
from ..states import MPSState

#: Each function, and the least and the most groups of qubits that it takes.
_NAMED: dict[str, tuple[Callable[..., float], int, int]] = {
    "concurrence": (quantities.concurrence, 0, 1),
    "entropy": (quantities.entropy, 0, 1),
    "renyi2": (quantities.entropy, 0, 1),
    "negativity": (quantities.negativity, 1, 2),
    "mutual_information": (quantities.mutual_information, 1, 2),
}
_GROUP = re.compile(r"[0-9]{1,6}(,[0-9]{1,6})*")


class QuantityCall(NamedTuple):
    """What to ask of a result: `result.estimate(quantity, *arguments, **options)`."""

    quantity: Any
    arguments: list[list[int]]
    options: dict[str, Any]


def named_quantity(text: str, n_qubits: int) -> QuantityCall:
    """Raises InputError for an unknown name, or for qubits that a state of this size lacks."""
    name, *groups = "".join(text.lower().split()).split(":")
    name = name.replace("-", "_")
    require_choice("quantity", name, _NAMED)
    function, least_groups, most_groups = _NAMED[name]
    if n_qubits == 2 and least_groups and not groups:
        groups = ["0"]  # there is only one cut
    if not (all(map(_GROUP.fullmatch, groups)) and least_groups <= len(groups) <= most_groups):
        example = f"{name}:0,1"
        if most_groups > 1:
            example += f" or {name}:0:1"
        raise InputError(f"the quantity {text!r:.60} takes its qubits as in {example}")
    qubits = [[int(qubit) for qubit in group.split(",")] for group in groups]
    options = {"order": 2} if name == "renyi2" else {}

    # Try it on a product state, so that wrong qubits are found before a long fit.
    ket_zero = [[[1], [0]]]
    try:
        function(MPSState([ket_zero] * n_qubits), *qubits, **options)
    except InputError as error:
        raise type(error)(f"the quantity {text!r:.60}: {error}") from None
    return QuantityCall(function, qubits, options)

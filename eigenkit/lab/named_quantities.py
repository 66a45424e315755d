"""Quantities that are named in text, as in concurrence:0,2 or negativity:0:1."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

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


def named_quantity(text: str, n_qubits: int) -> tuple[Any, list[list[int]], dict[str, Any]]:
    """The function, arguments and options for `Reconstruction.estimate`."""
    name, *groups = "".join(text.lower().split()).split(":")
    require_choice("quantity", name := name.replace("-", "_"), _NAMED)
    function, least, most = _NAMED[name]
    if n_qubits == 2 and least and not groups:
        groups = ["0"]  # there is only one cut
    are_qubits = all(map(partial(re.fullmatch, r"[0-9]{1,6}(,[0-9]{1,6})*"), groups))
    if not (are_qubits and least <= len(groups) <= most):
        example = f"{name}:0,1" + f" or {name}:0:1" * (most > 1)
        raise InputError(f"the quantity {text!r:.60} takes its qubits as in {example}")
    parts = [list(map(int, group.split(","))) for group in groups]
    options = {"order": 2} if name == "renyi2" else {}
    try:  # on a product state, so that wrong qubits are found before a long fit
        function(MPSState([[[[1], [0]]]] * n_qubits), *parts, **options)
    except InputError as error:
        raise type(error)(f"the quantity {text!r:.60}: {error}") from None
    return function, parts, options

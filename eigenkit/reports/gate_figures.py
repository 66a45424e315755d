"""The pictures of a process."""

from itertools import product
from typing import Any, cast

import numpy as np

from ..plots.style import BLUE, finish
from ..results.gate_errors import GateErrors
from ..results.reconstruction import Reconstruction
from ..states.process import Process

MOST_DRAWN_QUBITS = 4
_MOST_LABELS = 16


def draw_gate(result: Reconstruction, figure: Any) -> Any:
    """The transfer matrix beside the target's; for more qubits, the errors of each."""
    process = cast(Process, result.process)
    if (n := process.n_qubits) > MOST_DRAWN_QUBITS:
        axes = figure.subplots()
        chances = cast(GateErrors, result.gate_errors).incoherent
        axes.bar(range(n), [chances[qubit,] for qubit in range(n)], color=BLUE)
        axes.set_xticks(range(0, n, 1 + n // 25))
        axes.set_xlabel("qubit")
        finish(axes, "chance of an error on it alone")
        return figure
    panels = {"fitted": process.ptm()}
    if result.target is not None:
        panels["target"] = Process(result.target).ptm()
        panels["fitted less target"] = panels["fitted"] - panels["target"]
    step = max(1, 4**n // _MOST_LABELS)
    labels = list(map("".join, product("IXYZ", repeat=n)))[::step]
    row = figure.subplots(1, len(panels), squeeze=False, sharey=True)[0]
    for axes, (title, matrix) in zip(row, panels.items(), strict=True):
        most = max(abs(matrix).max(), 1e-3)
        image = axes.imshow(matrix, cmap="RdBu_r", vmin=-most, vmax=most, interpolation="nearest")
        places = np.arange(0, 4**n, step)
        axes.set_xticks(places, labels, rotation=90, family="monospace", size="small")
        axes.set_yticks(places, labels, family="monospace", size="small")
        axes.set(title=title, xlabel="in")
        figure.colorbar(image, ax=axes, location="bottom", shrink=0.8, pad=0.02)
    row[0].set_ylabel("out")
    return figure

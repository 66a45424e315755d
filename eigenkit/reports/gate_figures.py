"""The picture of a gate: its Pauli transfer matrix, or for a large gate each qubit's errors."""

from itertools import product
from typing import Any

import numpy as np

from ..plots.style import BLUE, finish
from ..results.gate_errors import GateErrors
from ..results.reconstruction import Reconstruction
from ..states import Mixture
from ..states.process import Process

_MOST_MATRIX_QUBITS = 4
_MOST_PAULI_LABELS = 16
_MOST_QUBIT_LABELS = 25
_LEAST_COLOUR_RANGE = 1e-3  # so that rounding error is not drawn in full colour


def draw_gate(result: Reconstruction, figure: Any) -> None:
    """Draw on a Matplotlib Figure or SubFigure."""
    process = result.process
    assert process is not None and result.gate_errors is not None
    if process.n_qubits <= _MOST_MATRIX_QUBITS:
        _draw_transfer_matrices(figure, process, result.target)
    else:
        _draw_qubit_errors(figure.subplots(), result.gate_errors, process.n_qubits)


def _draw_transfer_matrices(figure: Any, process: Process, target: Mixture | None) -> None:
    """The fitted (4**n, 4**n) matrix, and with a target its matrix and their difference."""
    matrices = {"fitted": process.ptm()}
    if target is not None:
        matrices["target"] = Process(target).ptm()
        matrices["fitted less target"] = matrices["fitted"] - matrices["target"]

    paulis = ["".join(letters) for letters in product("IXYZ", repeat=process.n_qubits)]
    step = max(1, len(paulis) // _MOST_PAULI_LABELS)
    ticks = np.arange(0, len(paulis), step)
    (row,) = figure.subplots(1, len(matrices), squeeze=False, sharey=True)
    for axes, (title, matrix) in zip(row, matrices.items(), strict=True):
        limit = max(abs(matrix).max(), _LEAST_COLOUR_RANGE)
        image = axes.imshow(matrix, cmap="RdBu_r", vmin=-limit, vmax=limit, interpolation="nearest")
        axes.set_xticks(ticks, paulis[::step], rotation=90, family="monospace", size="small")
        axes.set_yticks(ticks, paulis[::step], family="monospace", size="small")
        axes.set(title=title, xlabel="in")
        figure.colorbar(image, ax=axes, location="bottom", shrink=0.8, pad=0.02)
    row[0].set_ylabel("out")


def _draw_qubit_errors(axes: Any, errors: GateErrors, n_qubits: int) -> None:
    chances = [errors.incoherent[(qubit,)] for qubit in range(n_qubits)]
    axes.bar(range(n_qubits), chances, color=BLUE)
    axes.set_xticks(range(0, n_qubits, 1 + n_qubits // _MOST_QUBIT_LABELS))
    axes.set_xlabel("qubit")
    finish(axes, "chance of an error on it alone")

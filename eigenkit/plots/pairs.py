"""A map of the pairs of qubits that fail together."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..results.reconstruction import Reconstruction
from .style import axes_for, require_result, whole_ticks

_MOST_LABELLED_QUBITS = 12  # past this a cell is too small for its label, which goes beside it


def correlated_errors(result: Reconstruction, ax: Any = None) -> Any:
    """Draw a map of the errors on several qubits that the data resolve.

    Each error of `result.correlated_errors` is put in the cell of its first and its last qubit.
    A cell's colour is the sum of their chances.

    Args:
        result: a fit.
        ax: the Matplotlib axes to draw on. The default is those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: if the fit has no such error, `result` is not a Reconstruction, or `ax` is
            not one Axes.
    """
    require_result(result)
    if not result.correlated_errors:
        raise InputError("the data of this fit resolve no error on several qubits")
    n = result.n_qubits
    ax = axes_for(ax, 4.8, 3.8)
    chances = np.zeros((n, n))
    labels: dict[tuple[int, int], list[str]] = {}
    for pauli, chance in result.correlated_errors.items():
        qubits = [qubit for qubit, letter in enumerate(pauli) if letter != "I"]
        first = qubits[0]
        last = qubits[-1]
        chances[last, first] += chance
        letters = pauli.replace("I", "")
        label = letters if len(letters) == 2 else f"{letters[0]}…{letters[0]}"
        labels.setdefault((first, last), []).append(label)
    chances[np.triu_indices(n)] = np.nan  # which is left blank
    # The scale runs past the largest chance, so that black text shows on every cell.
    image = ax.imshow(chances, cmap="Oranges", vmin=0, vmax=1.3 * np.nanmax(chances))
    for (first, last), texts in labels.items():
        if n <= _MOST_LABELLED_QUBITS:
            ax.text(first, last, "\n".join(texts), ha="center", va="center", fontsize="x-small")
        else:
            text = f"{', '.join(texts)} {first}, {last}"
            ax.annotate(text, (first, last), (7, 3), textcoords="offset points", fontsize="x-small")
    whole_ticks(ax, "first qubit")
    ax.locator_params("y", integer=True, nbins=12, min_n_ticks=1)
    ax.set(ylabel="last qubit", xlim=(-0.5, n - 1.5), ylim=(n - 0.5, 0.5))
    ax.spines[["top", "right"]].set_visible(False)
    ax.figure.colorbar(image, ax=ax, label="chance of an error")
    return ax

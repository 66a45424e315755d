"""A map of the pairs of qubits that fail together."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..results.reconstruction import Reconstruction
from .style import axes_for, require_result, whole_ticks

_MOST_LABELLED_QUBITS = 12  # past this a cell is too small for its label, which goes beside it


def correlated_errors(result: Reconstruction, ax: Any = None) -> Any:
    """For each pair of qubits, the chance of the resolved errors whose ends they are."""
    require_result(result)
    if not result.correlated_errors:
        raise InputError("the data of this fit resolve no error on several qubits")
    n = result.n_qubits
    ax = axes_for(ax, 4.8, 3.8)
    chances = np.zeros((n, n))
    labels = dict[tuple[int, int], list[str]]()
    for name, chance in result.correlated_errors.items():
        qubits = np.flatnonzero([c != "I" for c in name])
        letters = name.replace("I", "")
        chances[qubits[-1], qubits[0]] += chance
        text = letters if len(letters) == 2 else f"{letters[0]}…{letters[0]}"
        labels.setdefault((qubits[0], qubits[-1]), []).append(text)
    chances[np.triu_indices(n)] = np.nan
    image = ax.imshow(chances, cmap="Oranges", vmin=0, vmax=1.3 * np.nanmax(chances))
    for place, texts in labels.items():
        if n <= _MOST_LABELLED_QUBITS:
            ax.text(*place, "\n".join(texts), ha="center", va="center", fontsize="x-small")
        else:
            text = f"{', '.join(texts)} {place[0]}, {place[1]}"
            ax.annotate(text, place, (7, 3), textcoords="offset points", fontsize="x-small")
    whole_ticks(ax, "first qubit")
    ax.locator_params("y", integer=True, nbins=12, min_n_ticks=1)
    ax.set(ylabel="last qubit", xlim=(-0.5, n - 1.5), ylim=(n - 0.5, 0.5))
    ax.spines[["top", "right"]].set_visible(False)
    ax.figure.colorbar(image, ax=ax, label="chance of an error")
    return ax

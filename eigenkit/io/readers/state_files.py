"""A state vector or density matrix from a file.

    [[0.5, 0.5j], [-0.5j, 0.5]]          0.7071 + 0.0000i          {"re": [...], "im": [...]}
                                         0.0000 + 0.7071i

The file's one array is taken, or its real and imaginary parts are joined. Those may be two
entries, two columns, or two files such as rho_real.txt and rho_imag.txt.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...errors import InputError, unknown
from ...findings import raise_finding
from .archive import read_npy, read_npz, text_entry
from .hdf5 import arrays_in, read_groups
from .json_text import parse_json
from .numerals import complex_table, complex_value
from .options import require_flags
from .source import PathLike, checked_file, container_of, naming
from .text import HEAD_ROWS, is_blank, lines_of, read_text

if TYPE_CHECKING:
    from ...states import Mixture

_PARTS = (("real", "imag"), ("re", "im"))
_REAL_IN_NAME = re.compile(r"(?<![a-z])(real|re)(?![a-z])", re.I)


def load_state(
    path: PathLike,
    *,
    imag: PathLike | None = None,
    variable: str | None = None,
    little_endian: bool = False,
) -> Mixture:
    """Read a state vector, a density matrix or a saved reconstruction's model.

    Args:
        path: an .npy, .npz, .mat, HDF5, JSON or text file.
        imag: the file of the imaginary part. For a name with the word "real" in it, the default
            is the same name with "imag".
        variable: the array to take, where a file holds several that could be states.
        little_endian: qubit 0 is the least significant bit of an index, as in Qiskit.

    Returns:
        The state, with qubit 0 as the most significant bit. A vector is normalised, with a
        warning if its length was not near 1.

    Raises:
        InputError: the file cannot be read, holds several arrays and `variable` names none, or
            holds neither a vector of length 2**n nor a (2**n, 2**n) density matrix.
        TooLargeError: the file is past a size limit.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = Path(folder, "rho.txt")
    ...     np.savetxt(file, [[0.75, 0], [0, 0.25]])
    ...     state = load_state(file)
    >>> state.n_qubits, state.weights.round(2).tolist()
    (1, [0.75, 0.25])
    """
    from ...results.reconstruction import Reconstruction
    from ...states.conversion import as_mixture
    from ...states.sdk import reversed_qubits

    require_flags(little_endian=little_endian)
    with naming(path):
        file = checked_file(path)
        content = _content(file, path)
        if isinstance(content, dict) and text_entry(content, "format") == "eigenkit-reconstruction":
            if imag or variable or little_endian:
                raise InputError("a saved reconstruction takes no options")
            return Reconstruction.load(path).model
        array = _chosen(content, variable)
        if imag is None and not array.imag.any():
            imag = _imaginary_beside(file)
        if imag is not None:
            with naming(imag):
                imaginary = _chosen(_content(checked_file(imag), imag), variable)
                array = _joined(array, imaginary)
        elif _is_two_parts(array):
            array = array[:, 0] + 1j * array[:, 1]
        array = array.ravel() if 1 in array.shape else array
        if array.ndim == 2 and array.shape[0] != array.shape[1]:
            raise InputError(f"a density matrix is square; this has shape {array.shape}")
        state = as_mixture(reversed_qubits(array) if little_endian else array)
    length = np.linalg.norm(array)
    if array.ndim == 1 and abs(length - 1) > 0.02:
        raise_finding(
            "target-rescaled",
            f"the vector in {file.name} has length {length:.3g} and was scaled to 1",
            length=float(length),
        )
    return state


def load_array(path: PathLike) -> Array | None:
    """The one matrix in a file, or its stack of them. None for a saved reconstruction."""
    content = _content(checked_file(path), path)
    if isinstance(content, dict):
        is_result = text_entry(content, "format") == "eigenkit-reconstruction"
        return None if is_result else _variable(content, None)
    return content


def _content(file: Path, path: PathLike) -> Array | dict[str, Array]:
    container = container_of(file)
    if container == "npy":
        return read_npy(path)
    if container == "npz":
        return read_npz(path)
    if container in ("mat", "hdf5", "mat73"):
        arrays = arrays_in(read_groups(file, container))
        return {name: np.asarray(value) for name, value in arrays.items()}
    if container == "xlsx":
        raise InputError("a state is not read from a workbook: save the sheet as CSV")
    text = read_text(file)
    if not text.lstrip().startswith("{"):
        return _from_text(text)
    document = parse_json(text)
    try:
        return {name: np.array(value) for name, value in document.items()}
    except (AttributeError, ValueError) as error:
        raise InputError("expected one JSON object of regular arrays") from error


def _from_text(text: str) -> Array:
    """The complex matrix of rows of numbers, or of an array as NumPy or MATLAB prints it."""
    if re.match(r"\s*\[", text):
        if "," not in text:
            # NumPy prints "0.5 +0.j".
            text = re.sub(r"(?<=[0-9.]) ++(?=[+-][0-9.]++(?:e[+-][0-9]+)?j)", "", text)
        # Brackets, and not line ends, mark the rows of a printed array.
        text = text.replace("\n", " ").replace("[", " ").replace("]", "\n")
        text = re.sub(r"(?m)^[ ,]+", "", text)
    # MATLAB prints "0.5 + 0.5i".
    text = re.sub(r"(?<=[0-9.]) ++([+-]) ++(?=[0-9.]++(?:e[+-]?[0-9]+)?[ij])", r"\1", text)
    rows = [(number, line) for number, line in enumerate(lines_of(text), 1) if not is_blank([line])]
    numeric = [line for _, line in rows if re.match(r"[\s(\"']*[+-]?[.,]?[0-9]", line)]
    sample = "\n".join(numeric[:50])
    mark = next((mark for mark in ";\t," if mark in sample), None)  # None splits at spaces
    cells = [(number, line.split(mark)) for number, line in rows if line.strip(" \t,;")]
    is_title = [all(complex_value(cell) is None for cell in row) for _, row in cells[:HEAD_ROWS]]
    n_titles = [*is_title, False].index(False)
    matrix, _ = complex_table(cells[n_titles:])
    return matrix


def _chosen(content: Array | dict[str, Array], variable: str | None) -> Array:
    if isinstance(content, dict):
        content = _variable(content, variable)
    elif variable is not None:
        raise InputError("the option variable does not apply to a file of one array")
    if content.dtype.kind not in "biufc":
        raise InputError(f"a state is an array of numbers, not of type {content.dtype}")
    with np.errstate(all="ignore"):
        array = content.astype(complex)
        if array.ndim not in (1, 2) or not (abs(array) < 1e100).all():
            raise InputError(f"a state is a finite vector or matrix; this has shape {array.shape}")
    return array


def _variable(arrays: dict[str, Array], name: str | None) -> Array:
    """The array of that name; or with none, the only one that could be a state."""
    if name is not None:
        if name not in arrays:
            raise unknown("variable", name, arrays)
        return arrays[name]
    if text_entry(arrays, "format") == "eigenkit-measurements":
        raise InputError("the file holds measurements, not a state")
    states = {key: a for key, a in arrays.items() if a.dtype.kind in "iufc" and a.size > 1}
    for real, imag in _PARTS:
        if set(states) == {real, imag}:
            return _joined(states[real], states[imag])
    if len(states) != 1:
        raise InputError(
            f"expected one array, but found: {', '.join(states) or 'none':.200}; "
            "choose one with load_state(path, variable=NAME)"
        )
    return states.popitem()[1]


def _joined(real: Array, imag: Array) -> Array:
    if real.shape != imag.shape or real.imag.any() or imag.imag.any():
        raise InputError(
            f"the real and imaginary parts must be real and alike, not of shapes {real.shape} "
            f"and {imag.shape}"
        )
    with np.errstate(all="ignore"):
        return real + 1j * imag


def _imaginary_beside(file: Path) -> Path | None:
    """For a name such as rho_real.txt, the file rho_imag.txt if it exists."""
    matches = list(_REAL_IN_NAME.finditer(file.stem))
    if not matches:
        return None
    last = matches[-1]
    word = dict(_PARTS)[last[1].lower()]
    for spelling in (word, word.title(), word.upper()):
        other = file.with_stem(file.stem[: last.start()] + spelling + file.stem[last.end() :])
        if other.is_file():
            return other
    raise_finding(
        "target-real-part",
        f"{file.name} is named as a real part, but no imaginary part is beside it; taken as zero",
        file=file.name,
    )
    return None


def _is_two_parts(array: Array) -> bool:
    """Whether the two columns are a vector's real and imaginary parts."""
    if array.ndim != 2 or array.shape[1] != 2 or len(array) < 2 or array.imag.any():
        return False
    if len(array) > 2:
        return True
    # For one qubit it may be a density matrix. Where it is both, both are the same state.
    is_matrix = abs(array.trace() - 1) < 1e-2 and abs(array[0, 1] - array[1, 0]) < 1e-3
    return not is_matrix and bool(abs(np.linalg.norm(array) - 1) < 1e-2)

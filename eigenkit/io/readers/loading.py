"""`load`: from a file or an object to the reader for it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...data.bitstrings import BitOrder, Origin
from ...data.measurements import Measurements, assemble
from ...data.observables import Observables
from ...data.settings import LETTERS, Settings
from ...errors import InputError
from . import kwiat, named_arrays, native, samples
from .advice import some_names
from .archive import read_npy, read_npz, text_entry
from .delimited import find_photon_rows, find_table, grids_of, head_of, no_table
from .documents import from_object
from .hdf5 import arrays_in, read_hdf5
from .matlab import read_mat
from .options import Options, require_flags
from .python_text import is_document, parse_document
from .source import PathLike, checked_file, container_of, naming
from .text import lines_of, read_text
from .workbook import read_workbook


def load(
    source: Any,
    *,
    little_endian: bool = False,
    bits: Sequence[int] | None = None,
    radix: int | None = None,
    bases: PathLike | Sequence[Any] | None = None,
    exact: bool = False,
    shots: float | None = None,
    columns: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    reverse_qubits: bool = False,
    flip_y: bool = False,
    reverse_bases: bool = False,
    variable: str | None = None,
    where: Mapping[str, Any] | None = None,
    register: str | Sequence[str] | None = None,
    qubits: Sequence[int] | None = None,
    drop_leaked: bool = False,
    parity: bool = False,
    povm: Any = None,
    waveplates: str | None = None,
    calibrated: bool = False,
) -> Measurements:
    """Read measurements. The format is detected from the content.

    An option that does not apply to the input is refused, never ignored.

    Args:
        source: the name of a file; or results of Qiskit, Cirq, Braket or pytket, PennyLane's
            (bits, recipes), a pandas DataFrame, an array, or anything that a JSON file could hold.
        little_endian: outcomes have qubit 0 last, as in Qiskit. Bases always have it first.
        bits: where outcomes are wider than the basis, the position of each qubit's bit, from
            the left, or from the right with `little_endian`.
        radix: 2, 10 or 16, for outcomes such as "10" that could be read in several.
        bases: the basis of each result, row or shot that names none: a list, or a file.
        exact: the values are probabilities, free of shot noise.
        shots: the values are relative frequencies, from this many shots of each setting.
        columns: a table's heading for any of "basis", "outcome", "count", "time", "accidentals",
            "expectation", "error" and "ignore"; a list for several; None for no such column.
        decimal: "." or ",", for numbers such as 1,234 that could be read both ways.
        sheet: the sheet of a workbook.
        reverse_qubits: number the qubits from the other end, in bases and outcomes alike.
        flip_y: the data have the other sign of Y, or R and L the other way round.
        reverse_bases: the basis labels, and only they, have qubit 0 last.
        variable: the array that holds the results, or the group or entry that holds the data.
        where: `{column or field: value, or a list of values}`; only such rows are read.
        register: the SDK's classical register or measurement key, or several in order.
        qubits: keep only these qubits, in this order.
        drop_leaked: leave out the shots in which a qubit has the outcome 2.
        parity: an outcome is the parity of the qubits whose letter is not I.
        povm: an outcome has one digit a qubit, for this POVM: "sic", its effects, or their file.
        waveplates: "qwp-hwp" or "hwp-qwp", the order in which the light meets the plates.
        calibrated: model readout error from the calibration circuits of a Qiskit experiment.
    """
    given = {name: value for name, value in locals().items() if name not in ("source", "flip_y")}
    require_flags(flip_y=flip_y)
    options = Options(**given)
    if isinstance(source, str | os.PathLike):
        with naming(source):
            data = _from_file(source, options)
    elif isinstance(source, Measurements):
        options.only("measurements that are already read")
        data = source
    else:
        data = from_object(source, options)
    is_last = little_endian or data.origin.has_qubit_0_last
    if reverse_qubits:
        origin = Origin(from_sdk=data.origin.from_sdk, has_qubit_0_last=not is_last)
        data = replace(data.marginal(range(data.n_qubits)[::-1]), origin=origin)
    elif little_endian or bits is not None:
        order = BitOrder(little_endian=is_last, bits=bits)
        data = replace(data, origin=replace(data.origin, order=order, has_qubit_0_last=is_last))
    if flip_y:
        data = _conjugated(data)
    return data if qubits is None else data.marginal(qubits)


def _from_file(path: PathLike, options: Options) -> Measurements:
    file = checked_file(path)
    container = container_of(file)
    if container == "xlsx":
        return read_workbook(file, options)
    if container == "mat":
        return from_object(read_mat(file), options)
    if container in ("hdf5", "mat73"):
        return _from_groups(read_hdf5(file, is_matlab=container == "mat73"), options)
    if container == "npy":
        return samples.from_array(read_npy(path), file, options)
    if container == "npz":
        arrays = read_npz(path)
        kind = text_entry(arrays, "format")
        if kind == native.FORMAT:
            options.only("eigenkit's own .npz files")
            return native.read_native(arrays)
        if kind == "eigenkit-reconstruction":
            raise InputError("the file holds a reconstruction, not measurements")
        return from_object(arrays, options)
    text = read_text(file)
    if kwiat.is_script(text):
        return kwiat.from_script(text, file, options)
    if is_document(text):
        document = parse_document(text)
        is_photons = kwiat.recognises(document, options)
        return from_object(kwiat.with_conf(document, file) if is_photons else document, options)
    lines = lines_of(text)
    del text  # as large as the lines
    return _from_lines(lines, file, options)


def _from_groups(content: dict[str, Any], options: Options) -> Measurements:
    """Settings and results may lie in different groups, or one group may hold a whole data set."""
    *groups, name = (options.variable or "").strip("/").split("/")
    for group in groups:
        if not isinstance(content.get(group), dict):
            raise InputError(f"there is no group {group!r} among {some_names(content)}")
        content = {key: v for key, v in content.items() if not isinstance(v, dict)} | content[group]
    if isinstance(content.get(name), dict):
        content, name = content[name], ""
    options = replace(options, variable=name or None)
    arrays = arrays_in(content)
    is_flat = named_arrays.has_settings(arrays, options) or options.bases is not None
    return from_object(arrays if is_flat else content, options)


def _from_lines(lines: list[str], file: Path, options: Options) -> Measurements:
    if options.bases is not None:
        return samples.from_lines(lines, file, options)
    grids, head = grids_of(lines), head_of(lines)
    if reader := find_table(grids, options):
        return reader()
    if options.povm is None and samples.look_like_shots(head):
        return samples.from_lines(lines, file, options)
    if reader := find_photon_rows(grids, options):
        return reader()
    raise no_table(next((line for line in head if line.strip()), ""), options)


def _conjugated(data: Measurements) -> Measurements:
    settings, bits = data.settings, data.bits
    if isinstance(settings, Observables):
        settings, bits = settings.conjugated(data.setting_index, bits, data.readout)
    # Exchanging the outcomes of Y would exchange the rows of a readout matrix in that basis only.
    elif settings.is_pauli and data.readout is None:
        bits = bits ^ (settings.codes == LETTERS.index("Y"))[data.setting_index]
    else:
        settings = Settings.parse(settings.unitaries().conj())
    other = assemble(settings, data.setting_index, bits, **data.per_record)
    return replace(other, exact=data.exact, readout=data.readout, origin=data.origin)

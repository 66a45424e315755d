import contextlib
import copy
import io
import json
import os
import pickle
import subprocess
import sys
import warnings
import zipfile

import numpy as np
import openpyxl
import oracle
import pytest
from scipy.io import savemat

import eigenkit as ek
from eigenkit.io.readers import limits, load_state
from eigenkit.io.readers.archive import read_npz

ROUNDS = 50
SDK = oracle.ROOT / "tests/fixtures/sdk"
ARRAYS = {"unitaries": np.tile(np.eye(2) + 0j, (3, 2, 1, 1)), "outcomes": [[0, 3], [1, 2], [3, 3]]}
DOCUMENTS = {
    "counts": {"XZ": {"01": 5, "0x2": 1.5}, "YY": [1, 2, 3, 4]},
    "exact": {"format": "eigenkit-measurements", "version": 1, "probabilities": {"X": {"0": 1}}},
    "labels": {"HH": 4, "DR": 2},
    "rows": [{"basis": "XZ", "outcome": "01", "count": 5}, {"basis": "XX", "counts": {"00": 1}}],
    "entries": [{"basis": "XZ", "counts": {"01": 5}}],
    "shadow": {"bits": [[0, 1], [1, 1]], "recipes": [[0, 2], [1, 1]]},
    "arrays": {"bases": ["XZ", "YY"], "outcomes": [1, 2], "counts": [3, 4]},
    "qiskit": [{"counts": {"01 1": 4}, "metadata": {"clbits": [1, 2], "m_idx": [0, 2]}}] * 2,
    "kwiat": {
        "n_qubits": 1,
        "crosstalk": [[1, 0], [0, 1]],
        "measurement_states": {"H": [1, 0], "R": [1, "1j"]},
        "data": [{"basis": [b], "integration_time": 1, "counts": [0, 9]} for b in "HR"],
    },
    "nested": {"XZ": {"counts": {"01": 0.5, "10": 0.5}, "shots": 8, "t": 1}, "YY": ["01", "11"]},
    "shots": {"XZ": [[0, 1], [1, 1]], "YY": [0, 1, 2, 3, 3]},
    "values": {"XI": {"value": 0.5, "error": 0.1}, "ZZ": {"value": 1, "error": 0, "shots": 9}},
    "listed": {"paulis": ["XI", "ZZ"], "values": [0.5, 1], "errors": {"XI": 0.1, "ZZ": 0.2}},
    "bloch": {"bloch": [0.1, 0.2, 0.3], "shots": 100},
    "parities": {"XZ": {"even": 5, "odd": 2}, "IY": {"odd": 1}},
    "povm": {"povm": [[1, 0], [0, "1j"]], "counts": {"01": 5, "11": 2}},
    "sic": {"povm": "sic", "outcomes": [[0, 3], [2, 1]], "counts": [4, 5]},
    "cirq": {"XZ": json.loads((SDK / "cirq.json").read_text())["XZ"]},
    "pytket": {"XX": json.loads((SDK / "pytket.json").read_text())["XX"]},
    "braket": {"XZ": {"measuredQubits": [1, 0], "measurements": [[0, 1]], "taskMetadata": {}}},
    "result": {
        "backend_name": "a",
        "results": [
            {
                "data": {"counts": {"0x2": 5}},
                "header": {"name": "XZ", "creg_sizes": [["c", 2]], "metadata": {"t": 1}},
            }
        ],
    },
    "parallel": [
        {
            "counts": {"01": 4},
            "metadata": {
                "composite_index": [0],
                "composite_clbits": [[1, 0]],
                "composite_metadata": [{"m_idx": [0], "clbits": [0], "cond_clbits": [1]}],
            },
        }
    ],
    "state": {"re": [0.6, 0], "im": [0, 0.8]},
}
STRANGERS = [None, True, -1, 0, 2.5, 1e308, 10**400, "", "X", "H", "1", [], [[]], [1, "X"], {}]
PIECES = [*'01 ,;\t\n"-+.#[]{}XHIe9', "0x", "nan", "1e999", "9" * 30, "é", "²", "٣", "\0"]


def saved(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def workbook(buffer):
    book = openpyxl.Workbook()
    book.active.append(["basis", "outcome", "count"])
    book.active.append(["XZ", "01", 5])
    book.save(buffer)


FILES = {
    "long": b"Run\nbasis,outcome,count\nXZ,01,5\nYY,10,1.5\n",
    "wide": b"basis;00;01\nXZ;1,5;2\nYY;3;4\n",
    "columns": b"b0,b1,q0,q1\nX,Z,1,-1\nY,Y,-1,1\n",
    "shadow": b"2\nX 1 Z -1\nY -1 Y 1\n",
    "labels": b"setting,time,counts\nHH,1,5\nDR,2,7\n",
    "kets": b"1,0,30,1,0\n1,0,8,0.7071,0.7071i\n",
    "script": b"tomo_input=np.array([[2,0,3,1,0],[1,0,8,0,1]])\nintensity=[1,2]\nconf['Window']=0",
    "grid": b",H,V\nH,5,1\nD,2,7\n",
    "plates": b"qwp,hwp,counts,accidentals,power\n0,22.5,9,1,2\n45,0,7,1,3\n",
    "values": b"pauli,expectation,error,run\nXI,0.5,0.1,1\nZZ,-1,0.2,1\n",
    "printed": b"{'XZ': Counter({'01': 5, (1, 1): 2}), 'YY': array([1, 2, 3, 4])}",
    "corrected": (SDK / "kwiat_2_detectors.txt").read_bytes(),
    "state": b"0.5 0.25-0.25j\n0.25+0.25j 0.5\n",
    "json": json.dumps(DOCUMENTS["counts"]).encode(),
    "npy": saved(lambda file: np.save(file, np.ones((2, 3, 2), int))),
    "npz": saved(lambda file: np.savez(file, **ARRAYS)),
    "native": (oracle.ROOT / "tests/fixtures/measurements_v1.npz").read_bytes(),
    "mat": saved(lambda file: savemat(file, {"run": ARRAYS, "a": np.array(["b", "c"], object)})),
    "packed": saved(lambda file: savemat(file, ARRAYS, do_compression=True)),
    "xlsx": saved(workbook),
}


def read_or_refuse(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ek.EigenkitWarning)
        warnings.simplefilter("error", RuntimeWarning)
        with contextlib.suppress(ek.InputError):
            data = ek.load(path)
            shape = data.settings.outcome_shape
            assert np.isfinite(data.counts).all() and data.shots > 0
            assert data.counts.min() >= 0 or data.settings.is_gaussian
            assert data.bits.shape == (len(data.counts), len(shape)) and (data.bits < shape).all()
        with contextlib.suppress(ek.InputError):
            assert np.trace(load_state(path).density_matrix()) == pytest.approx(1)


@pytest.mark.parametrize("name", FILES)
def test_mangled_bytes_raise_only_input_errors(write, rng, name):
    for _ in range(ROUNDS // (5 if name == "xlsx" else 1)):
        content = bytearray(FILES[name])
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(len(content) + 1)
            if b"\0" in FILES[name] and rng.random() < 0.9:
                content[at : at + 1] = rng.bytes(1)
            else:
                piece = PIECES[rng.integers(len(PIECES))].encode() * rng.integers(2)
                content[at : at + rng.choice([0, 1, 1, 5, 999])] = piece
        read_or_refuse(write(bytes(content)))


@pytest.mark.parametrize("name", DOCUMENTS)
def test_mangled_documents_raise_only_input_errors(write, rng, name):
    for _ in range(ROUNDS):
        node = document = copy.deepcopy(DOCUMENTS[name])
        while True:
            key = list(node if isinstance(node, dict) else range(len(node)))[
                rng.integers(len(node))
            ]
            if not (isinstance(node[key], dict | list) and node[key]) or rng.random() < 0.3:
                break
            node = node[key]
        node[key] = STRANGERS[rng.integers(len(STRANGERS))]
        if rng.random() < 0.1:
            del node[key]
        read_or_refuse(write(json.dumps(document)))


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("MAX_FILE_BYTES", "long"),
        ("MAX_ROWS", "long"),
        ("MAX_COLUMNS", "long"),
        ("MAX_LINE_BYTES", "long"),
        ("MAX_JSON_BYTES", "json"),
        ("MAX_NESTING", "json"),
        ("MAX_UNPACKED_BYTES", "npz"),
        ("MAX_UNPACKED_BYTES", "packed"),
        ("MAX_MEMBERS", "npz"),
        ("MAX_WORKBOOK_BYTES", "xlsx"),
        ("MAX_TABLE_CELLS", "xlsx"),
    ],
)
def test_each_limit_is_enforced(write, monkeypatch, limit, name):
    path = write(FILES[name])
    assert ek.load(path).n_qubits == 2
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(ek.TooLargeError, match="limit of 1"):
        ek.load(path)


def test_deep_json(write):
    with pytest.raises(ek.TooLargeError, match="nested"):
        ek.load(write("[" * 100_000))


@pytest.mark.parametrize(("size", "message"), [(10**12, "past the limit"), (10**8, "cut short")])
def test_a_header_that_promises_too_much(tmp_path, size, message):
    header = {"descr": "<f8", "fortran_order": False, "shape": (size,)}
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("a.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(ek.InputError, match=message):
        read_npz(tmp_path / "a.npz")


def test_pickles_are_never_opened(write):
    objects = np.array([{"XZ": 1}], object)
    for content in (
        pickle.dumps(objects),
        saved(lambda file: np.save(file, objects)),
        saved(lambda file: np.savez(file, bases=objects)),
    ):
        with pytest.raises(ek.InputError, match="pickle"):
            ek.load(write(content))


def test_what_is_no_file(tmp_path, write):
    os.mkfifo(tmp_path / "pipe")
    cases = {tmp_path: "folder", tmp_path / "pipe": "pipe or", tmp_path / "none": "No such"}
    for source, message in (cases | {write(""): "empty", 5: "int"}).items():
        with pytest.raises(ek.InputError, match=message):
            ek.load(source)


def test_importing_the_readers_loads_nothing_heavy():
    heavy = {"numba", "scipy", "openpyxl", "h5py", "qiskit"}
    check = f"import sys, eigenkit.io.readers; assert not {heavy} & {{*sys.modules}}"
    subprocess.run([sys.executable, "-c", check], check=True)

"""Reading measurements and states from files."""

import csv
import json
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import bits_of
from ..measurements import Measurements
from ..records import assemble
from ..settings import Settings
from .archive import read_npy, read_npz, text_entry
from .native import read_native
from .source import checked_file, container_of, naming


def load(source: Any) -> Measurements:
    with naming(source):
        if container_of(checked_file(source)) == "npz":
            arrays = read_npz(source)
            if "format" in arrays:
                return read_native(arrays)
            settings, outcomes = Settings.parse(arrays["unitaries"]), arrays["outcomes"]
            index = np.repeat(np.arange(len(settings)), outcomes.shape[1])
            bits = bits_of(outcomes.ravel(), settings.n_qubits)
            return assemble(settings, index, bits, np.ones(len(index)))
        text = Path(source).read_text()
        if text.startswith("{"):
            return Measurements.from_counts(json.loads(text))
        counts: dict[str, dict[str, float]] = {}
        for basis, outcome, count in list(csv.reader(text.splitlines()))[1:]:
            seen = counts.setdefault(basis, {})
            seen[outcome] = seen.get(outcome, 0) + float(count)
        return Measurements.from_counts(counts)


def load_state(path: Any) -> Any:
    from ..interop import as_mixture
    from ..result import Reconstruction

    with naming(path):
        if container_of(checked_file(path)) == "npz":
            if text_entry(read_npz(path), "format") == "eigenkit-reconstruction":
                return Reconstruction.load(path).model
        return as_mixture(read_npy(path))

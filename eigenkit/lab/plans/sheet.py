"""A plan, and the file in which a lab fills in its counts."""

import json
import os
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...arrays import Array
from ...atomic import write_text
from ...data.measurements import Measurements
from ...errors import InputError
from ...states import MixedState
from .forecast import Forecast, forecast

_LISTED_QUBITS = 4  # up to here a table has a row for each outcome
_BLANK_LINE = re.compile(
    rb'[][]?|\{[^{}]*"counts": \{\}\},?|(preparation,)?basis,shots,outcome,count'
    rb"|([-+01rl]+,)?[XYZ]+,\d+,[01]*,"
)
_PURPOSES = {
    "all": "that cover every basis",
    "open": "that tell the earlier fit from its rivals",
    "own": "that show its own correlations",
    "random": "at random, for what is not expected",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """What to run: each of `settings`, `shots` times.

    Attributes:
        settings: Pauli strings, qubit 0 first. One that deserves more shots is listed again.
        preparations: for a gate, the letters that go in before each setting. Otherwise None.
        purposes: why each setting is there: "own", "random", "open" or "all".
    """

    settings: list[str]
    preparations: list[str] | None
    shots: int
    purposes: list[str]
    rows: Array
    meant: MixedState | None
    fitted: MixedState | None
    earlier: Measurements | None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json or .csv file that `load` reads once its counts are filled in.

        It has each setting once, with all its shots. It takes the place of no file but a plan
        with no counts yet, since a filled one may be the only copy of an experiment.
        """
        suffix = Path(path).suffix.lower()
        n = len(self.settings[0])
        if suffix not in (".json", ".csv"):
            raise InputError(f"a plan is written as .json or .csv, not as {path}")
        if os.path.isfile(path) and not _is_blank(path):
            raise InputError(f"{path} exists and may hold counts; remove it, or take another name")
        columns = {"preparation": self.preparations} if self.preparations else {}
        columns["basis"] = self.settings
        times = Counter(zip(*columns.values(), strict=True))
        runs = [
            dict(zip(columns, key, strict=True), shots=k * self.shots) for key, k in times.items()
        ]
        if suffix == ".json":
            lines = ["[", ",\n".join(json.dumps(run | {"counts": {}}) for run in runs), "]"]
        else:
            outcomes = [f"{k:0{n}b}" for k in range(2**n)] if n <= _LISTED_QUBITS else [""]
            lines = [",".join([*runs[0], "outcome", "count"])]
            lines += [",".join(map(str, [*run.values(), o, ""])) for run in runs for o in outcomes]
        write_text(path, "\n".join(lines) + "\n")

    def forecast(
        self,
        noise: Any = None,
        width: float | None = None,
        *,
        repeats: int = 5,
        method: Any = None,
        seed: int | None = 0,
    ) -> Forecast:
        """Simulate and fit the experiment, earlier data included, for its errors and intervals.

        Args:
            noise: the chance of an error in a run, shared evenly by depolarising the qubits; or
                the noisy state or Process itself. None takes a pilot's fit, or else 0.1.
            width: also find the shots at which the 95% intervals are this wide, end to end.
            repeats: simulated experiments for each number of shots. Each is a fit with intervals.
            method: as for `reconstruct`.
        """
        return forecast(self, noise, width, repeats, method, seed)

    def __str__(self) -> str:
        counts = Counter(self.purposes)
        kind = "gate" if self.preparations else "state"
        amount = f"{len(self.settings):,} settings × {self.shots:,} shots"
        lines = [f"{amount}, for a {len(self.settings[0])}-qubit {kind}"]
        lines += [f"{counts[key]:7,} {text}" for key, text in _PURPOSES.items() if counts[key]]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Plan: {str(self).splitlines()[0]}>"


def _is_blank(path: str | os.PathLike[str]) -> bool:
    with suppress(OSError), open(path, "rb") as file:
        return all(_BLANK_LINE.fullmatch(line.strip()) for line in file)
    return False

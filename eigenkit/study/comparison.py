"""Several methods on one data set, side by side."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..data.measurements import Measurements
from ..errors import InputError, progress, require_whole
from ..metrics import fidelity
from ..progress_bars import progress_bar
from ..reports import notebook
from ..reports.tables import Table
from .executors import check_placement, run_locally
from .fields import at, fraction, listed, require_distinct
from .measures import parse_measures
from .methods import KEYS, method_table, parse_method, told_apart
from .provenance import own_source
from .references import reference_to, with_readout
from .results import METRIC, Row, flatten
from .sources import DataSource
from .spec import parse_limits
from .tasks import Case, Task


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` found. `str()` gives it as tables.

    Attributes:
        rows: one for each method, with the columns of a study's rows.
        agreement: `agreement[a][b]` is the fidelity between the rank-r states of two methods
            that finished.
    """

    rows: list[Row]
    agreement: dict[str, dict[str, float]]

    def __str__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return notebook.tables_html(self._tables())

    def to_dataframe(self) -> Any:
        """`rows` as a pandas DataFrame."""
        return notebook.rows_frame(self.rows)

    def _tables(self) -> list[Table]:
        found = max(row["rank_found"] or 0 for row in self.rows)
        columns = {
            "method": "method",
            "status": "status",
            **{f"p{i}": f"eigenvalue_{i}" for i in range(1, found + 1)},
            "p1 from": "eigenvalue_low_1",
            "p1 to": "eigenvalue_high_1",
            "RF": "rf",
            "held-out log-likelihood": "test_log_likelihood",
            **{
                f"{key.removeprefix(METRIC)} ": key
                for key in self.rows[0]
                if key.startswith(METRIC)
            },
            "parameters": "parameters",
            "seconds": "seconds",
        }
        lines = [[row.get(column) for column in columns.values()] for row in self.rows]
        scores = Table("", list(columns), lines, formats={"seconds": ".3f"})
        parts = [scores.without_empty_columns()]
        if len(self.agreement) > 1:
            lines = [[label, *others.values()] for label, others in self.agreement.items()]
            parts.append(Table("", ["agreement (fidelity)", *self.agreement], lines))
        return parts


class _ByLabel(dict[str, Any]):
    """Values by label, which a plugin's class name looks up as well."""

    def __init__(self, values: Any = (), aliases: Mapping[str, str] | None = None) -> None:
        super().__init__(values)
        self._aliases = aliases or {}

    def __missing__(self, key: str) -> Any:
        if self._aliases.get(key) not in self:
            raise KeyError(key)
        return self[self._aliases[key]]


def compare(
    data: Measurements,
    methods: Sequence[Any] = ("dense", "pls", "mle-apg"),
    *,
    rank: int | None = 2,
    truth: Any = None,
    test_fraction: float = 0.2,
    seed: int = 0,
    limits: Mapping[str, float] | None = None,
    workers: int | None = None,
    readout: Any = None,
    confidence: float | None = None,
    metrics: Sequence[Any] = (),
) -> Comparison:
    """Fit the same part of `data` with each method, in its own process, and score it on the rest.

    Args:
        methods: names, classes, objects, or tables with the keys of a study's method entry.
        rank: how many eigenpairs to compare. None lets each method decide.
        truth: the true state, if it is known: a name such as "w", a file or a state.
            For data with preparations it is the true process.
        test_fraction: the share of shots held out. With 0 the methods fit all of them.
        limits: `seconds`, `memory_mb` and `threads` for each method, as in a study.
        readout: errors to fit through: a bit's chance of being misread, assignment matrices,
            calibration counts or a file of either.
        confidence: a level such as 0.95, for an interval around each eigenvalue.
        metrics: functions that each give a column, as in a study.
    """
    if not isinstance(data, Measurements):
        raise InputError(f"data must be Measurements, not {type(data).__name__}; use eigenkit.load")
    if rank is not None:
        require_whole("rank", rank)
    require_whole("seed", seed, least=0)
    check_placement(workers, None)
    here = Path()
    n = data.n_qubits
    with at("limits"):
        bounds = parse_limits(limits or {})
    if readout is not None:
        with at("readout"):
            data = with_readout(data, readout, here)
    with at("test_fraction"):
        if held_out := fraction(test_fraction):
            data.split(held_out)
    keys = [key for key in KEYS if key != "only"]
    tables = [method_table(entry, keys) for entry in listed(methods)]
    entries = told_apart([entry for table in tables for entry in parse_method(table, here, 1)])
    if not entries:
        raise InputError("name at least one method")
    require_distinct((entry.label for entry in entries), "the method")
    measures = parse_measures({"metrics": metrics, "confidence": confidence}, here)
    with at("truth"):
        known = None if truth is None else reference_to(truth, n, here, data.is_process)
    case = Case(DataSource("data", data, known), n, 0, int(seed), test_fraction=held_out)
    shared = (int(rank) if rank else "auto", bounds, measures, own_source())
    rows = {Task(case, entry, *shared, keep_state=True): Row() for entry in entries}
    bar = progress_bar("methods", len(rows))
    with closing(run_locally(list(rows), workers)) as finished, bar as advance:
        for task, row in finished:
            rows[task] = row | task.describe()
            advance()
            progress.info("%s: %s", task.method.label, row["status"])
    states = {row["method"]: row["state_found"] for row in rows.values() if "state_found" in row}
    aliases = {entry.class_label: entry.label for entry in entries}
    agreement = _ByLabel(
        {a: _ByLabel({b: fidelity(states[a], states[b]) for b in states}, aliases) for a in states},
        aliases,
    )
    return Comparison(flatten(list(rows.values())), agreement)

"""Each method's gap to the best on each case, and the table that sums the gaps up."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean, median

from ...plugin.registry import is_built_in
from ...reports.tables import Estimate, Table
from .statistics import CONDITION, Row, accuracy_column, grouped, mean_of, paired

#: By the size of the gap alone, so that a higher mean never has a worse verdict.
VERDICTS = ("best", "close", "behind", "failed")
CLOSE = 0.01
_EQUAL = 1e-5  # within the solvers' tolerances
_MEASURES = {"rf": "RF gap", "test_log_likelihood": "nats gap"}
#: A page of LaTeX has no room for these beside the others.
_DETAILS = ("behind", "p2 error", "peak MB")


@dataclass(frozen=True)
class Standing:
    """One method on one case. `verdict` is among VERDICTS, or "alone", "refused" or "pending"."""

    verdict: str
    rows: list[Row]  # those that gave a result
    gaps: dict[str, float]  # by column, how far the best is ahead on the same data
    significant: bool = False  # that gap, or for the best its lead over every other
    slowness: float | None = None  # its time over that of the fastest


@dataclass(frozen=True)
class Contest:
    first: Row  # a row that names the case
    measure: str
    standings: dict[str, Standing]
    best: str | None


def contests(rows: Sequence[Row]) -> list[Contest]:
    found = []
    for case in grouped(rows, *CONDITION).values():
        by_method = {label: own for (label,), own in grouped(case, "method").items()}
        measure = accuracy_column(case)
        bests = {c: _best(by_method, c) for c in _MEASURES}
        standings = {label: _standing(label, by_method, measure, bests) for label in by_method}
        found.append(Contest(case[0], measure, standings, bests[measure]))
    return found


def _has_failed(rows: list[Row]) -> bool:
    return any(row["status"] not in ("ok", "refused", "pending") for row in rows)


def _leads(label: str, by_method: dict[str, list[Row]], column: str) -> dict[str, Estimate]:
    others = ((other, rows) for other, rows in by_method.items() if other != label)
    return {o: lead for o, rows in others if (lead := paired(by_method[label], rows, column))}


def _best(by_method: dict[str, list[Row]], column: str) -> str | None:
    """By pairs, since methods may have run different repeats. One that failed on some is out."""
    whole = {label: rows for label, rows in by_method.items() if not _has_failed(rows)}
    least = {
        label: min((lead.mean for lead in _leads(label, whole, column).values()), default=0.0)
        for label in whole
        if _leads(label, by_method, column)
    }
    return max(least, key=least.__getitem__, default=None)


def _standing(
    label: str, by_method: dict[str, list[Row]], measure: str, bests: dict[str, str | None]
) -> Standing:
    own = by_method[label]
    done = [row for row in own if row["status"] == "ok"]
    behind = {
        column: gap
        for column, best in bests.items()
        if best is not None and (gap := paired(by_method[best], own, column))
    }
    gaps = {column: max(gap.mean, 0.0) for column, gap in behind.items()}
    if _has_failed(own):
        return Standing("failed", done, gaps)
    if not done:
        is_pending = any(row["status"] == "pending" for row in own)
        return Standing("pending" if is_pending else "refused", done, {})
    if measure not in gaps:
        return Standing("alone", done, {})
    if gaps[measure] <= _EQUAL:
        verdict = "best"
        tests = list(_leads(label, by_method, measure).values())
    else:
        verdict = "close" if gaps[measure] < CLOSE else "behind"
        tests = [behind[measure]]
    times = {k: time.mean for k, rows in by_method.items() if (time := mean_of(rows, "seconds"))}
    significant = all(test.verdict == "better" for test in tests)
    return Standing(verdict, done, gaps, significant, times[label] / min(times.values()))


def is_contested(found: Sequence[Contest]) -> bool:
    return any(contest.best is not None for contest in found)


def ranked(found: Sequence[Contest]) -> dict[str, list[Standing]]:
    """Each method's standings where it had a rival, the best method first."""
    methods: dict[str, list[Standing]] = {}
    for contest in found:
        for label, standing in contest.standings.items():
            methods.setdefault(label, []).extend([standing] * (standing.verdict in VERDICTS))

    def place(label: str) -> tuple[float, ...]:
        own = methods[label]
        share = fmean(s.verdict in ("best", "close") for s in own) if own else -1.0
        return -share, next((g for c in _MEASURES if (g := _mean_gap(own, c)) is not None), 0.0)

    return {label: methods[label] for label in sorted(methods, key=place)}


def subjects(rows: Sequence[Row], reference: str) -> list[str]:
    """The labels of the user's own methods, or else of the reference and the rest of its sweep."""
    first = {label: own[0] for (label,), own in grouped(rows, "method").items()}
    if own := [label for label, row in first.items() if not is_built_in(row["method_name"])]:
        return own
    return [k for k, row in first.items() if sweep_of(row) == sweep_of(first.get(reference, row))]


def sweep_of(row: Row) -> tuple[str, bool]:
    """What the entries of one method's sweep share."""
    is_swept = row.get("method_sweep") not in (None, "{}")
    return row["method_group" if is_swept else "method"], is_swept


def ranking_table(rows: Sequence[Row], details: bool = False) -> Table:
    """Empty unless some case had two methods on it."""
    found = contests(rows)
    lines = []
    for label, own in ranked(found).items() if is_contested(found) else ():
        done = [standing for standing in own if standing.rows]
        slowness = [standing.slowness for standing in own if standing.slowness]
        memory = [median(row["peak_memory_mb"] for row in s.rows) for s in done]
        counts = {verdict: sum(s.verdict == verdict for s in own) for verdict in VERDICTS}
        lines.append(
            {"method": label, "cases": len(own), **counts}
            | {"clear losses": sum(s.significant and s.verdict != "best" for s in own)}
            | {name: _mean_gap(own, column) for column, name in _MEASURES.items()}
            | {f"p{i} error": _eigenvalue_error(done, i) for i in (1, 2)}
            | {"time ratio": geometric_mean(slowness) if slowness else None}
            | {"peak MB": float(max(memory)) if memory else None}
        )
    header = list(lines[0]) if lines else ["method"]
    if not details:
        has_rf = any(line["RF gap"] is not None for line in lines)
        header = [name for name in header if name not in _DETAILS + ("nats gap",) * has_rf]
    return Table(
        "Ranking",
        header,
        [[line[name] for name in header] for line in lines],
        "A case is one state or file at one size and number of shots. A method is best on it with "
        f"the highest mean, and close within {CLOSE} of that; methods are ordered by their share "
        "of such cases. A clear loss is a significant gap of any size. The gap, the absolute "
        "error of the largest eigenvalue p1 and the time over the fastest method's are means over "
        "a method's own cases, so compare two that entered different ones in the figure.",
        {"time ratio": ".1f", "peak MB": ".0f"}
        | dict.fromkeys(("RF gap", "nats gap", "p1 error", "p2 error"), ".3f"),
    ).without_empty_columns()


def _mean_gap(standings: Sequence[Standing], column: str) -> float | None:
    values = [s.gaps[column] for s in standings if column in s.gaps]
    return fmean(values) if values else None


def eigenvalue_error(rows: Sequence[Row], i: int) -> float | None:
    """The mean absolute error of eigenvalue i, over the rows that were asked for it."""
    errors = [
        abs((row.get(f"eigenvalue_{i}") or 0.0) - true)
        for row in rows
        if (true := row.get(f"true_eigenvalue_{i}")) is not None
        and (row["rank"] == "auto" or row["rank"] >= i)
    ]
    return fmean(errors) if errors else None


def _eigenvalue_error(standings: Sequence[Standing], i: int) -> float | None:
    errors = [e for s in standings if (e := eigenvalue_error(s.rows, i)) is not None]
    return fmean(errors) if errors else None

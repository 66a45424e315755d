"""The opening of a report: how the user's method did, and what the score means."""

from collections import Counter
from collections.abc import Sequence
from statistics import geometric_mean

from ..results import Results
from .ranking import CLOSE, Contest, contests, is_contested, ranked, subjects, sweep_of
from .statistics import Row, describe, grouped, naming_columns

_MEANINGS = {
    "rf": "RF, the relative fidelity, is an estimate's fidelity with the true state over the most "
    "that its rank allows, so 1 is perfect.",
    "test_log_likelihood": "Where no true state is known, the score is the log-likelihood of "
    "held-out shots, in nats a shot.",
}


def headlines(results: Results) -> list[str]:
    """A paragraph on each of the user's methods, and for a sweep on its best entry."""
    rows = results.rows
    found = contests(results.rows)
    own = subjects(rows, results.reference)
    order = list(ranked(found))
    by_method = grouped(rows, "method")
    sweeps: dict[tuple[str, bool], list[str]] = {}
    for label in sorted(own, key=order.index):
        sweeps.setdefault(sweep_of(by_method[label,][0]), []).append(label)
    lines = []
    for label, *others in sweeps.values():
        name = f"{label}, the best of its {len(others) + 1} variants," if others else label
        sentences = _sentences(name, label, found, naming_columns(rows))
        lines += [" ".join(sentences)] if sentences and len(order) > 1 else []
    return lines


def score_meaning(rows: Sequence[Row]) -> str:
    found = contests(rows)
    used = {contest.measure for contest in found if is_contested([contest])}
    return " ".join(words for measure, words in _MEANINGS.items() if measure in used)


def _sentences(name: str, label: str, found: list[Contest], titled: list[str]) -> list[str]:
    entered = [(contest, s) for contest in found if (s := contest.standings.get(label))]
    count = Counter(standing.verdict for _, standing in entered)
    places = ranked(found)
    own = places[label]
    sentences = []
    if count["failed"] < len(own):
        wins = sum(s.significant and s.verdict == "best" for s in own)
        outcomes = {
            "best": f"the best on {count['best']} ({wins or 'none'} significantly)",
            "close": f"within {CLOSE} of the best on {count['close']}",
            "behind": f"behind by {CLOSE} or more on {count['behind']}",
        }
        *most, last = [words for verdict, words in outcomes.items() if count[verdict]]
        sentences.append(
            f"{name} ranks {list(places).index(label) + 1} of {sum(map(bool, places.values()))}: "
            f"of its {_cases(len(own))}, it is {', '.join(most)}{' and ' * bool(most)}{last}."
        )
    if behind := [(s.gaps[c.measure], c) for c, s in entered if s.verdict == "behind"]:
        gap, worst = max(behind, key=lambda pair: (pair[1].measure == "rf", pair[0]))
        unit = "in RF" if worst.measure == "rf" else "nats a shot"
        sentences.append(
            f"Its widest gap is {gap:.3f} {unit}, to {worst.best} on "
            f"{describe(worst.first, titled)}."
        )
    if slowness := [standing.slowness for standing in own if standing.slowness]:
        ratio = geometric_mean(slowness)
        pace = f"takes {ratio:.{int(ratio < 10)}f} times as long as" if ratio > 1.05 else "is"
        sentences.append(f"On average it {pace} the fastest.")
    rest = {"failed": "failed on", "refused": "declined", "pending": "has yet to run"}
    for verdict, words in (rest | {"alone": "had no rival on"}).items():
        if count[verdict]:
            sentences.append(f"{'It' if sentences else name} {words} {_cases(count[verdict])}.")
    return sentences


def _cases(count: int) -> str:
    return f"{count} case{'s' * (count != 1)}"

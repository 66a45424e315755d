import pytest

from eigenkit.study import Results
from eigenkit.study.presentation.headline import headlines
from eigenkit.study.presentation.ranking import contests, ranking_table, subjects
from eigenkit.study.presentation.summaries import failure_table, not_run_table, summary_table

DRIFT = (0.0, 0.05, -0.08, 0.02)  # shared by the methods, so only pairing sees through it


def rows_of(source, method, gains, status="ok", seconds=1.0):
    case = {"source": source, "qubits": 2, "settings": "all", "shots": 10, "rank": 2}
    return [
        case
        | {"method": method, "status": status, "data_key": i, "rf": 0.9 + DRIFT[i] + gain}
        | {"seconds": seconds, "peak_memory_mb": 100, "parameters": 1, "message": ""}
        | {"method_name": "mine.py:Mine" if method == "fragile" else "dense"}
        | {"eigenvalue_1": 0.7 + 0.01 * (-1) ** i, "true_eigenvalue_1": 0.7}
        | {"eigenvalue_2": None, "true_eigenvalue_2": 0.2}
        for i, gain in enumerate(gains)
    ]


ROWS = [
    *rows_of("a", "slow", [0, 0, 0, 0], seconds=8),
    *rows_of("a", "good", [0.020, 0.021, 0.019, 0.020], seconds=2),
    *rows_of("a", "fragile", [0] * 4, "refused"),
    *rows_of("b", "slow", [0, 0, 0, 0]),
    *rows_of("b", "good", [0.01, -0.01, 0.02, -0.028]),
    *rows_of("b", "fragile", [0] * 4, "timeout"),
    *rows_of("c", "slow", [0, 0, 0, 0]),
]


def test_each_case_has_its_best_and_its_gaps():
    found = [{k: s.verdict for k, s in contest.standings.items()} for contest in contests(ROWS)]
    assert found == [
        {"slow": "behind", "good": "best", "fragile": "refused"},
        {"slow": "best", "good": "close", "fragile": "failed"},
        {"slow": "alone"},
    ]


def test_the_table_counts_them_and_credits_no_uncontested_case():
    table = ranking_table(ROWS, details=True)
    good, slow, fragile = table.rows
    assert table.header[1:7] == ["cases", "best", "close", "behind", "failed", "clear losses"]
    assert good[:7] == ["good", 2, 1, 1, 0, 0, 0]
    assert slow[:7] == ["slow", 2, 1, 0, 1, 0, 1]
    assert fragile[:7] == ["fragile", 1, 0, 0, 0, 1, 0]
    assert slow[7:] == pytest.approx([0.01, 0.01, 0.2, 2, 100])


def test_a_higher_mean_never_has_a_worse_verdict_and_significance_stands_apart():
    gains = {"top": [0] * 4, "steady": [-0.001] * 4, "erratic": [0.01, -0.01, 0.02, -0.028]}
    (contest,) = contests([row for pair in gains.items() for row in rows_of("a", *pair)])
    found = {k: (s.verdict, s.significant) for k, s in contest.standings.items()}
    assert found == {"top": ("best", False), "steady": ("close", True), "erratic": ("close", False)}


def test_neither_lucky_repeats_nor_the_survivors_of_a_failure_make_a_method_best():
    few = rows_of("a", "few", [-0.005] * 2)  # on the two easier data sets, so of a higher mean
    flaky = rows_of("a", "flaky", [0.01] * 4)
    flaky[0]["status"] = "error"
    assert contests([*few, *flaky, *rows_of("a", "all", [0] * 4)])[0].best == "all"


def test_the_opening_tells_of_the_users_method_or_else_of_the_reference():
    def opening(rows):
        return headlines(Results("", "", "slow", rows))

    assert opening(ROWS) == ["fragile failed on 1 case. It declined 1 case."]
    assert opening([row for row in ROWS if row["method"] != "fragile"]) == [
        "slow ranks 2 of 2: of its 2 cases, it is the best on 1 (none significantly) and behind "
        "by 0.01 or more on 1. Its widest gap is 0.020 in RF, to good on a. On average it takes "
        "2.0 times as long as the fastest. It had no rival on 1 case."
    ]


def test_a_sweep_is_marked_whole_and_told_by_its_best_entry():
    rows = rows_of("a", "mps", [0] * 4)
    for bond in (2, 4):
        sweep = {"method_group": "mps", "method_sweep": f'{{"bond": {bond}}}'}
        rows += [row | sweep for row in rows_of("a", f"mps {bond}", [bond / 100] * 4)]
    assert subjects(rows, "mps 2") == ["mps 2", "mps 4"]
    (line,) = headlines(Results("", "", "mps 2", rows))
    assert line.startswith("mps 4, the best of its 2 variants, ranks 1 of 3")


def test_a_declined_case_is_no_failure():
    assert [line[:3] for line in failure_table(ROWS).rows] == [["b", "fragile", "timeout"]]
    assert [line[:3] for line in not_run_table(ROWS).rows] == [["a", "fragile", "refused"]]
    assert ["a", "fragile"] not in [line[:2] for line in summary_table(ROWS).rows]


def test_the_latex_ranking_is_one_table_even_at_its_widest():
    rows = ROWS + rows_of("a", "a name that is very long indeed " * 3, [0] * 4, seconds=9000)
    assert ranking_table(rows).latex().count(r"\begin{tabular}") == 1


def test_one_method_has_no_ranking():
    assert not ranking_table(rows_of("a", "only", [0, 0])).rows

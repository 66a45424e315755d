"""A study's results as HTML in a notebook."""

from ...reports.notebook import paragraph, tables_html
from ..results import Results
from .headline import headlines, score_meaning
from .ranking import ranking_table
from .summaries import failure_table, not_run_table, summary_table


def results_html(results: Results) -> str:
    rows = results.rows
    done = sum(row["status"] == "ok" for row in rows)
    simulated = sum(bool(row["simulated"]) for row in rows)
    title = f"{results.name}: {done} of {len(rows)} tasks gave a result."
    if simulated:
        title += f" {'All' if simulated == len(rows) else 'Some'} data are simulated."
    summary = summary_table(rows, ("rf", "eigenvalue_1", "test_log_likelihood"))
    opening = filter(None, (*headlines(results), score_meaning(rows), title))
    tables = [ranking_table(rows), failure_table(rows), summary, not_run_table(rows)]
    return "".join(map(paragraph, opening)) + tables_html(tables)

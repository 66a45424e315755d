"""A study's results as HTML in a notebook."""

from ...reports.notebook import paragraphs, tables_html
from ..results import Results
from .headline import headlines, score_meaning
from .ranking import ranking_table
from .summaries import BRIEF_COLUMNS, failure_table, not_run_table, summary_table


def results_html(results: Results) -> str:
    rows = results.rows
    done = sum(row["status"] == "ok" for row in rows)
    simulated = sum(bool(row["simulated"]) for row in rows)
    title = f"{results.name}: {done} of {len(rows)} tasks gave a result."
    if simulated:
        share = "All" if simulated == len(rows) else "Some"
        title += f" {share} data are simulated."
    opening = [*headlines(results), score_meaning(rows), title]
    tables = [
        ranking_table(rows),
        failure_table(rows),
        summary_table(rows, BRIEF_COLUMNS),
        not_run_table(rows),
    ]
    return paragraphs(filter(None, opening)) + tables_html(tables)

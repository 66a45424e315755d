"""A study's report: one self-contained page, with its tables and figures as files too."""

import base64
import os
from importlib.resources import files
from pathlib import Path

from ...atomic import atomic_file, write_text
from ...errors import InputError
from ...reports.tables import markdown_text
from ..results import Results, load_results, write_rows
from .figures import report_pictures
from .headline import headlines, score_meaning
from .ranking import ranking_table, subjects
from .statistics import CONDITION, describe, varying
from .summaries import (
    coverage_table,
    failure_table,
    method_table,
    not_run_table,
    paired_table,
    source_table,
    summary_table,
    warning_table,
)


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Write report.html, report.md, tables/ and figures/ for the results in `folder`.

    An unfinished study is reported as far as it got. Returns the path of the page.
    """
    import jinja2

    home = Path(folder)
    results = load_results(folder)
    tables = {
        "ranking": ranking_table(results.rows),
        "failures": failure_table(results.rows),
        "summary": summary_table(results.rows),
        "coverage": coverage_table(results.rows),
        "sources": source_table(results.rows),
        "methods": method_table(results.rows),
        "paired": paired_table(results),
        "not-run": not_run_table(results.rows),
        "warnings": warning_table(results.rows),
    }
    pictures = report_pictures(results)
    facts = _facts(results)
    opening = headlines(results)
    meaning = score_meaning(results.rows)
    try:
        for name in ("tables", "figures"):
            (home / name).mkdir(exist_ok=True)
        for pattern in ("ranking*", "rf-*", "sweep-*", "accuracy-time*", "paired-differences*"):
            for stale in (home / "figures").glob(f"{pattern}.p[nd][gf]"):
                stale.unlink()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    write_rows(home / "results.csv", results.rows)
    for name, table in tables.items():
        whole = ranking_table(results.rows, details=True) if name == "ranking" else table
        for suffix, content in (("md", table.markdown), ("csv", whole.csv), ("tex", table.latex)):
            write_text(home / "tables" / f"{name}.{suffix}", content())
    for picture in pictures:
        for suffix, image in (("png", picture.png), ("pdf", picture.pdf)):
            with atomic_file(home / "figures" / f"{picture.name}.{suffix}") as file:
                file.write(image)

    filled = {name: table for name, table in tables.items() if table.rows}
    sections = [
        f"# {markdown_text(results.name)}",
        *(markdown_text(line) for line in (*opening, meaning, results.description, *facts) if line),
        *(f"## {markdown_text(t.title)}\n\n{t.markdown().rstrip()}" for t in filled.values()),
    ]
    write_text(home / "report.md", "\n\n".join(sections) + "\n")

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    own = subjects(results.rows, results.reference)
    resources = files(__package__)
    page = environment.from_string((resources / "report.html.jinja").read_text("utf-8")).render(
        css=(resources / "report.css").read_text("utf-8"),
        results=results,
        opening=opening,
        meaning=meaning,
        own=[line[0] in own for line in tables["ranking"].rows],
        facts=facts,
        tables=filled,
        pictures=pictures,
        versions=sorted({row["versions"] for row in results.rows if row["versions"]}),
    )
    write_text(home / "report.html", page)
    return home / "report.html"


def _facts(results: Results) -> list[str]:
    rows = results.rows
    done = sum(row["status"] == "ok" for row in rows)
    facts = [f"{done} of {len(rows)} tasks gave a result."]
    if declined := sum(row["status"] == "refused" for row in rows):
        facts.append(f"The methods declined {declined}.")
    if results.reused:
        facts.append(f"{results.reused} rows were reused from an earlier run of the same tasks.")
    if fixed := describe(rows[0], [name for name in CONDITION if name not in varying(rows)]):
        facts.append(f"Throughout: {fixed}.")
    simulated, loaded = (
        ", ".join(
            dict.fromkeys(
                row.get("family") or row["source"] for row in rows if row["simulated"] is flag
            )
        )
        for flag in (True, False)
    )
    if simulated:
        which = f"The data of {simulated}" if loaded else "All data"
        facts.append(f"{which} are simulated, afresh for each repeat.")
    if loaded:
        facts.append(
            f"The data of {loaded} come from files. Repeats share those data, so intervals show "
            "the spread over splits and starting points, not over experiments."
        )
    return facts

"""The report as a reader meets it: compiled by pdflatex, and laid out by a browser."""

import json
import os
import re
import shutil
import subprocess

import oracle
import pytest

from eigenkit.reports.latex_signs import latex_text
from eigenkit.reports.tables import Table
from eigenkit.study import load_results, write_report

FIXTURES = oracle.ROOT / "tests" / "fixtures"
LABELS = ["RρR", "|ψ⟩⟨ψ| ⊗ Ω₁²", "Stárek’s 量子 method, with a name that is very long indeed"]
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The stored study of format 2, with awkward labels and a long failure."""
    folder = shutil.copytree(FIXTURES / "study_v2", tmp_path_factory.mktemp("pages") / "study")
    plan = json.loads((folder / "study.json").read_text())
    names = dict(zip(dict.fromkeys(t["method"] for t in plan["tasks"]), LABELS, strict=True))
    for task in plan["tasks"]:
        task["method"] = names[task["method"]]
    plan["reference"] = LABELS[0]
    plan["tasks"][-1] |= {"status": "error", "message": "no such file " + "a_long/path" * 30}
    (folder / "study.json").write_text(json.dumps(plan))
    return write_report(folder)


def compiled(body, folder):
    source = "\\documentclass{article}\\begin{document}\n" + body + "\\end{document}\n"
    (folder / "paper.tex").write_text(source, "ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    ran = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert ran.returncode == 0, ran.stdout[-2000:]
    return ran.stdout


def test_signs_become_latex():
    assert latex_text("RρR |ψ⟩") == r"R$\rho$R \textbar{}$\psi$$\rangle$"
    assert latex_text("p₁ é 量") == r"p\textsubscript{1} \'{e} {[}U+91CF{]}"


@needs_latex
def test_every_table_compiles_and_fits_an_article(report, tmp_path):
    tables = sorted(report.parent.glob("tables/*.tex"))
    long = Table("", ["method", "value"], [[f"m{i}", 0.5] for i in range(200)]).latex()
    assert "Overfull" not in compiled("".join(t.read_text() for t in tables) + long, tmp_path)


@needs_latex
def test_no_character_stops_latex(tmp_path):
    codes = [*range(32, 0x530), *range(0x1D00, 0x2300), *range(0x27E0, 0x27F0), 0x1F600, 0x1D713]
    compiled(Table("", ["sign"], [[chr(code)] for code in codes]).latex(), tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_no_column_is_off_the_page_at_1300_pixels(report, tmp_path):
    probe = """<script>document.title = "spill " + Math.max(...[...document.querySelectorAll(
        ".scroll, html")].map(box => box.scrollWidth - box.clientWidth))</script></body>"""
    page = re.sub('<meta http-equiv="Content-Sec.*?>', "", report.read_text())
    (tmp_path / "page.html").write_text(page.replace("</body>", probe))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update --window-size=1300,900"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    place = (tmp_path / "page.html").as_uri()
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", place]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<title>spill 0</title>" in shown


def test_format_2_still_opens():
    import pandas as pd

    from eigenkit.study import Study

    folder = FIXTURES / "study_v2"
    rows, frame = load_results(folder).rows, pd.read_csv(folder / "results.csv")
    assert list(rows[0]) == list(frame.columns)
    for name in ("rf", "metric_purity_error", "eigenvalue_low_1", "readout_error"):
        assert [row[name] for row in rows] == pytest.approx(list(frame[name]))
    tasks = Study.load(folder / "study.toml").tasks()
    assert [task["data_seed"] for task in tasks] == list(frame.data_seed)

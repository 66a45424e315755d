"""The one table type in each of its forms, and the page that all reports extend."""

from eigenkit.reports.pages import write_page
from eigenkit.reports.tables import Estimate, Table

TABLE = Table("", ["name", "value"], [["<b>", 0.5], ["longer", Estimate(1.0, 0.25, 3)]])


def test_text_has_words_on_the_left_and_numbers_on_the_right():
    assert TABLE.text().splitlines() == [
        "name              value",
        "<b>              0.5000",
        "longer  1.0000 ± 0.2500",
    ]


def test_html_escapes_cells_headers_and_headings():
    table = Table("", ["<i>", "<u>"], [["x", "<b>"]], headings=["<s>"], headed=1)
    for html in (table.html(), table.html(inline_style=True)):
        assert all(f"&lt;{tag}&gt;" in html and f"<{tag}>" not in html for tag in "ubs")


def test_rows_are_counted_across_headings():
    table = Table("", ["case", "method"], [[1, "a"], [2, "b"]], headings=["1", "2"], headed=1)
    assert '<tr class="own"><td>b</td></tr>' in table.html({1: "own"})


def test_a_page_holds_its_style_and_escapes_its_text(tmp_path):
    values = {"sentences": ["<b>"], "changes": TABLE, "differences": ["<b>"], "image": None}
    write_page(tmp_path / "page.html", "lab/two_runs/page.html.jinja", "<b>\udcff", **values)
    page = (tmp_path / "page.html").read_text("utf-8")
    assert page.startswith("<!doctype html>") and "border-collapse" in page
    assert "<b>" not in page and page.count("&lt;b&gt;") == 5

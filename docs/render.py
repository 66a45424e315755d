"""Runs tutorial.md in a Jupyter kernel, and rewrites all that is made from it.

    python docs/render.py

That is its printed outputs, its pictures, tutorial.ipynb and, where Chromium is installed, the
picture of the report.
"""

import base64
import contextlib
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

DOCS = Path(__file__).resolve().parent
PAGE = DOCS / "tutorial.md"
CODE = re.compile(r"^```python\n(.*?)\n```\n", re.M | re.S)
PRINTED = re.compile(r"^```text\n.*?^```\n", re.M | re.S)
PICTURE = re.compile(r"^!\[.*\]\((.*)\)\n", re.M)


def notebook() -> nbformat.NotebookNode:
    """The tutorial without its outputs."""
    text = PICTURE.sub("", PRINTED.sub("", PAGE.read_text("utf-8")))
    kinds = nbformat.v4.new_markdown_cell, nbformat.v4.new_code_cell
    cells = [
        kinds[place % 2](part.strip(), id=f"cell-{place}")
        for place, part in enumerate(CODE.split(text))
        if part.strip()
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def executed(book: nbformat.NotebookNode, folder: Path) -> nbformat.NotebookNode:
    client = NotebookClient(book, timeout=600, resources={"metadata": {"path": str(folder)}})
    client.km = client.create_kernel_manager()
    client.km.kernel_spec.argv[0] = sys.executable  # not whichever Python has registered a kernel
    return client.execute(cleanup_kc=True)


def shown(book: nbformat.NotebookNode, kind: str) -> list[str]:
    """The outputs of one MIME type."""
    outputs = (output for cell in book.cells for output in cell.get("outputs", ()))
    return [output.data[kind] for output in outputs if kind in output.get("data", ())]


def printed(book: nbformat.NotebookNode) -> list[str]:
    """What each cell that prints leaves on the screen."""
    texts = (
        "".join(out.text for out in cell.get("outputs", ()) if out.get("name") == "stdout")
        for cell in book.cells
    )
    return list(filter(None, texts))


def write_report(folder: Path) -> Path:
    """By the tutorial's own command."""
    (command,) = re.findall(r"^eigenkit fit .*", PAGE.read_text("utf-8"), re.M)
    subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=folder, check=True)
    return folder / "fit.html"


def draw_pictures(folder: Path) -> None:
    """Those of the short pages, each from the page's own example."""
    from eigenkit.cli import main as command
    from eigenkit.lab.two_runs.page import save_plot

    names: dict = {}
    with contextlib.chdir(folder):
        for page in ("series.md", "two-runs.md"):
            exec(CODE.findall((DOCS / page).read_text("utf-8"))[0], names)
    shutil.copy(folder / "series.png", DOCS / "images")
    save_plot(names["test"], str(DOCS / "images/two-runs.png"))
    words = "plan w --qubits 3 --settings 27 --shots 100 --noise 0.1 --width 0.02 --plot"
    command([*words.split(), str(DOCS / "images/plan.png")])


def main(folder: Path) -> None:
    nbformat.write(notebook(), DOCS / "tutorial.ipynb")
    book, page = executed(notebook(), folder), PAGE.read_text("utf-8")
    texts = iter(printed(book))
    PAGE.write_text(PRINTED.sub(lambda _: f"```text\n{next(texts)}```\n", page), "utf-8")
    for name, image in zip(PICTURE.findall(page), shown(book, "image/png"), strict=True):
        (DOCS / name).write_bytes(base64.b64decode(image))
    draw_pictures(folder)
    if browser := shutil.which("chromium"):
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
        flags += ["--hide-scrollbars", "--window-size=860,1056"]
        picture = f"--screenshot={DOCS / 'images/report.png'}"
        subprocess.run([browser, *flags, picture, write_report(folder).as_uri()], check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

"""The manual's examples run, and its links lead somewhere."""

import importlib
import re
import subprocess

import oracle
import pytest

from eigenkit import plugin

PAGES = [oracle.ROOT / "README.md", *sorted((oracle.ROOT / "docs").glob("*.md"))]
#: The tutorial has a test of its own, in a Jupyter kernel.
RUN_HERE = [page for page in PAGES if page.name != "tutorial.md"]


RELEASES = ["87c5ad3", "d7bad91", "a832153"]


def examples(text):
    return re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)


def run(text, name):
    namespace = {"__name__": "example"}
    for block in examples(text):
        exec(compile(block, name, "exec", dont_inherit=True), namespace)


@pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
@pytest.mark.parametrize(
    "page", [page for page in RUN_HERE if examples(page.read_text())], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(page.read_text(), str(page))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
@pytest.mark.parametrize("release", RELEASES)
def test_the_examples_of_a_released_manual_run_unchanged(release, tmp_path, monkeypatch):
    def git(*words):
        done = subprocess.run(["git", *words], cwd=oracle.ROOT, capture_output=True, text=True)
        return done.stdout if done.returncode == 0 else pytest.skip("the history is not here")

    monkeypatch.setenv("MPLBACKEND", "agg")
    names = git("ls-tree", "-r", "--name-only", release, "README.md", "docs").split()
    pages = {name: git("show", f"{release}:{name}") for name in names if name.endswith(".md")}
    assert sum(len(examples(text)) for text in pages.values()) > 10
    for name, text in pages.items():
        (tmp_path / name).mkdir(parents=True)
        monkeypatch.chdir(tmp_path / name)
        run(text, f"{release}:{name}")


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    """Those that GitHub gives the page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_guide_shows_the_example_plugin_as_it_is():
    guide = (oracle.ROOT / "docs/plugins.md").read_text()
    for name in ("eigenkit_projections.py", "pyproject.toml", "test_projections.py"):
        assert (oracle.ROOT / "examples/plugin" / name).read_text() in guide
    for name in ("long_chain.py", "iterated_likelihood.py"):
        assert (oracle.ROOT / "examples" / name).read_text() in guide


def test_the_guide_lists_every_name_that_a_plugin_may_use():
    reference = (oracle.ROOT / "docs/plugins.md").read_text().partition("## Reference")[2]
    assert set(plugin.__all__) <= set(re.findall(r"`(\w+)", reference))


def test_the_stable_names_are_those_that_the_modules_export():
    page = (oracle.ROOT / "docs/conventions.md").read_text().partition("## What stays stable")[2]
    rows = re.findall(r"^\| `([\w.]+)` \| (`.*) \|$", page, re.M)
    assert rows
    for module, names in rows:
        assert set(re.findall(r"\w+", names)) == set(importlib.import_module(module).__all__), (
            module
        )

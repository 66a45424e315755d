"""Every public name says how it is used, and the examples in docstrings run."""

import doctest
import importlib
import inspect
import re

import oracle
import pytest

PUBLIC_MODULES = [
    "eigenkit",
    *(f"eigenkit.{name}" for name in ("metrics", "quantities", "plots", "simulation", "plugin")),
    *(f"eigenkit.{name}" for name in ("study", "testing", "uncertainty", "baselines")),
    *(f"eigenkit.backends.{name}" for name in ("dense", "mps", "rbm")),
]
WITH_EXAMPLES = sorted(
    ".".join(file.relative_to(oracle.ROOT).with_suffix("").parts).removeprefix("eigenkit.")
    for folder in ("eigenkit", "backends", "baselines")
    for file in (oracle.ROOT / folder).rglob("*.py")
    if ">>> " in file.read_text()
)


def public(module_name, is_wanted):
    module = importlib.import_module(module_name)
    members = {name: getattr(module, name) for name in module.__all__}
    return {name: member for name, member in members.items() if is_wanted(member)}


def is_ours(member):
    is_defined = inspect.isfunction(member) or inspect.isclass(member)
    return is_defined and member.__module__.startswith("eigenkit")


@pytest.mark.parametrize("module", PUBLIC_MODULES)
def test_every_public_name_documents_its_arguments(module):
    lacking = []
    for name, member in public(module, is_ours).items():
        text = member.__doc__ or ""
        if not text or text.startswith(f"{name}("):  # that is a dataclass's own
            lacking.append(name)
        elif inspect.isfunction(member):
            arguments = inspect.signature(member).parameters
            lacking += [f"{name}({a})" for a in arguments if not re.search(rf"\b{a}\b", text)]
    assert not lacking


@pytest.mark.parametrize("module", ["eigenkit", "eigenkit.metrics", "eigenkit.quantities"])
def test_every_main_function_has_an_example(module):
    functions = public(module, inspect.isfunction)
    assert functions and not [name for name, f in functions.items() if ">>> " not in f.__doc__]


@pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(f"eigenkit.{module}"))
    assert outcome.attempted and not outcome.failed

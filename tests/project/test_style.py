"""Habits that make code hard to read, and that ruff has no rule for."""

import ast

import oracle
import pytest

# The kernels keep several lanes or registers side by side in one statement.
SOURCES = sorted(
    file.relative_to(oracle.ROOT).as_posix()
    for folder in ("eigenkit", "backends", "baselines")
    for file in (oracle.ROOT / folder).rglob("*.py")
    if "kernels" not in file.parts
)


def is_parallel_assignment(node):
    """`a, b = x, y`, unless the right side reads the left, as a swap or a recurrence does."""
    if not (isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple)):
        return False
    if not isinstance(target := node.targets[0], ast.Tuple):
        return False
    earlier = set()
    for name, value in zip(target.elts, node.value.elts, strict=False):
        if earlier & {ast.unparse(part) for part in ast.walk(value)}:
            return False
        earlier.add(ast.unparse(name))
    return True


def is_multiplied_by_a_truth_value(node):
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    is_text = isinstance(node.left, ast.Constant) and isinstance(node.left.value, str)
    if not (is_text or isinstance(node.left, ast.List | ast.Tuple | ast.JoinedStr)):
        return False
    last_name = ast.unparse(node.right).rpartition(".")[2]
    is_test = isinstance(node.right, ast.Compare | ast.BoolOp | ast.UnaryOp)
    return is_test or last_name.startswith(("bool(", "is_", "has_", "isinstance("))


def is_late_entry_of_a_call(node):
    """`f(x)[2]` says nothing of what the entry is."""
    if not (isinstance(node, ast.Subscript) and isinstance(node.value, ast.Call)):
        return False
    if getattr(node.value.func, "attr", "").endswith("partition"):
        return False
    return isinstance(node.slice, ast.Constant) and node.slice.value in range(2, 10)


@pytest.mark.parametrize(
    ("habit", "example"),
    [
        (is_parallel_assignment, "a, b = x, y"),
        (is_multiplied_by_a_truth_value, "said = ['text'] * (n > 1)"),
        (is_late_entry_of_a_call, "slope = of_model(x)[3]"),
    ],
)
def test_the_source_is_free_of_the_habit(habit, example):
    assert any(map(habit, ast.walk(ast.parse(example))))
    found = [
        f"{name}:{node.lineno}"
        for name in SOURCES
        for node in ast.walk(ast.parse((oracle.ROOT / name).read_text()))
        if habit(node)
    ]
    assert not found

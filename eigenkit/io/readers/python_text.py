"""Python's printed dicts and lists, which are parsed and never run.

    counts = {'XZ': Counter({'01': 12, '10': 9})}        XZ: {'01': 12, '10': 9}

The text becomes a syntax tree, of which only constants, containers and a few calls such as
`Counter(...)` and `array(...)` are turned into values.
"""

import ast
import re
import warnings
from typing import Any

from ...errors import InputError, TooLargeError
from . import limits
from .json_text import is_json, mapping_of, parse_json

_NAME = r"(?:[A-Za-z_]\w*\s*=\s*)?"
_PRINTED = re.compile(
    rf"(?:\s*+#.*+)*+\s*+(?:{_NAME}(?:[\[(\s]|Counter|OrderedDict)*+(?:\{{|(?<=[\[(])\s*'[XYZ]+'\s*,\s*[{{'])"
    r"|[XYZI]+[:\s]++(?:Counter\()?\{)"
)
_ONLY_IN_PYTHON = re.compile(r"[{,\[]\s*(?:'|\(|\d+\s*:|[A-Za-z_.]+\d*\()")
_LABELLED_LINE = re.compile(r"^([XYZI]+)[: \t]+(\S.*\S)[ \t]*$", re.M)
# Calls that printing writes around a plain value.
_WRAPPER = re.compile(r"Counter|Counts|OrderedDict|dict|array|str_|bool_?|u?int\d*|float\d*")


def is_document(text: str) -> bool:
    return is_json(text) or _PRINTED.match(text) is not None


def parse_document(text: str) -> Any:
    """JSON, or else Python's own notation."""
    if is_json(text):
        try:
            return parse_json(text)
        except InputError as error:
            if isinstance(error, TooLargeError) or not _ONLY_IN_PYTHON.search(text[:10_000]):
                raise
    limits.require_bytes(len(text), limits.MAX_PYTHON_BYTES, "the printed Python text")
    try:
        with warnings.catch_warnings(action="ignore"):
            module = ast.parse(_LABELLED_LINE.sub(r"{'\1': \2}", text.strip()))
    except SyntaxError as error:
        raise InputError(
            f"line {error.lineno}: neither JSON nor a printed Python value ({error.msg})"
        ) from error
    except (ValueError, RecursionError, MemoryError) as error:
        raise InputError("neither JSON nor a printed Python value") from error
    values = [
        _value(line.value if isinstance(line, ast.Expr | ast.Assign) else line, 0)
        for line in module.body
    ]
    return values[0] if len(values) == 1 else values


def _value(node: ast.AST | None, depth: int) -> Any:
    limits.require_depth(depth, "the text")
    match node:
        case ast.Constant(value=value) if value is Ellipsis:
            raise InputError(f"line {node.lineno}: printing left out entries and wrote '...'")
        case ast.Constant(value=value):
            return value
        case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=ast.Constant(value=int() | float())):
            return ast.literal_eval(node)
        case ast.List(elts=items):
            return [_value(item, depth + 1) for item in items]
        case ast.Tuple(elts=items):
            return tuple(_value(item, depth + 1) for item in items)
        case ast.Dict(keys=keys, values=values):
            entries = zip(keys, values, strict=True)
            try:
                return mapping_of(
                    [(_value(k, depth + 1), _value(v, depth + 1)) for k, v in entries]
                )
            except TypeError:
                raise InputError(f"line {node.lineno}: a list or a dict is no key") from None
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=[inner]) if (
            _WRAPPER.fullmatch(name)
        ):
            return _value(inner, depth + 1)
    raise InputError(
        f"line {getattr(node, 'lineno', 1)}: only plain values are read, and code is never run"
    )

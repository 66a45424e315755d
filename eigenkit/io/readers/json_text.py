"""Parsing JSON and JSON Lines without losing a key that is given twice.

    {"XZ": {"01": 12}, "XZ": {"01": 9}}

`json.loads` would keep only the second of these runs. Here such an object lists both.
"""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from ...errors import InputError
from . import limits

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.S)
_NOT_SPACE = re.compile(r"\S")
_START = re.compile(r'\s*+(?:(?://|```).*+\s*+)*+(\{|\[\s*[\[\]{"])')


class _Repeating(dict[str, Any]):
    """An object with a repeated key. Its keys, values and items list every entry."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self._pairs = pairs
        names = [key for key, _ in pairs]
        self._repeated = {key for key, count in Counter(names).items() if count > 1}

    def __getitem__(self, key: str) -> Any:
        if key in self._repeated:
            raise InputError(f"the key {key!r:.60} is given twice")
        return super().__getitem__(key)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 - this is get

    def items(self) -> Any:
        return self._pairs

    def keys(self) -> Any:
        return [key for key, _ in self._pairs]

    def values(self) -> Any:
        return [value for _, value in self._pairs]


def is_json(text: str) -> bool:
    return _START.match(text) is not None


def parse_json(text: str) -> Any:
    """The document, or the list of documents if there are several."""
    limits.require_bytes(len(text), limits.MAX_JSON_BYTES, "the JSON text")
    _require_shallow(text)
    decoder = json.JSONDecoder(object_pairs_hook=mapping_of)
    documents = []
    at = 0
    try:
        while start := _NOT_SPACE.search(text, at):
            document, at = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})"
        ) from error
    except ValueError as error:
        raise InputError("a number has thousands of digits") from error
    return documents[0] if len(documents) == 1 else documents


def mapping_of(pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
    """A dict, which keeps every pair if a key is repeated."""
    plain = dict(pairs)
    return plain if len(plain) == len(pairs) else _Repeating(pairs)


def _require_shallow(text: str) -> None:
    """The parser recurses, so the depth is first counted from the brackets outside strings."""
    others = bytes(set(range(256)) - set(b"[]{}"))
    brackets = _STRING.sub("", text).encode("ascii", "ignore").translate(None, others)
    as_steps = bytes.maketrans(b"[{]}", b"\1\1\xff\xff")  # +1 to open and -1 to close
    steps = np.frombuffer(brackets.translate(as_steps), np.int8)
    limits.require_depth(steps.cumsum(dtype=np.int32).max(initial=0), "the JSON")

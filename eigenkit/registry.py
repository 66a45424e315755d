"""Finding a method from its name."""

from importlib.metadata import entry_points
from functools import cache
from typing import Any

from .contracts import Method
from .errors import unknown

GROUPS = ("eigenkit.backends", "eigenkit.baselines")


@cache
def _registered() -> dict[str, Any]:
    return {point.name: point for group in GROUPS for point in entry_points(group=group)}


def resolve_method(method: str | Method, **options: Any) -> Method:
    """A configured method, from a registered name or an object."""
    if isinstance(method, Method):
        return method
    if method not in _registered():
        raise unknown("method", method, _registered())
    return _registered()[method].load()(**options)

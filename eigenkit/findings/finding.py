"""The type of a finding, and the two ways in which one travels: returned, or raised."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, Self

from ..errors import warn

P = ParamSpec("P")

_collectors: ContextVar[tuple[list["Finding"], ...]] = ContextVar("collectors", default=())


class Finding(str):
    """One caveat on a result. As a string it is its message.

    Args:
        code: a short name for the kind of caveat, such as "fit-test". It stays the same between
            releases, while the wording may change.
        message: what is wrong, in words.
        **figures: the numbers and names behind the message, as JSON values.

    >>> found = Finding("few-shots", "100 shots are few", shots=100)
    >>> found.code, found.figures, found.message
    ('few-shots', {'shots': 100}, '100 shots are few')
    """

    code: str
    figures: dict[str, Any]

    def __new__(cls, code: str, message: str, /, **figures: Any) -> Self:
        finding = super().__new__(cls, message)
        finding.code = code
        finding.figures = figures
        return finding

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, self.message

    @property
    def message(self) -> str:
        """The text, as a plain string."""
        return str.__str__(self)

    @classmethod
    def of(cls, caveat: str, code: str) -> "Finding":
        """`caveat` itself if it is a finding, and else a finding with this text and `code`."""
        return caveat if isinstance(caveat, Finding) else cls(code, caveat)


def worded(wording: Callable[P, str]) -> Callable[P, Finding]:
    """Turns a function that words a caveat into one that makes the finding.

    The code is the function's name, with hyphens, and the figures are its keyword arguments.
    """
    code = wording.__name__.replace("_", "-")

    @wraps(wording)
    def make(*arguments: P.args, **figures: P.kwargs) -> Finding:
        return Finding(code, wording(*arguments, **figures), **figures)

    return make


def raise_finding(code: str, message: str, /, **figures: Any) -> None:
    """`emit`, for a finding that is worded where it is raised."""
    emit(Finding(code, message, **figures))


def emit(finding: Finding) -> None:
    """Warn at once, and hand the finding to whatever is collecting them for a result."""
    for collector in _collectors.get():
        collector.append(finding)
    warn(finding.message)


@contextmanager
def collected() -> Iterator[list[Finding]]:
    """A list that gains each finding that is raised inside the block."""
    findings: list[Finding] = []
    token = _collectors.set((*_collectors.get(), findings))
    try:
        yield findings
    finally:
        _collectors.reset(token)

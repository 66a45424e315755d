"""Running the checks, on their own or under pytest."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from ..plugin.contracts import Baseline, Method
from ..plugin.files import describe_error
from ..plugin.gradient_check import WrongGradientError
from ..plugin.registry import resolve_method
from . import baseline_checks, checks
from .verdicts import CheckFailed, NotApplicable

__all__ = ["CheckFailed", "CheckResult", "check_backend", "parametrize_with_checks"]


@dataclass(frozen=True)
class CheckResult:
    name: str
    status: Literal["passed", "failed", "skipped"]
    message: str = ""


def _checks_of(method: Method) -> dict[str, Callable[[Any], None]]:
    method.require_installed()
    return baseline_checks.CHECKS if isinstance(method, Baseline) else checks.CHECKS


def check_backend(method: Any) -> list[CheckResult]:
    """Run every check on a backend or a baseline, given by name, class or object."""
    backend = resolve_method(method)
    results = []
    home = type(backend).__module__
    for name, check in _checks_of(backend).items():
        try:
            check(backend)
            results.append(CheckResult(name, "passed"))
        except NotApplicable as reason:
            results.append(CheckResult(name, "skipped", str(reason)))
        except WrongGradientError:
            results.append(CheckResult(name, "failed", "no fit runs until the gradient is right"))
        except CheckFailed as failure:
            results.append(CheckResult(name, "failed", str(failure)))
        except Exception as error:
            results.append(CheckResult(name, "failed", describe_error(error, home)))
    return results


def parametrize_with_checks(*methods: Any) -> Any:
    """A pytest decorator that feeds `backend, check` to a test whose body is `check(backend)`."""
    import pytest

    def skipping(check: Callable[[Any], None]) -> Callable[..., None]:
        def run(backend: Method) -> None:
            try:
                check(backend)
            except NotApplicable as reason:
                pytest.skip(str(reason))

        return run

    cases = [
        pytest.param(backend, skipping(check), id=f"{backend.name}-{name}")
        for backend in map(resolve_method, methods)
        for name, check in _checks_of(backend).items()
    ]
    return pytest.mark.parametrize(("backend", "check"), cases)

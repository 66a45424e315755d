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
    """How one check ended.

    Attributes:
        name: the check's, such as "qubit-order".
        status: "passed", "failed", or "skipped" where it does not concern the method.
        message: what to fix, or why it was skipped. Empty if it passed.
    """

    name: str
    status: Literal["passed", "failed", "skipped"]
    message: str = ""


def _checks_of(method: Method) -> dict[str, Callable[[Any], None]]:
    method.require_installed()
    return baseline_checks.CHECKS if isinstance(method, Baseline) else checks.CHECKS


def check_backend(method: Any) -> list[CheckResult]:
    """Run every conformance check on a method. A crash counts as a failure, and is not raised.

    Args:
        method: a backend or a baseline, as a name, a class or an object.

    Returns:
        One result for each check, in the order in which they ran.

    Raises:
        InputError: if the method cannot be found or created, or a library that it needs is missing.
    """
    resolved = resolve_method(method)
    return [_run(name, check, resolved) for name, check in _checks_of(resolved).items()]


def _run(name: str, check: Callable[[Any], None], method: Method) -> CheckResult:
    try:
        check(method)
    except NotApplicable as reason:
        return CheckResult(name, "skipped", str(reason))
    except WrongGradientError:  # the check of the gradient itself gives the details
        return CheckResult(name, "failed", "no fit runs until the gradient is right")
    except CheckFailed as failure:
        return CheckResult(name, "failed", str(failure))
    except Exception as error:
        return CheckResult(name, "failed", describe_error(error, type(method).__module__))
    return CheckResult(name, "passed")


def parametrize_with_checks(*methods: Any) -> Any:
    """The conformance checks as the cases of a pytest test.

    Args:
        *methods: backends or baselines, as names, classes or objects.

    Returns:
        A decorator that feeds `backend, check` to a test whose body is `check(backend)`. A check
        that fails raises CheckFailed, and one that does not concern the method is skipped.

    Raises:
        InputError: as for `check_backend`.
    """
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

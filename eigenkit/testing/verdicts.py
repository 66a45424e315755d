"""How a check ends, other than by passing."""


class CheckFailed(AssertionError):
    """A method breaks the contract. The message says what to fix."""


class NotApplicable(Exception):
    """The check does not concern this kind of method."""


def require(holds: object, message: str) -> None:
    """Fail the check, with `message`, unless `holds` is true."""
    if not holds:
        raise CheckFailed(message)

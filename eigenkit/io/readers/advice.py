"""What to say when an input is of no known form."""

from collections.abc import Iterable

from ...errors import InputError

_BY_HAND = """If it is in a form of your own, build the measurements in Python:

    import eigenkit as ek
    counts = {"XZ": {"00": 480, "11": 520}, "ZZ": {"00": 505, "10": 495}}  # qubit 0 first
    data = ek.Measurements.from_counts(counts)
"""


def nothing_fits(found: str, advice: str = "") -> InputError:
    """The error that says what was `found`, and how to build the data by hand."""
    if advice:
        return InputError(f"found {found}. {advice}. {_BY_HAND}")
    return InputError(f"found {found}. {_BY_HAND}")


def some_names(names: Iterable[object], most: int = 8) -> str:
    """A list for a message, such as "'a', 'b' and 3 more". Empty if there are no names."""
    listed = [f"{name!r:.40}" for name in names]
    shown = ", ".join(listed[:most])
    if len(listed) > most:
        return f"{shown} and {len(listed) - most:,} more"
    return shown

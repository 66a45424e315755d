"""What to say when an input is of no known form."""

from collections.abc import Iterable

from ...errors import InputError

_BY_HAND = """If it is in a form of your own, build the measurements in Python:

    import eigenkit as ek
    counts = {"XZ": {"00": 480, "11": 520}, "ZZ": {"00": 505, "10": 495}}  # qubit 0 first
    data = ek.Measurements.from_counts(counts)
"""


def nothing_fits(found: str, advice: str = "") -> InputError:
    return InputError(f"found {found}. {advice}{advice and '. '}{_BY_HAND}")


def some_names(names: Iterable[object], most: int = 8) -> str:
    listed = [f"{name!r:.40}" for name in names]
    return ", ".join(listed[:most]) + f" and {len(listed) - most:,} more" * (len(listed) > most)

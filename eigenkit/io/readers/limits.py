"""How large an input may be. Each limit is checked before the memory is asked for."""

from ...errors import TooLargeError

MAX_FILE_BYTES = 2**30
MAX_JSON_BYTES = 2**28
MAX_PYTHON_BYTES = 2**23
MAX_PAYLOAD_BYTES = 2**27
MAX_WORKBOOK_BYTES = 2**28
MAX_UNPACKED_BYTES = 2**31
MAX_INFLATION = 2**12  # deflate packs by at most 1,032
MAX_MEMBERS = 100_000
MAX_NESTING = 32
MAX_ROWS = 2**24
MAX_COLUMNS = 2**17
MAX_LINE_BYTES = 2**23
MAX_TABLE_CELLS = 2**24


def require(amount: float, limit: int, subject: str, unit: str) -> None:
    if amount > limit:
        raise TooLargeError(f"{subject} past the limit of {limit:,} {unit}")


def require_depth(depth: int, what: str) -> None:
    require(depth, MAX_NESTING, f"{what} is nested", "levels")


def require_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise TooLargeError(f"{what} is {size:,} bytes, past the limit of {limit:,}")

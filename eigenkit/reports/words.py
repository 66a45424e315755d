"""Numbers in words, as every report writes them."""

_SMALLEST_P_VALUE = 1e-9


def counted(count: int, noun: str) -> str:
    """Such as "1 qubit" or "1,200 shots"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def p_value_text(p_value: float) -> str:
    return f"p = {p_value:.2g}" if p_value > _SMALLEST_P_VALUE else "p < 1e-9"


def interval_name(confidence: float) -> str:
    """Such as "95% interval"."""
    return f"{100 * confidence:g}% interval"

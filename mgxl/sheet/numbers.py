"""Numbers that arrive as text."""

import math


def parse_number(text: str) -> float | None:
    """The number that `text` spells, or None when it spells none."""
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) and "_" not in text else None

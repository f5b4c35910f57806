"""Sizes past which mgxl refuses at once, rather than exhaust memory or time."""

from mgxl.errors import OutOfRangeError

SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
RESULT_CELLS = 10_000_000
LINES = 2_000
MODEL_COMPONENTS = 200_000
FIT_ROWS = 10_000_000
FIT_CELLS = 50_000_000
FIT_COMPONENTS = 500
FIT_ZERO_PATTERNS = 2_000
UNPACKED_WORKBOOK_BYTES = 2 * 1024**3
UNPACKED_TEXT_BYTES = 200 * 1024**3


def check_size(size: float, limit: int, what: str, remedy: str) -> None:
    """Refuse `size` of `what` (a plural, such as "components") when it is past `limit`."""
    if size > limit:
        shown = f"{size:,.0f}" if size < 1e15 else f"{float(min(size, 1e308)):.3g}"
        raise OutOfRangeError(f"{shown} {what} is past the limit of {limit:,}. {remedy}")

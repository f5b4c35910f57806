"""Sizes past which a file is refused at once. Those shared with ranges are in `mgxl.limits`."""

from mgxl.errors import OutOfRangeError
from mgxl.limits import check_size

LINE_CHARACTERS = 1_000_000
STUDY_ROWS = 2_000_000_000
# A stretch of lines with nothing in them: twice a sheet, which is the most that a spreadsheet saves.
BLANK_ROWS = 2_097_152
SHEET_CELLS = 200_000_000
# Rows that reach this far with hardly anything in them cost as much as full ones.
STRAY_COLUMN = 2_500
STRAY_ROWS = 50
# The parts of a workbook that are held in memory whole: its texts, and each of its styles, names and so on.
WORKBOOK_TEXT_BYTES = 256 * 1024**2
WORKBOOK_PART_BYTES = 32 * 1024**2
PARQUET_GROUP_BYTES = 8 * 1024**3

# Data shrink 5 to 30 times when packed. What shrinks far more is filler, and is refused from these sizes.
TEXT_PACKING = 200
TEXT_PACKING_FROM_BYTES = 512 * 1024**2
WORKBOOK_PACKING = 100
WORKBOOK_PACKING_FROM_BYTES = 8 * 1024**2


def check_unpacked(name: str, unpacked: float, limit: int, remedy: str) -> None:
    check_size(unpacked, limit, f"unpacked bytes in {name}", remedy)


def check_packing(name: str, packed: float, unpacked: float, most: int, from_bytes: int) -> None:
    if unpacked > max(from_bytes, most * packed):
        raise OutOfRangeError(
            f"{name} unpacks to about {unpacked / 1024**2:,.0f} MB, past the limit of {most} times its "
            "packed size. If it really holds data, give them as a plain CSV file"
        )

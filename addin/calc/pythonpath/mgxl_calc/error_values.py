"""Calc's error values. Among numbers, each is a NaN whose low bits hold its number."""

from __future__ import annotations

import struct
from typing import Any

_NUMBERS = {
    "#NUM!": 503,
    "#VALUE!": 519,
    "#NULL!": 521,
    "#REF!": 524,
    "#NAME?": 525,
    "#DIV/0!": 532,
    "#N/A": 32767,
}
# Calc's further errors, such as Err:502 for an invalid argument, as Excel would show them.
_CODES = {502: "#NUM!", 523: "#NUM!", **{number: code for code, number in _NUMBERS.items()}}
_QUIET_NAN = 0x7FF8 << 48


def error_code(number: int) -> str:
    return _CODES.get(number, "#VALUE!")


def to_calc(cell: Any) -> Any:
    """A result's cell. The server sends an error as a list that holds its code."""
    if type(cell) is list:
        bits = _QUIET_NAN | _NUMBERS.get(cell[0], _NUMBERS["#VALUE!"])
        return struct.unpack("<d", struct.pack("<Q", bits))[0]
    return float(cell) if type(cell) is int else cell

"""Failures as cell text ("#NUM! cause and remedy"), and the log of the latest ones."""

from collections import deque
from datetime import datetime
from typing import NamedTuple

from mgxl.errors import ConvergenceError, MgxlError, NotApplicableError, OutOfRangeError

ERROR_CODES = frozenset(
    {"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A", "#GETTING_DATA", "#SPILL!"}
    | {"#CALC!", "#FIELD!", "#BLOCKED!", "#CONNECT!", "#UNKNOWN!", "#BUSY!", "#PYTHON!"}
)
MEND_INPUT = "Mend that cell first"
INTERNAL_FAULT = "mgxl met a fault of its own"
NOT_FINITE = "#NUM! the result is infinite or too large for a cell. Use less extreme inputs or a larger unit"


class ErrorInInput(MgxlError):
    """An input cell holds an error value, which comes out as that same error."""

    def __init__(self, cell: str, place: str) -> None:
        self.code, _, reason = cell.partition(" ")
        super().__init__(reason or f"{place} holds {self.code}. {MEND_INPUT}")


class LoggedFailure(NamedTuple):
    time: datetime
    function: str
    text: str


latest_failures: deque[LoggedFailure] = deque(maxlen=500)


def error_code(cell: object) -> str | None:
    """The code of an error cell or of failure text; None for every other value."""
    if isinstance(cell, str) and cell.startswith("#"):
        code = cell.partition(" ")[0]
        if code in ERROR_CODES:
            return code
    return None


def failure_text(error: Exception) -> str:
    match error:
        case ErrorInInput():
            return f"{error.code} {error}"
        case OutOfRangeError():
            return f"#NUM! {error}"
        case NotApplicableError() | ConvergenceError():
            return f"#N/A {error}"
        case MgxlError():
            return f"#VALUE! {error}"
        case MemoryError():
            return "#NUM! there is not enough memory for this. Use fewer rows or a smaller model"
        case OverflowError():
            return NOT_FINITE
    return f"#VALUE! {INTERNAL_FAULT} ({type(error).__name__}: {error}). Please report it with these inputs"


def log_failure(function: str, text: str) -> None:
    latest_failures.append(LoggedFailure(datetime.now(), function, text))

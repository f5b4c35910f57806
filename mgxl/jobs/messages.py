"""Wording that several buttons share."""

from mgxl.errors import MgxlError
from mgxl.sheet.failures import failure_text


def reason(error: Exception) -> str:
    """Why something failed, in words for the user."""
    if isinstance(error, MgxlError):
        return str(error)
    if isinstance(error, OSError):
        place = f" ({error.filename})" if error.filename else ""
        return f"{error.strerror or error}{place}. Check that the disk has room and that you may write there"
    return failure_text(error).partition(" ")[2]


def sentence(text: str) -> str:
    text = text.strip()
    return text if text.endswith((".", "?", "!", ":")) else f"{text}."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"

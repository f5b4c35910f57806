"""Output files: written whole or not at all, never over an input, with users' text staying text."""

import csv
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mgxl.errors import WrongInputError

PathLike = str | os.PathLike[str]

# A spreadsheet runs a CSV field that starts with one of these as a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse a path that cannot be written, so that no long work is done in vain. Gives the real path."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise WrongInputError(f"{path} is a folder. Give the name of a file to write")
    if not target.parent.is_dir():
        raise WrongInputError(f"the folder of {path} does not exist. Create it, or choose another")
    if target.exists():
        if any(os.path.exists(source) and target.samefile(source) for source in inputs):
            raise WrongInputError(f"{path} is an input, and is never written over. Choose another name")
        if not target.is_file():
            raise WrongInputError(f"{path} is not an ordinary file. Choose another name")
        try:
            target.open("r+b").close()  # Windows refuses this while Excel has the file
        except PermissionError:
            raise _in_use(path) from None
        if _is_locked(target):
            raise _in_use(path)
    _new_sibling(target, path).unlink()
    return target


def _is_locked(target: Path) -> bool:
    """Where the system locks no files, Excel and LibreOffice mark an open one with a file beside it."""
    marks = [f"~${target.name}", f".~lock.{target.name}#"]
    return os.name != "nt" and any(os.path.exists(target.with_name(mark)) for mark in marks)


def _in_use(path: PathLike) -> WrongInputError:
    return WrongInputError(
        f"{path} is open in Excel or another program, or is read-only. Close it, or choose another name"
    )


def _new_sibling(target: Path, path: PathLike) -> Path:
    sibling = target.with_name(f".mgxl-{secrets.token_hex(6)}{target.suffix}")
    try:
        sibling.touch(exist_ok=False)
    except OSError as error:
        raise WrongInputError(
            f"the folder of {path} cannot be written to ({error.strerror}). Choose another folder"
        ) from None
    return sibling


@contextmanager
def whole_file(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """A temporary path to write to, which becomes `path` only if the block ends without an error."""
    target = check_output(path, inputs)
    draft = _new_sibling(target, path)
    try:
        if target.exists():
            draft.chmod(target.stat().st_mode)
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        try:
            draft.replace(target)
        except PermissionError:
            raise _in_use(path) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_csv(path: PathLike, rows: Iterable[Sequence[Any]], inputs: Iterable[PathLike] = ()) -> None:
    """Write UTF-8, with numbers in full. Text that would open as a formula gets a leading apostrophe."""
    fields = [[_field(cell) for cell in row] for row in rows]
    # Excel takes a file without a byte-order mark for the local code page; other programs prefer none.
    plain = all(field.isascii() for row in fields for field in row)
    with (
        whole_file(path, inputs) as draft,
        draft.open("w", encoding="utf-8" if plain else "utf-8-sig", errors="replace", newline="") as file,
    ):
        csv.writer(file).writerows(fields)


def _field(cell: Any) -> str:
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip("' ").startswith(FORMULA_STARTS) else cell
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return "" if cell is None else str(cell)


def unguarded(field: str) -> str:
    """A CSV field without the apostrophe that `write_csv` put before it."""
    return field[1:] if field.startswith("'") and field.lstrip("' ").startswith(FORMULA_STARTS) else field

"""Where mgxl keeps its own files, and where it puts those that it makes for the user."""

import os
import re
import sys
from itertools import count
from pathlib import Path

from mgxl.errors import MgxlError


def home() -> Path:
    """The user's private folder for mgxl. The environment variable MGXL_HOME moves it."""
    if chosen := os.environ.get("MGXL_HOME"):
        return Path(chosen).absolute()
    if sys.platform == "win32":
        base = Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    elif sys.platform == "darwin":
        base = Path.home() / "Library" / "Application Support"
    else:
        base = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return base / "mgxl"


def private_folder(name: str) -> Path:
    folder = home() / name
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise MgxlError(
            f"mgxl cannot make its folder {folder} ({error.strerror}). Set the environment variable "
            "MGXL_HOME to a folder of yours"
        ) from None
    return folder


def documents() -> Path:
    if os.environ.get("MGXL_HOME"):
        return private_folder("documents")
    parent = Path.home() / "Documents"
    folder = (parent if parent.is_dir() else Path.home()) / "mgxl"
    folder.mkdir(exist_ok=True)
    return folder


def file_name(path: str) -> str:
    """The last part of a path or web address of any system."""
    return re.split(r"[\\/]", path)[-1]


def deliver_file(content: Path, name: str, beside: str = "") -> Path:
    """Copy `content` to a new file called `name`, or `name (2)` and so on: never over another file.

    It goes beside the workbook at `beside`. If that was never saved, or lies at a web address (as in
    OneDrive) or in a read-only folder, it goes to the user's documents.
    """
    name = re.sub(r'[\\/:*?"<>|]', "_", name)
    if Path(beside).is_absolute():
        try:
            return _copy_under_free_name(content, Path(beside).parent / name)
        except OSError:
            pass
    return _copy_under_free_name(content, documents() / name)


def _copy_under_free_name(content: Path, wanted: Path) -> Path:
    for number in count(1):
        path = wanted if number == 1 else wanted.with_stem(f"{wanted.stem} ({number})")
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            continue
        break
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content.read_bytes())
        partial.replace(path)
    except OSError:
        partial.unlink(missing_ok=True)
        path.unlink()
        raise
    return path

"""Installing the add-in for the current user.

It goes into XLSTART, which Excel opens at every start and trusts by default. That needs no rights, no
registry entry and no particular version of Office.
"""

import os
import sys
from contextlib import suppress
from pathlib import Path

from mgxl.errors import MgxlError
from mgxl.hosts.excel.build import ADDIN_NAME, addin_bytes
from mgxl.hosts.excel.interpreter import Interpreter, this_interpreter

OTHER_PYTHON = "Install Python from python.org, and mgxl in that"


def on_windows() -> bool:
    return sys.platform == "win32"


def is_store_python() -> bool:
    """Windows shows what that Python writes under AppData, and its COM servers, to no other program."""
    return "pythonsoftwarefoundation.python." in sys.base_prefix.lower()


def roaming_folder() -> Path:
    return Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")


def addin_path() -> Path:
    return roaming_folder() / "Microsoft" / "Excel" / "XLSTART" / ADDIN_NAME


def build_xlam(path: Path, interpreter: Interpreter | None = None, *, staging: Path | None = None) -> None:
    """Write the add-in whole or not at all, by way of a draft in `staging` or beside it."""
    content = addin_bytes(interpreter or this_interpreter())
    if path.is_file() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = (staging or path.parent) / f".{path.name}.{os.getpid()}.partial"
    try:
        draft.write_bytes(content)
        os.replace(draft, path)
    except PermissionError:
        raise _locked(path) from None
    finally:
        with suppress(FileNotFoundError):
            os.remove(draft)


def install() -> str:
    if is_store_python():
        raise MgxlError(f"Excel cannot reach the Microsoft Store's Python. {OTHER_PYTHON}")
    path = addin_path()
    # Excel opens every file in XLSTART, so no half-written one may ever lie there.
    build_xlam(path, staging=path.parent.parent)
    return f"Installed {path}. Start Excel again: it has an mgxl tab."


def uninstall() -> str:
    path = addin_path()
    try:
        path.unlink()
    except FileNotFoundError:
        return "The add-in was not installed."
    except PermissionError:
        raise _locked(path) from None
    return f"Removed {path}."


def _locked(path: Path) -> MgxlError:
    return MgxlError(f"{path} is in use or read-only, and was left as it is. Close Excel, then try again")

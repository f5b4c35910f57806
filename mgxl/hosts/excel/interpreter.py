"""The Python that the add-in starts, and the command line that starts it."""

import ctypes
import site
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from mgxl.errors import MgxlError

# -E and -P: neither PYTHONPATH nor the current folder, which may be a workbook's, can supply a module.
FLAGS = ("-E", "-P")
SERVER_MODULE = "mgxl.hosts.excel.server"
PLAINER_FOLDER = "Install mgxl in a folder with a plain name, such as C:\\mgxl, and run mgxl install there"


@dataclass(frozen=True)
class Interpreter:
    """A python.exe, and the folders where pip may have put xlwings' DLLs for it."""

    executable: str
    library_folders: tuple[str, ...]

    @property
    def command(self) -> str:
        """xlwings' DLL fills in $(CLSID), and gives this to CreateProcess with no shell and no window."""
        return f'"{self.executable}" {" ".join(FLAGS)} -m {SERVER_MODULE} $(CLSID)'


def named_interpreter(executable: str) -> Interpreter:
    """The Python at a full path on the Windows machine that will use the add-in."""
    path = PureWindowsPath(executable)
    if not path.is_absolute() or path.suffix.lower() != ".exe" or '"' in executable:
        raise MgxlError(
            f"{executable} is not the full Windows path of a python.exe. Give one such as "
            "C:\\mgxl\\Scripts\\python.exe"
        )
    return Interpreter(_without_macro(str(path)), (str(path.parent), str(path.parent.parent)))


def this_interpreter() -> Interpreter:
    # Not resolved: in a virtual environment that would lead out of it.
    path = Path(sys.executable)
    if path.name.lower() == "pythonw.exe":
        path = path.with_name("python.exe")
    folders = [sysconfig.get_path("data"), str(path.parent)]
    if site.ENABLE_USER_SITE:
        folders.append(site.getuserbase())
    return Interpreter(_without_macro(_in_code_page(str(path))), tuple(dict.fromkeys(folders)))


def _without_macro(executable: str) -> str:
    if "$(" in executable:
        raise MgxlError(f'xlwings cannot start {executable}, as the path holds "$(". {PLAINER_FOLDER}')
    return executable


def _in_code_page(executable: str) -> str:
    """xlwings' DLL takes its command in the system's code page, which a folder's 8.3 name may fit."""
    if _fits_code_page(executable):
        return executable
    short = _short_path(executable)
    if short and _fits_code_page(short):
        return short
    raise MgxlError(
        f"xlwings cannot start {executable}, as the path holds letters outside this Windows' code page. "
        f"{PLAINER_FOLDER}"
    )


def _fits_code_page(text: str) -> bool:
    try:
        text.encode("mbcs")
    except UnicodeEncodeError:
        return False
    except LookupError:  # only Windows has the codec, and only there does it matter
        return True
    return True


def _short_path(path: str) -> str:
    buffer = ctypes.create_unicode_buffer(32768)
    ctypes.windll.kernel32.GetShortPathNameW(path, buffer, len(buffer))  # type: ignore[attr-defined, unused-ignore]
    return buffer.value

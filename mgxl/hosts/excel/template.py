"""What the add-in takes from the installed xlwings: an empty add-in, and the way into its DLL.

xlwings is found but never imported here. On Windows its import registers an exit handler that
kills every Excel without a window, which may be another program's.
"""

import re
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from mgxl.errors import MgxlError

REINSTALL = "Install mgxl again with pip, which brings a version of xlwings that it knows"

_LICENCE = r"^'xlwings is distributed under a BSD.*\n(?:'.*\n)+"
_VERSION = r'^Public Const XLWINGS_VERSION As String = "(.+)"$'
_DECLARATION = (
    r'Declare PtrSafe Function XLPyDLLActivateAuto Lib "{}" \(ByRef \w+ As Variant, '
    r'Optional ByVal \w+ As String = "", Optional ByVal \w+ As Long = 1\) As Long$'
)


@dataclass(frozen=True)
class Linkage:
    version: str
    declarations: str


def template_path() -> Path:
    spec = find_spec("xlwings")
    path = Path(spec.origin).with_name("quickstart_addin_ribbon.xlam") if spec and spec.origin else None
    if path is None or not path.is_file():
        raise MgxlError(f"xlwings, or its add-in template, is missing. {REINSTALL}")
    return path


def library_name(version: str, bits: int) -> str:
    return f"xlwings{bits}-{version}.dll"


def linkage(xlwings_module: str) -> Linkage:
    """The one DLL call that the add-in needs, cut from xlwings' VBA so that their versions always agree.

    The rest is left out. It lets the active workbook and its folder choose the interpreter and the import
    path, starts one Python for each workbook, and offers RunPython to any formula.
    """
    source = xlwings_module.replace("\r\n", "\n")
    version = _found(_VERSION, source, "version")[1]

    def declared(bits: int) -> str:
        library = library_name(version, bits)
        declaration = _found(_DECLARATION.format(re.escape(library)), source, f"call into {library}")[0]
        return f'    Private Const XLPyDLLName As String = "{library}"\n    Private {declaration}'

    licence = _found(_LICENCE, source, "licence")[0]
    return Linkage(version, f"{licence}#If Win64 Then\n{declared(64)}\n#Else\n{declared(32)}\n#End If")


def _found(pattern: str, source: str, what: str) -> re.Match[str]:
    match = re.search(pattern, source, flags=re.MULTILINE)
    if match is None:
        raise MgxlError(f"the VBA of the installed xlwings has no {what} where mgxl expects it. {REINSTALL}")
    return match

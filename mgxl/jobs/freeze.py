"""Freeze: a copy of a workbook with values in place of its formulas."""

import re
import tempfile
import zipfile
from pathlib import Path

from mgxl.errors import MgxlError
from mgxl.jobs.folders import deliver_file, file_name, private_folder
from mgxl.jobs.host import Host

# The file is edited as text, since a library that reads it drops the charts and pivot tables that it
# does not know. Cell text cannot be mistaken for these tags, as "<" is escaped there.
_FORMULA = re.compile(rb"<f(?:\s[^<>]*)?/>|<f(?:\s[^<>]*)?>[^<]*</f>")
_SPILL_MARK = re.compile(rb'(<c\s[^<>]*?)\s?\bcm="\d+"')
_TABLE_FORMULA = re.compile(rb"<(calculatedColumnFormula|totalsRowFormula)\b[^<>]*>[^<]*</\1>")
_CHAIN_ENTRY = re.compile(rb"<(?:Override|Relationship)\s[^<>]*calcChain[^<>]*/>")


def freeze(host: Host) -> None:
    book, _ = host.selection()
    name = Path(file_name(book.path) or "workbook.xlsx")
    with tempfile.TemporaryDirectory(dir=private_folder("scratch"), ignore_cleanup_errors=True) as scratch:
        copy, frozen = Path(scratch, f"copy{name.suffix}"), Path(scratch, "frozen")
        book.save_copy(copy)
        suffix = strip_formulas(copy, frozen)
        path = deliver_file(frozen, f"{name.stem} (values){suffix}", book.path)
    host.tell(f"A copy with values in place of formulas is saved as\n\n{path}\n\nThis workbook is unchanged.")


def strip_formulas(source: Path, target: Path) -> str:
    """Copy an Excel workbook without the formulas of its cells. Gives the suffix that the copy needs."""
    if not zipfile.is_zipfile(source):
        raise _unsupported()
    with zipfile.ZipFile(source) as original, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as copy:
        if "xl/workbook.xml" not in original.namelist():
            raise _unsupported()
        for part in original.namelist():
            if part != "xl/calcChain.xml":
                copy.writestr(part, _frozen_part(part, original.read(part)))
        types = original.read("[Content_Types].xml")
    if b"template" in types:
        return ".xltm" if b"macroEnabled" in types else ".xltx"
    return ".xlsm" if b"sheet.macroEnabled.main" in types else ".xlsx"


def _frozen_part(part: str, content: bytes) -> bytes:
    if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
        return _SPILL_MARK.sub(rb"\1", _FORMULA.sub(b"", content))
    if part.startswith("xl/tables/"):
        return re.sub(rb'\stotalsRowFunction="\w+"', b"", _TABLE_FORMULA.sub(b"", content))
    if part in ("[Content_Types].xml", "xl/_rels/workbook.xml.rels"):
        return _CHAIN_ENTRY.sub(b"", content)
    return content


def _unsupported() -> MgxlError:
    return MgxlError(
        "Freeze needs a workbook in the .xlsx or .xlsm format, with no password to open it. Save it as one, "
        "and press Freeze again"
    )

"""An .xlsx file as its named parts, for the little that XlsxWriter cannot write."""

import io
import re
import zipfile

_EMPTY_RESULT = re.compile(rb'(<c r="\w+"(?: s="\d+")?)(><f>[^<]*</f><v></v>)')


def unpack(workbook: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def pack(parts: dict[str, bytes]) -> bytes:
    workbook = io.BytesIO()
    with zipfile.ZipFile(workbook, "w") as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return workbook.getvalue()


def mark_blank_text(parts: dict[str, bytes]) -> None:
    """XlsxWriter stores a formula's "" as a missing number; readers should find text."""
    for name, content in parts.items():
        if name.startswith("xl/worksheets/sheet") and b"<v></v>" in content:
            parts[name] = _EMPTY_RESULT.sub(rb'\1 t="str"\2', content)

"""The extension's interface as a UNO type library (.rdb), so that building needs no LibreOffice SDK.

The format is set out in unoidl/README.md of LibreOffice's source.
"""

import struct
from collections.abc import Iterable
from typing import get_type_hints

from mgxl.sheet.catalogue import WorksheetFunction

INTERFACE = "org.mgxl.XFunctions"
_MAGIC = b"UNOIDL\xff\x00"
_MODULE, _INTERFACE, _INPUT = b"\x00", b"\x05", b"\x00"


def argument_id(index: int) -> str:
    """The interface's own name for an argument. Users see the catalogue's."""
    return f"argument{index + 1}"


def gives_one_text(function: WorksheetFunction) -> bool:
    """Such a function returns no table, as Calc's = never finds text from an extension's table equal."""
    return not function.broadcasts and get_type_hints(function.compute).get("return") is str


def _number(value: int) -> bytes:
    return struct.pack("<I", value)


def _text(text: str) -> bytes:
    return _number(len(text)) + text.encode("ascii")


def _counted(items: list[bytes]) -> bytes:
    return _number(len(items)) + b"".join(items)


def _method(function: WorksheetFunction) -> bytes:
    # Calc fills an argument of this type with the calling document, and hides it from the user.
    arguments = [("document", "com.sun.star.beans.XPropertySet")]
    arguments += [(argument_id(index), "any") for index in range(len(function.parameters))]
    result = "any" if gives_one_text(function) else "[][]any"
    result = "com.sun.star.sheet.XVolatileResult" if function.volatile else result
    declared = [_INPUT + _text(name) + _text(kind) for name, kind in arguments]
    return _text(function.name) + _text(result) + _counted(declared) + _counted([])


def type_library(functions: Iterable[WorksheetFunction]) -> bytes:
    bases, optional_bases, attributes = _counted([_text("com.sun.star.uno.XInterface")]), *[_counted([])] * 2
    payload = _INTERFACE + bases + optional_bases + attributes + _counted(list(map(_method, functions)))
    header_size = len(_MAGIC) + 8
    body = b""
    for name in reversed(INTERFACE.split(".")):  # each module holds one entry: the name within it
        payload_at = header_size + len(body)
        body += payload + name.encode("ascii") + b"\0"
        entry = _number(payload_at + len(payload)) + _number(payload_at)
        payload = _MODULE + _counted([entry])
    return _MAGIC + _number(header_size + len(body)) + _number(1) + body + entry

"""A macro that lets the tests run Python inside LibreOffice. It runs there, in LibreOffice's own Python."""

import json
import os
import socket
import threading
import traceback

import uno
import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.beans import PropertyValue
from com.sun.star.frame import TerminationVetoException, XTerminateListener

context = uno.getComponentContext()
CODES = {
    503: "#NUM!",
    519: "#VALUE!",
    521: "#NULL!",
    524: "#REF!",
    525: "#NAME?",
    532: "#DIV/0!",
    32767: "#N/A",
}


def service(name):
    return context.ServiceManager.createInstanceWithContext(name, context)


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


def cells(document, place):
    """The cells of a name, of "Sheet!A1:B2", or of "A1:B2" on the first sheet."""
    if document.NamedRanges.hasByName(place):
        return document.NamedRanges.getByName(place).getReferredCells()
    sheet, _, address = place.rpartition("!")
    return document.Sheets[sheet.strip("'") or 0].getCellRangeByName(address)


def used_cells(sheet):
    cursor = sheet.createCursor()
    cursor.gotoEndOfUsedArea(True)
    return cursor


def values(block):
    """Rows of values, with each error as its code."""

    def code(column, row):
        number = block.getCellByPosition(column, row).getError()
        return CODES.get(number, f"#VALUE! Err:{number}")

    return [
        [code(column, row) if value is None else value for column, value in enumerate(line)]
        for row, line in enumerate(block.getDataArray())
    ]


class Snippet(unohelper.Base, XCallback):
    """Runs on LibreOffice's main thread, as a user's actions do."""

    def __init__(self, code, variables):
        self.code, self.variables, self.finished = code, variables, threading.Event()

    def notify(self, _data):
        try:
            scope = {**globals(), **self.variables, "result": None}
            scope["desktop"] = desktop = service("com.sun.star.frame.Desktop")
            for document in desktop.Components:
                if getattr(document, "RuntimeUID", "") == self.variables.get("key"):
                    scope["document"] = document
            exec(self.code, scope)
            self.reply = json.dumps({"result": scope["result"]})
        except BaseException:
            self.reply = json.dumps({"error": traceback.format_exc()})
        self.finished.set()


def listen():
    connection = socket.create_connection(("127.0.0.1", int(os.environ["MGXL_TEST_PORT"])))
    stream = connection.makefile("rw", encoding="ascii")
    try:
        for line in stream:
            snippet = Snippet(*json.loads(line))
            service("com.sun.star.awt.AsyncCallback").addCallback(snippet, None)
            snippet.finished.wait()
            stream.write(snippet.reply + "\n")
            stream.flush()
    finally:
        os._exit(0)  # with the tests, however they end


class StayOpen(unohelper.Base, XTerminateListener):
    """With no document open, LibreOffice would end as soon as this macro has."""

    def queryTermination(self, _event):
        raise TerminationVetoException


def serve(*_):
    service("com.sun.star.frame.Desktop").addTerminateListener(StayOpen())
    threading.Thread(target=listen, daemon=True).start()

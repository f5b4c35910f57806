"""The built add-in, running in pyOpenVBA's model of Excel. This adds the few members that the model lacks."""

import functools
import re
import tempfile
import time
from pathlib import Path
from xml.etree import ElementTree

from pyopenvba import ExcelFile, VBAModuleKind
from pyopenvba._a1 import Area
from pyopenvba.apps.excel import Application, ExcelApplication, Range, Workbook
from pyopenvba.apps.excel._engine_book import ERROR_NUMBERS, scalar
from pyopenvba.apps.excel._io import save_workbook
from pyopenvba.apps.excel._windows import Window
from pyopenvba.formula._calc import registry
from pyopenvba.formula._calc.values import Array, CellError, Empty, Reference
from pyopenvba.interpreter._objects import MemberSpec, VBAObject, member
from pyopenvba.interpreter._values import EMPTY, MISSING, VBAArray, VBAErrorValue, VBAInt, error

from mgxl.hosts.excel.build import addin_bytes
from mgxl.hosts.excel.interpreter import named_interpreter
from mgxl.hosts.excel.ribbon import ribbon_xml
from mgxl.udfs import CATALOGUE
from tests.hosts.excel import com

PYTHON = "C:\\Users\\Zoë 李\\R&D tools\\mgxl\\Scripts\\python.exe"
YES, NO = VBAInt(6, "Integer"), VBAInt(7, "Integer")
CANCEL = object()
_ERROR_CODES = {number: code for code, number in ERROR_NUMBERS.items()}


@functools.cache
def built_addin():
    return addin_bytes(named_interpreter(PYTHON))


@functools.cache
def built_modules():
    """The VBA as it is read back from the built file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mgxl.xlam")
        path.write_bytes(built_addin())
        with ExcelFile(path) as addin:
            return {module.name: module for module in addin.vba_project().modules}


def plain(value):
    """A VBA value as cells: rows for an array, and a real error as its code. Text is never taken for one."""
    if isinstance(value, VBAArray):
        rows, columns = (range(low, high + 1) for low, high in value.bounds)
        return [[plain(value.get([row, column])) for column in columns] for row in rows]
    if isinstance(value, VBAErrorValue):
        return _ERROR_CODES[value.number]
    assert not (isinstance(value, str) and value.partition(" ")[0] in ERROR_NUMBERS), "an error came as text"
    return None if value is EMPTY else value


class _Control(VBAObject):
    """A ribbon button, or the first control of the toolbar that is disabled while the wizard is open."""

    def __init__(self, tag="", enabled=True):
        self.tag, self.enabled = tag, enabled

    @member
    def Tag(self):
        return self.tag

    @member
    def Enabled(self):
        return self.enabled

    @member
    def Controls(self, index):
        return self


def _on_time(application, when, procedure, latest, schedule):
    timer = (when.serial, procedure)
    if schedule is not False:
        application.simulator.timers.append(timer)
    elif timer in application.simulator.timers:
        application.simulator.timers.remove(timer)
    else:
        raise error(1004, "Method 'OnTime' of object '_Application' failed")


def _macro_options(application, macro, description, category, helps):
    if application.simulator.addin.is_addin:
        raise error(1004, "Cannot edit a macro on a hidden workbook")
    application.simulator.helps[macro] = (description, category, [] if helps is MISSING else helps.items)


def _method(name, function, *parameters):
    return MemberSpec(name, "method", getter=function, parameters=parameters)


def _property(name, attribute):
    def read(owner):
        return getattr(owner, attribute)

    def write(owner, value):
        setattr(owner, attribute, value)

    return MemberSpec(name, "property", getter=read, setter=write)


for _owner, _spec in [
    (Application, _method("OnTime", _on_time, "EarliestTime", "Procedure", "LatestTime", "Schedule")),
    (
        Application,
        _method("MacroOptions", _macro_options, "Macro", "Description", "Category", "ArgumentDescriptions"),
    ),
    (
        Application,
        _method("CommandBars", lambda app, _: _Control(enabled=not app.simulator.in_wizard), "Index"),
    ),
    (Application, _property("EnableCancelKey", "cancel_key")),
    (Workbook, _property("IsAddin", "is_addin")),
    (Workbook, _method("SaveCopyAs", lambda book, path: save_workbook(book, Path(path)), "Filename")),
]:
    _owner.vba_add_member(_spec)


def _whole_area(cells, clipped=Range.bounded):
    """The model reads a range only as far as the used cells. Excel reads all of it."""
    return cells.first if cells.first.rows * cells.first.columns < 1_000_000 else clipped(cells)


Range.bounded = _whole_area
Window._vba_members["visible"] = _property("Visible", "visible")


def _call_from_cell(name, context, *arguments):
    """A formula calls the add-in's VBA function, with references as Range objects."""
    book = context.book.book
    given = [_for_vba(book, argument) for argument in arguments]
    result = book.application.interpreter.run(name, given)
    if not isinstance(result, VBAArray):
        return scalar(result)
    rows, columns = (range(low, high + 1) for low, high in result.bounds)
    return Array([[scalar(result.get([row, column])) for column in columns] for row in rows])


def _for_vba(book, value):
    if isinstance(value, Reference):
        areas = [Area(each.top, each.left, each.bottom, each.right, each.sheet) for each in value.areas]
        return Range(book.sheet_named(areas[0].sheet), areas)
    if isinstance(value, Array):  # Excel passes one row as a 1-D array
        bounds = [(1, value.height), (1, value.width)][value.height == 1 :]
        return VBAArray(
            bounds,
            items=[_for_vba(book, cell) for column in zip(*value.rows, strict=True) for cell in column],
        )
    if isinstance(value, CellError):
        return VBAErrorValue(ERROR_NUMBERS[value.code])
    return MISSING if isinstance(value, Empty) else value


for _name, _function in CATALOGUE.items():
    registry.function(
        _name, registry.A, minimum=0, maximum=len(_function.parameters), volatile=_function.volatile
    )(functools.partial(_call_from_cell, _name))


class Excel:
    """Excel with the add-in loaded and one empty workbook."""

    def __init__(self, edit_source=lambda source: source):
        self.model = ExcelApplication()
        self.application = self.model.application
        self.application.simulator = self
        self.library = com.Library()
        self.timers, self.helps, self.in_wizard = [], {}, False
        self.questions, self.answers, self.messages = [], {}, []
        self.confirms = YES
        self._strings, self._cancelled = [None], False
        self.addin = self.model.add_workbook()
        self.addin.name, self.addin.code_name, self.addin.is_addin = "mgxl.xlam", "ThisWorkbook", True
        self.application.workbooks_.remove(self.addin)  # Workbooks does not list an add-in
        self._load_modules(edit_source)
        self.book = self.model.add_workbook()

    def _load_modules(self, edit_source):
        interpreter = self.model.interpreter
        interpreter._intrinsics = interpreter._intrinsics | {
            "library": lambda *_: self.library,
            "strptr": lambda _, arguments, __: self._pointer_to(arguments[0]),
            "stringat": lambda _, arguments, __: self._strings[arguments[0]],
        }
        interpreter.ask_for_input = self._input_box
        interpreter.show_message = self._message_box
        self.model.add_module(com.DECLARED, name="Declared")
        for name, module in built_modules().items():
            source = edit_source(re.sub(r"(?m)^\s*Private Declare .*$", "", module.source))
            kind = "standard" if module.kind is VBAModuleKind.standard else "class"
            self.model.add_module(source, name=name, kind="document" if name == "ThisWorkbook" else kind)

    def _pointer_to(self, text):
        self._strings.append(text)
        return VBAInt(0 if self._cancelled and not text else len(self._strings) - 1, "Long")

    def _input_box(self, prompt, title, default):
        """Answers are found by how their question starts, and are used up. The rest take defaults."""
        assert len(prompt) <= 1024, "VBA would cut this"
        self.questions.append(prompt)
        waiting = next(
            (left for key, left in self.answers.items() if left and prompt.startswith(key)), [default]
        )
        answer = waiting.pop(0)
        self._cancelled = answer is CANCEL
        assert len(self.questions) < 200, self.messages[-1]
        return "" if self._cancelled else answer

    def _message_box(self, prompt, style, title):
        assert len(prompt) <= 1024, "VBA would cut this"
        self.messages.append(prompt)
        return self.confirms if style & 4 else VBAInt(1, "Integer")

    @property
    def server(self):
        (server,) = self.library.servers.values()
        return server

    def range(self, reference, book=None):
        """By "A1:B2" on the first sheet, "Sheet!A1", or a name."""
        book = book or self.book
        if re.fullmatch(r"[A-Z0-9:,]+", reference):
            return book.sheets_[0].vba_get("Range", [reference])
        if "!" in reference:
            sheet, address = reference.split("!")
            return book.sheet_named(sheet).vba_get("Range", [address])
        return book.vba_get("Names", [reference]).vba_get("RefersToRange")

    def put(self, reference, rows, book=None):
        """Write rows from a corner as a user types them, and give their range."""
        rows = [["" if cell is None else cell for cell in row] for row in rows]
        size = [VBAInt(len(rows), "Long"), VBAInt(len(rows[0]), "Long")]
        target = self.range(reference, book).vba_get("Resize", size)
        target.vba_set(
            "Value", com.to_vba([[float(c) if type(c) is int else c for c in row] for row in rows])
        )
        return target

    def get(self, reference, book=None):
        return plain(self.range(reference, book).vba_get("Value2"))

    def enter(self, reference, formula, book=None):
        self.range(reference, book).vba_set("Formula2", formula)

    def call(self, name, *arguments):
        """Run a worksheet function's VBA. Each list of rows goes in as a range on a sheet of its own."""
        return plain(self.model.interpreter.run(name, [self._as_argument(each) for each in arguments]))

    def _as_argument(self, value):
        if isinstance(value, list):
            sheet = self.book.add_sheet(f"Argument{len(self.book.sheets_)}")
            return self.put(f"{sheet.name}!B2", [row if isinstance(row, list) else [row] for row in value])
        return MISSING if value is None else float(value) if type(value) is int else value

    def press(self, label, **answers):
        """Press a ribbon button, through the callback and the tag that the ribbon's XML gives it."""
        self.answers = {key: each if isinstance(each, list) else [each] for key, each in answers.items()}
        self.messages.clear()
        (button,) = ElementTree.fromstring(ribbon_xml()).iterfind(f".//{{*}}button[@label='{label}']")
        self.model.interpreter.run(button.get("onAction"), [_Control(button.get("tag"))])
        assert not any(self.answers.values()), f"not asked; told {self.messages}"

    def fire_timer(self):
        (_, procedure), *others = self.timers
        assert not others, "the add-in keeps one timer"
        self.timers.clear()
        self.model.run(procedure.removeprefix("'mgxl.xlam'!"))

    def wait(self, until, seconds=180):
        """Let the add-in's timer fire until `until()` holds."""
        deadline = time.monotonic() + seconds
        while not until():
            assert self.timers and time.monotonic() < deadline, (self.status, self.messages)
            time.sleep(0.2)
            self.fire_timer()

    @property
    def status(self):
        return self.application.status_bar or ""

    def event(self, name, *arguments):
        self.model.run(f"ThisWorkbook.{name}", *arguments)

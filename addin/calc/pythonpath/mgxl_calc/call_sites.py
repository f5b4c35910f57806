"""Where a document calls a function, and what each call's arguments hold. Nothing is calculated."""

from __future__ import annotations

import math
import re
from enum import Enum
from typing import Any, NamedTuple

from mgxl_calc.formula_text import calls_in, find_formulas

_REFERENCE = re.compile(r"(?:\$?(?:'((?:[^']|'')+)'|(\w+))\.)?\$?([A-Z]{1,3})\$?(\d+)(:.*)?")
_ROWS_AT_A_TIME = 256


class Holds(Enum):
    """What an argument holds, if not a plain number."""

    OMITTED = 0
    BLANK = 1
    TEXT_OR_RANGE = 2
    FORMULA = 3
    UNKNOWN = 4


class Place(NamedTuple):
    sheet: Any
    column: int
    row: int

    def cell(self) -> Any:
        return self.sheet.getCellByPosition(self.column, self.row)


class Site(NamedTuple):
    """One call. `cells` has the place of each argument that is a lone cell."""

    place: Place
    holds: tuple[Holds | float, ...]
    cells: tuple[Place | None, ...]
    stands_alone: bool

    @property
    def blanks(self) -> frozenset[int]:
        return frozenset(at for at, each in enumerate(self.holds) if each is Holds.BLANK)

    def may_have_sent(self, given: list[Any]) -> bool:
        omitted = (Holds.OMITTED,) * (len(given) - len(self.holds))
        return all(map(_may_give, self.holds + omitted, given))

    def formulas_give(self, given: list[Any]) -> bool:
        """The costly sequel to `may_have_sent`: the formulas that arguments point at may need calculating."""
        return all(
            place.cell().getDataArray()[0][0] == given[at]
            for at, place in enumerate(self.cells)
            if place and self.holds[at] is Holds.FORMULA
        )


def _may_give(holds: Holds | float, value: Any) -> bool:
    if isinstance(holds, float):  # as text, Calc spells numbers to 15 digits
        return type(value) is float and math.isclose(holds, value, rel_tol=1e-12)
    if holds is Holds.BLANK:
        return value == 0.0
    if holds is Holds.TEXT_OR_RANGE:
        return type(value) is not float
    return (value is None) == (holds is Holds.OMITTED)


def _constant(text: str) -> Holds | float:
    """A constant as a formula or a cell spells it."""
    if re.fullmatch(r"-?[\d.]+(E[-+]?\d+)?", text) and text.count(".") < 2 and text.strip("-."):
        return float(text)
    return Holds.TEXT_OR_RANGE if re.fullmatch(r'"[^"]*"', text) else Holds.UNKNOWN


class _Reader:
    def __init__(self, document: Any) -> None:
        self.sheets = {sheet.Name: sheet for sheet in document.Sheets}
        self._names = {None: document.NamedRanges} | {
            name: sheet.NamedRanges for name, sheet in self.sheets.items()
        }
        self._meanings: dict[tuple[str, str], str] = {}
        self._columns: dict[tuple[str, int, int], Any] = {}

    def argument(self, text: str, sheet: str) -> tuple[Holds | float, Place | None]:
        if not text:
            return Holds.OMITTED, None
        if re.fullmatch(r"[^\W\d]\w*", text) and not _REFERENCE.fullmatch(text):
            text = self._meaning(text, sheet)
        reference = _REFERENCE.fullmatch(text)
        if reference is None:
            return _constant(text), None
        quoted, plain, letters, digits, rest_of_range = reference.groups()
        sheet = quoted.replace("''", "'") if quoted else plain or sheet
        if rest_of_range or sheet not in self.sheets:  # in a range, Calc itself marks what is blank
            return Holds.TEXT_OR_RANGE if re.fullmatch(
                r":[$A-Z]+[$\d]+", rest_of_range or ""
            ) else Holds.UNKNOWN, None
        column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1
        place = Place(self.sheets[sheet], column, int(digits) - 1)
        content = self._content(sheet, place)
        if content.startswith(("=", "{=")):
            return Holds.FORMULA, place
        return _constant(content) if content else Holds.BLANK, place

    def _meaning(self, name: str, sheet: str) -> str:
        """The address of a name, unless it is a formula or is relative, and so differs from cell to cell."""
        if (name, sheet) not in self._meanings:
            scopes = [self._names[scope] for scope in (sheet, None) if name in self._names[scope]]
            content = scopes[0][name].Content if scopes else ""
            is_fixed = re.search(r"\.\$[A-Z]+\$\d+(:\$[A-Z]+\$\d+)?$", content)
            self._meanings[name, sheet] = content if is_fixed else name
        return self._meanings[name, sheet]

    def _content(self, sheet: str, place: Place) -> str:
        top = place.row - place.row % _ROWS_AT_A_TIME
        key = sheet, place.column, top
        if key not in self._columns:
            corners = place.column, top, place.column, top + _ROWS_AT_A_TIME - 1
            self._columns[key] = place.sheet.getCellRangeByPosition(*corners).getFormulaArray()
        return self._columns[key][place.row - top][0]


def find_sites(document: Any, function: str) -> list[Site]:
    reader = _Reader(document)
    sites = []
    for name, sheet in reader.sheets.items():
        above: dict[tuple[int, int], str] = {}
        for column, row, formula in sorted(find_formulas(sheet, function)):
            above[column, row] = formula
            if formula[0] == "{" and formula in (above.get((column - 1, row)), above.get((column, row - 1))):
                continue  # a further cell of one array formula
            for texts in calls_in(formula, function):
                arguments = [reader.argument(text, name) for text in texts]
                holds, cells = tuple(each[0] for each in arguments), tuple(each[1] for each in arguments)
                alone = Holds.BLANK in holds and _stands_alone(formula, function, texts)
                sites.append(Site(Place(sheet, column, row), holds, cells, alone))
    return sites


def _stands_alone(formula: str, function: str, arguments: list[str]) -> bool:
    """Whether the formula makes one such call and reads no other cell, so any call for it is that one."""
    rest = formula.replace(" ", "").replace(";".join(arguments).replace(" ", ""), "", 1)
    rest = re.sub(r'"[^"]*"|[\w.]+\(', "", rest)
    return formula.count(f"{function}(") == 1 and not re.search(r"[^\W\d]", rest)

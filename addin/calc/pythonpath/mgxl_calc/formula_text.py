"""Reading the text of a formula, as Calc's programming interface spells it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import product
from typing import Any

from com.sun.star.sheet.CellFlags import FORMULA

_LITERAL = r""""(?:[^"]|"")*"|'(?:[^']|'')*'|\[[^\[\]]*\]"""
_PIECE = re.compile(rf"{_LITERAL}|[\w.]+\(|[(){{}};]")


def with_semicolons(formula: str) -> str:
    """Calc's interface parts arguments with semicolons in every language."""
    return re.sub(rf"{_LITERAL}|,", lambda match: ";" if match[0] == "," else match[0], formula)


def calls_in(formula: str, function: str) -> Iterator[list[str]]:
    """The text of each argument, for each call of `function`."""
    open_brackets: list[tuple[str, list[int]]] = []
    for piece in _PIECE.finditer(formula):
        text = piece[0]
        if text[-1] in "({":
            open_brackets.append((text[:-1].rpartition(".")[2].upper(), [piece.end()]))
        elif text in (";", ")", "}") and open_brackets:
            name, starts = open_brackets[-1]
            starts.append(piece.end())
            if text != ";":
                open_brackets.pop()
                if name == function:
                    yield [formula[starts[at] : starts[at + 1] - 1].strip() for at in range(len(starts) - 1)]


def find_formulas(sheet: Any, pattern: str) -> Iterator[tuple[int, int, str]]:
    """The column, row and text of each formula that matches a regular expression. None is calculated."""
    formulas = sheet.queryContentCells(FORMULA)
    search = formulas.createSearchDescriptor()
    search.SearchString, search.SearchRegularExpression, search.SearchType = pattern, True, 0
    found = formulas.findAll(search) if formulas.Count else None
    for place in found.RangeAddresses if found else ():
        cells = sheet.getCellRangeByPosition(place.StartColumn, place.StartRow, place.EndColumn, place.EndRow)
        for row, texts in enumerate(cells.getFormulaArray(), place.StartRow):
            for column, text in enumerate(texts, place.StartColumn):
                yield column, row, text


def whole_array(cell: Any) -> Any:
    """All the cells that the formula in `cell` fills."""
    cursor = cell.Spreadsheet.createCursorByRange(cell)
    if cell.Formula.startswith("{="):
        cursor.collapseToCurrentArray()
    return cursor


def whole_formulas(sheet: Any, pattern: str) -> Iterator[tuple[Any, str]]:
    """As `find_formulas`, but with an array formula once: the cells, and the text."""
    seen: set[tuple[int, int]] = set()
    for column, row, formula in find_formulas(sheet, pattern):
        if (column, row) not in seen:
            cells = whole_array(sheet.getCellByPosition(column, row))
            place = cells.RangeAddress
            columns, rows = (
                range(place.StartColumn, place.EndColumn + 1),
                range(place.StartRow, place.EndRow + 1),
            )
            seen.update(product(columns, rows))
            yield cells, formula

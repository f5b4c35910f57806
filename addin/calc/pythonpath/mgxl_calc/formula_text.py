"""Reading the text of a formula, as Calc's programming interface spells it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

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
    search = sheet.createSearchDescriptor()
    search.SearchString, search.SearchRegularExpression, search.SearchType = pattern, True, 0
    found = sheet.findAll(search)
    for place in found.RangeAddresses if found else ():
        cells = sheet.getCellRangeByPosition(place.StartColumn, place.StartRow, place.EndColumn, place.EndRow)
        for row, texts in enumerate(cells.getFormulaArray(), place.StartRow):
            for column, text in enumerate(texts, place.StartColumn):
                if text.startswith(("=", "{=")):
                    yield column, row, text

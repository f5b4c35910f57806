"""Telling a lone blank cell from a zero.

Calc hands an extension 0 for both, and does not say which cell is calling. A blank limit or exposure read
as 0 would give a wrong number. So when a 0 arrives, the document's calls of that function are looked up, to
see whether one that could have sent these arguments points at a blank cell.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.util import XModifyListener

from mgxl_calc.call_sites import Site, find_sites
from mgxl_calc.main_thread import service

_CIRCULAR_REFERENCE = 522
_AMBIGUOUS = (
    "#VALUE! Calc does not say whether this argument is a blank cell or 0, and the workbook has such a "
    "formula for each. Where it points at a blank cell, type a range of one cell, such as B2:B2"
)


def _agree(sites: list[Site]) -> bool:
    return len({site.blanks for site in sites}) < 2


class _Calls:
    """A document's calls of one function. Those whose arguments look alike are tried as one."""

    def __init__(self, document: Any, function: str) -> None:
        start = time.perf_counter()
        alike: dict[tuple[Any, ...], list[Site]] = {}
        for site in find_sites(document, function):
            alike.setdefault(site.holds, []).append(site)
        self._with_blanks = [group for group in alike.values() if group[0].blanks]
        self._without = [group for group in alike.values() if not group[0].blanks]
        self._senders: dict[tuple[Any, ...], list[Site]] = {}
        self.cost = time.perf_counter() - start

    def possible_senders(self, given: list[Any]) -> list[Site]:
        """Just one of them if all agree on what is blank, and none if nothing is."""
        key = tuple("range" if type(value) is tuple else value for value in given)
        if key not in self._senders:
            groups = [group for group in self._with_blanks if group[0].may_have_sent(given)]
            groups += [group for group in self._without if group[0].may_have_sent(given)] if groups else []
            firsts = [group[0] for group in groups]
            self._senders[key] = (
                firsts[:1] if _agree(firsts) else [site for group in groups for site in group]
            )
        return self._senders[key]


class _Memory(unohelper.Base, XModifyListener, XCallback):
    """The calls in the document, for the length of one recalculation.

    Calc may recalculate before it reports a change. So they are also forgotten as soon as it is idle, and
    for the sake of macros, after any pause as long as the search for them took.
    """

    def __init__(self) -> None:
        self._document: Any = None
        self._calls: dict[str, _Calls] = {}
        self.last_used = 0.0

    def modified(self, _event: Any) -> None:
        self._calls = {}

    notify = modified

    def disposing(self, _event: Any) -> None:
        self._document, self._calls = None, {}

    def forget_after_pause(self) -> None:
        pause = time.perf_counter() - self.last_used
        self._calls = {name: calls for name, calls in self._calls.items() if pause < calls.cost}

    def calls(self, document: Any, function: str) -> _Calls:
        if document != self._document:
            if self._document is not None:
                self._document.removeModifyListener(self)
            document.addModifyListener(self)
            self._document, self._calls = document, {}
        if function not in self._calls:
            self._calls[function] = _Calls(document, function)
            service("com.sun.star.awt.AsyncCallback").addCallback(self, None)
        return self._calls[function]


_memory = _Memory()
_asked: list[tuple[str, list[Any], Site]] = []


@contextmanager
def blanks_restored(document: Any, function: str, given: list[Any]) -> Iterator[list[Any]]:
    """`given`, with None for each 0 that stands for a blank cell. The time of the call is no pause."""
    _memory.forget_after_pause()
    if 0.0 in given and hasattr(document, "Sheets"):
        blanks = _blank_places(document, function, given)
        if blanks is None:
            given = [_AMBIGUOUS if value == 0.0 else value for value in given]
        else:
            given = [None if at in blanks else value for at, value in enumerate(given)]
    yield given
    _memory.last_used = time.perf_counter()


def _blank_places(document: Any, function: str, given: list[Any]) -> frozenset[int] | None:
    """None if there is no telling."""
    if _asked and _asked[-1][:2] == (function, given):
        return _asked[-1][2].blanks
    sites = _memory.calls(document, function).possible_senders(given)
    if not _agree(sites):
        sites = [site for site in sites if site.formulas_give(given)]
    if not _agree(sites):
        sites = [site for site in sites if site.blanks]
        if not all(site.stands_alone for site in sites):
            return None
        sites = [site for site in sites if _is_calculating(site, function, given)]
    if not _agree(sites):
        return None
    return sites[0].blanks if sites else frozenset()


def _is_calculating(site: Site, function: str, given: list[Any]) -> bool:
    """Asked for its result, the cell that is calling reports a circle, which its true result then replaces.

    Any other cell that is due gets calculated on the spot, and so is known to be the caller then.
    """
    _asked.append((function, given, site))
    try:
        return site.place.cell().getError() == _CIRCULAR_REFERENCE
    finally:
        _asked.pop()

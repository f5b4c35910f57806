"""Offering a Python function to xlwings' CallUDF. This needs pywin32, so only the server imports it."""

from collections.abc import Callable
from typing import Any

from xlwings.udfs import xlarg, xlfunc, xlret


def registered(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, with its arguments and its result passing through xlwings unchanged."""

    def call(*values: Any) -> list[list[Any]]:
        # CallUDF flattens a result of one row, but hands on whatever a lone cell holds.
        return [[function(*values)]]

    return xlret("raw")(xlarg("values", "raw")(xlfunc(call)))

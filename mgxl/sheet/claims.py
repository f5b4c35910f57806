"""Claims from a range."""

from collections.abc import Sequence

import numpy as np

from mgxl.fitting.claims import Claims, as_claims
from mgxl.sheet.cells import Grid, is_blank, place_in, to_number
from mgxl.sheet.numbers import parse_number


def _body(grid: Grid, name: str) -> tuple[list[str] | None, np.ndarray]:
    headed = any(isinstance(cell, str) and cell.strip() and parse_number(cell) is None for cell in grid[0])
    values = [
        [
            np.nan
            if is_blank(cell)
            else float(cell)
            if isinstance(cell, bool | float)
            else to_number(cell, place_in(name, grid, row, column))
            for column, cell in enumerate(grid[row])
        ]
        for row in range(headed, len(grid))
    ]
    return [str(cell) for cell in grid[0]] if headed else None, np.array(values)


def read_claims(
    data: Grid,
    truncation: Grid | None = None,
    censored: Grid | None = None,
    names: Sequence[str] | None = None,
) -> Claims:
    """The claims in a range. `names` are a model's lines, to which headed columns are matched."""
    header, amounts = _body(data, "data")
    found = as_claims(
        amounts,
        None if truncation is None else _body(truncation, "truncation")[1],
        None if censored is None else _body(censored, "censored")[1],
    )
    return Claims(
        found.amounts, header or names, found.truncation, found.censored, found.left_out, found.rows_left_out
    )

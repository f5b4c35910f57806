"""The aligned columns of an experience study's ranges."""

from dataclasses import dataclass

import numpy as np

from mgxl.arrays import Floats, Ints
from mgxl.sheet.cells import Grid
from mgxl.sheet.claims import _body


@dataclass(frozen=True)
class Columns:
    """Rows of a study. `numbers` lacks omitted ranges, and has NaN for a blank cell."""

    numbers: dict[str, Floats]
    labels: list[np.ndarray]
    headers: list[str]
    row_numbers: Ints
    left_out: tuple[str, ...]


def read_columns(numbers: dict[str, Grid | None], labels: Grid | None = None) -> Columns:
    """The rows that the ranges share. A single cell is repeated down all rows."""
    read = {name: _body(grid, name)[1].ravel() for name, grid in numbers.items() if grid is not None}
    arrays = dict(zip(read, np.broadcast_arrays(*read.values()), strict=True))
    rows = len(next(iter(arrays.values())))
    columns = [np.array(cells[-rows:], dtype=object) for cells in zip(*labels or [], strict=True)]
    headed = labels is not None and len(labels) > rows
    headers = [str(labels[0][at]) if labels and headed else f"group{at + 1}" for at in range(len(columns))]
    return Columns(arrays, columns, headers, np.arange(1, rows + 1), ())

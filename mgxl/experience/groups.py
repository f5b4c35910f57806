"""The groups of a study: label columns, chunk by chunk, to group numbers, as a PivotTable groups them."""

import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from mgxl.arrays import Ints
from mgxl.errors import WrongInputError
from mgxl.limits import check_size

MOST_GROUPS = 200_000
BLANK = "(blank)"

Label = str | float


def _shown(value: Any) -> Label:
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, Real) and abs(value) <= 2**53:  # type: ignore[operator]
        return float(value)
    return str(value).strip() or BLANK


def natural_order(label: Label) -> tuple[Any, ...]:
    """Numbers, then text with its runs of digits read as numbers, then blanks."""
    if isinstance(label, float):
        return (0, label)
    parts = re.split(r"([0-9]{1,18})", label.casefold())
    return (
        (2,)
        if label == BLANK
        else (1, [int(part) if at % 2 else part for at, part in enumerate(parts)], label)
    )


class Groups:
    """Numbers each distinct combination of labels from 0. Text ignores letter case and outer spaces."""

    def __init__(self, headers: Sequence[str]) -> None:
        self.headers = tuple(headers)
        self.labels: list[tuple[Label, ...]] = []
        self._numbers: dict[tuple[Label, ...], int] = {}
        self._spellings: list[dict[Label, Label]] = [{} for _ in self.headers]

    def number(self, columns: Sequence[Any], rows: int) -> Ints:
        """The group of each row."""
        import pandas as pd

        if len(columns) != len(self.headers) or any(len(column) != rows for column in columns):
            raise WrongInputError(
                f"by must have {len(self.headers)} columns of {rows} labels, one for each row of the study"
            )
        combined, coded = np.zeros(rows, dtype=np.int64), []
        for column, spellings in zip(columns, self._spellings, strict=True):
            codes, values = pd.factorize(
                column if hasattr(column, "dtype") else pd.Series(column, dtype=object)
            )
            _check_groups(len(values))
            shown = [*map(_shown, values), BLANK]  # a missing label has the code -1
            shown = [
                spellings.setdefault(each.casefold() if isinstance(each, str) else each, each)
                for each in shown
            ]
            coded.append((codes, shown))
            combined = pd.factorize(combined * len(shown) + codes + 1)[0]
        example_rows = np.zeros(combined.max(initial=-1) + 1, dtype=np.int64)
        _check_groups(len(example_rows))
        example_rows[combined] = np.arange(rows)
        keys = [tuple(shown[codes[row]] for codes, shown in coded) for row in example_rows]
        for key in keys:
            if self._numbers.setdefault(key, len(self.labels)) == len(self.labels):
                self.labels.append(key)
        _check_groups(len(self.labels))
        return np.array([self._numbers[key] for key in keys], dtype=np.int64)[combined]

    def in_order(self) -> list[int]:
        return sorted(range(len(self.labels)), key=lambda group: [*map(natural_order, self.labels[group])])


def _check_groups(groups: int) -> None:
    check_size(groups, MOST_GROUPS, "groups", "Group by fewer columns, or band the ages and amounts")

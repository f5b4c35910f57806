"""What both families of model answer."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, ParamSpec, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mgxl import limits
from mgxl.arrays import Floats
from mgxl.errors import OutOfRangeError, WrongInputError, require, require_probability
from mgxl.models.law import Law
from mgxl.models.validation import as_floats

LineKey = str | int | None
_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


def quiet(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """The mathematics counts on log 0 = −inf and the like, so numpy is not to warn of them."""

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Returned:
        with np.errstate(all="ignore"):
            return function(*arguments, **named)

    return call


def _shaped_like(result: Floats, given: Floats) -> Any:
    return result.reshape(given.shape) if given.ndim else float(result[0])


class LossModel(ABC):
    """The joint distribution of several lines of loss.

    `line` is a line's name in any letter case, its number from 1, or None for the total of all lines.
    A number gives a number, and an array gives an array of the same shape.
    """

    names: tuple[str, ...]
    notes: tuple[str, ...]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed. Make a new one")

    @property
    @abstractmethod
    def parameter_count(self) -> int: ...

    @abstractmethod
    def with_notes(self, *notes: str) -> Self:
        """The same model with these notes after those it has."""

    @abstractmethod
    def _select(self, columns: list[int]) -> Self: ...

    @abstractmethod
    def _make_law(self, column: int | None) -> Law: ...

    @abstractmethod
    def _draw(self, n: int, generator: np.random.Generator) -> Floats: ...

    def line_index(self, line: str | int) -> int:
        """The column, from 0, of a line given by name or by its number from 1."""
        folded = [name.casefold() for name in self.names]
        if isinstance(line, bool) or not isinstance(line, str | Real):
            raise WrongInputError(f"line must be a line's name or its number from 1; got {line!r}")
        text = line.strip().casefold() if isinstance(line, str) else f"{line:.15g}"
        numbered = text.isascii() and text.isdigit() and len(text) < 9 and 1 <= int(text) <= len(folded)
        if text in folded and (isinstance(line, str) or not numbered):
            return folded.index(text)
        if numbered:
            return int(text) - 1
        listed = ", ".join(self.names[:8]) + (", ..." if len(folded) > 8 else "")
        remedy = f"Use one of {listed}, or a number from 1 to {len(folded)}; leave it out for the total"
        if isinstance(line, str):
            raise WrongInputError(f'the model has no line named "{line[:40]}". {remedy}')
        raise OutOfRangeError(f"the model has no line {text}. {remedy}")

    def line_indices(self, lines: Iterable[str | int] | str | int) -> list[int]:
        columns = [self.line_index(line) for line in (lines if _is_list(lines) else [lines])]  # type: ignore
        if not columns:
            raise WrongInputError("no lines are given. Name at least one")
        return columns

    def _column(self, line: LineKey) -> int | None:
        if line is None:
            return 0 if len(self.names) == 1 else None
        return self.line_index(line)

    def _law(self, column: int | None) -> Law:
        laws = self.__dict__.setdefault("_laws", {})
        if column not in laws:
            laws[column] = self._make_law(column)
        return laws[column]

    @quiet
    def _at(self, quantity: str, x: ArrayLike, line: LineKey, below_zero: float, at_infinity: float) -> Any:
        given = as_floats(x, "x")
        require(~np.isnan(given), given, "x must be a number; got {}")
        flat, law = given.ravel(), self._law(self._column(line))
        result = np.where(flat < 0, below_zero, at_infinity)
        inside = (flat >= 0) & (flat < np.inf)
        if inside.any():
            result[inside] = getattr(law, quantity)(flat[inside])
        return _shaped_like(result, given)

    def logpdf(self, x: ArrayLike, line: LineKey = None) -> Any:
        """The log of `pdf`."""
        return self._at("logpdf", x, line, -np.inf, -np.inf)

    @quiet
    def pdf(self, x: ArrayLike, line: LineKey = None) -> Any:
        """The density of the continuous part; at zero, its limit from above. `cdf(0)` is the mass at zero."""
        density = np.exp(self.logpdf(x, line))
        return density if density.ndim else float(density)

    def cdf(self, x: ArrayLike, line: LineKey = None) -> Any:
        """P(amount ≤ x)."""
        return self._at("cdf", x, line, 0.0, 1.0)

    def sf(self, x: ArrayLike, line: LineKey = None) -> Any:
        """P(amount > x), accurate however small."""
        return self._at("sf", x, line, 1.0, 0.0)

    @quiet
    def ppf(self, p: ArrayLike, line: LineKey = None) -> Any:
        """The quantile, or value at risk: the least x with cdf(x) ≥ p."""
        given = as_floats(p, "p")
        require_probability(given, "p", allow_zero=True)
        return _shaped_like(self._law(self._column(line)).ppf(given.ravel()), given)

    @quiet
    def cte(self, level: ArrayLike, line: LineKey = None) -> Any:
        """The mean of the amount given that it exceeds its quantile at `level`."""
        given = as_floats(level, "level")
        require_probability(given, "level", allow_zero=True)
        return _shaped_like(self._law(self._column(line)).cte(given.ravel()), given)

    @quiet
    def mean(self, line: LineKey = None) -> float:
        if line is None:
            return sum(self._law(column).mean for column in range(len(self.names)))
        return self._law(self.line_index(line)).mean

    def marginal(self, lines: Iterable[str | int] | str | int) -> Self:
        """The model of some of the lines, in the order given."""
        columns = self.line_indices(lines)
        if len(set(columns)) < len(columns):
            twice = next(self.names[column] for column in columns if columns.count(column) > 1)
            raise WrongInputError(f'line "{twice}" is given twice. Give each line once')
        return self._select(columns)

    @quiet
    def rvs(self, n: int, seed: int | np.random.Generator | None = 0) -> Floats:
        """`n` rows of draws, a column for each line. The same seed gives the same rows."""
        if not (n >= 1 and n % 1 == 0):
            raise OutOfRangeError(f"n must be a whole number, at least 1; got {n:.12g}")
        limits.check_size(n * len(self.names), limits.FIT_CELLS, "amounts to draw", "Ask for fewer rows")
        if isinstance(seed, int | np.integer) and seed < 0:
            raise OutOfRangeError(f"seed must be zero or more; got {seed:.12g}. Use any whole number from 0")
        return self._draw(int(n), np.random.default_rng(seed))


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)

"""The distribution of one amount, a line or a total, and its quantiles."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import special

from mgxl.arrays import Flags, Floats
from mgxl.errors import ConvergenceError, NotApplicableError

_CELLS_AT_ONCE = 200_000
_SMALLEST = 1e-300


def in_chunks(compute: Callable[[Floats], Floats], x: Floats, width: int) -> Floats:
    """`compute(x)`, a few rows at a time, where each row needs `width` cells of memory."""
    rows = max(1, _CELLS_AT_ONCE // max(width, 1))
    if len(x) <= rows:
        return compute(x)
    return np.concatenate([compute(x[start : start + rows]) for start in range(0, len(x), rows)])


class Law(ABC):
    """A mass `atom` at zero and a continuous part from `start` up. Methods take finite x from zero up."""

    atom: float
    start: float
    mean: float
    variance: float
    tolerance = 1e-11

    @abstractmethod
    def logpdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def sf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def stoploss(self, x: Floats) -> Floats:
        """E[(X − x)+]."""

    def tail_and_density(self, x: Floats, upper: Flags) -> tuple[Floats, Floats]:
        """The upper tail where `upper` and the lower tail elsewhere, and the density."""
        tail = np.empty(len(x))
        if upper.any():
            tail[upper] = self.sf(x[upper])
        if not upper.all():
            tail[~upper] = self.cdf(x[~upper])
        return tail, np.exp(self.logpdf(x))

    def first_guess(self, p: Floats) -> Floats:
        """The quantiles of the gamma distribution with the same two moments."""
        mass = 1 - self.atom
        mean = self.mean / mass - self.start
        variance = self.variance / mass - self.atom * (self.mean / mass) ** 2
        shape = float(np.clip(np.nan_to_num(np.divide(mean * mean, variance), nan=1), 1e-3, 1e12))
        return self.start + mean / shape * special.gammaincinv(shape, (p - self.atom) / mass)

    def ppf(self, p: Floats) -> Floats:
        """The least x with cdf(x) ≥ p, for p from 0 to below 1."""
        result = np.full(len(p), 0.0 if self.atom > 0 else self.start)
        above = p > self.atom * (1 + 1e-15)
        if above.any():
            result[above] = self.solve(p[above], self.first_guess(p[above]))
        return result

    def solve(self, p: Floats, guess: Floats) -> Floats:
        """Newton's method on the log of the smaller tail against log(x − start), kept in a bracket."""
        upper = p > 0.5
        target, sign = np.where(upper, 1 - p, p), np.where(upper, -1.0, 1.0)
        floor = max(self.start * 2e-16, _SMALLEST * min(max(self.mean, 1e-7), 1e7))
        ceiling = min(2 * self.mean / (1 - p.max()), 1e308)  # Markov's inequality
        low, high = np.full(len(p), floor), np.full(len(p), max(ceiling, floor))
        excess = np.clip(np.nan_to_num(guess - self.start, nan=self.mean), low, high)
        last_step = np.full(len(p), np.inf)
        active = np.arange(len(p))
        for _ in range(200):
            now, side = excess[active], sign[active]
            tail, density = self.tail_and_density(self.start + now, upper[active])
            miss = side * np.log(tail / target[active])
            low[active] = below = np.where(miss < 0, now, low[active])
            high[active] = above = np.where(miss >= 0, now, high[active])
            step = -miss * tail / (density * now)
            proposal = now * np.exp(step)
            close = (np.abs(miss) < self.tolerance**0.5) & (np.abs(step) < self.tolerance**0.5 / 10)
            sound = (proposal > below) & (proposal < above) & (np.abs(step) < 0.7 * last_step[active])
            proposal = np.where(sound | close, proposal, np.sqrt(below) * np.sqrt(above))
            flat = (np.abs(miss) < 1e-15) & ~close
            excess[active] = np.where(flat, now, proposal)
            last_step[active] = np.where(sound, np.abs(step), np.inf)
            active = active[~(close | flat | (above - below <= 4e-16 * (self.start + above)))]
            if len(active) == 0:
                return self.start + np.where(excess <= floor * (1 + 1e-9), 0, excess)
        raise ConvergenceError(
            f"the quantile at {p[active[0]]:.12g} could not be found accurately. Try a less extreme level"
        )

    def tail_mass(self, level: Floats) -> Floats:
        """The probability of exceeding the quantile at `level`."""
        if self.atom >= 1:
            raise NotApplicableError(
                "this amount is always zero, so it has no tail to take a mean of. Choose another line"
            )
        return 1 - np.maximum(level, self.atom)

    def cte(self, level: Floats) -> Floats:
        mass, quantile = self.tail_mass(level), self.ppf(level)
        return quantile + self.stoploss(quantile) / mass

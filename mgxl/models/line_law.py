"""One line of a mixture: gammas of one scale, perhaps truncated, perhaps with a mass at zero."""

from collections.abc import Callable

import numpy as np

from mgxl.arrays import Floats
from mgxl.models import gamma
from mgxl.models.law import Law, in_chunks


def log_sum_exp(terms: Floats) -> Floats:
    """Over the last axis. scipy's takes several times as long on small arrays."""
    largest = terms.max(axis=-1, initial=-np.inf)
    shift = np.where(np.isfinite(largest), largest, 0)
    return shift + np.log(np.exp(terms - shift[..., None]).sum(axis=-1))


class LineLaw(Law):
    def __init__(self, weights: Floats, shapes: Floats, scale: float, start: float = 0.0) -> None:
        present = (shapes > 0) & (weights > 0)
        self.shapes, which = np.unique(shapes[present], return_inverse=True)
        self.weights = np.bincount(which, weights[present], len(self.shapes)).astype(float)
        self.atom = float(weights[~present].sum()) if present.any() else 1.0
        self.scale, self.start = scale, start
        self.parts = gamma.Truncated(self.shapes, start / scale)
        excess = gamma.mean_excess(self.shapes, start / scale) if start else self.shapes
        means = start / scale + excess
        mean = self.weights @ means
        variances = np.maximum(means + excess * (self.shapes - means), 0)
        self.mean = float(mean * scale)
        variance = self.weights @ (variances + (means - mean) ** 2) + self.atom * mean**2
        self.variance = float(variance * scale * scale)

    def _excess(self, x: Floats) -> Floats:
        return np.clip((x[:, None] - self.start) / self.scale, 0, 1e300)

    def _mix(self, quantity: Callable[[Floats], Floats], x: Floats) -> Floats:
        def mixed(some: Floats) -> Floats:
            return (quantity(self._excess(some)) * self.weights).sum(axis=1)

        return in_chunks(mixed, x, len(self.shapes))

    def logpdf(self, x: Floats) -> Floats:
        def mixed(some: Floats) -> Floats:
            return log_sum_exp(self.parts.log_density(self._excess(some)) + np.log(self.weights))

        return np.where(x < self.start, -np.inf, in_chunks(mixed, x, len(self.shapes)) - np.log(self.scale))

    def cdf(self, x: Floats) -> Floats:
        return np.minimum(self.atom + self._mix(self.parts.cdf, x), 1)

    def sf(self, x: Floats) -> Floats:
        return np.minimum(self._mix(self.parts.sf, x), 1)

    def stoploss(self, x: Floats) -> Floats:
        below_start = np.maximum(self.start - x, 0) * self.weights.sum()
        return self.scale * self._mix(self.parts.stoploss, x) + below_start

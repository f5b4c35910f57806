"""The logarithm of a gamma's upper tail, far past where the tail itself underflows."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincc, gammaln

from mgxl.arrays import Floats

_UNDERFLOW = 1e-280
_FRACTION_TERMS = 12


def log_survival(shape: ArrayLike, point: ArrayLike) -> Floats:
    """log P(X >= point) for X gamma with scale 1, where shape 0 means that X is 0."""
    shape, point = np.broadcast_arrays(np.asarray(shape, dtype=float), np.asarray(point, dtype=float))
    tail = np.where(point > 0, gammaincc(shape, point), 1.0)
    with np.errstate(divide="ignore"):
        logs = np.log(tail)
    if (far := (tail < _UNDERFLOW) & (shape > 0) & (point > shape + 1) & np.isfinite(point)).any():
        logs[far] = _far_tail(shape[far], point[far])
    return logs


def _far_tail(shape: Floats, point: Floats) -> Floats:
    """Legendre's continued fraction, which needs few terms this far beyond the mean."""
    rest = np.zeros_like(point)
    for term in range(_FRACTION_TERMS, 0, -1):
        rest = term * (term - shape) / (point - shape + 2 * term + 1 - rest)
    return shape * np.log(point) - point - gammaln(shape) - np.log(point - shape + 1 - rest)

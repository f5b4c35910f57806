"""Laguerre functions, and their expectations under a sum of gammas.

With φ_p(x) = L_p(2x) e^−x and L the Laplace transform, Σ E[φ_p(X)] z^p = L((1 + z) / (1 − z)) / (1 − z).
The basis's factor √2 is left out: the weighting of the loss would cancel it.
"""

import numpy as np

from mgxl.arrays import Floats

_SPREADS_BELOW = 2.0


def laguerre_functions(x: Floats, count: int) -> Floats:
    """φ_0 to φ_(count − 1) at x ≥ 0, along a new first axis. All lie between −1 and 1."""
    twice = 2 * np.minimum(x, 300.0)
    values = np.empty((count, *x.shape))
    values[0] = np.exp(-twice / 2)
    values[1] = (1 - twice) * values[0]
    for p in range(1, count - 1):
        values[p + 1] = ((2 * p + 1 - twice) * values[p] - p * values[p - 1]) / (p + 1)
    return values


def origin(least: Floats, deviation: Floats) -> Floats:
    """Where to put the basis's zero, so that it resolves amounts that vary little about a large mean."""
    return np.maximum(least - _SPREADS_BELOW * deviation, 0.0)


def log_series(scales: Floats, count: int) -> tuple[Floats, Floats]:
    """Taylor coefficients in z of log L((1 + z) / (1 − z)) for gammas of shape 1, and their slopes in scale.

    The coefficients run along a new axis before the last. With ρ = (1 − s) / (1 + s) they are −log(1 + s)
    and (ρ^n − 1) / n, summed here as a geometric series, which stays exact for tiny s.
    """
    shape = (*scales.shape[:-1], count, scales.shape[-1])
    series, slopes = np.empty(shape), np.empty(shape)
    inverse = 1 / (1 + scales)
    ratio, term, slope = (1 - scales) * inverse, -2 * scales * inverse, -2 * inverse**2
    series[..., 0, :], slopes[..., 0, :] = -np.log1p(scales), -inverse
    running = np.zeros_like(scales)
    for n in range(1, count):
        running += term
        series[..., n, :], slopes[..., n, :] = running / n, slope
        term *= ratio
        slope *= ratio
    return series, slopes


def exp_series(series: Floats) -> Floats:
    """The Taylor coefficients of exp(f) from those of f, along the last axis."""
    weighted = series * np.arange(series.shape[-1])
    result = np.empty_like(series)
    result[..., 0] = np.exp(series[..., 0])
    for n in range(1, series.shape[-1]):
        result[..., n] = np.einsum("...j,...j->...", weighted[..., n:0:-1], result[..., :n]) / n
    return result


def whitening(covariance: Floats, ridge: Floats, rows: int) -> tuple[Floats, Floats]:
    """A matrix that turns errors in the coefficients into standard errors, and the degrees of freedom left.

    `ridge` is added to the diagonal, so that fine wiggles, which the class could not follow, count little.
    Works on stacks of matrices.
    """
    unit = np.sqrt(ridge)
    values, vectors = np.linalg.eigh(covariance / unit[..., None] / unit[..., None, :])
    kept = max(2, int((values > 0.05).sum(axis=-1).max()))
    values, vectors = np.maximum(values[..., -kept:], 0), vectors[..., -kept:]
    matrix = vectors.swapaxes(-1, -2) * np.sqrt(rows / (values + 1))[..., None] / unit[..., None, :]
    return matrix, (values / (values + 1)).sum(axis=-1)

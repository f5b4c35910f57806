"""EM for gamma mixtures with one scale and shapes from 1 up, truncated or not."""

import numpy as np
from scipy.special import digamma, gammaln

from mgxl.arrays import Flags, Floats
from mgxl.fitting.published.points import Expected, Mixture, Points, trigamma
from mgxl.fitting.published.selection import Fitted

_LARGEST_SHAPE = 1e10
_LEAST_WEIGHT = 1e-14


def _gamma_moments(points: Points, shapes: Floats, scale: float, with_logs: bool) -> list[Floats]:
    """Of z = x / scale under each truncated gamma: mean and variance; of log z those, and the covariance."""
    moments = [shapes, shapes, digamma(shapes), trigamma(shapes), np.ones(shapes.shape)]
    if not points.truncated:
        return moments
    start = points.thresholds / scale
    log_start, step = np.log(np.maximum(start, 1e-300)), 1e-2 * np.sqrt(shapes)
    trials = shapes + np.multiply.outer([0, -1, 1] if with_logs else [0], step)
    seen = points.log_seen(trials, np.full(points.lines, scale))
    lift = np.exp(shapes * log_start - start - gammaln(shapes) - seen[0])  # (3.12), over the scale
    moments[:2] = shapes + lift, np.maximum(shapes + lift * (1 + start - shapes - lift), 0.1)
    if with_logs:  # the tail's derivatives in the shape have no closed form
        moments[2] = moments[2] + (seen[2] - seen[1]) / (2 * step)
        moments[3] = np.maximum(moments[3] + (seen[2] - 2 * seen[0] + seen[1]) / step**2, 1e-4 * moments[3])
        moments[4] = 1 + lift * (log_start - moments[2])
    return moments


def maximise(points: Points, mixture: Mixture, expected: Expected, free: Flags | None = None) -> Mixture:
    """The M step: weights by (6.4), and a Newton step in the scale and in the shapes that are `free`.

    With no free shapes and no truncation the step is exact, and is (6.5).
    """
    claims = np.maximum(expected.claims, 1e-200)
    shapes, scale = mixture.shapes, float(mixture.scales[0])
    mean, variance, mean_log, log_variance, covariance = _gamma_moments(
        points, shapes, scale, free is not None
    )
    surplus = points.sums.sum() / scale - (claims @ mean).sum()
    curvature = (claims @ variance).sum()
    if free is None:
        growth = min(max(1 + surplus / curvature, 0.5), 2.0)
    else:
        slope = expected.logs / claims[:, None] - np.log(scale) - mean_log
        free = free & ((shapes > 1) | (slope > 0))
        own, follows = free * slope / log_variance, free * covariance / log_variance
        remaining = max(curvature - (claims @ (follows * covariance)).sum(), 0.02 * points.total)
        change = ((claims @ (own * covariance)).sum() - surplus) / remaining  # in 1 / scale, relative
        change = min(max(change, -0.5), 1.0, scale / points.least_scales[0] - 1)
        shapes = np.clip(shapes + own + follows * change, np.maximum(shapes / 4, 1), 4 * shapes)
        growth = 1 / (1 + change)
    weights = np.maximum(claims / points.total, _LEAST_WEIGHT)
    return Mixture(weights, shapes, np.maximum(mixture.scales * growth, points.least_scales))


def _packed(mixture: Mixture) -> Floats:
    return np.log(np.concatenate([mixture.weights, mixture.shapes.ravel(), mixture.scales[:1]]))


def _unpacked(vector: Floats, like: Mixture, points: Points, free: Flags | None) -> Mixture:
    values = np.exp(vector)
    weights = np.maximum(values[: like.size], _LEAST_WEIGHT)
    shapes = like.shapes
    if free is not None:
        shapes = np.where(free, values[like.size : -1].reshape(shapes.shape).clip(1, _LARGEST_SHAPE), shapes)
    return Mixture(weights / weights.sum(), shapes, np.maximum(values[-1], points.least_scales))


def run_em(
    points: Points, start: Mixture, free: Flags | None = None, tolerance: float = 0.01, rounds: int = 100
) -> Fitted:
    """EM until a round gains less than `tolerance`. The likelihood never falls.

    A round is two steps, a leap along them and a third step (squared extrapolation).
    """
    here, expected, longest = start, points.expect(start), 4.0
    for _ in range(rounds):
        first = maximise(points, here, expected, free)
        at_first = points.expect(first)
        for _ in range(8):  # a Newton step can overshoot
            if at_first.loglik >= expected.loglik - 1e-6:
                break
            first = _unpacked((_packed(here) + _packed(first)) / 2, here, points, free)
            at_first = points.expect(first)
        else:
            return Fitted(here, expected.loglik, True)
        origin, middle = _packed(here), _packed(first)
        move = middle - origin
        bend = _packed(maximise(points, first, at_first, free)) - middle - move
        metric = np.concatenate([here.weights, (here.weights[:, None] * np.ones(points.lines)).ravel(), [1]])
        stride = min(max(float(metric @ move**2 / (metric @ bend**2 + 1e-300)) ** 0.5, 1.0), longest)
        leap = _unpacked(origin + np.clip(2 * stride * move + stride**2 * bend, -3, 3), here, points, free)
        landed = maximise(points, leap, points.expect(leap), free)
        at_landed, before = points.expect(landed), expected.loglik
        if at_landed.loglik >= at_first.loglik:
            here, expected, longest = landed, at_landed, longest * (3 if stride == longest else 1)
        else:
            here, expected, longest = first, at_first, max(stride / 3, 1.0)
            if stride > 1:
                continue
        if expected.loglik - before < tolerance:
            return Fitted(here, expected.loglik, True)
    return Fitted(here, expected.loglik, False)

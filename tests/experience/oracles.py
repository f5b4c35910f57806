"""Slow, plain routes to the answers, sharing no code with mgxl."""

import numpy as np
from scipy import optimize


def direct_masses(steps, chances):
    """The probability of each whole total, adding one life at a time. No term is ever subtracted."""
    masses = np.zeros(int(np.sum(steps)) + 1)
    masses[0], filled = 1, 1
    for step, chance in zip(np.asarray(steps, dtype=int), chances, strict=True):
        claimed = masses[:filled] * chance
        masses[:filled] *= 1 - chance
        masses[step : step + filled] += claimed
        filled += step
    return masses


def direct_tails(steps, chances, actual):
    masses = direct_masses(steps, chances)
    return masses[: actual + 1].sum(), masses[actual:].sum()


def direct_interval(steps, chances, actual, level=0.95):
    """The A/E to expect at the two multiples of the rates that put `actual` in a tail."""

    def limit(side):
        def excess(multiple):
            return direct_tails(steps, np.minimum(multiple * chances, 1), actual)[side] - (1 - level) / 2

        multiple = optimize.brentq(excess, 1e-9, 1 / chances.min(), xtol=1e-13)
        return steps @ np.minimum(multiple * chances, 1) / (steps @ chances)

    return limit(1) if actual else 0, limit(0)


def four_sums(amount, rate):
    variance = amount**2 * rate * (1 - rate)
    return (amount * rate).sum(), variance.sum(), (variance * amount * (1 - 2 * rate)).sum(), rate.sum()

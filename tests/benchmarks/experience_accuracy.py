"""How far the intervals from pivot sums are from the truth, over simulated portfolios."""

import zlib

import numpy as np
from scipy import stats

from mgxl.experience.intervals import ae_ci, ae_pvalue
from tests.benchmarks.portfolios import portfolio, true_distribution
from tests.experience.oracles import four_sums

_LEVELS = (np.arange(4096) + 0.5) / 4096


def normal_interval(actual, expected, variance, *_):
    """The usual interval: A/E plus or minus 1.96 standard deviations, the variance scaled by A/E."""
    half_width = 1.959964 * np.sqrt(variance * actual / expected)
    return (actual - half_width) / expected, (actual + half_width) / expected


def normal_cdf(actual, expected, variance, *_):
    return stats.norm.cdf(actual, expected, np.sqrt(variance))


def mgxl_cdf(actual, *sums):
    return ae_pvalue(actual, *sums, tail="lower")


class Cells:
    """Portfolios of one kind and size, with the true distribution of claims at a multiple of their rates."""

    def __init__(self, kind, claims, portfolios, multiple=1.0):
        rng = np.random.default_rng([zlib.crc32(kind.encode()), claims])
        self.policies = [portfolio(kind, claims, rng) for _ in range(portfolios)]
        self.multiple = multiple
        self.sums = np.transpose([four_sums(*each) for each in self.policies])
        points, at_points, quantiles = [], [], []
        for amount, rate in self.policies:
            below = true_distribution(amount, multiple * rate)
            points.append(np.searchsorted(below, [0.025, 0.975]))
            at_points.append(below[points[-1]])
            quantiles.append(np.searchsorted(below, _LEVELS))
        self.points, self.at_points = 1000.0 * np.transpose(points), np.transpose(at_points)
        self.quantiles = 1000.0 * np.array(quantiles)

    def errors(self, cdf=mgxl_cdf):
        """The mean absolute error in probability at the true 2.5% point, and at the 97.5% point."""
        return np.abs(cdf(self.points, *self.sums) - self.at_points).mean(axis=1)

    def coverage(self, interval=ae_ci):
        """Each portfolio's chance that the 95% interval holds the true multiple.

        Both limits rise with actual, so a bisection over the true quantiles finds where each one crosses it.
        """
        rows = np.arange(len(self.policies))
        below = np.zeros((2, len(rows)), dtype=int)
        for step in 2 ** np.arange(11, -1, -1):
            lower, upper = interval(self.quantiles[rows, below + step - 1], *self.sums)
            below += step * np.array([lower[0] <= self.multiple, upper[1] < self.multiple])
        return (below[0] - below[1]) / len(_LEVELS)

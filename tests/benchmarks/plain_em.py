"""The textbook EM for a gamma mixture, as a baseline: one start and no acceleration."""

import numpy as np
from scipy import optimize, special

from mgxl import GammaMixture

MOST_STEPS = 300


def inverse_digamma(y):
    shapes = np.where(y > -2.22, np.exp(y) + 0.5, -1 / (np.minimum(y, -2.22) + np.euler_gamma))
    for _ in range(5):
        shapes = shapes - (special.digamma(shapes) - y) / special.polygamma(1, shapes)
    return shapes


def one_side(tail, shapes, scales, points):
    """The probability of one side of `points`, and the means of x and log x on it."""

    def mass(of):
        return np.maximum(tail(of, points / scales), 1e-300)

    slope = (np.log(mass(shapes + 1e-5)) - np.log(mass(shapes - 1e-5))) / 2e-5
    mean = shapes * scales * mass(shapes + 1) / mass(shapes)
    return mass(shapes), mean, np.log(scales) + special.digamma(shapes) + slope


def expected_sums(claims, weights, shapes, scales):
    """The log-likelihood, and each component's count and sums of x and log x, unseen claims included."""
    amounts, exact = claims.amounts, ~claims.is_censored
    logs = np.log(amounts)
    constants = shapes * np.log(scales) + special.gammaln(shapes)
    terms = np.c_[shapes - 1, -constants, np.log(weights)] @ np.c_[exact * logs, exact, np.ones(len(logs))].T
    rows, lines = np.nonzero(~exact)
    above = one_side(special.gammaincc, shapes.T[lines], scales[lines, None], amounts[rows, lines, None])
    np.add.at(terms.T, rows, np.log(above[0]))
    top = terms.max(axis=0)
    shares = np.exp(np.maximum(terms - top, -100, out=terms), out=terms).T
    densities = shares.sum(axis=1)
    shares /= densities[:, None]
    logliks = top + np.log(densities) - (exact * amounts / scales).sum(axis=1)
    counts, sums = shares.sum(axis=0), [shares.T @ (exact * values) for values in (amounts, logs)]
    for total, means in zip(sums, above[1:], strict=True):
        np.add.at(total.T, lines, shares[rows] * means)
    if claims.truncation is None:
        return logliks.sum(), counts, *sums
    below, *means = one_side(special.gammainc, shapes, scales, claims.truncation)  # one line only
    seen = 1 - weights @ below[:, 0]
    unseen = claims.rows / seen * weights[:, None] * below
    sums = [total + unseen * mean for total, mean in zip(sums, means, strict=True)]
    return logliks.sum() - claims.rows * np.log(seen), counts + unseen[:, 0], *sums


def best_log_scale(counts, total, mean_logs, start):
    def excess(log_scale):
        return np.log(counts @ inverse_digamma(mean_logs - log_scale) / total) + log_scale

    return optimize.brentq(excess, start - 8, start + 8)


def plain_em(claims, size):
    amounts = claims.amounts
    ordered = amounts[np.argsort((amounts / amounts.mean(axis=0)).sum(axis=1))]
    scales, weights, before = amounts.std(axis=0) / 2, np.full(size, 1 / size), -np.inf
    shapes = np.array([part.mean(axis=0) for part in np.array_split(ordered, size)]) / scales
    for _ in range(MOST_STEPS):
        loglik, counts, sums, log_sums = expected_sums(claims, weights, shapes, scales)
        if loglik - before < 1e-3:
            break
        weights, mean_logs, before = counts / counts.sum(), log_sums / counts[:, None], loglik
        lines = zip(sums.sum(axis=0), mean_logs.T, np.log(scales), strict=True)
        scales = np.exp([best_log_scale(counts, *line) for line in lines])
        shapes = inverse_digamma(mean_logs - np.log(scales))
    model = GammaMixture(weights, shapes, scales)
    return model if claims.truncation is None else model.truncated(claims.truncation)

"""Simulated portfolios of several kinds, each scaled to a chosen number of expected claims."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import fft

from tests.shared import SHARED

_BANDS = 1000.0 * np.array([10, 25, 50, 100, 150, 250, 500, 1000, 2000])
_BAND_SHARES = [0.06, 0.12, 0.17, 0.26, 0.08, 0.16, 0.09, 0.045, 0.015]


def _mortality(rng, n):
    return np.minimum(0.006 * rng.lognormal(0, 0.8, n), 0.3)


def _faces(rng, n, sigma):
    return 1000 * np.ceil(100 * rng.lognormal(0, sigma, n))


def lognormal_faces(sigma, slope=0.0):
    def draw(rng, n):
        amount = _faces(rng, n, sigma)
        return amount, np.minimum(_mortality(rng, n) * (amount / 1e5) ** slope, 0.3)

    return draw


def _retained(rng, n):
    return np.minimum(_faces(rng, n, 1.2), 250_000), _mortality(rng, n)


def _banded(rng, n):
    return rng.choice(_BANDS, n, p=_BAND_SHARES), _mortality(rng, n)


def _one_band(rng, n):
    amounts = 1000.0 * np.array([100, 120, 125, 150, 175, 200, 225])
    return rng.choice(amounts, n, p=[0.45, 0.05, 0.07, 0.18, 0.04, 0.19, 0.02]), _mortality(rng, n)


@cache
def _surveyed():
    """Faces and ages of the Survey of Consumer Finances, with 2015 VBT ultimate rates."""
    people = pd.read_csv(SHARED / "data/ustermlife.csv").query("Face > 0")
    table = pd.read_csv(SHARED / "data/vbt2015_ultimate.csv")
    rates = table.query("sex == 'M' and smoker == 'NS' and age_basis == 'ANB'").set_index("attained_age").q
    return np.array([1000 * np.ceil(people.Face / 1000), rates[people.Age]])


def _survey(rng, n):
    return rng.choice(_surveyed(), n, axis=1)


def _lapses(low, high):
    return lambda rng, n: (_faces(rng, n, 0.8), rng.uniform(low, high, n))


def _pooled_lapses(rng, n):
    return _faces(rng, n, 0.8), np.where(rng.random(n) < 0.2, 0.75, 0.06)


def _jumbo(rng, n):
    amount = _faces(rng, n, 0.8)
    amount[0] = 20_000_000
    return amount, _mortality(rng, n)


KINDS = {
    "lognormal faces, sigma 0.5": lognormal_faces(0.5),
    "lognormal faces, sigma 1": lognormal_faces(1.0),
    "lognormal faces, sigma 1.2": lognormal_faces(1.2),
    "lognormal faces, sigma 1.5": lognormal_faces(1.5),
    "lognormal faces, sigma 2": lognormal_faces(2.0),
    "rates rise with size": lognormal_faces(1.0, 0.5),
    "rates fall with size": lognormal_faces(1.0, -0.5),
    "nine round faces": _banded,
    "one face band": _one_band,
    "capped at a retention": _retained,
    "survey faces, VBT rates": _survey,
    "lapses of 5% to 15%": _lapses(0.05, 0.15),
    "lapses of 20% to 40%": _lapses(0.2, 0.4),
    "shock lapses of 55% to 75%": _lapses(0.55, 0.75),
    "shock lapses of 85% to 95%": _lapses(0.85, 0.95),
    "lapses of 6% pooled with 75%": _pooled_lapses,
    "one jumbo policy": _jumbo,
}


def portfolio(kind, claims, rng):
    """Amounts, in whole thousands, and rates of as many policies as make about `claims` expected claims.

    `kind` is a name in KINDS, or a function like theirs.
    """
    draw, size = KINDS.get(kind, kind), 1000
    while True:
        amount, rate = draw(rng, size)
        if rate.sum() > claims:
            policies = np.searchsorted(np.cumsum(rate), claims) + 1
            return amount[:policies], rate[:policies]
        size = int(1.3 * size * claims / rate.sum())


def true_distribution(amount, rate):
    """P(claims <= k thousands) for k from 0, by a transform that shares no code with mgxl."""
    steps = np.rint(amount / 1000).astype(int)
    reach = steps @ rate + 10 * np.sqrt(steps**2.0 @ rate) + 3 * steps.max()
    size = fft.next_fast_len(int(min(steps.sum() + 1, reach)), real=True)
    likely = rate > 0.5
    ratio = np.minimum(rate, 1 - rate) / np.maximum(rate, 1 - rate)
    signed, term, series = np.where(likely, -steps, steps), -np.ones(len(steps)), np.zeros(size)
    for power in range(1, 3000):
        term = -term * ratio
        np.add.at(series, power * signed % size, term / power)
        going = np.abs(term) > 1e-10
        term, ratio, signed = term[going], ratio[going], signed[going]
        if not going.any():
            break
    series[0] -= series.sum()
    return np.cumsum(np.roll(fft.irfft(np.exp(fft.rfft(series)), size), steps[likely].sum()))

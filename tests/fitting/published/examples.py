"""Yin and Lin's simulated example."""

import numpy as np

SEVEN_SHAPES = [8, 20, 40, 65, 95, 130, 170]


def seven_erlangs(seed):
    """Example 4.1: 2,500 claims above 1 from seven equally likely Erlangs of scale 1."""
    rng = np.random.default_rng(seed)
    draws = rng.gamma(rng.choice(SEVEN_SHAPES, 2600))
    return draws[draws > 1][:2500]

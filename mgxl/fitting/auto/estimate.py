"""The `auto` method from claims to model."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from mgxl.arrays import Floats
from mgxl.fitting.claims import Claims
from mgxl.fitting.likelihood import row_logliks
from mgxl.fitting.options import Criterion
from mgxl.fitting.result import Alternative, Estimate, Progress
from mgxl.models.mixture import GammaMixture


@dataclass(frozen=True)
class Options:
    criterion: Criterion = "bic"
    components: int | None = None
    seed: int = 0


def fit(claims: Claims, options: Options, progress: Progress) -> Estimate:
    sizes = [options.components] if options.components else [1, 2, 3, 4]
    fits = []
    for size in sizes:
        progress(len(fits) / len(sizes), f"Trying {size} components")
        model, loglik = _fit_size(claims, size)
        fits.append((Alternative.of(len(model.weights), model.parameter_count, loglik, claims.rows), model))
    best = min(fits, key=lambda each: getattr(each[0], options.criterion))[1]
    return Estimate(best, True, (), tuple(each[0] for each in fits), {"components": len(best.weights)})


def _fit_size(claims: Claims, size: int) -> tuple[GammaMixture, float]:
    sample = claims.take(np.arange(0, claims.rows, 1 + claims.rows // 2000))
    amounts = np.where(np.isnan(claims.amounts), np.nanmean(claims.amounts, axis=0), claims.amounts)
    scales = amounts.mean(axis=0) / 2
    ordered = amounts[np.argsort((amounts / scales).sum(axis=1))]
    centres = np.array([part.mean(axis=0) for part in np.array_split(ordered, size)]) / scales + 0.1
    spread = np.repeat(np.unique(amounts > 0, axis=0), size, axis=0)
    count = len(spread)
    truncation = None if claims.truncated_per_claim else claims.truncation

    def build(x: Floats) -> GammaMixture:
        weights, shapes, rest = np.split(np.exp(x), [count, count + spread.size])
        shapes = shapes.reshape(spread.shape) * spread
        return GammaMixture(weights / weights.sum(), shapes, scales * rest, claims.names, truncation)

    start = np.r_[np.zeros(count), np.log(np.tile(centres, (count // size, 1))).ravel(), scales * 0]
    found = minimize(
        lambda x: -row_logliks(build(x), sample).mean(),
        start,
        bounds=[(-6, 8)] * len(start),
        options={"maxiter": 40},
    )
    return build(found.x), float(row_logliks(build(found.x), claims).sum())

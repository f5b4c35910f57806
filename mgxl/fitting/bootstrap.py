"""The sampling uncertainty of a fitted model's CTE, by refitting it to resampled claims."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from mgxl.arrays import Floats
from mgxl.errors import NotApplicableError, OutOfRangeError, require_probability
from mgxl.fitting.auto.cores import shared_cores
from mgxl.fitting.auto.refit import Refitter
from mgxl.fitting.claims import Claims, require_fittable
from mgxl.fitting.likelihood import score
from mgxl.fitting.result import Progress, no_progress
from mgxl.models.base import LossModel
from mgxl.models.mixture import GammaMixture

_LEAST, _FEW, _USUAL, _MOST = 10, 30, 200, 10_000
_ENOUGH_FOR_PERCENTILES = 100
_WORK = 2.5e8


@dataclass(frozen=True, eq=False)
class CteBootstrap:
    """The total's CTE at each level, with its uncertainty. `draws` is (replicates, levels)."""

    levels: Floats
    estimate: Floats
    standard_error: Floats
    lower: Floats
    upper: Floats
    draws: Floats
    note: str

    @property
    def replicates(self) -> int:
        return len(self.draws)


def bootstrap_cte(
    claims: Claims,
    model: LossModel,
    levels: ArrayLike,
    replicates: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    confidence: float = 0.95,
) -> CteBootstrap:
    """Resample the claims, refit from `model` with its number of components, and read the total's CTE.

    Each refit counts by its ratio to the same refit on the claims as they are, so that the draws centre on
    `model` whichever method made it. `replicates` defaults to 200, or as few as 30 for a large model.
    """
    levels = np.atleast_1d(np.asarray(levels, dtype=float))
    require_probability(confidence, "confidence")
    if replicates is not None and not _LEAST <= replicates <= _MOST:
        raise OutOfRangeError(
            f"replicates must lie between {_LEAST} and {_MOST:,}; got {replicates}. Try 200"
        )
    require_fittable(claims)
    estimate, progress = model.cte(levels), progress or no_progress
    with shared_cores():
        centre, resampled, work = _refits(model, claims)
        count = replicates or int(np.clip(_WORK / work, _FEW, _USUAL))
        draws = np.empty((count, len(levels)))
        for number, rng in enumerate(np.random.default_rng(seed).spawn(count)):
            progress(number / count, f"Refitting resample {number + 1} of {count}")
            draws[number] = resampled(rng).cte(levels)
        draws *= estimate / centre.cte(levels)
    if count >= _ENOUGH_FOR_PERCENTILES:
        kind, (lower, upper) = (
            "percentile",
            np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0),
        )
    else:
        factor = np.exp(stdtrit(count - 1, (1 + confidence) / 2) * np.log(draws).std(axis=0, ddof=1))
        kind, lower, upper = "lognormal", estimate / factor, estimate * factor
    note = (
        f"{100 * confidence:.6g}% {kind} intervals from {count:,} refits of the same size. They leave out "
        "the choice of model, and are too narrow where few claims lie above the level or the tail is heavy."
    )
    return CteBootstrap(levels, estimate, draws.std(axis=0, ddof=1), lower, upper, draws, note)


def _refits(
    model: LossModel, claims: Claims
) -> tuple[LossModel, Callable[[np.random.Generator], LossModel], float]:
    """The refit to the claims as they are, a function that gives one to a resample, and its cost."""
    if isinstance(model, GammaMixture):
        score(model, claims)  # refuses claims that the model rules out
        refitter = Refitter(model, claims)
        return refitter.centre, refitter.resampled, refitter.work
    raise NotApplicableError("this model cannot be refitted")

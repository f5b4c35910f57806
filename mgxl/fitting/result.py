"""What a fitter hands back, and what the user gets."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mgxl.models.base import LossModel

Progress = Callable[[float, str], None]


def no_progress(fraction: float, text: str) -> None:
    """The progress callback for a caller who gave none."""


class Score(NamedTuple):
    """How well a model explains some claims. Lower AIC and BIC are better."""

    rows: int
    loglik: float
    parameters: int
    aic: float
    bic: float

    @classmethod
    def of(cls, rows: int, loglik: float, parameters: int) -> "Score":
        loglik, parameters = float(loglik), int(parameters)
        return cls(
            rows, loglik, parameters, 2 * (parameters - loglik), parameters * math.log(rows) - 2 * loglik
        )


class Alternative(NamedTuple):
    """The best model that a search found of one size."""

    components: int
    parameters: int
    loglik: float
    aic: float
    bic: float

    @classmethod
    def of(cls, components: int, parameters: int, loglik: float, rows: int) -> "Alternative":
        score = Score.of(rows, loglik, parameters)
        return cls(int(components), score.parameters, score.loglik, score.aic, score.bic)


@dataclass(frozen=True)
class Estimate:
    """A fitter's answer. `settings` holds what it chose for the user, by option name.

    A fitter that has not converged says only `converged=False`: the note on that is added for it.
    """

    model: LossModel
    converged: bool = True
    warnings: tuple[str, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class FitResult:
    """A fitted model and the record of its fit.

    `loglik`, `aic` and `bic` are exact on the claims as given, and None where the model has no
    likelihood for them. `warnings` and `left_out` are also among the model's notes.
    """

    model: LossModel
    method: str
    settings: dict[str, Any]
    rows: int
    rows_left_out: int
    left_out: tuple[str, ...]
    loglik: float | None
    parameters: int
    aic: float | None
    bic: float | None
    converged: bool
    warnings: tuple[str, ...]
    seconds: float
    alternatives: tuple[Alternative, ...] = ()

"""What mgxl raises. Every message names the cause, the place and the remedy."""

import numpy as np
from numpy.typing import ArrayLike


class MgxlError(ValueError):
    """A failure whose message is fit to show to the user as it is."""


class WrongInputError(MgxlError):
    """The wrong kind of input: text for a number, ranges that do not match, an unknown name."""


class OutOfRangeError(MgxlError):
    """A number outside its range, a size past a limit, or an equation with no solution."""


class NotApplicableError(MgxlError):
    """The quantity does not exist for this model, or the method cannot take these data."""


class ConvergenceError(MgxlError):
    """A numerical method did not reach the accuracy that it promises."""


def require(holds: ArrayLike, values: ArrayLike, message: str) -> None:
    """Raise OutOfRangeError unless `holds` everywhere; `{}` in `message` shows the first bad value."""
    holds = np.asarray(holds)
    if not holds.all():
        offender = np.broadcast_to(values, holds.shape)[~holds].flat[0]
        raise OutOfRangeError(message.format(f"{offender:.12g}"))


def require_probability(values: ArrayLike, name: str, *, allow_zero: bool = False) -> None:
    """Refuse anything outside (0, 1), or [0, 1), and recognise a percentage typed as a whole number."""
    values = np.asarray(values, dtype=float)
    inside = ((values >= 0) if allow_zero else (values > 0)) & (values < 1)
    if not inside.all():
        got = float(values[~inside].flat[0])
        percent = got if 1 < got < 100 else 99
        raise OutOfRangeError(
            f"{name} must lie between 0 and 1; got {got:.12g}. For {percent:.12g}% type {percent / 100:.12g}"
        )

"""What a model says about one line or the total."""

import numpy as np

from mgxl.arrays import Floats
from mgxl.errors import OutOfRangeError
from mgxl.sheet.block import Model
from mgxl.sheet.catalogue import Category, worksheet_function
from mgxl.sheet.kinds import NOT_GIVEN, Line, Numbers


@worksheet_function(Category.READING, example="MG_PDF(model, 400)", gives=0.0013424)
def MG_PDF(model: Model, x: Numbers, line: Line | None = None) -> Floats:
    """The density of one line, or of the total of all lines.

    Where the amount can be exactly zero this is the density of the rest, and MG_CDF at 0 gives the
    chance of zero. With a truncation row it describes the observed claims.

    Args:
        model: A model block, with its header row.
        x: The amount.
        line: A line's name or its number from 1. Leave it out for the total.
    """
    density = model.pdf(x, line)
    if np.isinf(density).any():
        raise OutOfRangeError(
            f"the density is infinite at {x[np.isinf(density)][0]:.12g}, as a shape is below 1. "
            "Use a slightly larger x"
        )
    return density


@worksheet_function(Category.READING, example='MG_CDF(model, 400, "loss")', gives=0.81145)
def MG_CDF(model: Model, x: Numbers, line: Line | None = None) -> Floats:
    """The probability that one line, or the total of all lines, is at most x.

    Args:
        model: A model block, with its header row.
        x: The amount.
        line: A line's name or its number from 1. Leave it out for the total.
    """
    return model.cdf(x, line)


@worksheet_function(Category.READING, example="MG_SF(model, 1200)", gives=0.0049749)
def MG_SF(model: Model, x: Numbers, line: Line | None = None) -> Floats:
    """The probability that one line, or the total of all lines, exceeds x.

    It keeps its digits however far out x lies, which 1 - MG_CDF does not.

    Args:
        model: A model block, with its header row.
        x: The amount.
        line: A line's name or its number from 1. Leave it out for the total.
    """
    return model.sf(x, line)


@worksheet_function(Category.READING, example="MG_INV(model, 0.995)", gives=1199.7)
def MG_INV(model: Model, p: Numbers, line: Line | None = None) -> Floats:
    """The quantile, or value at risk, of one line or of the total of all lines.

    It is the least x at which MG_CDF reaches p, so it is 0 while p is within the chance of exactly zero.

    Args:
        model: A model block, with its header row.
        p: The probability, from 0 to below 1, such as 0.995.
        line: A line's name or its number from 1. Leave it out for the total.
    """
    return model.ppf(p, line)


@worksheet_function(Category.READING, example="MG_CTE(model, 0.99)", gives=1212.8)
def MG_CTE(model: Model, level: Numbers, line: Line | None = None) -> Floats:
    """The conditional tail expectation: the mean of a line, or of the total, given that it exceeds its VaR.

    Where the VaR is 0, because the amount is often exactly zero, this is the mean of the amounts above zero.

    Args:
        model: A model block, with its header row.
        level: The VaR's probability, from 0 to below 1, such as 0.99.
        line: A line's name or its number from 1. Leave it out for the total.
    """
    return model.cte(level, line)


@worksheet_function(Category.READING, example="MG_ALLOCATE(model, 0.99)", gives=[[612.37, 600.47]])
def MG_ALLOCATE(model: Model, level: Numbers, line: Line | None = None) -> Floats:
    """The total's CTE split between the lines: each line's mean given that the total exceeds its VaR.

    The result is a row with a value for every line, in the block's order, and it adds up to MG_CTE.

    Args:
        model: A model block, with its header row.
        level: The VaR's probability, from 0 to below 1, such as 0.99.
        line: A line's name or its number from 1, for that line's part alone.
    """
    return model.allocate(level, line)


@worksheet_function(Category.READING, example='MG_STOPLOSS(model, 300, 200, "loss")', gives=38.83)
def MG_STOPLOSS(
    model: Model, retention: Numbers, limit: Numbers = NOT_GIVEN, line: Line | None = None
) -> Floats:
    """The expected loss to a layer: the mean of the amount above the retention, capped at the limit.

    The mean is over all claims that the model describes, not only those that reach the layer.

    Args:
        model: A model block, with its header row.
        retention: Where the layer starts.
        limit: The layer's width: 200 with a retention of 300 covers 300 to 500. Leave it out for no limit.
        line: A line's name or its number from 1. Leave it out for the total.
    """
    return model.stoploss(retention, np.where(np.isnan(limit), np.inf, limit), line)


@worksheet_function(Category.READING, example='MG_MOMENT(model, 2, "alae")', gives=53260.0)
def MG_MOMENT(model: Model, power: Numbers, line: Line | None = None) -> Floats:
    """A raw moment of one line or of the total: the mean of the amount raised to a power.

    Args:
        model: A model block, with its header row.
        power: 1 for the mean. Fractions work, and so do negative powers where the moment is finite.
        line: A line's name or its number from 1. Leave it out for the total.
    """
    return model.moment(power, line)

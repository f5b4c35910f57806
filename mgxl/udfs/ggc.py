"""Gamma risk factors: fitted to claims, matched to a distribution, or stated by an expert."""

from mgxl import limits
from mgxl.errors import OutOfRangeError, WrongInputError
from mgxl.sheet.block import write_block
from mgxl.sheet.catalogue import Category, worksheet_function
from mgxl.sheet.cells import Grid
from mgxl.sheet.fitting import fit_cells, parse_options
from mgxl.sheet.kinds import Range, Text, Whole


@worksheet_function(Category.MAKING, example="GGC_FIT(claims)", gives=[["shape", "loss", "alae"]], slow=True)
def GGC_FIT(data: Range, factors: Whole | None = None, options: Text = "") -> Grid:
    """Fits independent gamma risk factors to claims and gives their model block, largest factor first.

    Each line keeps the data's mean. Claims are taken as independent draws, complete and ground-up: for
    truncation, censoring or blanks use MG_FIT. Read the notes at the foot of the block: they report data
    that gamma factors cannot hold (negative dependence, several modes, zeros), and margins, tails or
    dependence that the fit misses.

    The sheet waits while this runs. For large data use Fit selection with method ggc.

    Args:
        data: One row per claim and one column per line. A header row names the lines.
        factors: The most factors to use. Left out, as many as the data support.
        options: Text such as "criterion=bic, seed=1". With bic the fit has fewer factors than with aic,
            the default.
    """
    if factors is not None:
        remedy = "Leave it out to have the number chosen for you"
        if factors < 1:
            raise OutOfRangeError(f"factors must be at least 1; got {factors:.12g}. {remedy}")
        limits.check_size(factors, limits.FIT_COMPONENTS, "factors", remedy)
        if "components" in parse_options(options):
            raise WrongInputError("factors and the option components say the same thing. Give one of them")
        options = f"components={factors}, {options}"
    return write_block(fit_cells(data, "ggc", options=options).model)

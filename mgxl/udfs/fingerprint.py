"""Telling whether data have changed."""

from mgxl.sheet.catalogue import Category, worksheet_function
from mgxl.sheet.fingerprint import fingerprint
from mgxl.sheet.kinds import RawRange


@worksheet_function(Category.MAKING, example="MG_FINGERPRINT(25000)", gives="v1-6f33a73b98268982")
def MG_FINGERPRINT(
    data: RawRange, truncation: RawRange | None = None, censored: RawRange | None = None
) -> str:
    """A short text that changes when the data do. Compare it with the fingerprint kept with a fit.

    It is the same in Excel and Calc, and in every version of mgxl. Numbers count to 12 significant digits,
    and TRUE counts as 1. The order of the rows matters; formats, and blank rows and columns at the end of
    a range, do not.

    Args:
        data: The claims, with their header row if they have one.
        truncation: The range of truncation points, if the fit used one.
        censored: The range of censoring flags, if the fit used one.
    """
    return fingerprint(data, truncation, censored)

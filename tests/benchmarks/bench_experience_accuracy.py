"""Error in probability and coverage of the intervals from four sums, beside the normal interval and actxps.

The actxps column needs `pip install actxps`.
"""

import numpy as np
import pandas as pd

from tests.benchmarks.experience_accuracy import Cells, mgxl_cdf, normal_cdf, normal_interval
from tests.benchmarks.portfolios import KINDS
from tests.benchmarks.report import print_table
from tests.shared import SHARED

SMALL, LARGE = (1, 3, 5, 10), (35, 100, 300)
PORTFOLIOS, STUDIES = 24, 60


def actxps_coverage(cells):
    """The share of simulated studies whose interval from actxps, weighted by amount, holds 1."""
    import actxps

    rng, studies = np.random.default_rng(0), []
    for amount, rate in cells.policies:
        claimed = rng.random((STUDIES, len(rate)), dtype=np.float32) < rate
        exposure = amount.sum()
        fixed = {"exposure": exposure, "face": exposure, "weight_sq": amount @ amount, "weight_n": len(rate)}
        outcome = {"claims": claimed @ amount, "n_claims": claimed.sum(axis=1), "q": amount @ rate / exposure}
        studies.append(pd.DataFrame({**fixed, **outcome}))
    frame = pd.concat(studies, ignore_index=True).reset_index(names="study")
    stats = actxps.ExpStats.from_DataFrame(frame, "claim", expected="q", wt="face", conf_int=True)
    result = stats.summary("study").data
    return ((result["ae_q_lower"].to_numpy() <= 1) & (result["ae_q_upper"].to_numpy() >= 1)).mean()


def errors(cells, sizes, cdf):
    return "{:.4f} / {:.4f}".format(*np.mean([cells[size].errors(cdf) for size in sizes], axis=0))


def span(coverages):
    return f"{100 * min(coverages):.1f} to {100 * max(coverages):.1f}"


def main():
    error_rows, coverage_rows = [], []
    for kind in KINDS:
        if "survey" in kind and not SHARED.exists():
            continue
        cells = {size: Cells(kind, size, PORTFOLIOS) for size in SMALL + LARGE}
        error_rows.append(
            [kind, *(errors(cells, sizes, cdf) for sizes in (SMALL, LARGE) for cdf in (mgxl_cdf, normal_cdf))]
        )
        own = {size: each.coverage() for size, each in cells.items()}
        above = 1.05 if "85%" in kind else 1.3  # no rate may pass 1
        off_basis = [Cells(kind, size, 12, multiple) for size in (10, 100) for multiple in (0.7, above)]
        try:
            peer = span([actxps_coverage(cells[size]) for size in (10, 35, 100)])
        except ImportError:
            peer = "not installed"
        coverage_rows.append(
            [
                kind,
                span([own[size].mean() for size in SMALL[:-1]]),
                span([own[size].mean() for size in (10, *LARGE)]),
                span([each.coverage().mean() for each in off_basis]),
                f"{100 * min(each.min() for each in own.values()):.1f}",
                span([cells[size].coverage(normal_interval).mean() for size in (10, 35, 100)]),
                peer,
            ]
        )
    print_table(
        "Mean error in probability at the true 2.5% / 97.5% points",
        ["portfolio", "mgxl, 1 to 10 claims", "normal, 1 to 10", "mgxl, 35 to 300", "normal, 35 to 300"],
        error_rows,
    )
    print_table(
        "Coverage of the 95% interval, in percent",
        [
            "portfolio",
            "mgxl, 1 to 5 claims",
            "mgxl, 10 to 300",
            "mgxl, true A/E not 1",
            "mgxl, worst portfolio",
            "normal, 10 to 100",
            "actxps, 10 to 100",
        ],
        coverage_rows,
    )

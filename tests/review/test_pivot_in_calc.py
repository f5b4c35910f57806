"""The intervals follow the PivotTable when it is refreshed, re-pivoted and filtered in LibreOffice."""

import itertools

import numpy as np
import pytest

from mgxl import udfs
from mgxl.review import simulated
from mgxl.review.experience_review import study_workbook
from tests.hosts.calc.office import IN_CALC, shared_office

pytestmark = IN_CALC
LABELS, NUMBERS = simulated.policies(600)
MOVE = """
import uno
table = document.Sheets['Pivot'].DataPilotTables[0]
for name, place in moves.items():
    field = table.DataPilotFields.getByName(name)
    field.Orientation = uno.Enum('com.sun.star.sheet.DataPilotFieldOrientation', place)
table.refresh()
"""


@pytest.fixture
def book(tmp_path):
    path = tmp_path / "study.xlsx"
    path.write_bytes(study_workbook(LABELS, NUMBERS, by_count=2))
    with shared_office().open(path) as opened:
        yield opened


def wanted(chosen, actual=NUMBERS["actual"]):
    """A/E, the interval and the p-value of some policies, with no pivot involved."""
    columns = (NUMBERS[name][chosen][:, None].tolist() for name in ("amount", "rate", "exposure"))
    sums = [float(actual[chosen].sum()), *np.sum(udfs.AE_MOMENTS(*columns), axis=0).tolist()]
    return [sums[0] / sums[1], *udfs.AE_CI(*sums)[0], udfs.AE_PVALUE(*sums)]


def beside(book, *labels):
    """What stands beside the pivot's row that ends in these labels."""
    rows = book.read("Pivot!A8:Z80")
    for above, row in itertools.pairwise(rows):
        row[6] = row[6] or above[6]  # Calc does not repeat a group's label
    return next(row[:5] for row in rows if row[6 : 6 + len(labels)] == list(labels))


def has(field, label):
    return np.array(LABELS[field]) == label


def pivot(book, **moves):
    book.run(MOVE, moves={name.replace("_", " "): place for name, place in moves.items()})


def test_refresh_after_the_data_change(book):
    book.write("Data!E5", [[9_000_000.0]])
    pivot(book)
    actual = np.r_[9e6, NUMBERS["actual"][1:]]
    product, sex = LABELS["product"][0], LABELS["sex"][0]
    *figures, flag = beside(book, product, sex)
    assert figures == pytest.approx(wanted(has("product", product) & has("sex", sex), actual), rel=1e-6)
    assert flag == "high"
    assert book.value("overall_check") == "All checks pass"


def test_other_row_fields_then_a_field_across_then_a_filter(book):
    pivot(book, product="HIDDEN", sex="HIDDEN", age_band="ROW")
    for band in set(LABELS["age band"]):
        assert beside(book, band)[:4] == pytest.approx(wanted(has("age band", band)), rel=1e-6)
    assert (
        sum(isinstance(cell, float) for (cell,) in book.read("Pivot!B8:B80"))
        == len(set(LABELS["age band"])) + 1
    )

    pivot(book, smoker="COLUMN")
    assert beside(book, "80 to 84")[:4] == pytest.approx(wanted(has("age band", "80 to 84")), rel=1e-6)

    pivot(book, smoker="PAGE")
    book.run(
        "table = document.Sheets['Pivot'].DataPilotTables[0]\n"
        "table.DataPilotFields.getByName('smoker').Items.getByName('Smoker').IsHidden = True\n"
        "table.refresh()"
    )
    chosen = has("age band", "80 to 84") & has("smoker", "Non-smoker")
    assert beside(book, "80 to 84")[:4] == pytest.approx(wanted(chosen), rel=1e-6)
    assert book.value("overall_check") == "All checks pass"


def test_a_sum_taken_out_fails_the_overall_check(book):
    book.run(
        "from com.sun.star.sheet.DataPilotFieldOrientation import HIDDEN\n"
        "table = document.Sheets['Pivot'].DataPilotTables[0]\n"
        "table.DataFields.getByIndex(2).Orientation = HIDDEN\n"
        "table.refresh()"
    )
    assert book.value("overall_check").startswith("Checks failed")
    assert not any(isinstance(cell, float) for (cell,) in book.read("Pivot!B8:B30"))

import numpy as np
import pytest

from mgxl import udfs
from mgxl.errors import MgxlError
from mgxl.experience.study import study
from mgxl.review import simulated
from mgxl.review.experience_review import study_workbook, write_study
from tests.hosts.calc.office import IN_CALC, shared_office
from tests.review.workbooks import assert_sound, differences, labelled, load, stored_values

LABELS, NUMBERS = simulated.policies(300)
MOMENTS = np.array(
    udfs.AE_MOMENTS(*(NUMBERS[name][:, None].tolist() for name in ("amount", "rate", "exposure")))
)
SUMS = {"actual": NUMBERS["actual"]} | dict(
    zip(["expected", "variance", "third", "count"], MOMENTS.T, strict=True)
)
AWKWARD = ["=1+1", "+A1", "@x", "http://a.example/", "<b>&\"'", "007", "Éa", "{=A1}", "_x000D_"]


def test_the_plain_moment_formulas_store_what_ae_moments_gives():
    exposure = np.linspace(0, 3.7, 300)
    rows = stored_values(study_workbook({}, NUMBERS | {"exposure": exposure, "actual": np.zeros(300)}))[
        "Data"
    ][3:]
    stored = {name: values for name, *values in zip(*rows, strict=True)}
    columns = (values[:, None].tolist() for values in (NUMBERS["amount"], NUMBERS["rate"], exposure))
    for name, values in zip(
        ["expected", "variance", "third", "count"], np.transpose(udfs.AE_MOMENTS(*columns)), strict=True
    ):
        assert stored[name] == pytest.approx(values, rel=1e-12)


def test_the_pivot_is_a_real_one_and_its_cells_are_stored():
    content = study_workbook(LABELS, NUMBERS, by_count=2)
    (pivot,) = load(content)["Pivot"]._pivots
    fields = [field.name for field in pivot.cache.cacheFields]
    assert [fields[each.x] for each in pivot.rowFields] == ["product", "sex"]
    assert [fields[each.fld] for each in pivot.dataFields] == list(SUMS)
    cells = [
        [cell.value for cell in row] for row in load(content, data_only=True)["Pivot"][pivot.location.ref]
    ]
    assert len(cells) == len(pivot.rowItems) + 2
    assert cells[-1][2:] == pytest.approx([values.sum() for values in SUMS.values()])


@pytest.mark.parametrize("left_out", [(), ("count",)])
def test_rows_that_are_already_sums(left_out):
    sums = {name: values for name, values in SUMS.items() if name not in left_out}
    sheets = stored_values(study_workbook({"sex": LABELS["sex"]}, sums, notes=["Row 9 was left out."]))
    assert_sound(sheets)
    assert labelled(sheets["Summary"], "Expected claims") == pytest.approx([SUMS["expected"].sum()])
    assert "Row 9 was left out." in [row[0] for row in sheets["Summary"]]


def test_a_study_too_large_for_a_sheet_is_stored_beside_its_sums():
    result = study(**NUMBERS, by={"sex": LABELS["sex"]})
    (_, *fields), *rows = result.sums_table()
    labels, *columns = zip(*rows, strict=True)
    sums = dict(zip(fields, map(np.array, columns), strict=True))
    sheets = stored_values(study_workbook({"sex": labels}, sums, table=result.table()))
    assert_sound(sheets)
    assert labelled(sheets["Study"], "Male")[:5] == pytest.approx(labelled(result.table(), "Male")[:5])


@IN_CALC
def test_users_text_stays_text_and_headers_may_clash_with_ours(tmp_path):
    labels = {"=cmd()": [AWKWARD[row % len(AWKWARD)] for row in range(300)], "Count": [1.0, 2.0, 10.0] * 100}
    path = tmp_path / "awkward.xlsx"
    write_study(path, labels, NUMBERS, source="=2+2", notes=["=3+3"])
    book = load(path)
    for cell in book["Data"]["A4"], book["Data"]["A5"], book["Summary"]["A2"]:
        assert (cell.data_type, cell.value[0]) == ("s", "=")
    with shared_office().open(path) as opened:
        computed = opened.read_sheets()
    assert {row[0] for row in computed["Data"][4:]} == set(AWKWARD)
    assert set(AWKWARD) <= {row[0] for row in computed["Study"]}
    assert_sound(computed)
    assert not differences({"Summary": stored_values(path)["Summary"]}, computed)


def test_an_input_is_never_written_over(tmp_path):
    path = tmp_path / "mine.xlsx"
    path.write_bytes(b"mine")
    with pytest.raises(MgxlError, match="is an input"):
        write_study(path, LABELS, NUMBERS, inputs=[path])
    assert path.read_bytes() == b"mine"

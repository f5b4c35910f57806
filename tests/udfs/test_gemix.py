import pytest

from mgxl import udfs
from tests.shared import assert_case, reference_cases


def test_reference_cases():
    cases = reference_cases("gemix")
    assert len(cases) > 40
    for case in cases:
        assert_case(getattr(udfs, case["fn"])(*case["args"]), case)


def test_a_cell_with_no_mix_spoils_only_its_own_result():
    good, bad, blank = udfs.GEMIX_CDF([[1], [1], [None]], 1, 0.25, [[0.125], [0.375], [None]])
    assert good == pytest.approx([0.566529879633291])  # a gamma of shape 4
    assert bad[0].startswith("#NUM! no gamma-exponential mix has a skewness of 3 ")
    assert blank == [""]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((0.5, 0, 1, 1), "mean must be above 0"),
        ((0.5, -1, 1, 1), "mean must be above 0"),
        ((0.5, 1, 0, 1), "variance must be above 0"),
        ((0.5, 1, 1e-30, 0), "one unit of money"),
        ((0.5, 1, 1, -3), "no gamma-exponential mix"),
        ((99, 1, 1, 1), "For 99% type 0.99"),
    ],
)
def test_refusals_name_the_cause(arguments, reason):
    result = udfs.GEMIX_INV(*arguments)
    assert result.startswith("#NUM!")
    assert reason in result

from mgxl import udfs
from tests.shared import assert_case, reference_cases


def test_reference_cases():
    cases = [case for case in reference_cases("experience") if case["fn"] != "AE_EXACT"]
    assert cases
    for case in cases:
        assert_case(getattr(udfs, case["fn"])(*case["args"]), case)

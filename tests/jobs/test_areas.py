import pytest
from hypothesis import given
from hypothesis import strategies as st

from mgxl.jobs.areas import Area, parse_area


@given(
    st.text("aZ1 é'!.$_", min_size=1, max_size=31),
    *(st.integers(1, most) for most in (500_000, 8_000, 500_000, 8_000)),
)
def test_an_address_reads_back(sheet, row, column, height, width):
    area = Area(sheet, row, column, height, width)
    assert parse_area(str(area), "other") == area


@pytest.mark.parametrize(
    ("text", "area"),
    [
        ("b2", Area("here", 2, 2)),
        ("$Claims.$AA$10:$Z$1", Area("Claims", 1, 26, 10, 2)),
        ("A:B", Area("here", 1, 1, 1_048_576, 2)),
        ("2:3", Area("here", 2, 1, 2, 16_384)),
        *(
            (text, None)
            for text in ["", "A", "7", "A0", "XFE1", "A1:B", "A1:", "claims", "A1,B2", "A1048577"]
        ),
    ],
)
def test_addresses_as_people_type_them(text, area):
    assert parse_area(text, "here") == area

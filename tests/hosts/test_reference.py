from mgxl.hosts.reference import reference_page
from mgxl.resources import bundled


def test_the_reference_page_is_the_catalogues():
    written = (bundled("docs") / "functions.md").read_text(encoding="utf-8")
    assert written == reference_page(), "run: python -m mgxl.hosts.reference"

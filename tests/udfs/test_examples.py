import pytest

from mgxl import udfs
from mgxl.sheet.examples import example_arguments, matches


@pytest.mark.parametrize("name", udfs.CATALOGUE)
def test_the_documented_example_gives_the_documented_value(name):
    function = udfs.CATALOGUE[name]
    assert function.example.startswith(f"{name}(")
    result = getattr(udfs, name)(*example_arguments(function.example))
    assert matches(result, function.gives), result

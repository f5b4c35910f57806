"""Whatever was released keeps working."""

import pytest

from tests.released import breaks, interface, released


def test_every_released_call_still_works():
    now = interface()
    assert not [name for name, before in released().items() if name not in now or breaks(before, now[name])]


def test_everything_public_is_on_record():
    assert interface() == released(), "run python -m tests.released"


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (["x", "level=0.95", "line=None", ":seed=0"], False),
        (["x", "line=None", "level=0.95", ":seed=0"], True),
        (["x", "level=0.99", ":seed=0"], True),
        (["amount", "level=0.95", ":seed=0"], True),
        (["x", "level=0.95", ":seed=0", ":rows"], True),
        (["x", "level=0.95"], True),
    ],
)
def test_only_new_optional_arguments_at_the_end_are_no_break(now, broken):
    assert breaks(["x", "level=0.95", ":seed=0"], now) == broken

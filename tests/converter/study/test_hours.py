import pytest

from edge.tables.days import hour_of


@pytest.mark.parametrize(
    ("cell", "hour"),
    [
        ("2025-01-31T14:30:00+05:30", 14.5),
        ("31/01/2025 2:30 p.m.", 14.5),
        ("1/31/2025 12:15:00 AM", 0.25),
        ("45688.75", 18),
        ("2025-01-31 00:00:00", None),
        ("31.01.2025", None),
        ("", None),
    ],
)
def test_the_hour_on_the_local_clock(cell, hour):
    assert hour_of(cell) == hour

"""The sample rate, where the lines above a table state it."""

import re
from collections.abc import Sequence

from edge.tables.cells import number, plain, reads_two_ways

_RATE = re.compile(
    r"(?:\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)(?:_?hz)?|fs|rate_hz|frame[ _]?rate|abtastrate)|^\W*rate)\b"
    r"\W{0,3}(?P<before>k?hz|sps)?[^\w-]{1,6}(?P<value>\d+(?:[.,]\d+)?)(?![\d:.])\W{0,2}(?P<after>[^\W\d]*)",
    re.IGNORECASE,
)
_RATE_UNITS = {"": 1, "hz": 1, "sps": 1, "fps": 1, "samples": 1, "khz": 1000}


def stated_rate(lines: Sequence[str]) -> float | None:
    """The rate, if the text gives just one and it reads in just one way."""
    rates = set()
    for line in lines[:1000]:
        if found := _RATE.search(plain(line[:300])):
            value, size = found["value"], _RATE_UNITS.get((found["before"] or found["after"]).lower())
            if size and not (reads_two_ways(value) and len(value) == 5 and size == 1):
                rates.add(size * (number(value.replace(",", "."), ".") or 0.0))
    return rates.pop() if len(rates) == 1 else None

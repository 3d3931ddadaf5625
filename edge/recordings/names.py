"""What a column's name says about it."""

import re
from typing import Literal

from edge.tables.cells import plain

Role = Literal["net infrared", "infrared", "pulse", "ambient", "time", "counter", "other", "unknown"]

PULSE_ROLES: tuple[Role, ...] = ("net infrared", "infrared", "pulse")
"""Best first."""

_INFRARED = re.compile(
    r"\b(raw|ppg|pleth|adc|led)?(n?ir|infra ?r(ed|ot|ouge|r?ojo|r?osso|ood)|infravermelho|ик)"
    r"(val|value|raw|adc|led|data|count|signal)?s?\b|红外|紅外|赤外"
)
_INFRARED_NUMBERS = re.compile(
    r"(?<!\d)(8[5-9]|9[0-6])[05] ?nm|(?:(a)|(?<![a-z]))led1(?:val|(?= ?- ?aled1))", re.IGNORECASE
)
"""A wavelength, or the AFE4490's names for the registers of its first LED."""
_DERIVED = re.compile(r"\b(ac|dc|filt\w*|smooth\w*|mean|avg|average|baseline|norm\w*|min|max)\b")
_ROLES: dict[Role, re.Pattern[str]] = {
    "other": re.compile(
        r"\b(spo|sao|bpm|rate|hrvalid|valid|status|quality|flag|batt\w*|temp|temperature|acc[a-z]*|gyro[a-z]*|ecg|ekg"
        r"|resp[a-z]*|abp|eda|gsr|perfusion|id|marker|event|label|peaks?|glucose|gain|current|digital|di|xyz|emg|eeg"
        r"|ibi|rr|checksum|crc)\b"
    ),
    "time": re.compile(
        r"\b(time\w*|\w*time|\w*stamp|elapsed|clock|zeit\w*|temps|tiempo|tempo|tijd|uhrzeit|date|millis|micros|epoch|ts)\b"
        r"|^(t|ts|[mμun]?s|m?secs?|(milli|micro)?seconds)( [a-zμ]+)?$|время|时间|時間|時刻"
    ),
    "ambient": re.compile(r"\b(amb|ambient|aled|dark)\w*"),
    "infrared": _INFRARED,
    "pulse": re.compile(r"ppg|pleth|\bbvp\b"),
    "counter": re.compile(
        r"^(index|idx|i|n|no|nr|row|n?seq|sequence|counter|frame|unnamed|sample (no|nr|number|index))$"
    ),
}
_FAMILIAR = re.compile(
    r"\b(red|green|blue|signal|value|sample|pulse|puls|hr|adc|raw|volts?|voltage|data|led|ch|channel)s?\b"
)
_SECONDS_PER_UNIT = {
    r"ms|msecs?|millis|milli ?seconds?|timems": 1e-3,
    r"[μu]s|[μu]secs?|micros|micro ?seconds?|timeus": 1e-6,
    r"ns|nanos|nano ?seconds?": 1e-9,
    r"s|secs?|seconds?|sekunden": 1.0,
    r"mins?|minutes?": 60.0,
    r"hours?": 3600.0,
}


def _words(name: str) -> str:
    """Lower-case words, with `irValue` and `IR_VALUE2` both split."""
    text = _INFRARED_NUMBERS.sub(lambda found: " ir ambient " if found[2] else " ir ", plain(name)[:200])
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])|['’][sS]\b", " ", text).lower()))


def role(name: str) -> Role:
    words = _words(name)
    if len(_INFRARED.findall(words)) > 1 and "amb" in words:
        return "net infrared"
    if _INFRARED.search(words) and re.search(r"[\w)] ?(-|minus|–) ?[^-]*amb", plain(name)[:200].lower()):
        # `IR - ambient` is a difference, and `IR-ambient` may be the ambient sample itself.
        return "net infrared" if re.search(r" (-|minus|–) ", name.lower()) else "ambient"
    return next((found for found, pattern in _ROLES.items() if pattern.search(words)), "unknown")


def is_infrared(name: str) -> bool:
    return bool(_INFRARED.search(_words(name)))


def is_derived(name: str) -> bool:
    return bool(_DERIVED.search(_words(name)))


def is_known(name: str) -> bool:
    return role(name) != "unknown" or bool(_FAMILIAR.search(_words(name)))


def seconds_per_unit(name: str) -> float | None:
    """The seconds in a column's unit. None if its name has no unit, or a multiple of one such as `(0.1 ms)`."""
    words = "" if re.search(r"[(\[] ?(x ?)?\d", name) else _words(name)
    return next((size for units, size in _SECONDS_PER_UNIT.items() if re.search(rf"\b({units})\b", words)), None)

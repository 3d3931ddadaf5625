"""What `qualify` measures, the limits that a unit must meet, and the file that changes them."""

import difflib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from afe4490.gain import RF_CODES
from afe4490.timing import RATE_HZ, WINDOW_NS
from edge.errors import InputError
from edge.yaml_file import read_yaml


@dataclass(frozen=True)
class UnitLimit:
    unit: str
    low: float
    high: float
    origin: Literal["datasheet", "ours", "file"] = "ours"

    def allows(self, value: float | None) -> bool:
        return value is not None and self.low <= value <= self.high


STAGE2_GAINS = (1.5, 2.0, 3.0, 4.0)


def gain_name(rf_ohm: int, stage2_gain: float = 1) -> str:
    return f"gain_{rf_ohm // 1000}k" if stage2_gain == 1 else f"stage2_{stage2_gain:g}".replace(".", "_")


_NONE = UnitLimit("count", 0, 0)

DEFAULT_LIMITS: dict[str, UnitLimit] = {
    "link_errors": _NONE,
    "read_back_errors": _NONE,
    "retries": _NONE,
    "probe_faults": replace(_NONE, origin="datasheet"),
    "ambient_light": UnitLimit("nA", -50, 1500),
    "infrared_light": UnitLimit("nA/mA", 0.3, 250),
    "red_light": UnitLimit("nA/mA", 0.1, 250),
    "infrared_level": UnitLimit("% of full scale", 3, 70),
    "red_level": UnitLimit("% of full scale", 3, 70),
    "clipped_samples": _NONE,
    "movement": UnitLimit("%", 0, 8),
    "flicker": UnitLimit("nA", 0, 6),
    "ripple": UnitLimit("%", 0.0001, 0.5),
    "dark_noise": UnitLimit("nA", 0.001, 1),
    "infrared_response": UnitLimit("%", -20, 20),
    "red_response": UnitLimit("%", -20, 20),
    # Each resistor is within 7%, so one may be 15% from another.
    **{gain_name(rf_ohm): UnitLimit("%", -15, 15, "datasheet") for rf_ohm in RF_CODES},
    **{gain_name(0, gain): UnitLimit("%", -15, 15) for gain in STAGE2_GAINS},
    "rate": UnitLimit("Hz", RATE_HZ - 0.25, RATE_HZ + 0.25),
    "sketch_rate": UnitLimit("Hz", 90, 5000),
    "latency": UnitLimit("ms", 0, WINDOW_NS / 1e6, "datasheet"),
    "lost_samples": UnitLimit("%", 0, 0.1),
    "stray_edges": _NONE,
}

_End = Annotated[float, Field(allow_inf_nan=False)] | None


class _ChangedLimit(BaseModel):
    model_config = ConfigDict(extra="forbid")

    low: _End = None
    high: _End = None


class _LimitsFile(BaseModel):
    model_config = ConfigDict(extra="forbid")

    version: Annotated[int, Field(ge=1, le=1)] = 1
    limits: dict[str, _ChangedLimit]


def read_limits(path: Path) -> dict[str, UnitLimit]:
    """The defaults, with the ends that a YAML file gives."""
    limits = dict(DEFAULT_LIMITS)
    for name, ends in read_yaml(path, _LimitsFile, "bad_limits").limits.items():
        if name not in limits:
            close = difflib.get_close_matches(name, limits, 1)
            advice = f"is it {close[0]}?" if close else f"choose among {', '.join(limits)}."
            raise InputError("bad_limits", f"{path} names {name[:60]!r}, which is not measured; {advice}")
        new = limits[name] = replace(limits[name], origin="file", **ends.model_dump(exclude_none=True))
        if new.low > new.high:
            raise InputError(
                "bad_limits", f"{path} has {name} from {new.low:g} to {new.high:g}; give both ends, in order."
            )
    return limits

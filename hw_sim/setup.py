"""Everything that describes one simulated sensor."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote

from edge.errors import InputError
from hw_sim.faults import BOARDS, Fault, check_applies
from hw_sim.finger import Finger
from hw_sim.pulse import Physiology, synthesize
from hw_sim.quirks import Quirks

VARIANTS = {
    "spi": (),
    "bridge": (),
    "evm": ("1.4", "1.3", "early"),
    "openview": ("1", "2", "standalone", "9-byte", "19-byte", "22-byte", "short-footer"),
    "text": ("pair", "labelled", "single", "red-first", "millis", "three", "named", "numbered", "prompt"),
}
"""Each board's firmwares or sketches. The first is the default."""


@lru_cache(maxsize=8)
def default_finger(heart_rate_bpm: float = 72.0, thickness: float = 1.0, perfusion: float = 0.02) -> Finger:
    wave = synthesize(Physiology(heart_rate_bpm=heart_rate_bpm), 180)
    return Finger(wave.samples, wave.rate_hz, thickness=thickness, perfusion=perfusion)


@dataclass(frozen=True)
class Setup:
    board: str = "spi"
    variant: str | None = None
    finger: Finger = field(default_factory=default_finger)
    faults: Sequence[Fault] = ()
    quirks: Quirks = field(default_factory=Quirks)
    seed: int = 0

    def __post_init__(self) -> None:
        if self.board not in BOARDS:
            raise InputError("bad_board", f"There is no board called {self.board!r}; choose from {', '.join(BOARDS)}.")
        variants = VARIANTS[self.board]
        if self.variant is None and variants:
            object.__setattr__(self, "variant", variants[0])
        elif self.variant is not None and self.variant not in variants:
            advice = f"choose from {', '.join(variants)}" if variants else "leave it out"
            raise InputError("bad_board", f"The board {self.board} has no variant {self.variant!r}; {advice}.")
        for fault in self.faults:
            check_applies(fault, self.board)

    def scripted(self, script: Path | str) -> "Setup":
        """Add the faults and quirks of a YAML file, or of YAML text."""
        from hw_sim.script import parse_script, read_script

        faults, quirks = read_script(script) if isinstance(script, Path) else parse_script(script)
        return replace(self, faults=faults, quirks=quirks)

    def url(self, target: str, options: str = "") -> str:
        """The URL of a link that matches this board."""
        if self.board == "openview" and "layout=" not in options:
            options = f"layout={2 if self.variant in ('2', '22-byte') else 1}&{options}"
        if self.variant == "pair" and "first=" not in options and "columns=" not in options:
            options = f"first=ir&{options}"
        return f"{self.board}://{quote(target)}?{options}".rstrip("?&")

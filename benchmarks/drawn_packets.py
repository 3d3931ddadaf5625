"""A packet of any size, with numbers that are drawn at random. It is for timing the office, and proves nothing."""

import math
import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import uuid4

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from edge.evidence.guesses import NAMES
from edge.study.invitation import Terms
from edge.study.packet import write_packet
from edge.study.records import (
    Control,
    Header,
    PackedEstimate,
    PackedPrick,
    PackedPulse,
    PackedRecording,
    Participant,
    Record,
    Round,
)

_START = datetime(2026, 1, 1, 8, tzinfo=UTC)
_DAYS = 360
_METER, _LOT, _OPERATOR = "a" * 32, "b" * 32, "c" * 32
_LINKS = {"site": 0.6, "deduction": 0.3, "imported:implicit:0123456789ab": 0.0}
"""Each candidate's correlation with the day's glucose."""


def write_site(
    path: Path, terms: Terms, seed: int, people: int, visits: int, recordings: tuple[PackedRecording, ...] = ()
) -> None:
    """Everyone comes so many times in a year, and the meter is checked each week."""
    header = Header(
        study=terms.study,
        station=uuid4(),
        name=f"Centre {seed + 1:02d}",
        version="0.3.0",
        time=_START + timedelta(_DAYS),
        time_certain=True,
        sequence=1,
    )

    def records() -> Iterator[Record]:
        draw = random.Random(seed)
        for day in range(0, _DAYS, 7):
            time = _START + timedelta(day)
            yield Control(uuid=uuid4(), time=time, meter=_METER, lot=_LOT, level="low", result=45, allowed=(30, 60))
            yield Control(uuid=uuid4(), time=time, meter=_METER, lot=_LOT, level="high", result=300, allowed=(260, 350))
        for _ in range(people):
            yield from _person(draw, visits, recordings)

    write_packet(path, terms, Ed25519PrivateKey.generate(), header, records())


def _person(draw: random.Random, visits: int, recordings: tuple[PackedRecording, ...]) -> Iterator[Record]:
    record, usual, every_days = uuid4().hex, draw.gauss(math.log(130), 0.25), _DAYS // visits
    yield Participant(
        record=record,
        code=uuid4().hex,
        consent=uuid4(),
        consent_version=1,
        time=_START,
        time_certain=True,
        fields={
            "year_of_birth": draw.randint(1940, 2000),
            "sex": draw.choice(("female", "male")),
            "skin_tone": draw.randint(1, 6),
            "bmi": draw.uniform(18, 38),
        },
    )
    for day in range(draw.randrange(every_days), _DAYS, every_days):
        time, uuid, change, guess = _START + timedelta(day), uuid4(), draw.gauss(0, 0.15), draw.gauss(usual, 0.03)
        estimates = tuple(
            PackedEstimate(
                candidate=name,
                level=guess + link**2 * change + draw.gauss(0, 0.01 + 0.15 * link * math.sqrt(1 - link**2)),
                previous=draw.gauss(guess, 0.15 * link),
                scorable=True,
            )
            for name, link in _LINKS.items()
        )
        yield Round(
            uuid=uuid,
            participant=record,
            time=time,
            time_certain=True,
            simulated=True,
            usable=True,
            blind=True,
            pulse=PackedPulse(likeness="own", guesses=(guess,) * len(NAMES), guess=guess, unit=0.12),
            estimates=estimates,
            recordings=recordings,
        )
        yield PackedPrick(
            uuid=uuid,
            revision=1,
            participant=record,
            round=uuid,
            time=time,
            value=round(math.exp(usual + change)),
            operator=_OPERATOR,
            meter=_METER,
            lot=_LOT,
        )

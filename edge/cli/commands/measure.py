"""`glucoedge measure` and `calibrate`: one round, from a sensor or from two files."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edge.cli.option_groups import with_option_groups
from edge.cli.options import DEFAULT_DATA, Column, Data, Json, PolarityChoice, Rate
from edge.cli.output import errors, progress, report
from edge.cli.site import Lot, Meter, PersonId, UnitChoice, actor, meter_value, open_station
from edge.errors import InputError, RefusedError
from edge.station.terms import Strips
from edge.units import Unit

if TYPE_CHECKING:
    from afe4490.source import Source
    from edge.capture.progress import Progress
    from edge.grades import Value
    from edge.measuring.history import HistoryEntry
    from edge.signal.recording import Round
    from edge.station.station import Station

Device = Annotated[str | None, typer.Option(metavar="URL", help="The sensor; the settings' unless given.")]
Files = Annotated[tuple[Path, Path] | None, typer.Option(metavar="A B", help="The two replicates, recorded today.")]
_DOING = {"waiting": "Insert a finger", "recording": "Hold still"}


@dataclass(frozen=True)
class RoundOptions:
    """The options of both commands."""

    device: Device = None
    files: Files = None
    unit: UnitChoice = None
    rate: Rate = None
    column: Column = None
    polarity: PolarityChoice = "auto"
    data: Data = DEFAULT_DATA
    json: Json = False


@contextmanager
def _origin(station: "Station", given: RoundOptions) -> Iterator[tuple["Source | Round", Callable[["Progress"], None]]]:
    from edge.capture.process import open_for_measuring
    from edge.capture.progress import sensor_warnings
    from edge.recordings.reader import read_recording
    from edge.station.operations.rounds import refuse_if_register_only

    refuse_if_register_only(station)  # Before the sensor is looked for.
    device, files = given.device, given.files
    reading: dict[str, Any] = {"rate_hz": given.rate, "column": given.column, "polarity": given.polarity}
    if files and not device:
        first, second = (read_recording(path, **reading) for path in files)
        for path, recording in zip(files, (first, second), strict=True):
            for note in recording.notes:
                errors.print(f"Note on {path}: {note}")
        yield (first, second), lambda _: None
        return
    if files or not (url := device or station.settings.device):
        raise InputError("usage", "Give either --device URL or --files A B; sim:// is the simulated sensor.")
    if tuple(reading.values()) != (None, None, "auto"):
        raise InputError("usage", "--rate, --column and --polarity describe files; leave them out with a sensor.")
    with open_for_measuring(url) as source, progress() as bars:
        bar = bars.add_task("", total=1)

        def show(now: "Progress") -> None:
            bars.update(bar, description=now.advice or _DOING.get(now.state, "Settling"), completed=now.fraction)

        yield source, show
    for warning in sensor_warnings(source.traits).values():
        errors.print(f"Warning: {warning}")


@contextmanager
def _alerting_anyway(station: "Station", person_id: str, read: list["Value"], unit: Unit) -> Iterator[None]:
    """Store a low or very high finger prick, and raise its alert, even if no round comes of it."""
    from edge.cli.results import alert_lines
    from edge.grades import ALERTING
    from edge.register import register
    from edge.station.operations import results

    before = register.readings_of(station, person_id, 1)
    try:
        yield
    except BaseException:
        alarming = [each for each in read if station.settings.levels.grade(each) in ALERTING]
        if alarming and register.readings_of(station, person_id, 1) == before:
            stored = [results.add_reading(station, actor(), person_id, each) for each in alarming]
            errors.print("\n".join(["The finger prick is stored.", *alert_lines(station, stored[0].person, unit)]))
        raise


def _finish(station: "Station", entry: "HistoryEntry", unit: Unit, as_json: bool) -> None:
    from edge.cli.results import alert_lines, describe, warnings_of
    from edge.grades import ALERTING
    from edge.measuring.eligibility import ROUNDS_TO_TRAIN, training_rounds
    from edge.register import enrolment

    assert entry.result is not None
    stored, lines = entry.round, [*describe(entry.result, unit), *warnings_of(entry)]
    name = stored.uuid[:8]
    count = training_rounds(station, enrolment.find(station, stored.person), stored.simulated)
    if stored.usable and stored.prick_mgdl:
        lines.append(f"Round {name} is kept for training: {count} of the {ROUNDS_TO_TRAIN} days needed.")
    elif stored.usable:
        lines.append(f"To add a finger prick to this round: glucoedge prick {name} VALUE")
    if entry.result.reason == "clock":
        lines.append("To confirm the date: glucoedge clock confirm YYYY-MM-DD --time HH:MM")
    elif entry.result.reason == "demo_bundle":
        lines.append(f"To let them be tested anyway, put 'allow_demo: true' in {station.data / 'settings.yaml'}.")
    elif entry.result.reason in ("no_models", "medication", "skill", "range"):
        lines.append("To see how far the station is from showing numbers: glucoedge evidence")
        if stored.simulated and entry.result.reason == "no_models":
            lines.append("To install models for sim://: glucoedge demo --install")
    if alerts := alert_lines(station, stored.person, unit):
        # After a low, advice to record again would be the wrong thing to say.
        lines = [*alerts, *(lines[:1] if entry.reading and entry.reading.grade in ALERTING else lines)]
    report(as_json, entry.as_json() | {"training_rounds": count}, "\n".join(lines))
    if entry.result.status == "withheld":
        raise typer.Exit(RefusedError.exit_status)


@with_option_groups
def measure(
    person_id: PersonId,
    given: RoundOptions,
) -> None:
    """Estimate a fasting, rested person's glucose by the best method that is proven for them."""
    from edge.register import enrolment
    from edge.station.operations import rounds

    with open_station(given.data) as station:
        enrolment.find(station, person_id)
        with _origin(station, given) as (origin, show):
            entry = rounds.measure(station, actor(), person_id, origin, on_progress=show)
        _finish(station, entry, given.unit or station.settings.unit, given.json)


@with_option_groups
def calibrate(
    person_id: PersonId,
    reference: Annotated[
        list[str],
        typer.Option(metavar="N", help="The fasting finger prick, taken just before; or HI or LO. Repeat it for two."),
    ],
    given: RoundOptions,
    meter: Meter = None,
    lot: Lot = None,
) -> None:
    """Record a round beside a finger prick: a test of every model, a round to learn from, and a pretest."""
    from edge.register import enrolment
    from edge.station.operations import rounds

    typed = reference if isinstance(reference, list) else [reference]  # A program may pass one number, as in 0.1.
    if len(typed) > 2:
        raise InputError("usage", "A round has one finger prick or two; store others with 'glucoedge reading'.")
    with open_station(given.data) as station:
        enrolment.find(station, person_id)
        unit = given.unit or station.settings.unit
        read = [meter_value(str(each), unit) for each in typed]
        second = read[1] if read[1:] else None
        with (
            _alerting_anyway(station, person_id, read, unit),
            _origin(station, given) as (origin, show),
        ):
            entry = rounds.calibrate(
                station, actor(), person_id, origin, read[0], second, Strips(meter, lot), on_progress=show
            )
        _finish(station, entry, unit, given.json)


def register(app: typer.Typer) -> None:
    app.command()(calibrate)
    app.command()(measure)

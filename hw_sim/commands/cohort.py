"""`glucoedge cohort`: write a simulated study."""

from pathlib import Path
from typing import Annotated

import typer

from edge.cli.options import Json
from edge.cli.output import console, emit, progress
from edge.errors import InputError

_KINDS_HELP = "The link: second-peak, rise-time, heart-rate, run-off, saturating, highs-only, personal-signs or none."
_VARIATION_HELP = "How far a pulse strays between visits, from 1 to 4. Real people's weeks are like 1.2."


def cohort(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the study.")],
    people: Annotated[int, typer.Option(min=1, max=10_000)] = 10,
    rounds: Annotated[int, typer.Option(min=1, max=200, help="Visits for each person.")] = 15,
    link: Annotated[float, typer.Option(help="How strongly glucose shapes the pulse, from 0 (not at all) to 2.")] = 1.0,
    medicated: Annotated[float, typer.Option(help="The share of people on medication, from 0 to 1.")] = 0.0,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    json: Json = False,
    kind: Annotated[str, typer.Option(metavar="NAME", help=_KINDS_HELP)] = "second-peak",
    correlation: Annotated[float | None, typer.Option(help="The link's strength as a correlation, 0 to 0.99.")] = None,
    link_ends_at: Annotated[int | None, typer.Option(min=1, metavar="VISIT", help="No link from here on.")] = None,
    trend: Annotated[float, typer.Option(help="Glucose's change in a year: -0.3 is a fall of 30%.")] = 0.0,
    season: Annotated[float, typer.Option(help="The pulse's yearly swing, in deviations between visits.")] = 0.0,
    shock: Annotated[float, typer.Option(help="How far a day moves everyone, in deviations between visits.")] = 0.0,
    same_days: Annotated[bool, typer.Option("--same-days", help="Everyone comes on the same days.")] = False,
    diaries: Annotated[Path | None, typer.Option(metavar="PATH", help="Take glucose from these real diaries.")] = None,
    beats: Annotated[Path | None, typer.Option(metavar="DIR", help="Take beats from these real recordings.")] = None,
    variation: Annotated[float, typer.Option(help=_VARIATION_HELP)] = 1.0,
) -> None:
    """Write a study of simulated people. Models trained on it are demo models."""
    from edge.recordings.study import write_study
    from hw_sim.cohort import Cohort
    from hw_sim.cohort_data import read_beats, read_diaries

    if not (0 <= link <= 2 and 0 <= medicated <= 1):
        raise InputError("usage", "--link runs from 0 to 2 and --medicated from 0 to 1; give values within those.")
    if correlation is not None and link != 1:
        raise InputError("usage", "--link and --correlation both set the link's strength; drop one.")
    if diaries and trend:
        raise InputError("usage", "Real diaries bring their own trends; drop --trend or --diaries.")
    site = Cohort(
        *(seed, link, medicated, kind, correlation, link_ends_at, trend, season, shock, same_days),
        diaries=read_diaries(diaries, rounds) if diaries else (),
        beats=read_beats(beats) if beats else (),
        variation=variation,
    )
    for count, what in ((len(site.diaries), f"diaries of {rounds} days"), (len(site.beats), "clear recordings")):
        if 0 < count < people:
            raise InputError("usage", f"There are {count} {what} for {people} people; lower --people, or add some.")
    link = abs(site.person(1).link)
    with progress() as bars:
        simulated = site.study(range(1, people + 1), rounds)
        count = write_study(out, bars.track(simulated, people * rounds, description="Simulating rounds"))
    if json:
        emit({"study": str(out), "people": people, "rounds": count, "link": link, "seed": seed, "demo": True})
    else:
        console.print(f"Wrote a simulated study to {out} (people: {people}, rounds in all: {count}).")


def register(app: typer.Typer) -> None:
    app.command()(cohort)

"""`glucoedge cohort`: write a simulated study."""

from pathlib import Path
from typing import Annotated

import typer

from edge.cli.options import Json
from edge.cli.output import console, emit, progress
from edge.errors import InputError


def cohort(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the study.")],
    people: Annotated[int, typer.Option(min=1, max=10_000)] = 10,
    rounds: Annotated[int, typer.Option(min=1, max=200, help="Visits for each person.")] = 15,
    link: Annotated[float, typer.Option(help="How strongly glucose shapes the pulse, from 0 (not at all) to 2.")] = 1.0,
    medicated: Annotated[float, typer.Option(help="The share of people on medication, from 0 to 1.")] = 0.0,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    json: Json = False,
) -> None:
    """Write a study of simulated people. Models trained on it are demo models."""
    from edge.recordings.study import write_study
    from hw_sim.cohort import Cohort

    if not (0 <= link <= 2 and 0 <= medicated <= 1):
        raise InputError("usage", "--link runs from 0 to 2 and --medicated from 0 to 1; give values within those.")
    with progress() as bars:
        simulated = Cohort(seed, link, medicated).study(range(1, people + 1), rounds)
        count = write_study(out, bars.track(simulated, people * rounds, description="Simulating rounds"))
    if json:
        emit({"study": str(out), "people": people, "rounds": count, "link": link, "seed": seed, "demo": True})
    else:
        console.print(f"Wrote a simulated study to {out} (people: {people}, rounds in all: {count}).")


def register(app: typer.Typer) -> None:
    app.command()(cohort)

"""`glucoedge demo`: both methods, with no hardware."""

from pathlib import Path
from typing import Annotated

import typer

from edge.cli.options import Column, Json, PolarityChoice, Rate
from edge.cli.output import console, emit, errors, progress
from edge.errors import InputError


def demo(
    replay: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Play this recording as the finger's light, in a loop.")
    ] = None,
    rate: Rate = None,
    column: Column = None,
    polarity: PolarityChoice = "auto",
    json: Json = False,
) -> None:
    """Run both methods from a simulated chip to results. The models have seen only simulated people."""
    from edge.cli.results import describe
    from edge.recordings.reader import read_recording
    from hw_sim.demo import run_demo

    if not replay and (rate, column, polarity) != (None, None, "auto"):
        raise InputError("usage", "--rate, --column and --polarity describe a file; name it with --replay FILE.")
    recording = read_recording(replay, rate_hz=rate, column=column, polarity=polarity) if replay else None
    for note in recording.notes if recording else ():
        errors.print(f"Note: {note}")
    bars = progress()
    bar = bars.add_task("")
    scenes = run_demo(
        recording, lambda title, now: bars.update(bar, description=title, total=1, completed=now.fraction)
    )
    while True:
        with bars:
            scene = next(scenes, None)
        if scene is None:
            break
        if json:
            emit(scene.result.as_json())
            continue
        lines = describe(scene.result)
        if scene.reference_mgdl:
            lines.append(f"The simulated finger prick read {scene.reference_mgdl:.0f} mg/dL.")
        console.print(f"{scene.title} ({scene.result.person})", style="bold")
        console.print("".join(f"  {line}\n" for line in lines))
    if not json:
        console.print("These models have seen only simulated people. Research software: never for dosing insulin.")


def register(app: typer.Typer) -> None:
    app.command()(demo)

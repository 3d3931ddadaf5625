"""`glucoedge demo`: both methods, with no hardware."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from edge.cli.options import DEFAULT_DATA, Column, Data, Json, PolarityChoice, Rate
from edge.cli.output import console, emit, progress
from edge.errors import InputError
from hw_sim.replay import Replay, read_replay


def demo(
    replay: Replay = None,
    rate: Rate = None,
    column: Column = None,
    polarity: PolarityChoice = "auto",
    install: Annotated[
        bool, typer.Option("--install", help="Only install the demo bundles, to try a station's commands on sim://.")
    ] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    study: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Play a study of three sites instead, in this new folder.")
    ] = None,
) -> None:
    """Run both methods from a simulated chip to results. The models have seen only simulated people."""
    from edge.cli.results import describe
    from hw_sim.demo import run_demo

    if study:
        return _study(study, json)
    if install:
        return _install(data, json)
    recording = read_replay(replay, rate, column, polarity)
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
    return None


def _study(folder: Path, as_json: bool) -> None:
    from edge.cli.main import run
    from hw_sim.demo_study import play_study

    if folder.exists() and any(folder.iterdir()):
        raise InputError("folder_not_empty", f"{folder} already holds files; name a new or empty folder.")

    def command(*words: object) -> None:
        if not as_json:
            console.print(f"$ glucoedge {shlex.join(map(str, words))}", style="dim")
        if status := run([*map(str, words), *["--json"] * as_json]):
            raise typer.Exit(status)

    play_study(folder, command, lambda words: None if as_json else console.print(f"\n{words}", style="bold"))


def _install(data: Path, as_json: bool) -> None:
    from edge.models import summary
    from edge.models.bundle_store import BundleStore
    from hw_sim.demo import IMPLICIT_BUNDLE, PERSONAL_BUNDLE

    bundle_store = BundleStore(data)
    if not all(bundle_store.open(each.sha256).description.demo for each in bundle_store.installed()):
        raise InputError("station_not_empty", f"{data} has real models; name another folder with --data.")
    for bundle in map(bundle_store.install, (IMPLICIT_BUNDLE, PERSONAL_BUNDLE)):
        if as_json:
            emit(summary.record(bundle))
        else:
            console.print(f"Installed the demo bundle {summary.title(bundle)}.")


def register(app: typer.Typer) -> None:
    app.command()(demo)

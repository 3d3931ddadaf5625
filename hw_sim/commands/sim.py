"""`glucoedge sim`: a simulated serial board on a pseudo-terminal."""

from pathlib import Path
from typing import Annotated

import typer

from edge.capture.signals import on_stop_signal
from edge.cli.options import Column, Json, PolarityChoice, Rate
from edge.cli.output import console, emit
from hw_sim.replay import Replay, read_replay

_EVENTS = {
    "opened": "A program opened the port.",
    "closed": "The port was closed.",
    "unplugged": "The board was unplugged.",
    "plugged": "The board was plugged in again.",
}


def sim(
    board: Annotated[str, typer.Option(metavar="NAME", help="bridge, evm, openview or text.")],
    link: Annotated[Path, typer.Option(metavar="PATH", help="Where to put a symbolic link to the port.")],
    variant: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The firmware or sketch, such as 1.3 for evm or named for text. See docs/rigs.md."
        ),
    ] = None,
    replay: Replay = None,
    rate: Rate = None,
    column: Column = None,
    polarity: PolarityChoice = "auto",
    faults: Annotated[Path | None, typer.Option(metavar="FILE", help="A YAML script of faults.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="For the noise and the random faults.")] = 0,
    as_json: Json = False,
) -> None:
    """Serve a simulated board on a real serial port, in real time, until stopped."""
    from hw_sim.boards.pty import PtyBoard
    from hw_sim.finger import Finger
    from hw_sim.setup import Setup, default_finger

    recording = read_replay(replay, rate, column, polarity)
    setup = Setup(board, variant, Finger.from_recording(recording) if recording else default_finger(), seed=seed)

    def report(event: str) -> None:
        infrared_ma, red_ma = served.leds_ma
        if as_json:
            emit({"event": event, "url": served.url, "infrared_ma": infrared_ma, "red_ma": red_ma})
        elif event == "ready":
            console.print(f"A simulated {board} board is at {served.url} (Ctrl-C stops it).")
        else:
            lit = f"LEDs: infrared {infrared_ma:.1f} mA, red {red_ma:.1f} mA." if infrared_ma else "LEDs off."
            console.print(_EVENTS.get(event, lit))

    served = PtyBoard(setup.scripted(faults) if faults else setup, link, report)
    with on_stop_signal(served.stop):
        served.serve()


def register(app: typer.Typer) -> None:
    app.command()(sim)

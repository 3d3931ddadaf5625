"""`glucoedge serve`: the station's daemon."""

import logging
import os
import secrets
import signal
import tempfile
from contextlib import ExitStack
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import console, emit
from edge.errors import InputError

if TYPE_CHECKING:
    from edge.service.context import Demo

DEMO_SPEED = 8.0
_STORIES = {
    "number": "To watch a site earn its first number, open Evidence and press 'Play until proven'.",
    "stop": "To watch a site learn that it should stop, open Evidence and press 'Play a site that should stop'.",
}


def serve(
    context: typer.Context,
    demo: Annotated[bool, typer.Option("--demo", help="Run on the simulator, with simulated people.")] = False,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="8490 unless set; 0 takes any free one.")] = None,
    device: Annotated[str | None, typer.Option(metavar="URL", help="The sensor, in place of the settings'.")] = None,
    speed: Annotated[
        float | None, typer.Option(min=0.1, max=10_000, help=f"The demo's pace; {DEMO_SPEED:g} times real time.")
    ] = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    story: Annotated[
        Literal["number", "stop"] | None,
        typer.Option(help="The demo's site earns a number, or learns to stop. Left out, the Evidence page asks."),
    ] = None,
) -> None:
    """Run the station: the kiosk page at /, the operator's pages at /operator, and the HTTP API."""
    from afe4490.url import DeviceUrl
    from edge.access import operators
    from edge.service import systemd
    from edge.service.daemon import Daemon
    from edge.settings import read_settings
    from edge.station import first_start
    from edge.station.station import Station

    if (demo and device) or (speed and not demo):
        raise InputError("usage", "--demo has its own sensor, and --speed is only for it; leave one option out.")
    if story and not demo:
        raise InputError("usage", "--story is only for the demo; add --demo, or leave it out.")
    if device:
        DeviceUrl.parse(device)
    logging.basicConfig(format="%(levelname)s %(message)s")
    logging.getLogger("glucoedge").setLevel(logging.INFO)
    with systemd.reporting_failure(), ExitStack() as stack:
        stack.callback(os.umask, os.umask(0o077))
        # Until the server has its own handler, so that a stop during start-up still cleans up.
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
        source = context.get_parameter_source("data")
        if demo and source and source.name != "COMMANDLINE":
            data = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="glucoedge-demo-")))
        settings = read_settings(data)
        listen = settings.listen if port is None else settings.listen.model_copy(update={"port": port})
        settings = settings.model_copy(update={"listen": listen, "device": device or settings.device})
        station = stack.enter_context(Station(data, settings))
        simulator, password = None, secrets.token_hex(6)
        if demo:
            simulator = entry_points(group="glucoedge.demo")["station"].load()(station, speed or DEMO_SPEED)
            if story:
                simulator.act(f"story-{story}")
            operators.set_password(station, "demo", password)
        next_step = None
        if first_start.is_due(station):
            next_step = "This station is new. Open the kiosk's address on this computer to set it up."
        elif not operators.hashes(station):
            next_step = "There is no operator yet; add one with 'glucoedge operators add NAME'."
        Daemon(station, simulator, lambda url: _announce(url, data, simulator, password, next_step, json)).run()


def _announce(url: str, data: Path, demo: "Demo | None", password: str, next_step: str | None, as_json: bool) -> None:
    cast = demo.describe()["people"] if demo else []
    if as_json:
        way_in = {"operator": "demo", "password": password, "people": cast} if demo else {}
        emit({"url": url, "data": str(data), "demo": demo is not None, **way_in})
        return
    console.print(f"Kiosk:     {url}\nOperators: {url}operator")
    if demo:
        console.print(f"           sign in as demo, with the password {password}\n\nSimulated people and their codes:")
        for person in cast:
            console.print(f"  {person['code']}  {person['name']} {person['note']}")
        story = demo.describe()["story"]
        console.print("\n" + "\n".join([_STORIES[story]] if story else _STORIES.values()))
        console.print("A demo plays one story. For the other, start it again, with no --data or with a new folder.")
        console.print(f"Everything here is simulated. The records are in {data}. Stop with Ctrl+C.")
    elif next_step:
        console.print(next_step)


def register(app: typer.Typer) -> None:
    app.command()(serve)

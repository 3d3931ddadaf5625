"""`glucoedge doctor`: what is wrong with this computer or its sensor, and how to mend it."""

from itertools import chain
from typing import Annotated

import typer
from rich.text import Text

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import console, emit
from edge.errors import FaultError


def doctor(
    device: Annotated[
        str | None, typer.Option(metavar="URL", help="The sensor to check; by default the station's.")
    ] = None,
    data: Data = DEFAULT_DATA,
    as_json: Json = False,
) -> None:
    """Check the runtime, clock and storage, and a sensor's permissions, wiring, probe, timing and light."""
    from edge.doctor.host import check_host, likely_devices
    from edge.doctor.sensor import check_sensor
    from edge.settings import read_settings

    needed = True
    if device is None:
        settings = read_settings(data)
        needed = not settings.register_only
        device = settings.device if needed else None
    checks = []
    for check in chain(() if device is None else check_sensor(device), check_host(data)):
        checks.append(check)
        if not as_json:
            mark = ("ok  ", "green") if check.passed else ("FAIL", "bold red")
            mark = ("warn", "yellow") if check.passed and check.detail.startswith("Warning") else mark
            console.print(Text.assemble(mark, f"  {check.name:<14}{check.detail}"))
    passed = all(check.passed for check in checks)
    if as_json:
        emit({"device": device, "passed": passed, "checks": [check._asdict() for check in checks]})
    elif device is None and needed:
        urls = " or ".join(f"'{url}'" for url in likely_devices())
        step = f"try --device {urls}" if urls else "none is in sight, so connect one or try --device sim://"
        console.print(f"No sensor was checked: {step}.")
    if not passed:
        raise typer.Exit(FaultError.exit_status)


def register(app: typer.Typer) -> None:
    app.command()(doctor)

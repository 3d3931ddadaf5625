"""`glucoedge scope` and `qualify`: the bench engineer's tools."""

import os
import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.text import Text

from edge.cli.options import Json
from edge.cli.output import console, emit, errors, report
from edge.errors import InputError, RefusedError
from edge.plurals import counted

_LONGEST_SERIAL = 64


def scope(
    device: Annotated[str, typer.Option(metavar="URL", help="The sensor, such as spi://0.0?ready=25 or sim://.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="On this computer only. 0 takes any free one.")] = 8491,
    json: Json = False,
) -> None:
    """Serve a page that shows a sensor's light live, and sets its LEDs and gain by hand."""
    from edge.service.bench_server import serve_scope

    serve_scope(device, port, lambda url: report(json, {"url": url}, f"Open {url} in a browser. Stop with Ctrl+C."))


def qualify(
    device: Annotated[str | None, typer.Option(metavar="URL", help="The unit's sensor.")] = None,
    serial: Annotated[str | None, typer.Option(metavar="TEXT", help="The unit's serial number.")] = None,
    limits: Annotated[Path | None, typer.Option(metavar="FILE", help="Limits that replace the defaults.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The batch's folder, for the records.")] = Path("units"),
    bug_report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also pack the bus trace and the record in this new ZIP file.")
    ] = None,
    summary: Annotated[Path | None, typer.Option(metavar="DIR", help="Test nothing, and sum up this batch.")] = None,
    json: Json = False,
) -> None:
    """Test one unit strictly, with a finger or a phantom in its clip. Exits 3 if it fails."""
    from afe4490.url import DeviceUrl
    from edge.bench import qualifying, unit_records
    from edge.bench.limits import DEFAULT_LIMITS, read_limits
    from edge.capture.process import open_device
    from edge.plain_text import plain_text

    if summary and not (device or serial or limits or bug_report):
        return _sum_up(summary, json)
    if summary or not device or not (serial := plain_text(serial or "", "The serial number", _LONGEST_SERIAL)):
        raise InputError(
            "usage", "Give --device and --serial, or else --summary alone; see 'glucoedge qualify --help'."
        )
    url, wanted = DeviceUrl.parse(device), read_limits(limits) if limits else DEFAULT_LIMITS
    if bug_report and (bug_report.exists() or not os.access(bug_report.parent, os.W_OK) or url.scheme == "replay"):
        raise InputError("bad_path", "--bug-report needs a board, and a new file in a folder that you can write to.")
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out) as folder:
        trace = Path(folder, "bus.trace")
        traced = url.with_options(trace=trace) if bug_report else device
        record = unit_records.record_of(qualifying.qualify(lambda: open_device(traced), wanted), serial, device)
        path = unit_records.keep(record, out)
        if bug_report:
            unit_records.pack_bug_report(bug_report, record, trace, _doctor(device))
            errors.print(f"Wrote {bug_report}. Its trace holds the pulse of whoever's finger was in the clip.")
    if json:
        emit(record | {"record": str(path)})
    else:
        _show(record, path)
    if not record["passed"]:
        raise typer.Exit(RefusedError.exit_status)
    return None


def _doctor(device: str) -> list[dict[str, Any]]:
    from edge.doctor.sensor import check_sensor

    return [each._asdict() for each in check_sensor(device)]


def _show(record: dict[str, Any], path: Path) -> None:
    from edge.bench.unit_records import in_words

    for each in record["measurements"]:
        mark = ("ok  ", "green") if each["passed"] else ("FAIL", "bold red")
        console.print(Text.assemble(mark, f"  {each['name']:<19}{in_words(each)}"))
    for reason in dict.fromkeys(each["reason"] for each in record["skipped"]):
        names = ", ".join(each["name"] for each in record["skipped"] if each["reason"] == reason)
        console.print(f"skip  {names}: {reason}.")
    verdict = "passed" if record["passed"] else "FAILED"
    console.print(f"{record['serial']} {verdict}{', simulated' * bool(record['simulated'])}. Its record is {path}.")


def _sum_up(folder: Path, as_json: bool) -> None:
    from edge.bench.batch import summary

    found = summary(folder)
    lines = [
        f"{found['passed']} of {counted(found['units'], 'unit')} passed: a yield of {found['yield']:.1%}, "
        f"and {found['first_yield']:.1%} at the first test.",
        *[f"Simulated: {found['simulated']}."] * bool(found["simulated"]),
        *[f"Failed: {', '.join(found['failed'])}."] * bool(found["failed"]),
        *(f"  {name} fails on {counted(count, 'unit')}." for name, count in found["failures"].items()),
        *(
            "Outlier: {serial} passed with {name} at {value:.4g} {unit}, where {usual:.4g} is usual.".format(**each)
            for each in found["outliers"]
        ),
        *(f"Left out: {name} is no unit's record, or is damaged or newer." for name in found["unread"]),
    ]
    report(as_json, found, "\n".join(lines))


def register(app: typer.Typer) -> None:
    for command in (scope, qualify):
        app.command()(command)

"""`glucoedge capture`: a recording from a sensor to a CSV file."""

import os
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from edge.capture.signals import on_stop_signal
from edge.cli.options import Json
from edge.cli.output import console, emit, errors
from edge.errors import InputError

if TYPE_CHECKING:
    from edge.signal.recording import Recording


def _check_out(out: Path) -> None:
    """Refuse an output path now, before anyone sits still for a recording that could not be saved."""
    if out.exists() and not out.is_file():
        raise InputError("bad_path", f"{out} is not a file; give --out a name such as pulse.csv.")
    if not (out.parent.is_dir() and os.access(out.parent, os.W_OK)):
        raise InputError("bad_path", f"{out.parent} is not a folder that you can write to; give --out another.")


def _record(device: str, seconds: float, wait_s: float, keep_gaps: bool, partial: Path) -> "Recording":
    from rich.live import Live

    from edge.capture.process import open_device
    from edge.capture.round import RoundAbandonedError, check_length, record
    from edge.cli.live_view import LiveView
    from edge.recordings.writer import write_recording

    def keep(part: "Recording") -> None:
        write_recording(partial, part)
        errors.print(f"The first {part.duration_s:.1f} s are in {partial}.")

    check_length(seconds)
    view, cancel, shown = LiveView(), Event(), errors.is_terminal
    live = Live(
        console=errors,
        refresh_per_second=10,
        transient=True,
        redirect_stdout=False,
        get_renderable=lambda: view.render(min(errors.width, 120), errors.options.ascii_only),
    )
    try:
        if shown:
            live.start()
        with open_device(device) as source, on_stop_signal(cancel.set):
            if source.traits.doubt:
                errors.print(f"Warning: {source.traits.doubt}")
            return record(
                source,
                seconds,
                on_progress=view.add if shown else None,
                cancel=cancel,
                wait_s=wait_s,
                live_quality=shown,
                keep_gaps=keep_gaps,
                on_unfinished=keep,
            )
    except RoundAbandonedError as error:
        raise typer.Abort if error.code == "cancelled" else error from None
    finally:
        live.stop()


def capture(
    device: Annotated[str, typer.Option(metavar="URL", help="The sensor, such as spi://0.0?ready=25 or sim://.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write; .gz compresses it.")],
    seconds: Annotated[float, typer.Option(metavar="N", help="How long to record.")] = 60,
    wait: Annotated[int, typer.Option(metavar="SECONDS", min=1, help="How long to wait for a finger.")] = 30,
    keep_gaps: Annotated[
        bool, typer.Option("--keep-gaps", help="Do not start again when samples are lost or the finger lifts.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Wait for a finger, set the gain, and record at 250 Hz to a file that `analyze` reads."""
    from edge.recordings.writer import write_recording

    _check_out(out)
    recording = _record(device, seconds, wait, keep_gaps, out.with_suffix(f".partial{out.suffix}"))
    write_recording(out, recording)
    if as_json:
        emit(
            {
                "file": str(out),
                "samples": len(recording.samples),
                "lost": recording.lost,
                "rate_hz": recording.rate_hz,
                "simulated": recording.simulated,
                "sensor": dict(recording.sensor),
                "notes": recording.notes,
            }
        )
        return
    console.print(
        f"{out}: {len(recording.samples)} samples at {recording.rate_hz:g} Hz, "
        f"{recording.lost} lost{', simulated' * recording.simulated}"
    )
    for note in recording.notes:
        console.print(f"  Note: {note}")


def register(app: typer.Typer) -> None:
    app.command()(capture)

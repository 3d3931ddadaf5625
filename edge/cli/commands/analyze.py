"""`glucoedge analyze`: the beats and the quality of recordings in files."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from edge.cli.options import Column, Json, PolarityChoice, Rate
from edge.cli.output import console, emit, errors
from edge.errors import FaultError, GlucoedgeError, InputError, require_extra

if TYPE_CHECKING:
    from edge.signal.pulses import Pulses
    from edge.signal.recording import Recording

_IMAGES = (".png", ".svg", ".pdf")
_SPANS_SHOWN = 5


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Let `--plot` stand without a path, at the end or before another option or a recording."""
        if "--plot" in args:
            index = args.index("--plot")
            following = [*args, "-"][index + 1]
            if following.startswith("-") or (Path(following).is_file() and not following.lower().endswith(_IMAGES)):
                args = [*args[:index], "--plot=.", *args[index + 1 :]]
        return super().parse_args(ctx, args)


def _plot_paths(files: list[str], plot: Path) -> list[Path]:
    if plot.suffix.lower() in _IMAGES:
        if len(files) > 1:
            raise InputError("usage", f"{plot} can hold only one plot; give --plot a folder for several files.")
        return [plot]
    if plot.suffix and not plot.is_dir():
        raise InputError("usage", f"--plot cannot write {plot}; give a folder, or a name ending in .png, .svg or .pdf.")
    paths: dict[Path, None] = {}
    for file in files:
        stem = Path(Path(file).name.removesuffix(".gz")).stem
        names = (plot / f"{stem}{f'-{count}' * (count > 1)}.png" for count in range(1, len(files) + 1))
        paths[next(name for name in names if name not in paths)] = None
    return list(paths)


def _features(pulses: "Pulses") -> dict[str, object] | None:
    from edge.signal.features import BEAT_FEATURES, REPLICATE_FEATURES

    if not pulses.quality.usable:
        return None
    columns = pulses.vectors[:, : len(BEAT_FEATURES)].T.astype(float).round(4).tolist()
    return {
        "beats": dict(zip(BEAT_FEATURES, columns, strict=True)),
        "recording": dict(
            zip(REPLICATE_FEATURES, pulses.replicate_features.astype(float).round(4).tolist(), strict=True)
        ),
    }


def _report(recording: "Recording", pulses: "Pulses") -> dict[str, Any]:
    quality = pulses.quality
    return {
        "rate_hz": recording.rate_hz,
        "duration_s": round(recording.duration_s, 4),
        "polarity": recording.polarity,
        "lost": recording.lost,
        "simulated": recording.simulated,
        "heart_rate_bpm": pulses.heart_rate_bpm and round(pulses.heart_rate_bpm, 2),
        "windows": len(pulses.vectors),
        "quality": {
            "usable": quality.usable,
            "reasons": quality.reasons,
            "advice": quality.advice,
            "flags": quality.flags,
            "good_share": round(quality.good_share, 4),
            "perfusion_percent": quality.perfusion_percent and round(quality.perfusion_percent, 3),
            "bad_spans": [asdict(span) for span in quality.bad_spans],
            "good_beats": pulses.good.tolist(),
        },
        "notes": recording.notes,
        "peaks_s": pulses.peaks_s.tolist(),
        "valleys_s": pulses.valleys_s.tolist(),
    }


def _lines(report: dict[str, Any]) -> Iterator[str]:
    quality, rate_bpm = report["quality"], report["heart_rate_bpm"]
    verdict = "usable" if quality["usable"] else f"not usable ({', '.join(quality['reasons'])})"
    yield (
        f"{report['file']}: {verdict}, {f'{rate_bpm:.0f} beats a minute' if rate_bpm else 'no heart rate'}, "
        f"{len(report['peaks_s'])} beats in {report['duration_s']:.1f} s at {report['rate_hz']:.5g} Hz, "
        f"{int(100 * quality['good_share'])}% of the time good{', simulated' * report['simulated']}"
    )
    yield from (f"  {advice}" for advice in quality["advice"])
    if "irregular_rhythm" in quality["flags"]:
        yield "  The rhythm is irregular, which is not a fault of the recording."
    if spans := quality["bad_spans"]:
        longest = sorted(spans, key=lambda span: span["start_s"] - span["end_s"])[:_SPANS_SHOWN]
        listed = [f"{span['start_s']:.1f}–{span['end_s']:.1f} s {span['reason']}" for span in spans if span in longest]
        more = f", and {len(spans) - len(longest)} shorter" * (len(spans) > len(longest))
        yield f"  Rejected: {', '.join(listed)}{more}."
    yield from (f"  Note: {note}" for note in report["notes"])
    if report.get("features"):
        yield from (f"  {name}: {value:g}" for name, value in report["features"]["recording"].items())
    if "plot" in report:
        yield f"  Plot: {report['plot']}"


def _printable(line: str) -> str:
    return "".join(mark if mark.isprintable() else "?" for mark in line)


def _show(report: dict[str, Any], as_json: bool) -> None:
    if as_json:
        emit(report)
    elif "error" in report:
        errors.print(_printable(f"Error: {report['error']['message']}"))
    else:
        console.print("\n".join(map(_printable, _lines(report))))


def analyze(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Text, .xlsx, .mat, JSON, WFDB or EDF.")],
    rate: Rate = None,
    column: Column = None,
    polarity: PolarityChoice = "auto",
    detector: Annotated[
        str, typer.Option(metavar="NAME", help="upstroke, or bigger-fall-side for the published rule.")
    ] = "upstroke",
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="[PATH]", help="Draw each recording: to a .png, .svg or .pdf file, a folder, or the current folder."
        ),
    ] = None,
    features: Annotated[bool, typer.Option("--features", help="Also give the features that the models read.")] = False,
    as_json: Json = False,
) -> None:
    """Find the beats in recordings, and say whether each is usable."""
    from edge.plot import plot_recording
    from edge.recordings.reader import check_options, read_recording
    from edge.signal.pulses import check_detector, extract_pulses

    check_options(rate, polarity)
    check_detector(detector)
    if plot:
        require_extra("plot", "matplotlib")
    plots = _plot_paths(files, plot) if plot else None

    status = 0
    for index, file in enumerate(files):
        report: dict[str, Any] = {"file": file}
        try:
            recording = read_recording(file, rate_hz=rate, column=column, polarity=polarity)
            pulses = extract_pulses(recording, detector)
            report |= {"detector": detector, **_report(recording, pulses)}
            if features:
                report["features"] = _features(pulses)
            if plots:
                plot_recording(recording, pulses, plots[index], title=_printable(Path(file).name))
                report["plot"] = str(plots[index])
        except (GlucoedgeError, MemoryError) as error:
            too_long = FaultError("no_memory", f"{file} does not fit in this computer's memory; split it into parts.")
            failure = error if isinstance(error, GlucoedgeError) else too_long
            report["error"] = {"code": failure.code, "message": failure.message}
            status = max(status, failure.exit_status)
        _show(report, as_json)
    if status:
        raise typer.Exit(status)


def register(app: typer.Typer) -> None:
    app.command(cls=_Command)(analyze)

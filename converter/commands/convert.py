"""`glucoedge convert`: Keras files to a verified bundle."""

import math
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from converter.options import Key
from edge.cli.options import METHOD_NAMES, Column, Json, PolarityChoice, Rate
from edge.cli.output import console, emit, errors, progress
from edge.errors import InputError, require_extra

if TYPE_CHECKING:
    from converter.export import Exported
    from converter.importing.claims import Claims
    from converter.importing.samples import Anchored, Samples
    from converter.loading.network import Json as Described
    from converter.profile import Profile
    from converter.study.study import ReadOptions
    from edge.models.terms import Method

Range = tuple[float, float] | None
Scheme = Literal["auto", "int8", "int8-late", "int8-dense", "int8-late-conv", "float16", "float32"]


def convert(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL...", help=".keras, .h5, .tflite or a SavedModel.")],
    method: Annotated[Literal["deduction", "implicit"], typer.Option(help=METHOD_NAMES)],
    out: Annotated[Path, typer.Option(metavar="BUNDLE")],
    calibration: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="An NPZ of inputs, a recording, or a folder of them; repeatable."),
    ] = None,
    scheme: Annotated[Scheme, typer.Option(help="auto is the smallest that passes the parity check.")] = "auto",
    target_range: Annotated[Range, typer.Option(metavar="LOW HIGH", help="mg/dL at the outputs 0 and 1.")] = None,
    check: Annotated[
        Path | None, typer.Option(metavar="NPZ", help="Inputs for the parity check; else half of the calibration's.")
    ] = None,
    profile: Annotated[str | None, typer.Option(metavar="NAME", help="The structure of bare weights.")] = None,
    structure: Annotated[Path | None, typer.Option(metavar="JSON", help="The same, from model.to_json().")] = None,
    preprocessing: Annotated[
        str | None, typer.Option(metavar="NAME", help="The beat detector that the models were trained with.")
    ] = None,
    person: Annotated[str | None, typer.Option(metavar="ID", help="Whom deduction models were trained on.")] = None,
    anchor: Annotated[
        tuple[Path, Path] | None, typer.Option(metavar="A B", help="The recordings of the last training round.")
    ] = None,
    anchor_reference: Annotated[
        list[float] | None, typer.Option(metavar="MGDL", help="Its finger prick; twice for one a replicate.")
    ] = None,
    anchor_date: Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD")] = None,
    trained_until: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The day of the last training round."),
    ] = None,
    validation_score: Annotated[float | None, typer.Option(metavar="S_V", help="From 0 to 100.")] = None,
    rounds: Annotated[int | None, typer.Option(min=1, metavar="N", help="How many training rounds there were.")] = None,
    reference_range: Annotated[
        Range, typer.Option(metavar="LOW HIGH", help="Their lowest and highest finger prick, in mg/dL.")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="The models have seen only simulated people.")] = False,
    key: Key = None,
    rate: Rate = None,
    column: Column = None,
    polarity: PolarityChoice = "auto",
    as_json: Json = False,
) -> None:
    """Convert Keras models to the smallest TFLite form that keeps their answers. Run it again to resume."""
    require_extra("train", "tensorflow", "keras", "h5py")
    from converter.importing.claims import Claims
    from converter.importing.conversion import Conversion
    from converter.importing.job import ConversionJob
    from converter.loading.files import digest
    from converter.quantizing.rebinding import is_tflite
    from converter.study.study import ReadOptions
    from edge.models.signing import read_private_key
    from edge.signal.pulses import PUBLISHED_DETECTOR

    calibration = calibration or []
    _check_request(models, out, [*calibration, *filter(None, (check, structure, key)), *(anchor or ())], target_range)
    if key:
        read_private_key(key)
    day, until = (each.date() if each else None for each in (anchor_date, trained_until))
    claims = Claims(
        method, preprocessing, person, anchor, anchor_reference, day, validation_score, rounds, reference_range, until
    )
    reading = ReadOptions(
        rate_hz=rate, column=column, polarity=polarity, detector=claims.detector or PUBLISHED_DETECTOR
    )
    anchor_round = claims.read_anchor(reading)
    vectors = [replicate.vectors for replicate in anchor_round]
    anchor_mgdl = (anchor_reference[0], anchor_reference[-1]) if anchor_reference else ()
    anchored = list(zip(vectors, anchor_mgdl, strict=True)) or None
    ready = [path for path in models if is_tflite(path)]
    expected = _expected(check, calibration, method, scheme) if ready else None
    samples = expected if expected and ready == models else _samples(calibration, check, claims, reading, anchored)
    schemes = () if ready == models else _schemes(scheme, samples)
    description = claims.description(demo or samples.simulated or any(each.simulated for each in anchor_round))
    described = _structure(profile, structure)
    jobs = [
        ConversionJob(
            path,
            digest(path),
            method,
            expected if expected and path in ready else samples,
            target_range,
            described,
            schemes,
        )
        for path in models
    ]
    with progress() as bars:
        bar = bars.add_task("Converting", total=len(jobs))

        def report(index: int, model: "Exported", kept: bool) -> None:
            bars.update(bar, completed=max(bars.tasks[0].completed, index + 1))
            done = f"{index + 1}/{len(jobs)} {models[index]}: {model.scheme}{', from an earlier run' * kept}."
            errors.print(" ".join([done, *model.notes]))

        with Conversion(jobs, out, report) as conversion:
            conversion.write(description, vectors or None, key)
    _announce(out, as_json)


def _check_request(models: list[Path], out: Path, other_inputs: list[Path], target_range: Range) -> None:
    """Whatever can be refused before minutes of work."""
    from edge.models.manifest import MAX_MODELS

    if len(models) > MAX_MODELS:
        raise InputError("too_large", f"A bundle holds at most {MAX_MODELS} models; give fewer.")
    if target_range and not (target_range[0] < target_range[1] and math.isfinite(sum(target_range))):
        raise InputError("usage", "--target-range takes the glucose at output 0, then a higher one at output 1.")
    if out.is_dir() or not out.parent.is_dir():
        raise InputError("bad_path", f"{out} cannot be written; give a file's name in a folder that exists.")
    if out.exists() and any(out.samefile(path) for path in (*models, *other_inputs)):
        raise InputError("bad_path", f"{out} is one of the inputs; give --out another name.")


def _samples(
    paths: list[Path], check: Path | None, claims: "Claims", reading: "ReadOptions", anchored: "Anchored | None"
) -> "Samples":
    from converter.importing import samples

    if not paths:
        raise InputError("usage", "Missing option '--calibration'; give an NPZ of inputs, or recordings.")
    kinds = set(map(samples.is_npz, paths))
    if kinds == {True}:
        return samples.from_arrays(paths, check, claims.method)
    if True in kinds or check:
        raise InputError("usage", "Recordings cannot be mixed with NPZ files; give one kind, and no --check with them.")
    if claims.detector is None:
        raise InputError("usage", "Recordings become inputs only by a stated preprocessing; give --preprocessing NAME.")
    found = samples.from_recordings(paths, claims.method, reading, anchored)
    for note in found.notes:
        errors.print(f"Note: {note}")
    return found


def _expected(check: Path | None, calibration: list[Path], method: "Method", scheme: Scheme) -> "Samples":
    from converter.importing import samples

    if scheme != "auto":
        raise InputError("usage", "A .tflite file is kept as it is; leave out --scheme.")
    given = [check] if check else calibration
    if len(given) != 1 or not all(map(samples.is_npz, [*given, *calibration])):
        raise InputError("usage", "A .tflite file needs its expected outputs; give --check NPZ with expected_mgdl.")
    return samples.from_expected(given[0], method)


def _schemes(scheme: Scheme, samples: "Samples") -> tuple[str, ...]:
    from converter.quantizing.schemes import FLOAT_NAMES, NAMES

    if samples.too_narrow is None or scheme in FLOAT_NAMES:
        return NAMES if scheme == "auto" else (scheme,)
    cause = f"The inputs cannot show that int8 is safe: {samples.too_narrow}"
    if scheme != "auto":
        raise InputError("too_few_inputs", f"{cause}; give more, or leave out --scheme.")
    errors.print(f"Note: {cause}. The models stay in float.")
    return FLOAT_NAMES


def _structure(profile: str | None, path: Path | None) -> "Profile | Described | None":
    from converter.loading.files import read_structure
    from converter.profile import load_profile

    if profile and path:
        raise InputError("usage", "--profile and --structure say the same thing; give one.")
    if path:
        return read_structure(path)
    return load_profile(profile) if profile else None


def _announce(out: Path, as_json: bool) -> None:
    from edge.models import summary
    from edge.models.bundle import open_bundle

    bundle = open_bundle(out)
    if as_json:
        emit({"bundle": str(out), **summary.record(bundle), "provenance": bundle.description.provenance})
    else:
        lines = [*summary.model_table(bundle), f"Wrote {out}, {summary.title(bundle)}.", *summary.cautions(bundle)]
        console.print("\n".join(lines))


def register(app: typer.Typer) -> None:
    app.command()(convert)

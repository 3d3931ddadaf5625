"""`glucoedge models`: run, inspect, sign and install bundles."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from edge.cli.options import DEFAULT_DATA, METHOD_NAMES, Data, Json
from edge.cli.output import console, emit, errors, report
from edge.cli.site import actor, open_station, warn_unrecorded
from edge.errors import GlucoedgeError, InputError

if TYPE_CHECKING:
    from edge.models.bundle import Bundle
    from edge.models.bundle_store import BundleStore
    from edge.station.operations.models import Change

BundlePath = Annotated[Path, typer.Argument(metavar="BUNDLE", help="A file from 'convert' or 'train'.")]
Person = Annotated[str | None, typer.Option("--person", metavar="ID", help="That person's own bundles.")]
Budget = Annotated[
    int | None, typer.Option("--memory-budget", metavar="MB", help="Load the models in turn to stay within this.")
]


def _bundle_store(data: Path) -> "BundleStore":
    from edge.models.bundle_store import BundleStore

    return BundleStore(data)


@contextmanager
def _changing(data: Path, action: "Change") -> Iterator["BundleStore"]:
    """Lend the folder's bundles for a change. One that has no records yet has no trail, and gets none from this."""
    from edge.station.operations.models import changing

    try:
        station = open_station(data, damaged_ok=True)
    except (GlucoedgeError, OSError) as error:
        if getattr(error, "code", None) != "no_station":
            warn_unrecorded(error)
        station = None
    if station is None:
        yield _bundle_store(data)
        return
    with station, changing(station, actor(), action) as bundle_store:
        yield bundle_store


def _report_bundle(as_json: bool, verb: str, bundle: "Bundle", **more: object) -> None:
    from edge.models import summary

    report(
        as_json,
        summary.record(bundle) | more,
        "\n".join([f"{verb} {summary.title(bundle)}.", *summary.cautions(bundle)]),
    )


def run(
    path: BundlePath,
    npz: Annotated[Path, typer.Argument(metavar="NPZ", help="pairs and previous_mgdl, or windows and features.")],
    memory_budget_mb: Budget = None,
    as_json: Json = False,
) -> None:
    """Run a bundle's models on prepared inputs. No screen is applied, so this is no measurement."""
    import numpy as np

    from edge.models import summary
    from edge.models.bundle import open_bundle
    from edge.models.input_arrays import read_inputs
    from edge.models.runtime import Ensemble

    bundle = open_bundle(path)
    inputs = read_inputs(npz, bundle.method)
    with Ensemble(bundle, memory_budget_mb) as ensemble:
        estimates_mgdl = ensemble.estimate(inputs).round(3)
    if not np.isfinite(estimates_mgdl).all():
        row = np.argwhere(~np.isfinite(estimates_mgdl))[0, 1]
        raise InputError("bad_inputs", f"{npz}: row {row} is too large for the models to compute; remove that row.")
    if as_json:
        emit({"estimates_mgdl": estimates_mgdl.tolist(), "demo": bundle.description.demo, "lacks": bundle.lacks()})
        return
    print("row", *(f"model_{number}" for number in range(1, bundle.model_count + 1)), sep="\t")
    for row, estimates in enumerate(estimates_mgdl.T):
        print(row, *(f"{estimate:.1f}" for estimate in estimates), sep="\t")
    errors.print("\n".join(["Estimates are in mg/dL, and unscreened.", *summary.cautions(bundle)]))


def show(path: BundlePath, as_json: Json = False) -> None:
    """Check a bundle's hashes, signature and test outputs, and say what it holds. Nothing is installed."""
    from edge.models import summary
    from edge.models.bundle import open_bundle
    from edge.models.selftest import self_test

    bundle = open_bundle(path)
    self_test(bundle)
    details = bundle.description.model_dump(mode="json")
    report(as_json, summary.record(bundle) | details, "\n".join(summary.details(bundle)))


def time(path: BundlePath, memory_budget_mb: Budget = None, as_json: Json = False) -> None:
    """Measure how long a bundle's models take on this machine, and how much memory."""
    from dataclasses import asdict

    from edge.models.bundle import open_bundle
    from edge.models.interpreter import runtime_name
    from edge.models.runtime import core_count
    from edge.models.speed import WINDOWS, measure_speed

    speed = measure_speed(open_bundle(path), memory_budget_mb)
    seconds = {
        "Loading, while the finger settles": speed.load_s,
        f"A replicate of {WINDOWS} windows": speed.replicate_s,
        "The same in a pretest": speed.pretest_replicate_s,
    }
    lines = [
        f"{runtime_name()} on {core_count()} core(s)",
        *(f"{name + ':':<36}{1000 * taken:>10,.1f} ms" for name, taken in seconds.items() if taken is not None),
        f"{'Peak memory:':<36}{speed.peak_memory_mb:>10,.0f} MB",
        "The first replicate runs while the second is recorded, so a person waits for one.",
    ]
    record = {"runtime": runtime_name(), "cores": core_count(), "windows": WINDOWS, **asdict(speed)}
    report(as_json, record, "\n".join(lines))


def install(
    paths: Annotated[list[Path], typer.Argument(metavar="BUNDLE...", help="Files, or folders of *.bundle files.")],
    data: Data = DEFAULT_DATA,
    as_json: Json = False,
) -> None:
    """Check bundles and put them in use, a folder's from the oldest on. One that is refused changes nothing."""
    with _changing(data, "install_models") as bundle_store:
        _install_all(bundle_store, paths, as_json)


def _install_all(bundle_store: "BundleStore", paths: list[Path], as_json: bool) -> None:
    from edge.models import summary
    from edge.models.age import recency

    failures = []
    latest: dict[tuple[str, str | None], Bundle] = {}
    before = _in_use(bundle_store)
    for path in [file for given in paths for file in _bundles_in(given)]:
        try:
            bundle = bundle_store.install(path)
        except GlucoedgeError as error:
            failures.append(error)
            continue
        role: tuple[str, str | None] = (bundle.method, bundle.description.person)
        newest = before.setdefault(role, bundle)
        latest[role], older = bundle, recency(bundle.description) < recency(newest.description)
        if not older:
            before[role] = bundle
        _report_bundle(as_json, "Installed", bundle, older_than=newest.sha256 if older else None)
    for role, bundle in latest.items():
        if bundle is not before[role]:
            errors.print(f"Warning: {summary.step_back(bundle, before[role])}")
    for failure in failures[:-1]:
        if as_json:
            emit({"error": {"code": failure.code, "message": failure.message}})
        else:
            errors.print(f"Error: {failure.message}")
    if failures:
        raise failures[-1]


def _in_use(bundle_store: "BundleStore") -> dict[tuple[str, str | None], "Bundle"]:
    found: dict[tuple[str, str | None], Bundle] = {}
    with suppress(GlucoedgeError):  # A damaged list is the install's to report.
        for entry in bundle_store.installed():
            with suppress(GlucoedgeError):
                found |= (
                    {(entry.method, entry.person): bundle_store.open(entry.sha256)} if entry.state == "in_use" else {}
                )
    return found


def _recency_of(path: Path) -> tuple[date, int]:
    from edge.models.age import recency
    from edge.models.bundle import open_bundle

    try:
        return recency(open_bundle(path).description)
    except (GlucoedgeError, OSError):
        return date.min, 0


def _bundles_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    # macOS leaves a hidden "._" file beside each file on a USB stick.
    found = sorted(file for file in path.iterdir() if file.suffix.lower() == ".bundle" and file.name[0] != ".")
    if not found:
        raise InputError("bad_path", f"{path} holds no *.bundle file; give the bundle's own path.")
    return sorted(found, key=_recency_of)


def list_installed(data: Data = DEFAULT_DATA, as_json: Json = False) -> None:
    """List the installed bundles, oldest first."""
    from edge.models import summary

    bundle_store = _bundle_store(data)
    entries = bundle_store.installed()
    for entry in entries:
        record = entry.model_dump() | {"in_use": entry.state == "in_use"}
        try:
            bundle = bundle_store.open(entry.sha256)
            accepted = bundle_store.keys.accepts(bundle.signer)
            record |= summary.record(bundle) | {"accepted": accepted}
            lines = [summary.title(bundle), *summary.cautions(bundle)] + ["No trusted key signed it."] * (not accepted)
        except GlucoedgeError as error:
            record["problem"], lines = error.message, [error.message]
        report(as_json, record, f"{entry.state.replace('_', ' '):9}" + f"\n{'':9}".join(lines))
    if not entries and not as_json:
        console.print(f"No bundle is installed in {data}; add one with 'glucoedge models install'.")


def rollback(
    method: Annotated[Literal["deduction", "implicit"] | None, typer.Option(help=METHOD_NAMES)] = None,
    person: Person = None,
    data: Data = DEFAULT_DATA,
    as_json: Json = False,
) -> None:
    """Return to the bundle that was in use before. With no option, undo the latest install."""
    with _changing(data, "roll_back_models") as bundle_store:
        bundle = bundle_store.rollback(method, person)
    _report_bundle(as_json, "Returned to", bundle)


def remove(
    sha256: Annotated[str | None, typer.Argument(metavar="[HASH]", help="As 'models list' shows it.")] = None,
    person: Person = None,
    data: Data = DEFAULT_DATA,
    as_json: Json = False,
) -> None:
    """Delete one installed bundle, or all of one person's."""
    if sha256 is not None and person is None:
        with _changing(data, "remove_models") as bundle_store:
            gone = bundle_store.remove(sha256)
        after = " It was in use, and no other has taken its place." if gone.state == "in_use" else ""
        report(as_json, {"removed": 1}, f"Removed {gone.sha256[:12]}.{after}")
    elif person is not None and sha256 is None:
        with _changing(data, "remove_models") as bundle_store:
            count = bundle_store.remove_person(person)
        report(as_json, {"removed": count}, f"Removed {count} of {person}'s bundles; none is left.")
    else:
        raise InputError("usage", "Give either a hash or --person; see 'glucoedge models remove --help'.")


def keygen(
    path: Annotated[Path, typer.Argument(metavar="NAME.key", help="The private key; NAME.pub is written beside it.")],
    as_json: Json = False,
) -> None:
    """Make an Ed25519 key pair for signing bundles."""
    from edge.models.signing import make_keys

    public_path, name = make_keys(path)
    report(
        as_json,
        {"private_key": str(path), "public_key": str(public_path), "fingerprint": name},
        f"Made the key {name}. Keep {path} secret and off the stations.\n"
        f"On each station, run: glucoedge models trust {public_path}",
    )


def sign(
    path: BundlePath,
    key: Annotated[Path, typer.Option("--key", metavar="NAME.key", help="The private key.")],
    as_json: Json = False,
) -> None:
    """Sign a bundle in place, replacing any earlier signature."""
    from edge.models.packing import sign_bundle

    _report_bundle(as_json, "Signed", sign_bundle(path, key))


def trust(
    path: Annotated[Path, typer.Argument(metavar="NAME.pub", help="The public key.")],
    data: Data = DEFAULT_DATA,
    as_json: Json = False,
) -> None:
    """Trust a key. From then on, this station installs only bundles that a trusted key has signed."""
    with _changing(data, "trust_key") as bundle_store:
        bundle_store.keys.add(path)
    keys(data, as_json)


def untrust(
    fingerprint: Annotated[str, typer.Argument(metavar="FINGERPRINT", help="As 'models keys' shows it.")],
    data: Data = DEFAULT_DATA,
    as_json: Json = False,
) -> None:
    """Stop trusting a key."""
    with _changing(data, "untrust_key") as bundle_store:
        bundle_store.keys.remove(fingerprint)
    keys(data, as_json)


def keys(data: Data = DEFAULT_DATA, as_json: Json = False) -> None:
    """List the trusted keys, and any bundle in use that none of them signed."""
    bundle_store = _bundle_store(data)
    trusted, untrusted = bundle_store.keys.fingerprints(), bundle_store.untrusted()
    lines = [f"Trusted keys: {', '.join(trusted)}." if trusted else "No key is trusted, so unsigned bundles install."]
    lines += [f"{sha256[:12]} is in use, and no trusted key signed it; replace or remove it." for sha256 in untrusted]
    report(as_json, {"trusted_keys": trusted, "unvouched": untrusted}, "\n".join(lines))


def register(app: typer.Typer) -> None:
    models = typer.Typer(help="Run, inspect, sign and install bundles of models.", rich_markup_mode=None)
    for command in (run, show, time, install, list_installed, rollback, remove, keygen, sign, trust, untrust, keys):
        models.command("list" if command is list_installed else None)(command)
    app.add_typer(models, name="models")

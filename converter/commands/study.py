"""`glucoedge study`: run a study of several stations from its office."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edge.atomic import replacing
from edge.cli import study as at_a_station
from edge.cli.options import Json
from edge.cli.output import console, emit, errors, report
from edge.errors import InputError, RefusedError
from edge.plurals import counted
from edge.study.fields import DEFAULT_FIELDS, FIELDS, FieldName

if TYPE_CHECKING:
    from converter.office.intake import Receipt

Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="The office's folder.")]

_MOST_CONSENT_BYTES = 100_000


def new(
    folder: Folder,
    name: Annotated[str, typer.Option(help="The study's name, which the stations show.")],
    blinded: Annotated[bool, typer.Option("--blinded", help="Let nobody at a site see an estimate.")] = False,
    consent: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The consent text, in UTF-8; a short English one unless given.")
    ] = None,
    consent_version: Annotated[int, typer.Option(min=1, max=9999, help="Recorded with each consent.")] = 1,
    fields: Annotated[
        str, typer.Option(metavar="LIST", help=f"What to ask, with commas: {', '.join(FIELDS)}; or none.")
    ] = ",".join(DEFAULT_FIELDS),
    check_days: Annotated[
        int, typer.Option(min=0, max=366, help="Days for which a meter's controls hold. 0 asks for no checks.")
    ] = 30,
    bundle: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A bundle to be tested as it is. May be repeated.")
    ] = None,
    json: Json = False,
) -> None:
    """Make a study's office, with its keys and the invitation for the stations."""
    from converter.office.folder import DEFAULT_CONSENT, INVITATION, make_office

    terms = make_office(
        folder,
        name,
        blinded=blinded,
        consent_text=_consent_text(consent) if consent else DEFAULT_CONSENT,
        consent_version=consent_version,
        fields=_fields(fields),
        check_days=check_days or None,
        bundles=bundle or [],
    )
    record = terms.model_dump(mode="json", include={"study", "name", "blinded", "fields", "check_days"})
    report(
        json,
        record | {"invitation": str(folder / INVITATION), "fingerprint": terms.fingerprint},
        f"Made the study {terms.name}. Put {folder / INVITATION} on a stick for each site, and nothing else.\n"
        f"Tell each site the office's fingerprint by another way, such as the telephone: {terms.fingerprint}\n"
        f"Keep a safe copy of {folder}: without its keys no packet can be read.",
    )


def _consent_text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(_MOST_CONSENT_BYTES)
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        raise InputError("bad_text", f"{path} is not plain text in UTF-8; save it as that.") from None


def _fields(text: str) -> list[FieldName]:
    known = {str(name): name for name in FIELDS}
    names = [each for each in text.lower().replace(",", " ").split() if each != "none"]
    if unknown := [each for each in names if each not in known]:
        raise InputError("bad_field", f"There is no field {unknown[0]!r}; choose among {', '.join(FIELDS)}.")
    return [known[each] for each in names]


def write_report(
    folder: Folder,
    packets: Annotated[list[Path] | None, typer.Argument(metavar="[PACKET]...", help="New packets, if any.")] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page.")] = Path("report.html"),
    json: Json = False,
) -> None:
    """Read packets, and report on all that the office has had so far.

    If a packet is refused, the others are taken and the report is written, but the exit status is 3.
    """
    from converter.office.folder import open_office
    from converter.office.intake import take_packets
    from converter.office.page import answer_words, render
    from converter.office.report import report_of

    now = datetime.now().astimezone()
    with open_office(folder) as office:
        _check_out(out)
        with replacing(out) as file:
            receipts = take_packets(office, packets or [], now)
            _show(receipts, json)
            figures = report_of(office, now)
            refusals = [
                each.refusal.message.replace(str(each.path), each.path.name) for each in receipts if each.refusal
            ]
            file.write(render(figures, refusals).encode(errors="replace"))
    lines = [
        f"{counted(len(figures['sites']), 'site')}, {counted(figures['people'], 'person')} and "
        f"{counted(figures['rounds'], 'round')}. {answer_words(figures)}",
        *(f"{site['site']}: {words}" for site in figures["sites"] for words in site["attention"].values()),
        f"Wrote {out}.",
    ]
    refused = [str(each.path) for each in receipts if each.refusal]
    report(json, figures | {"refused": refused, "report": str(out)}, "\n".join(lines))
    if refused:
        raise typer.Exit(RefusedError.exit_status)


def _check_out(out: Path) -> None:
    """A slip must not put the page in the place of a packet or a key."""
    if out.exists() and out.stat().st_size and out.suffix.lower() not in (".html", ".htm"):
        with out.open("rb") as file:
            if file.read(15) != b"<!doctype html>":
                raise InputError("bad_path", f"{out} exists and is not a page; give --out another name.")


def _show(receipts: Sequence["Receipt"], json: bool) -> None:
    for each in receipts:
        if json:
            refusal = each.refusal and {"code": each.refusal.code, "message": each.refusal.message}
            facts = {"site": each.site, "key": each.key, "repeated": each.repeated, "refused": refusal}
            emit({"packet": str(each.path)} | facts)
        elif each.refusal:
            errors.print(f"Refused: {each.refusal.message}")
        else:
            console.print(
                f"{'Already had' if each.repeated else 'Took'} {each.path}, from {each.site}, key {each.key}."
            )


def accept(
    folder: Folder,
    packet: Annotated[Path, typer.Argument(metavar="PACKET", help="The packet that was refused for its new key.")],
    json: Json = False,
) -> None:
    """Accept a known station's new key, and take its packet. First ask the site whether it replaced its station."""
    from converter.office.folder import open_office
    from converter.office.intake import take_packets

    with open_office(folder) as office:
        (receipt,) = take_packets(office, [packet], datetime.now().astimezone(), accept_keys=True)
    if receipt.refusal:
        raise receipt.refusal
    _show([receipt], json)


def export(
    folder: Folder,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")],
    json: Json = False,
) -> None:
    """Write one tidy table for R or pandas, and a study for train and evaluate."""
    from converter.office import tables
    from converter.office.folder import open_office

    with open_office(folder) as office:
        done = tables.export(office, out)
    left_out = {"their recordings are missing or damaged": done.unreadable, "they repeat a recording": done.repeated}
    lines = [
        f"Wrote {counted(done.rows, 'row')} to {out / tables.TABLE}, and {counted(done.study_rounds, 'round')} to "
        f"{out / tables.STUDY}. Both are health data, and a later withdrawal does not reach them.",
        *(f"Rounds left out of the study because {why}: {count:,}." for why, count in left_out.items() if count),
    ]
    report(json, {"table": str(out / tables.TABLE), "study": str(out / tables.STUDY)} | asdict(done), "\n".join(lines))


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Run a study of several stations, with nothing but USB sticks.", rich_markup_mode=None)
    group.command()(new)
    group.command("report")(write_report)
    group.command()(accept)
    group.command()(export)
    at_a_station.add_to(group)
    app.add_typer(group, name="study")

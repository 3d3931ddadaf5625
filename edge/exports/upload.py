"""Empties the outbox into a FHIR server.

Each record is a conditional create, so sending it again after a lost answer makes no duplicate. Records go one at a
time, under a lock, because servers have made duplicates of conditional creates that ran side by side.
"""

import json
import ssl
from dataclasses import dataclass
from threading import Event
from urllib.parse import urlsplit

import httpx

from edge.errors import FaultError, InputError
from edge.exports import fhir
from edge.locking import alone
from edge.station.history import entry_of
from edge.station.settings import Upload, is_loopback
from edge.station.station import Station
from edge.store import outbox, readings, rounds
from edge.store.database import Connection

TIMEOUT_S = 30.0
_LONGEST_WAIT_S = 3600
_LARGEST_ANSWER_BYTES = 1_000_000
_ABOUT_THE_RECORD = (400, 410, 412, 413, 422)
"""Any other failure is the server's, the network's or the token's, and passes."""


@dataclass(frozen=True)
class Setback:
    problem: str
    """Never the server's own words, which may quote the record, since this is logged."""
    refused: bool = False
    wait_s: float = 0


@dataclass(frozen=True)
class Report:
    sent: int
    refused: int
    setback: Setback | None
    """What ended the pass early."""


def send_waiting(station: Station, stop: Event | None = None, timeout_s: float = TIMEOUT_S) -> Report:
    """Send until the outbox is empty or the server fails."""
    if (upload := station.settings.upload) is None:
        raise InputError("no_upload", f"No FHIR server is set; add upload.url to {station.data / 'settings.yaml'}.")
    sent = refused = 0
    taken = FaultError("upload_busy", "Another glucoedge is uploading these records; let it finish.")
    with _client(upload, timeout_s) as client, alone(station.data / "upload.lock", taken):
        while not (stop and stop.is_set()):
            with station.database.reading() as connection:
                if (item := outbox.next_item(connection)) is None:
                    break
                bundle = fhir.transaction(_entries(station, connection, item))
            setback = _send(client, upload.url, bundle)
            with station.database.writing() as connection:
                if setback:
                    outbox.failed(connection, item, setback.problem, setback.refused)
                else:
                    outbox.sent(connection, item)
            if setback and not setback.refused:
                return Report(sent, refused, setback)
            sent, refused = sent + (not setback), refused + bool(setback)
    return Report(sent, refused, None)


def _entries(station: Station, connection: Connection, item: outbox.Item) -> list[fhir.Json]:
    if item.reading and (reading := readings.by_number(connection, item.reading)):
        return fhir.reading_entries(station, connection, reading, item.kind)
    stored = rounds.by_number(connection, item.round)
    assert stored is not None
    return fhir.entries(station, connection, entry_of(connection, stored), item.kind)


def _client(upload: Upload, timeout_s: float) -> httpx.Client:
    headers = {"Content-Type": "application/fhir+json", "Accept": "application/fhir+json"}
    try:
        if upload.token_file:
            token = upload.token_file.read_text("utf-8-sig").strip()
            if not (token.isascii() and token.isprintable() and token):
                raise ValueError
            headers["Authorization"] = f"Bearer {token}"
    except (OSError, ValueError):
        raise InputError("bad_token", f"{upload.token_file} cannot be read as one line of text; check it.") from None
    try:
        trust = ssl.create_default_context(cafile=upload.ca_file)
    except OSError:
        raise InputError("bad_ca_file", f"{upload.ca_file} cannot be read as PEM certificates; check it.") from None
    use_proxy = not is_loopback(urlsplit(upload.url).hostname or "")
    return httpx.Client(headers=headers, timeout=timeout_s, verify=trust, trust_env=use_proxy)


def _send(client: httpx.Client, url: str, bundle: fhir.Json) -> Setback | None:
    body = b""
    try:
        with client.stream("POST", url, content=json.dumps(bundle)) as response:
            for chunk in response.iter_bytes():
                if len(body := body + chunk) > _LARGEST_ANSWER_BYTES:
                    break
    except httpx.HTTPError as error:
        certificate = "CERTIFICATE_VERIFY_FAILED" in str(error)
        cause = "its certificate is not trusted, or the date is wrong" if certificate else type(error).__name__
        return Setback(f"The server was not reached ({cause}).")
    if not response.is_success:
        wait = response.headers.get("Retry-After", "")
        wait_s = min(float(wait), _LONGEST_WAIT_S) if wait.isascii() and wait.isdigit() else 0
        return Setback(
            f"The server answered {response.status_code}.", response.status_code in _ABOUT_THE_RECORD, wait_s
        )
    try:
        answer = json.loads(body)
        statuses = [each["response"]["status"][:3] for each in answer["entry"]]
        whole = answer["type"] == "transaction-response" and len(statuses) == len(bundle["entry"])
    except (ValueError, LookupError, TypeError, RecursionError):
        whole = False
    if not whole:
        return Setback("The answer was no FHIR transaction response; a network's sign-in page may be in the way.")
    if failed := [status for status in statuses if not status.startswith("2")]:
        known = failed[0].isdecimal()
        return Setback(f"The server answered {failed[0] if known else 'oddly'} to one entry.", failed[0][:1] == "4")
    return None

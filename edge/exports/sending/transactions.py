"""Sending records as a `transaction` Bundle."""

from collections.abc import Sequence
from dataclasses import replace

from edge.exports import fhir
from edge.exports.sending.server import Server, not_fhir, part, parts


def send(server: Server, records: Sequence[fhir.Record]) -> None:
    """Create each record, and then replace any that the server already had, since its copy may differ.

    Creating first lets an account that may not update send everything that is new.
    """
    created = _transact(server, records)
    if held := [each for each in records if not each.replaces and each.observation.link not in created]:
        _transact(server, [replace(each, replaces=True) for each in held])


def _transact(server: Server, records: Sequence[fhir.Record]) -> set[str]:
    """Return the links of the resources that were created."""
    bundle = fhir.transaction(records)
    answer = server.request("POST", "", bundle, {"Prefer": "return=minimal"}).content
    entries = parts(answer, "entry")
    statuses = [str(part(each, "response", "status"))[:3] for each in entries]
    whole = answer.get("type") == "transaction-response" and len(entries) == len(bundle["entry"])
    if not whole or not all(map(str.isdecimal, statuses)):
        raise not_fhir("transaction response")
    for entry, status in zip(entries, statuses, strict=True):
        if not status.startswith("2"):
            raise server.failure(int(status), part(entry, "response", "outcome"))
    return {entry["fullUrl"] for entry, status in zip(bundle["entry"], statuses, strict=True) if status == "201"}

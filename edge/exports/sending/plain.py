"""Sending records to a server that has no transactions, with only search, create and update, and no Device."""

from collections.abc import Sequence
from urllib.parse import quote

from edge.exports.fhir import Json, Record, Resource
from edge.exports.sending.errors import NotSentError
from edge.exports.sending.server import Server, part, parts
from edge.messages import Message
from edge.spelling import folded


def send(server: Server, records: Sequence[Record]) -> None:
    for record in records:
        resource = record.observation
        if resource is not record.patient:
            patient = find(server, record.patient) or _create(server, record.patient)
            resource = resource.with_content({"subject": {"reference": f"Patient/{patient}"}})
        if held := find(server, resource):
            server.write("PUT", f"{resource.kind}/{quote(held, safe='')}", resource.content | {"id": held})
        else:
            _create(server, resource)


def find(server: Server, resource: Resource) -> str | None:
    """The server's ID for the one resource that has this one's identifier."""
    found = server.search(resource.kind, {"identifier": resource.token})
    if not all(_is_named(each, resource) for each in found):
        raise NotSentError(f"The server's search for one {resource.kind} by identifier gave others; check upload.mode.")
    if len(names := {each["id"] for each in found}) > 1:
        raise NotSentError(Message("upload.ambiguous", kind=resource.kind), refused=True)
    return names.pop() if names else None


def _is_named(found: Json, wanted: Resource) -> bool:
    """OpenMRS searches by the name of a type of identifier, and answers with no system."""
    return any(
        part(each, "system") in (wanted.system, None) and folded(str(part(each, "value"))) == folded(wanted.value)
        for each in parts(found, "identifier")
    )


def _create(server: Server, resource: Resource) -> str:
    return server.write("POST", resource.kind, resource.content, {"If-None-Exist": resource.search})

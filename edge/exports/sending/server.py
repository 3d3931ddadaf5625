"""Requests to a FHIR server, and what its answers mean."""

import json
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, urlencode

from edge.exports.fhir import Json
from edge.exports.sending.credentials import ServerCredentials
from edge.exports.sending.errors import NotSentError
from edge.exports.sending.network import Answer, HttpClient
from edge.messages import Message
from edge.settings import Upload

_ABOUT_THE_RECORD = (400, 410, 412, 413, 422)
"""Any other failure is the server's, the network's or the account's, and passes."""
_HEADERS = {"Content-Type": "application/fhir+json", "Accept": "application/fhir+json", "Cache-Control": "no-cache"}


def part(content: Any, *path: str) -> Any:
    """What lies at that path in a server's JSON, or None, whatever shape the JSON has."""
    for key in path:
        content = content.get(key) if isinstance(content, dict) else None
    return content


def parts(content: Any, *path: str) -> list[Any]:
    """Read an array of a server's reply, as `part` reads an object."""
    return found if isinstance(found := part(content, *path), list) else []


def not_fhir(expected: str) -> NotSentError:
    return NotSentError(Message("upload.not_fhir", expected=expected))


class Server:
    def __init__(self, upload: Upload, network: HttpClient) -> None:
        self._url, self._network = upload.url, network
        self._credentials = ServerCredentials(upload, network)

    def request(
        self, method: str, path: str, resource: Json | None = None, headers: Mapping[str, str] | None = None
    ) -> Answer:
        """Return an answer of success, or raise `NotSentError`. A token that is turned down is renewed once."""
        url, body = f"{self._url}/{path}" if path else self._url, json.dumps(resource).encode() if resource else None
        for _ in range(2):
            answer = self._network.exchange(
                method, url, _HEADERS | self._credentials.header() | dict(headers or {}), body
            )
            if answer.status != 401 or not self._credentials.expire():
                break
        if not answer.ok:
            raise self.failure(answer.status, answer.content, wait_s=answer.wait_s)
        return answer

    def search(self, kind: str, parameters: Mapping[str, str]) -> list[Json]:
        """The first page of matches. A server may ignore a parameter, so the caller checks each."""
        found = self.request("GET", f"{kind}?{urlencode(parameters, quote_via=quote)}").content
        if found.get("type") != "searchset":
            raise not_fhir("search result")
        resources = [part(each, "resource") for each in parts(found, "entry")]
        return [each for each in resources if part(each, "resourceType") == kind and isinstance(each.get("id"), str)]

    def write(self, method: str, path: str, resource: Json, headers: Mapping[str, str] | None = None) -> str:
        """Create or replace one resource, and return the server's ID for it."""
        kind = resource["resourceType"]
        answer = self.request(method, path, resource, {"Prefer": "return=representation", **(headers or {})})
        if answer.content.get("resourceType") == kind and isinstance(answer.content.get("id"), str):
            return str(answer.content["id"])
        location = "/" + answer.headers.get("Location", answer.headers.get("Content-Location", ""))
        if name := location.partition(f"/{kind}/")[2].partition("/")[0]:
            return str(name)
        if "id" in resource and _is_plain_success(answer):
            return str(resource["id"])
        raise not_fhir(kind)

    def delete(self, path: str) -> None:
        if not _is_plain_success(self.request("DELETE", path)):
            raise not_fhir("outcome")

    def failure(self, status: int, outcome: Any, *, wait_s: float = 0) -> NotSentError:
        """The error for a status, with the explanation in its OperationOutcome."""
        issues = parts(outcome, "issue")
        errors = [each for each in issues if part(each, "severity") in ("error", "fatal")]
        explanation = self._credentials.fit_to_show("; ".join(filter(None, map(_words, errors or issues))))
        problem = Message("upload.answered", status=status)
        return NotSentError(problem, explanation, refused=status in _ABOUT_THE_RECORD, wait_s=wait_s)


def _is_plain_success(answer: Answer) -> bool:
    """An outcome or nothing at all, where a network's sign-in page would have sent a page."""
    return "resourceType" in answer.content or answer.status == 204 or answer.headers.get("Content-Length") == "0"


def _words(issue: Any) -> str:
    texts = [part(issue, "details", "text"), part(issue, "diagnostics")]
    words = ": ".join(dict.fromkeys(each for each in texts if isinstance(each, str)))
    places = ", ".join(each for each in parts(issue, "expression") if isinstance(each, str))
    return f"{words} ({places})" if words and places else words

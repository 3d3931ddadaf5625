"""A quick FHIR server in this process, which fails on request. tests/medplum has a real server's router."""

import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread
from urllib.parse import parse_qsl, urlsplit

from fhir.resources.R4B.bundle import Bundle


def outcome(words):
    return {
        "resourceType": "OperationOutcome",
        "issue": [{"severity": "error", "code": "invalid", "diagnostics": words}],
    }


class FhirServer(ThreadingHTTPServer):
    """It knows transactions, conditional create and conditional update.

    `script` says how to treat the next requests: by a status, by one of the phrases in `_Handler`, or by a function of
    the handler. `refuses` may give a status for a resource. `tokens` has each request's `Authorization`.
    """

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}/r4"
        self.resources, self.script, self.tokens = [], [], []
        self.by_link = {}
        self.refuses = lambda _: None
        self.holding, self.release = Event(), Event()
        Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *details):
        self.release.set()
        self.shutdown()
        super().__exit__(*details)

    def of_type(self, kind):
        return [each for each in self.resources if each["resourceType"] == kind]

    def values(self):
        """The number in each Observation, from the lowest. One that has none counts as 0."""
        return sorted(each.get("valueQuantity", {"value": 0})["value"] for each in self.of_type("Observation"))

    def respond(self, request):
        """The status and the JSON for a request. A server of another kind replaces this."""
        return self.transact(json.loads(request.body))

    def transact(self, bundle):
        Bundle.model_validate(bundle)
        names = [entry["fullUrl"] for entry in bundle["entry"]]
        assert len(set(names)) == len(names)
        for entry in bundle["entry"]:
            if status := self.refuses(entry["resource"]):
                return status, outcome(f"{entry['resource'].get('valueQuantity', {}).get('value')} is not welcome")
            links = [entry["resource"][key]["reference"] for key in ("subject", "device") if key in entry["resource"]]
            assert set(links) <= set(names)
        answers = [{"response": {"status": self._apply(**entry)}} for entry in bundle["entry"]]
        return 200, {"resourceType": "Bundle", "type": "transaction-response", "entry": answers}

    def _apply(self, request, resource, fullUrl):  # noqa: N803
        kind, _, search = request["url"].partition("?")
        token = dict(parse_qsl(request.get("ifNoneExist", search)))["identifier"]
        wanted = dict(zip(("system", "value"), token.split("|"), strict=True))
        matches = [each for each in self.of_type(kind) if wanted in each["identifier"]]
        if not matches:
            self.resources.append(resource)
        elif request["method"] == "PUT":
            self.resources[self.resources.index(matches[0])] = resource
        self.by_link[fullUrl] = matches[0] if matches and request["method"] == "POST" else resource
        return "200 OK" if matches else "201 Created"


class _Handler(BaseHTTPRequestHandler):
    def _handle(self):
        server, address = self.server, urlsplit(self.path)
        self.body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        self.route, self.query = address.path, dict(parse_qsl(address.query))
        server.tokens.append(self.headers["Authorization"])
        step = server.script.pop(0) if server.script else None
        if callable(step):
            return step(self)
        if isinstance(step, int):
            return self.answer(step, b"{}", {"Retry-After": "7"} if step == 429 else {})
        if step == "sign-in page":
            return self.answer(200, b"<html>Welcome to the hotel</html>")
        status, answer = server.respond(self)
        if step == "store, then hang":
            server.holding.set()
            server.release.wait(60)
        elif step != "store, then hang up":
            self.answer(500 if step == "store, then 500" else status, json.dumps(answer).encode())
        return None

    do_GET = do_POST = do_PUT = do_DELETE = _handle  # noqa: N815

    def answer(self, status, body, headers=None):
        self.send_response_only(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass

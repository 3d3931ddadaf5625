"""A FHIR server that knows transactions, conditional create and conditional update, and fails on request."""

import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

from fhir.resources.R4B.bundle import Bundle


class FhirServer(ThreadingHTTPServer):
    """`script` says how to treat the next requests. `refuses` may give a status for a resource."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/r4"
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

    def transact(self, bundle):
        Bundle.model_validate(bundle)
        names = [entry["fullUrl"] for entry in bundle["entry"]]
        assert len(set(names)) == len(names)
        for entry in bundle["entry"]:
            if status := self.refuses(entry["resource"]):
                return status, {"resourceType": "OperationOutcome"}
            links = [entry["resource"][key]["reference"] for key in ("subject", "device") if key in entry["resource"]]
            assert set(links) <= set(names)
        answers = [{"response": {"status": self._apply(**entry)}} for entry in bundle["entry"]]
        return 200, {"resourceType": "Bundle", "type": "transaction-response", "entry": answers}

    def _apply(self, request, resource, fullUrl):  # noqa: N803
        kind, _, search = request["url"].partition("?")
        name, _, token = request.get("ifNoneExist", search).partition("=")
        wanted = dict(zip(("system", "value"), token.split("|"), strict=True)) if name == "identifier" else None
        matches = [each for each in self.of_type(kind) if wanted in each["identifier"]]
        if not matches:
            self.resources.append(resource)
            self.by_link[fullUrl] = resource
            return "201 Created"
        if request["method"] == "PUT":
            self.resources[self.resources.index(matches[0])] = resource
        return "200 OK"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        bundle = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        server.tokens.append(self.headers["Authorization"])
        step = server.script.pop(0) if server.script else None
        if isinstance(step, int):
            return self._answer(step, b"{}")
        if step == "sign-in page":
            return self._answer(200, b"<html>Welcome to the hotel</html>")
        status, answer = server.transact(bundle)
        if step == "store, then hang":
            server.holding.set()
            server.release.wait(60)
        elif step != "store, then hang up":
            self._answer(500 if step == "store, then 500" else status, json.dumps(answer).encode())
        return None

    def _answer(self, status, body):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        if status == 429:
            self.send_header("Retry-After", "7")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass

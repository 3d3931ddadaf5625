"""Runs in the guest: takes shell commands and HTTP requests from the test, as JSON lines on a virtual serial port."""

import json
import os
import subprocess
import tempfile
import time
import urllib.error
import urllib.request

PORT = "/dev/virtio-ports/agent"


def run(command):
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:  # A pipe would wait for daemons.
        shell = ["bash", "-o", "pipefail", "-ec", command]
        status = subprocess.call(shell, stdin=subprocess.DEVNULL, stdout=out, stderr=errors)
        texts = [os.pread(each.fileno(), 10**7, 0).decode(errors="replace") for each in (out, errors)]
    return {"status": status, "out": texts[0], "errors": texts[1]}


def http(method, path, body, token):
    headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
    content = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(f"http://127.0.0.1:8490{path}", content, headers, method=method)
    try:
        with urllib.request.urlopen(request, timeout=300) as answer:
            return {"status": answer.status, "out": answer.read().decode()}
    except urllib.error.HTTPError as error:
        return {"status": error.code, "out": error.read().decode()}
    except OSError as error:
        return {"status": 0, "out": str(error)}


while not os.path.exists(PORT):  # noqa: PTH110
    time.sleep(0.2)
with open(PORT, "r+b", buffering=0) as port:  # noqa: PTH123
    port.write(b'\n"ready"\n')
    while True:
        if not (line := port.readline()):  # Nobody is connected, as just after a snapshot is loaded.
            time.sleep(0.2)
            continue
        job, *arguments = json.loads(line)
        reply = json.dumps({"run": run, "http": http, "pause": time.sleep}[job](*arguments)).encode() + b"\n"
        while reply:
            reply = reply[port.write(reply[:4096]) :]

"""A real daemon on a free port, and the calls that a kiosk makes to it."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from queue import SimpleQueue
from threading import Thread

import httpx

from edge.service.daemon import Daemon

PASSWORD = "three plain words"
READY = {"fasting": True, "rested": True}


@contextmanager
def in_thread(station, open_sensor, **client_options):
    """The station's settings must give port 0."""
    urls = SimpleQueue()
    daemon = Daemon(station, on_ready=urls.put, open_sensor=open_sensor)
    thread = Thread(target=daemon.run)
    thread.start()
    try:
        with httpx.Client(base_url=urls.get(timeout=60), timeout=60, trust_env=False, **client_options) as client:
            client.service = daemon.service
            yield client
    finally:
        daemon.stop()
        thread.join()


@contextmanager
def in_process(*options, command=(sys.executable, "-m", "edge"), **popen_options):
    """Yields a client, with the `process` and what it `announced`."""
    arguments = [*command, "serve", "--port", "0", "--json", *map(str, options)]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, **popen_options) as process:
        try:
            announced = json.loads(process.stdout.readline())
            with httpx.Client(base_url=announced["url"], timeout=120, trust_env=False) as client:
                client.process, client.announced = process, announced
                yield client
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


def eventually(look, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.02)
    return found


def sign_in(client, name="nurse", password=PASSWORD):
    return client.post("/api/v1/operator/session", json={"name": name, "password": password})


def begin(client, code):
    """The path of a new visit."""
    return f"/api/v1/visits/{client.post('/api/v1/visits', json={'code': code}).raise_for_status().json()['token']}"


def events(client, path):
    with client.stream("GET", f"{path}/events") as response:
        yield from (json.loads(line[6:]) for line in response.iter_lines() if line.startswith("data: "))


def finish(client, path):
    client.post(f"{path}/start", json=READY).raise_for_status()
    return next(event for event in events(client, path) if event["state"] in ("done", "stopped"))


def visit(client, code):
    return finish(client, begin(client, code))

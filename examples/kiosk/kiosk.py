"""A kiosk in a terminal: python kiosk.py http://127.0.0.1:8490 CODE"""

import json
import sys
from collections.abc import Iterator
from typing import Any

import httpx


def call(station: httpx.Client, path: str, **body: object) -> Any:
    response = station.post(path, json=body)
    if response.is_error:
        sys.exit(response.json()["error"]["message"])
    return response.json()


def events(station: httpx.Client, visit: str) -> Iterator[dict[str, Any]]:
    with station.stream("GET", f"{visit}/events") as stream:
        for line in stream.iter_lines():
            if line == "event: over":
                return
            if line.startswith("data: "):
                yield json.loads(line.removeprefix("data: "))


def show(result: dict[str, Any]) -> None:
    marks = " (DEMO)" * result["demo"] + " (UNVALIDATED)" * result["unvalidated"]
    if result["status"] == "estimated":
        likely = ", likely {:g} to {:g}".format(*result["range"]) if result["range"] else ""
        print(f"About {result['glucose']:g} {result['unit']}{likely}{marks}")
    else:
        print(f"No estimate{marks}. {result['advice']}")
    if result["finger_prick"]:
        print("Please have a finger prick now.")


def main(address: str, code: str) -> None:
    with httpx.Client(base_url=f"{address.rstrip('/')}/api/v1", timeout=30, trust_env=False) as station:
        begun = call(station, "/visits", code=code)
        visit = f"/visits/{begun['token']}"
        try:
            ready = input(f"{begun['name']}, have you fasted for 8 hours and sat for 5 minutes? [y/n] ") == "y"
            call(station, f"{visit}/start", fasting=ready, rested=ready)
            for event in events(station, visit):
                print(f"\r{event['state']:<10}{event['fraction']:>5.0%} {event['advice'] or ''}\033[K", end="")
                if event["state"] in ("done", "stopped"):
                    print()
                    if event["result"]:
                        show(event["result"])
                    break
        finally:
            station.delete(visit)


if __name__ == "__main__":
    main(*sys.argv[1:])

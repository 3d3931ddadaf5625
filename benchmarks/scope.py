"""How much of a core `glucoedge scope` and its page in Chromium take, beside `capture` on the same sensor.

    python -m benchmarks.scope

The simulator runs in real time in the acquisition process, so its own work counts in both.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import psutil
from playwright.sync_api import sync_playwright

DEVICE = "sim://?realtime=1"
SECONDS = 20


def _used_s(processes: list[psutil.Process]) -> float:
    return float(sum(each.cpu_times().user + each.cpu_times().system for each in processes))


def _shares(groups: dict[str, list[psutil.Process]], wait: Callable[[float], object]) -> dict[str, str]:
    before, began_s = {name: _used_s(each) for name, each in groups.items()}, time.monotonic()
    wait(SECONDS)
    return {
        name: f"{(_used_s(each) - before[name]) / (time.monotonic() - began_s):.1%}" for name, each in groups.items()
    }


def main() -> None:
    glucoedge = [sys.executable, "-m", "edge"]
    with tempfile.TemporaryDirectory() as folder:
        capture = psutil.Popen([*glucoedge, "capture", "--device", DEVICE, "--keep-gaps", "--out", f"{folder}/a.csv"])
        time.sleep(10)
        print("capture:", _shares({"command": [capture], "acquisition": capture.children()}, time.sleep))
        capture.terminate()
        capture.wait()
    server = psutil.Popen([*glucoedge, "scope", "--device", DEVICE, "--port", "0", "--json"], stdout=subprocess.PIPE)
    try:
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(json.loads(server.stdout.readline())["url"])
            page.wait_for_timeout(12_000)
            browser = [each for each in psutil.Process().children(recursive=True) if "chrom" in each.name()]
            groups: dict[str, list[psutil.Process]] = {
                "server": [server],
                "acquisition": server.children(),
                "browser": browser,
            }
            print("scope:", _shares(groups, lambda seconds: page.wait_for_timeout(1000 * seconds)))
    finally:
        server.terminate()
        server.wait()


if __name__ == "__main__":
    main()

"""Runs `glucoedge` as a user does, in a process of its own."""

import json
import subprocess
import sys
from typing import Any


def command_line(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "edge", *map(str, arguments), "--json"]


def glucoedge(*arguments: object) -> list[dict[str, Any]]:
    """Return the records that the command printed. A failure ends the benchmark."""
    done = subprocess.run(command_line(*arguments), stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        sys.exit(f"glucoedge {arguments[0]} ended with status {done.returncode}: {done.stdout}")
    return [json.loads(line) for line in done.stdout.splitlines()]

"""What needs no root. `make test-boot` runs the wrapper with the real sudo and mounts."""

import json
import os
import signal
import subprocess
import sys

import pytest

from edge.system.owner_mount import _swapping
from edge.system.wrapper import needs_station

AS_A_USER = "import sys; from edge.system.wrapper import _through_sudo; sys.exit(_through_sudo(sys.argv[1:]))"


@pytest.mark.parametrize(
    ("line", "folder", "needed"),
    [
        ("backup b.zip", None, True),
        ("status --data /var/lib/glucoedge/", "/srv/other", True),
        ("people add -- --help", None, True),
        ("status", "", True),
        ("status", "/srv/other", False),
        ("status --data=/var/lib/glucoedge-copy", None, False),
        ("--data here status", None, False),
        ("backup --help", None, False),
        ("--version", None, False),
    ],
)
def test_only_work_on_the_installed_station_asks_for_sudo(line, folder, needed):
    assert needs_station(line.split(), {} if folder is None else {"GLUCOEDGE_DATA": folder}) is needed


@pytest.mark.parametrize("pair", [(999, 1000), (1000, 102), (102, 0), (0, 1), (7, 7)])
def test_two_ids_change_places_and_every_other_stays(pair):
    """The kernel refuses ranges that overlap, and a file whose owner is in none cannot be deleted."""
    ranges = [tuple(map(int, line.split())) for line in _swapping(pair).splitlines()]
    for known in {*range(1100), 65534, 2**32 - 2}:
        seen = [outside + known - inside for inside, outside, count in ranges if inside <= known < inside + count]
        assert seen == [{pair[0]: pair[1], pair[1]: pair[0]}.get(known, known)]


def with_sudo(folder, script):
    (folder / "sudo").write_text(f"#!/bin/bash\n{script}\n")
    (folder / "sudo").chmod(0o755)
    environment = os.environ | {"PATH": f"{folder}:{os.environ['PATH']}", "GLUCOEDGE_DEBUG": "1"}
    command = [sys.executable, "-c", AS_A_USER, "people", "add", "Zoë O'Neil"]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def test_the_arguments_and_the_environment_arrive_without_passing_through_sudos_log(tmp_path):
    with with_sudo(tmp_path, 'echo "$@"; cat "${@: -1}"; exit 3') as wrapper:
        logged, request = wrapper.stdout.read().splitlines()
    arguments, environment = json.loads(request)
    assert (arguments, environment["GLUCOEDGE_DEBUG"], wrapper.returncode) == (["people", "add", "Zoë O'Neil"], "1", 3)
    assert "Neil" not in logged


def test_a_signal_to_the_wrapper_reaches_the_command(tmp_path):
    with with_sudo(tmp_path, "trap 'exit 42' TERM; echo ready; for _ in {1..300}; do sleep 0.1; done") as wrapper:
        wrapper.stdout.readline()
        wrapper.send_signal(signal.SIGTERM)
    assert wrapper.returncode == 42


def test_another_folder_is_worked_on_as_the_caller_with_the_trace_that_was_asked_for(tmp_path):
    environment = os.environ | {"GLUCOEDGE_DATA": str(tmp_path), "GLUCOEDGE_DEBUG": "1"}
    command = [sys.executable, "-m", "edge.system.wrapper", "status"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stderr.startswith("Traceback")
    assert f"{tmp_path} holds no records" in done.stderr

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def failing_disk(tmp_path_factory):
    if not shutil.which("gcc"):
        pytest.skip("gcc is needed to build the model of a disk")
    library = tmp_path_factory.mktemp("disk") / "failing_disk.so"
    subprocess.run(["gcc", "-shared", "-fPIC", "-O1", "-o", library, HERE / "failing_disk.c", "-ldl"], check=True)
    return {"LD_PRELOAD": str(library)}


def suffer(mishap, folder, trials, environment=()):
    done = subprocess.run(
        [sys.executable, HERE / "mishaps.py", mishap, folder, str(trials)],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | dict(environment),
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def assert_nothing_lost(tally, at_least_shown):
    assert (tally["lost"], tally["damaged"], tally["partial"]) == (0, 0, 0)
    assert tally["shown"] >= at_least_shown


def test_200_kills_lose_no_result_that_was_shown(tmp_path):
    assert_nothing_lost(suffer("kills", tmp_path, 200), 200)


def test_a_full_disk_and_failing_writes_are_named_and_lose_nothing(tmp_path, failing_disk):
    tally = suffer("failing-writes", tmp_path, 30, failing_disk)
    assert_nothing_lost(tally, 120)
    assert min(tally["disk_full"], tally["store_failed"]) >= 10

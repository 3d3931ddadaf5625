import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.edge.store.power_cuts import JOBS

HERE = Path(__file__).parent
CUTS_EACH = math.ceil(int(os.environ.get("GLUCOEDGE_POWER_CUTS", "140")) / len(JOBS))


@pytest.fixture
def cut_power(tmp_path):
    if not shutil.which("gcc"):
        pytest.skip("gcc is needed to build the model of a disk")
    library = tmp_path / "watched_syncs.so"
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", library, HERE / "watched_syncs.c"], check=True)

    def run(cuts_each, syncs_left_out="none", *jobs):
        command = [sys.executable, "-m", "tests.edge.store.power_cuts", tmp_path, str(cuts_each), syncs_left_out, *jobs]
        environment = os.environ | {"LD_PRELOAD": str(library), "OPENBLAS_NUM_THREADS": "1"}
        return json.loads(subprocess.check_output(command, env=environment, cwd=HERE.parents[2]))

    return run


def test_no_power_cut_breaks_a_promise(cut_power):
    print(tallies := cut_power(CUTS_EACH))
    assert tallies == {job.__name__: {"cuts": CUTS_EACH, "broken": 0} for job in JOBS}


@pytest.mark.parametrize(("ending", "jobs"), [(".partial", ["Backup", "Install"]), ("-wal", ["Visit"])])
def test_the_cuts_would_catch_a_file_that_is_not_synced(cut_power, ending, jobs):
    assert [name for name, tally in cut_power(15, ending, *jobs).items() if tally["broken"]] == jobs

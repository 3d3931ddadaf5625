import re
import shutil
import subprocess
from pathlib import Path

import pytest

from edge.capture.worker import PRIORITY

FOLDER = Path(__file__).parents[2] / "systemd"

pytestmark = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed")


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *map(str, arguments)], capture_output=True, text=True, check=False)


def test_both_units_verify_with_no_remark(tmp_path):
    """`verify` also wants each program to exist, so each unit's is swapped for one that does."""
    for unit in FOLDER.glob("*.service"):
        (tmp_path / unit.name).write_text(re.sub(r"(?m)^ExecStart=\S+", "ExecStart=/bin/true", unit.read_text()))
    outcome = analyze("verify", *tmp_path.glob("*.service"))
    assert (len(list(tmp_path.glob("*.service"))), outcome.returncode) == (2, 0)
    assert "glucoedge" not in outcome.stdout + outcome.stderr


def test_the_daemons_exposure_is_at_most_3():
    report = analyze("security", "--offline=true", FOLDER / "glucoedge.service").stdout
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report)[1]) <= 3.0


def test_the_unit_allows_just_the_priority_that_acquisition_asks_for():
    assert f"\nLimitRTPRIO={PRIORITY}\n" in (FOLDER / "glucoedge.service").read_text()

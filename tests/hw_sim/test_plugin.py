import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from afe4490.errors import CannotStartError
from hw_sim.faults import Fault


def test_the_example_rig_passes_outside_the_project(tmp_path):
    rig = shutil.copytree(Path(__file__).parents[2] / "examples/rig", tmp_path / "rig")
    command = [sys.executable, "-m", "pytest", "-q", "--junitxml=rig.xml", f"--basetemp={tmp_path / 't'}"]
    run = subprocess.run(command, cwd=rig, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert 'tests="3"' in (rig / "rig.xml").read_text()


def test_the_plugin_costs_other_test_runs_nothing():
    program = "import sys, hw_sim.pytest_plugin; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_faults_are_objects_yaml_text_or_a_files_name(simulated_sensor, tmp_path):
    script = tmp_path / "faults.yaml"
    script.write_text("- kind: stuck_miso")
    for faults in ([Fault("stuck_miso")], script.read_text(), script, str(script)):
        with pytest.raises(CannotStartError, match="MISO"):
            simulated_sensor(faults=faults)

import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).with_name("pi")


def test_the_real_spidev_and_gpiod_reach_the_simulated_chip(tmp_path):
    """A library can only be preloaded into a new process, so the cases in pi/cases.py get one of their own."""
    kernel = tmp_path / "kernel.so"
    subprocess.run(["gcc", "-shared", "-fPIC", "-Wall", "-o", kernel, HERE / "kernel.c"], check=True)
    run = subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "--tb=short",
            "-p",
            "no:cacheprovider",
            HERE / "cases.py",
            "--basetemp",
            tmp_path / "t",
        ],
        env=os.environ | {"LD_PRELOAD": str(kernel)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr

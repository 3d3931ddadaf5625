"""Clean environments outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from edge.register import enrolment
from edge.station.station import Station
from tests.daemons import in_process, visit

VERSIONS = ["3.11", "3.13"]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("GLUCOEDGE_DATA", str(tmp_path / "data"))


@pytest.mark.parametrize(
    ("origin", "version"), [*(("wheel with no index", each) for each in VERSIONS), ("git", "3.14")]
)
def test_the_base_install_runs_the_demo_the_station_the_doctor_and_training(
    run, find_python, project, stick, tmp_path, version, origin
):
    wheels, env = stick(version), tmp_path / "env"
    run(find_python(version), "-m", "venv", "--without-pip", env)
    package = [f"git+file://{project}"] if origin == "git" else ["--no-index", "glucoedge"]
    pip = [wheels / "env/bin/pip", "--python", env / "bin/python", "install", "--no-compile"]
    run(*pip, "-c", project / "constraints.txt", "--find-links", wheels, *package)
    command = env / "bin/glucoedge"

    results = [json.loads(line) for line in run(command, "demo", "--json").splitlines()]
    assert {each["method"] for each in results if each["status"] == "estimated"} == {"deduction", "implicit"}
    assert all(
        check["passed"] for check in json.loads(run(command, "doctor", "--device", "sim://", "--json"))["checks"]
    )
    with in_process("--demo", "--speed", 10_000, command=[command]) as api:
        for page in ("/", "/operator"):
            parts = re.findall(r'(?:src|href)="(/?pages/[^"]+)"', api.get(page).raise_for_status().text)
            assert {api.get(part).status_code for part in [*parts, "/api/v1/texts/zh-Hant"]} == {200}
            assert len(parts) >= 2
        assert visit(api, api.announced["people"][1]["code"])["result"]["status"] == "estimated"

    if origin != "git":
        run(command, "cohort", "--out", "study", "--people", 5, "--rounds", 3)
        training = ("train", "study", "--out", "bundles", "--workers", 1, "--json")
        for choice in (("--person", "sim-001", "--min-rounds", 3), ("--method", "implicit")):
            assert json.loads(run(command, *training, *choice))["status"] == "trained"
        assert len(json.loads(run(command, "evaluate", "study", "--as-station", "--json"))["rounds"]) == 15

    run(command, "capture", "--device", "sim://", "--seconds", 10, "--out", "pulse.csv")
    for extra, arguments in {
        "train": ["train", tmp_path, "--out", "bundles", "--profile", "paper"],
        "plot": ["analyze", "pulse.csv", "--plot", "pulse.png"],
    }.items():
        refusal = subprocess.run([command, *arguments], capture_output=True, text=True)
        assert (refusal.returncode, f"[{extra}]" in refusal.stderr) == (1, True), refusal.stderr
    shutil.rmtree(env)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_pi_gets_ready_made_wheels_that_take_under_400_mb(run, project, stick, tmp_path, version):
    """Raspberry Pi OS 12 has glibc 2.36. Compiled bytecode takes about as much again as the Python source."""
    wheels = stick(version)
    platforms = [f"--platform=manylinux_2_{minor}_aarch64" for minor in range(17, 37)]
    run(
        *(wheels / "env/bin/pip", "download", "--only-binary=:all:", "--dest", "pi", "-c", project / "constraints.txt"),
        *(*platforms, "--platform=manylinux2014_aarch64", *wheels.glob("glucoedge-*.whl")),
    )
    files = list((tmp_path / "pi").iterdir())
    members = [member for path in files for member in zipfile.ZipFile(path).infolist()]
    size = sum(member.file_size * (2.3 if member.filename.endswith(".py") else 1) for member in members)
    print(f"{size / 1e6:.0f} MB")
    assert any("ai_edge_litert" in path.name and "aarch64" in path.name for path in files)
    assert not any(path.name.startswith(("tensorflow", "pandas", "matplotlib", "scikit")) for path in files)
    assert size < 400e6


def test_help_imports_neither_numpy_nor_scipy(run):
    code = "import sys; from edge.cli.main import run; run(['--help']); print({'numpy', 'scipy'} & set(sys.modules))"
    assert run(sys.executable, "-c", code).endswith("\nset()\n")


def test_the_installer_runs_twice_keeps_the_records_and_survives_a_failed_upgrade(
    run, find_python, project, stick, tmp_path
):
    (root := tmp_path / "root").mkdir()
    (tmp_path / "empty").mkdir()
    environment = os.environ | {"PYTHON": str(find_python("3.11")), "PIP_NO_COMPILE": "1"}
    installer = [project / "systemd/install.sh", "--root", root, "--wheels"]
    data, home = root / "var/lib/glucoedge", root / "opt/glucoedge"

    run(*installer, stick("3.11"), env=environment)
    first = (home / "current").resolve()
    assert data.stat().st_mode & 0o777 == 0o700
    started = re.search(r"ExecStart=/(\S+)", (root / "etc/systemd/system/glucoedge.service").read_text())[1]
    with Station(data) as station:
        enrolment.enrol(station, "p-17", "none")
    (data / "settings.yaml").write_text("unit: mmol/L\n")

    failed = subprocess.run([*installer, tmp_path / "empty"], env=environment, capture_output=True, text=True)
    assert (failed.returncode, "nothing was changed" in failed.stderr) == (1, True)
    assert list(home.glob("release-*")) == [first] == [(home / "current").resolve()]

    run(*installer, stick("3.11"), env=environment)
    assert list(home.glob("release-*")) == [(home / "current").resolve()] != [first]
    assert "p-17" in run(root / started, "people", "list", "--data", data)
    assert (data / "settings.yaml").read_text() == "unit: mmol/L\n"
    shutil.rmtree(root)

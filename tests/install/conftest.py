import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
_PARTS = [
    "afe4490",
    "converter",
    "edge",
    "glucoedge_moved",
    "hw_sim",
    "systemd",
    "pyproject.toml",
    "constraints.txt",
    "README.md",
]


def _run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


@pytest.fixture(scope="session")
def run():
    return _run


@pytest.fixture(scope="session")
def find_python():
    @cache
    def find(version):
        pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
        for python in [*pyenv.glob(f"versions/{version}.*/bin/python"), shutil.which(f"python{version}")]:
            if python and subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode == 0:
                return python
        return pytest.skip(f"there is no Python {version} with venv")

    return find


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    """The working tree as a git repository of its own, outside the checkout."""
    folder = tmp_path_factory.mktemp("project")
    for part in _PARTS:
        if (ROOT / part).is_dir():
            shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / part, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        _run("git", *step, cwd=folder)
    return folder


@pytest.fixture(scope="session")
def stick(project, find_python, tmp_path_factory):
    """The folder of wheels that docs/install.md has a site make, for a version of Python."""

    @cache
    def fill(version):
        folder = tmp_path_factory.mktemp("stick")
        _run(find_python(version), "-m", "venv", folder / "env")
        _run(folder / "env/bin/pip", "wheel", "-c", "constraints.txt", "--wheel-dir", folder, ".[pi]", cwd=project)
        return folder

    return fill

"""The manual's examples, run as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.daemons import in_process

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "SECURITY.md", *sorted(ROOT.glob("docs/*.md"))]


def run(*command, folder, typed=None):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(command, cwd=folder, env=environment, input=typed, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def block(page, holding):
    blocks = re.findall(r"(?ms)^```\w+\n(.*?)^```", (ROOT / "docs" / page).read_text())
    return next(each for each in blocks if holding in each)


def test_a_kiosk_makers_own_screen(tmp_path):
    with in_process("--demo", "--speed", 10_000) as api:
        kiosk = [sys.executable, ROOT / "examples/kiosk/kiosk.py", api.announced["url"]]
        calibrated, new = (
            run(*kiosk, person["code"], folder=tmp_path, typed="y\n") for person in api.announced["people"][1:]
        )
    assert re.search(r"About \d+ mg/dL, likely \d+ to \d+ \(DEMO\)", calibrated)
    assert new.endswith("Please have a finger prick now.\n")


def test_a_health_centres_first_day(tmp_path):
    printed = run(ROOT / "examples/site/first_day.sh", tmp_path / "site", folder=tmp_path)
    assert float(re.search(r"Estimate ([\d.]+) mmol/L", printed)[1]) == pytest.approx(6.5, rel=0.1)


def test_the_station_pages_commands(tmp_path):
    assert "Estimate" in run("sh", "-ec", block("station.md", "demo --install"), folder=tmp_path)


def test_the_python_example(tmp_path):
    beats, result = run(sys.executable, "-c", block("python-api.md", "Engine"), folder=tmp_path).splitlines()
    assert float(beats.split()[0]) == pytest.approx(72, abs=2)
    assert (result.split()[0], float(result.split()[1])) == ("estimated", pytest.approx(118, rel=0.1))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_in_the_manual_leads_somewhere(page):
    broken = []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text()) if anchor and path.exists() else []
        anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
        if not path.exists() or (anchor and anchor not in anchors):
            broken.append(f"{target}#{anchor}")
    assert broken == []


def test_the_bench_pages_example(tmp_path):
    assert run(sys.executable, "-c", block("bench.md", "Gain("), folder=tmp_path).split() == ["9.9609375", "1"]

"""The `sim` command, in real time on real pseudo-terminals."""

import json
import subprocess
import sys

import numpy as np
import pytest

from hw_sim.faults import SERIAL_BOARDS
from hw_sim.pulse import Physiology, synthesize

COMMAND = [sys.executable, "-m", "edge"]


@pytest.fixture
def spawn():
    started = []

    def start(*arguments):
        command = [*COMMAND, *map(str, arguments), "--json"]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def test_capture_finds_the_replayed_pulse_on_every_board_with_no_url_options(spawn, cli, tmp_path):
    """The four run side by side, since each mostly waits."""
    replay = tmp_path / "replay.csv"
    np.savetxt(replay, synthesize(Physiology(heart_rate_bpm=91), 40, rate_hz=300).samples)
    options = ("--replay", replay, "--rate", 300, "--polarity", "pulse")
    sims = {board: spawn("sim", "--board", board, "--link", tmp_path / board, *options) for board in SERIAL_BOARDS}
    for sim in sims.values():
        assert json.loads(sim.stdout.readline())["event"] == "ready"
    captures = {
        board: spawn(
            "capture", "--device", f"{board}://{tmp_path}/{board}", "--seconds", 12, "--out", f"{replay}.{board}"
        )
        for board in SERIAL_BOARDS
    }
    for board, capture in captures.items():
        out, err = capture.communicate()
        assert (capture.returncode, json.loads(out).get("samples")) == (0, 3000), out + err
        assert ("No OpenView layout was given" in err) == (board == "openview")
    for board, sim in sims.items():
        sim.terminate()
        last = json.loads(sim.stdout.readlines()[-1])
        assert sim.wait() == 0
        assert (last["infrared_ma"] == 0) == (board in ("bridge", "evm"))
        assert not list(tmp_path.glob(f"{board}*"))
        (analysis,) = cli("analyze", f"{replay}.{board}", "--json").records
        assert analysis["heart_rate_bpm"] == pytest.approx(91, abs=3)
        assert analysis["simulated"]


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (("--board", "spi"), "bad_board"),
        (("--board", "arduino"), "bad_board"),
        (("--board", "evm", "--variant", "2"), "bad_board"),
        (("--board", "evm", "--rate", "300"), "usage"),
        (("--board", "evm", "--faults", "missing.yaml"), "bad_path"),
        (("--board", "evm"), "link_exists"),
    ],
)
def test_bad_usage_touches_nothing(cli, tmp_path, arguments, code):
    link = tmp_path / "precious"
    link.write_text("mine")
    outcome = cli("sim", "--link", link, *arguments, "--json")
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (2, code)
    assert link.read_text() == "mine"

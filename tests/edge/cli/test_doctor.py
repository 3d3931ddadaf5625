import sys
import time
from types import SimpleNamespace

import pytest

from afe4490.links import pi
from edge.doctor import host
from hw_sim.faults import BOARDS


@pytest.fixture
def doctor(cli, tmp_path):
    def run(*arguments):
        outcome = cli("doctor", "--data", tmp_path / "station", *arguments, "--json")
        (report,) = outcome.records
        failures = {check["name"]: check["detail"] for check in report["checks"] if not check["passed"]}
        assert outcome.status == (1 if failures else 0)
        return [check["name"] for check in report["checks"]], failures

    return run


@pytest.fixture
def faulty(tmp_path):
    def url(board, fault):
        (tmp_path / "faults.yaml").write_text(f"- {{kind: {fault}}}")
        return f"sim://?board={board}&faults={tmp_path}/faults.yaml"

    return url


@pytest.mark.parametrize("board", BOARDS)
def test_a_sound_sensor_passes_with_or_without_a_finger(doctor, faulty, board):
    for url in (f"sim://?board={board}", faulty(board, "finger_out")):
        names, failures = doctor("--device", url)
        assert {"chip", "rate", "loss", "light", "runtime", "clock"} <= set(names)
        assert not failures


@pytest.mark.parametrize(
    ("board", "fault", "name", "words"),
    [
        ("spi", "cut_wire, variant: miso", "chip", "MISO wire (Pi pin 21)"),
        ("bridge", "cut_wire, variant: miso", "chip", "MISO wire (GP16)"),
        ("spi", "cut_wire, variant: ready", "stream", "DRDY wire"),
        ("spi", "chip_reset, at_s: 3", "stream", "supply"),
        ("evm", "open_led", "probe", "infrared LED (LED1) is open"),
        ("spi", "clock_drift", "rate", "255.0 samples a second"),
        ("spi", "slow_reader, at_s: 3, for_s: 0.5", "latency", "3.68 ms at worst"),
        ("bridge", "lost_bytes, size: 0.05", "loss", "cable"),
        ("spi", "dropped_edges, at_s: 3, for_s: 0.06, size: 1", "loss", "15 in a row"),
        ("spi", "bright_light, size: 2000", "ambient_light", "2017 nA"),
        ("evm", "mains_flicker", "ambient_light", "lamp"),
        ("openview", "stuck_miso", "light", "one value over and over"),
        ("text", "silence", "chip", "sending nothing"),
    ],
)
def test_each_failure_names_its_cause(doctor, faulty, board, fault, name, words):
    assert words in doctor("--device", faulty(board, fault))[1][name]


def test_the_stations_sensor_is_the_default(doctor, tmp_path):
    (tmp_path / "station").mkdir()
    (tmp_path / "station/settings.yaml").write_text("device: sim://")
    assert "probe" in doctor()[0]


def test_a_missing_port(doctor, tmp_path):
    assert "plug the board in" in doctor("--device", f"bridge://{tmp_path}/none")[1]["port"]


def test_a_wrong_url_is_bad_usage(cli):
    outcome = cli("doctor", "--device", "spi://0.0?redy=25", "--json")
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (2, "bad_url")


def test_the_computer_alone(doctor, monkeypatch, tmp_path):
    assert doctor() == (["runtime", "clock", "storage"], {})
    (tmp_path / "station").touch()
    monkeypatch.setattr(host, "time", SimpleNamespace(time=lambda: -1e6, strftime=time.strftime))
    monkeypatch.delattr("edge.models.interpreter")
    monkeypatch.delitem(sys.modules, "edge.models.interpreter")
    for library in ("ai_edge_litert.interpreter", "tflite_runtime.interpreter"):
        monkeypatch.setitem(sys.modules, library, None)
    assert list(doctor()[1]) == ["runtime", "clock", "storage"]


def test_it_suggests_the_sensors_that_it_sees(cli, monkeypatch, tmp_path):
    (tmp_path / "spidev0.0").touch()
    monkeypatch.setattr(pi, "DEVICES", tmp_path)
    monkeypatch.setattr(host, "usb_ports", lambda: [SimpleNamespace(vid=0x2047, pid=0x0300, device="/dev/ttyACM3")])
    assert "--device 'spi://0.0?ready=25' or 'evm:///dev/ttyACM3'" in cli("doctor", "--data", tmp_path).out

"""`qualify`, on simulated units. `benchmarks/qualifying.py` runs the same over 100 seeds."""

import json
import zipfile
from xml.etree import ElementTree

import pytest

from edge.bench.limits import DEFAULT_LIMITS
from edge.bench.qualifying import qualify
from hw_sim import analog
from hw_sim.faults import BOARDS, KINDS, Fault
from hw_sim.sensor import open_simulated
from hw_sim.setup import default_finger

BY_FAULT = """
finger_out       infrared_light    infrared_light    infrared_light    clipped_samples  clipped_samples
motion           movement          movement          movement          movement         movement
mains_flicker    flicker           flicker           flicker           ripple           ripple
bright_light     ambient_light     ambient_light     ambient_light     infrared_level   infrared_level
saturation       infrared_light    infrared_light    infrared_light    infrared_level   infrared_level
open_led         probe_faults      probe_faults      probe_faults      infrared_level   infrared_level
open_led/red     red_light         red_light         red_light         red_level        red_level
open_photodiode  probe_faults      probe_faults      probe_faults      infrared_level   infrared_level
probe_unplugged  probe_faults      probe_faults      probe_faults      infrared_level   infrared_level
stuck_miso       read_back_errors  read_back_errors  read_back_errors  infrared_level   infrared_level
sticky_miso      read_back_errors  read_back_errors  read_back_errors  lost_samples     lost_samples
wrong_read_back  read_back_errors  read_back_errors  read_back_errors  -                -
false_edges      stray_edges       -                 -                 -                -
stray_edges      stray_edges       -                 -                 -                -
cut_wire         rate              rate              -                 -                -
cut_wire/miso    read_back_errors  read_back_errors  -                 -                -
chip_reset       link_errors       link_errors       link_errors       infrared_level   link_errors
dropped_edges    lost_samples      lost_samples      rate              -                -
slow_reader      latency           -                 -                 -                -
clock_drift      rate              rate              rate              -                -
lost_bytes       -                 lost_samples      lost_samples      lost_samples     lost_samples
corrupt_bytes    lost_samples      lost_samples      lost_samples      lost_samples     lost_samples
unplug           read_back_errors  link_errors       link_errors       link_errors      link_errors
silence          rate              link_errors       link_errors       link_errors      link_errors
"""
"""The measurement that must fail on SPI, bridge, EVM, OpenView and text. With a dash, the link cannot see it."""
ROWS = [line.split() for line in BY_FAULT.strip().splitlines()]


def failed(found):
    return {name for name, each in found.measurements.items() if not each.passed}


def test_the_table_has_every_kind_of_fault():
    assert {row[0].partition("/")[0] for row in ROWS} == KINDS.keys()


@pytest.mark.parametrize(
    ("fault", "board", "name"),
    [(row[0], board, name) for row in ROWS for board, name in zip(BOARDS, row[1:], strict=True) if name != "-"],
)
def test_each_fault_fails_its_measurement(fault, board, name):
    kind, _, variant = fault.partition("/")
    faults = [Fault(kind, 8 if kind == "chip_reset" else 0, variant=variant or None)]
    found = qualify(lambda: open_simulated(board=board, faults=faults))
    assert name in failed(found)
    assert found.sensor_s < 30


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize("perfusion", [0.02, 0], ids=["finger", "phantom"])
def test_a_sound_unit_passes_and_what_its_link_cannot_check_is_skipped(board, perfusion):
    sensor = open_simulated(default_finger(72, 1, perfusion), board=board, seed=5)
    found = qualify(lambda: sensor)
    assert (failed(found), sorted([*found.measurements, *found.skipped])) == (set(), sorted(DEFAULT_LIMITS))
    assert ("gain_100k" in found.skipped) == (board in ("openview", "text"))
    assert ("latency" in found.skipped) == (board not in ("spi", "bridge"))
    assert not any("earlier failure" in each for each in found.skipped.values())
    assert sensor.now_s < 30
    assert sensor.leds_ma == (0, 0) or "gain_100k" in found.skipped


@pytest.mark.parametrize(
    ("part", "value", "name"),
    [
        ("_RF_OHM", (500e3, 200e3, 100e3, 50e3, 25e3, 10e3, 1e6, 1e9), "gain_250k"),
        ("_STAGE2_GAIN", (1, 1.5, 2, 2, 4, 0, 0, 0), "stage2_3"),
        ("_NOISE_V", 900e-6, "dark_noise"),
        (
            "led_currents_ma",
            lambda *given, real=analog.led_currents_ma: (min(real(*given)[0], 9), real(*given)[1]),
            "infrared_response",
        ),
    ],
)
def test_a_part_that_is_out_of_tolerance_fails_alone(monkeypatch, part, value, name):
    monkeypatch.setattr(analog, part, value)
    assert failed(qualify(open_simulated)) == {name}


def test_a_chip_that_resets_between_two_steps_does_not_pass():
    assert not any(
        qualify(lambda at_s=at_s: open_simulated(faults=[Fault("chip_reset", at_s)])).passed
        for at_s in (0.9, 1.42, 14.2)
    )


def test_records_junit_limits_and_the_batch(cli, tmp_path):
    def run(serial, url="sim://", *more):
        return cli("qualify", "--device", url, "--serial", serial, "--out", tmp_path / "units", "--json", *more)

    for number in range(5):
        assert run(f"A-{number}", f"sim://?seed={number}").status == 0
    assert run("dim", "sim://?thickness=1.5").status == 0
    (tmp_path / "limits.yaml").write_text("limits:\n  infrared_light: {low: 30}\n")
    strict = run("../<b&>", "sim://", "--limits", tmp_path / "limits.yaml")
    record = strict.records[-1]
    assert (strict.status, record["passed"], record["serial"]) == (3, False, "../<b&>")
    assert [(each["name"], each["low"], each["high"]) for each in record["measurements"] if not each["passed"]] == [
        ("infrared_light", 30, 250)
    ]
    suite = ElementTree.parse(record["record"].removesuffix("json") + "xml").find("testsuite")
    assert [each.get("name") for each in suite if each.find("failure") is not None] == ["infrared_light"]
    assert int(suite.get("skipped")) == len(suite.findall("*/skipped")) == len(record["skipped"])
    run("bad", "evm:///no/such/port"), run("../<b&>")
    (tmp_path / "units/notes.json").write_text("[]")
    batch = cli("qualify", "--summary", tmp_path / "units", "--json").records[0]
    assert (batch["units"], batch["yield"], batch["first_yield"], batch["failed"]) == (8, 7 / 8, 6 / 8, ["bad"])
    assert ({each["serial"] for each in batch["outliers"]}, batch["unread"]) == ({"dim"}, ["notes.json"])


@pytest.mark.parametrize(
    "text", ["limits: {rte: {low: 1}}", "limits: {rate: {low: 300}}", "limits: {rate: {low: nan}}", "rate: 3", ""]
)
def test_a_wrong_limits_file_is_refused(cli, tmp_path, text):
    (tmp_path / "limits.yaml").write_text(text)
    outcome = cli(
        "qualify",
        "--device",
        "sim://",
        "--serial",
        "1",
        "--limits",
        tmp_path / "limits.yaml",
        "--out",
        tmp_path,
        "--json",
    )
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (2, "bad_limits")


@pytest.mark.parametrize("fault", ["sticky_miso", "stuck_miso"])
def test_a_bug_report_replays_without_the_board(cli, tmp_path, fault):
    (tmp_path / "faults.yaml").write_text(f"- {{kind: {fault}}}")
    common = ("--serial", "1", "--out", tmp_path, "--json")
    device = f"sim://?board=bridge&faults={tmp_path}/faults.yaml"
    assert cli("qualify", "--device", device, *common, "--bug-report", tmp_path / "bug.zip").status == 3
    zipfile.ZipFile(tmp_path / "bug.zip").extractall(tmp_path / "bug")
    again = cli("qualify", "--device", f"replay://{tmp_path}/bug/bus.trace", *common).records[-1]
    assert again["measurements"] == json.loads((tmp_path / "bug/record.json").read_text())["measurements"]


@pytest.mark.parametrize(
    ("fault", "warned"), [("wrong_read_back", "retries"), ("sticky_miso", "loss"), ("motion", None)]
)
def test_the_doctor_stays_tolerant_and_warns_with_numbers(cli, tmp_path, fault, warned):
    (tmp_path / "faults.yaml").write_text(f"- {{kind: {fault}}}")
    found = cli("doctor", "--device", f"sim://?faults={tmp_path}/faults.yaml", "--data", tmp_path, "--json").records[0]
    checks = {each["name"]: each for each in found["checks"]}
    assert found["passed"]
    assert (warned is None) == (not any(each["detail"].startswith("Warning") for each in checks.values()))
    assert not warned or (
        checks[warned]["detail"].startswith("Warning") and next(iter(checks[warned]["figures"].values())) > 0
    )
    assert checks["rate"]["figures"]["rate_hz"] == pytest.approx(250, abs=0.5)

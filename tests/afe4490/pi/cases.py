"""spi:// through the real spidev and gpiod, with kernel.c in the kernel's place. test_pi.py runs these."""

import ctypes
import errno
import os
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from afe4490.errors import BadSettingError, CannotStartError, StreamFailedError
from afe4490.links import pi
from afe4490.source import open_source
from edge.capture.round import record
from edge.doctor import sensor as doctor
from hw_sim.bench import Bench
from hw_sim.clock import VirtualClock
from hw_sim.faults import Fault
from hw_sim.setup import Setup
from hw_sim.wires import SimulatedWires
from tests.afe4490.reading import infrared
from tests.afe4490.test_contract import TestContract  # noqa: F401
from tests.afe4490.test_port import many_open_files  # noqa: F401

URL = "spi://0.0?ready=25"
LIBRARY = ctypes.CDLL(os.environ["LD_PRELOAD"])
TRANSFER = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int, ctypes.c_int)
CS_HIGH, LSB_FIRST, LOOP = 0x04, 0x08, 0x20


def get(name):
    return ctypes.c_int.in_dll(LIBRARY, name).value


def put(label=None, **values):
    if label:
        (ctypes.c_char * 32).in_dll(LIBRARY, "header_label").value = label.encode()
    for name, value in values.items():
        ctypes.c_int.in_dll(LIBRARY, name).value = value


@pytest.fixture(autouse=True)
def board(tmp_path, monkeypatch):
    """A Pi 5 in virtual time, with DRDY on GPIO25."""
    errors = ("spi_open_error", "gpio_open_error", "request_error", "transfer_error")
    put("pinctrl-rp1", header_chip=4, used_line=-1, spi_mode=0, mode_sticks=0, **dict.fromkeys(errors, 0))
    devices = tmp_path / "dev"
    devices.mkdir()
    for name in ("spidev0.0", "gpiochip0", "gpiochip4"):
        (devices / name).symlink_to("/dev/null")
    bench = Bench(Setup())
    wires = SimulatedWires(bench, VirtualClock())

    @TRANSFER
    def transfer(sent, received, size, speed_hz):
        understood = size == 4 and speed_hz <= 16_000_000 and not get("spi_mode")
        reply = wires.exchange([int.from_bytes(ctypes.string_at(sent, 4))])[0][0] if understood else 0
        ctypes.memmove(received, reply.to_bytes(4).ljust(size), size)

    def edges(self, timeout_s, real=pi.PiWires.edges):
        for time_ns in wires.edges(timeout_s):
            if get("ready_line") == 25 and not get("debounced"):
                LIBRARY.edge(ctypes.c_uint64(time_ns))
        return real(self, 0)

    ctypes.c_void_p.in_dll(LIBRARY, "transfer").value = ctypes.cast(transfer, ctypes.c_void_p).value
    monkeypatch.setattr(pi, "DEVICES", devices)
    monkeypatch.setattr(pi.PiWires, "edges", edges)
    monkeypatch.setattr(pi.PiWires, "now_ns", lambda _: wires.now_ns())
    monkeypatch.setattr(pi.PiWires, "sleep", lambda _, seconds: wires.sleep(seconds))
    monkeypatch.setattr(doctor, "open_device", open_source)
    yield SimpleNamespace(bench=bench, wires=wires, devices=devices, callback=transfer)
    assert not LIBRARY.lines_held()


@pytest.fixture
def source():
    with open_source(URL) as opened:
        yield opened


def refusal(url=URL, kind=CannotStartError):
    with pytest.raises(kind) as caught:
        open_source(url).close()
    return caught.value


@pytest.mark.parametrize(
    ("label", "number"), [("pinctrl-rp1", 4), ("pinctrl-rp1", 0), ("pinctrl-bcm2711", 0), ("pinctrl-bcm2835", 0)]
)
def test_it_records_on_each_model(board, label, number):
    put(label, header_chip=number)
    with open_source(URL) as source:
        recording = record(source, 2)
    assert (len(recording.samples), recording.lost, recording.simulated) == (500, 0, False)
    assert get("spi_speed_hz") == 2_000_000
    assert board.bench.chip.leds_ma == (0, 0)


def test_losses_equal_the_simulators_count(board, source):
    board.bench.inject(Fault("dropped_edges", at_s=3, for_s=2, size=0.05), 0)
    source.start()
    assert np.isnan(infrared(source, 1000)).sum() == board.bench.harmed > 0


def test_pwdn_is_high_from_the_moment_it_is_requested():
    with open_source(f"{URL}&pwdn=24"):
        assert (get("ready_line"), get("high_line")) == (25, 24)


def test_mode_bits_left_by_another_program_are_cleared():
    put(spi_mode=3 | CS_HIGH | LSB_FIRST | LOOP)
    open_source(URL).close()
    assert get("spi_mode") == 0


def test_a_mode_that_will_not_take_is_explained_though_spidev_gives_no_errno():
    put(spi_mode=3, mode_sticks=1)
    assert "mode 0x3 returned" in refusal().message


@pytest.mark.usefixtures("many_open_files")
def test_it_works_past_the_limit_of_select():
    with open_source(URL) as source:
        source.start()
        assert not np.isnan(infrared(source, 50)).any()


@pytest.mark.parametrize(
    ("setting", "value", "code", "words"),
    [
        ("spi_open_error", errno.EACCES, "no_permission", "usermod -aG spi"),
        ("gpio_open_error", errno.EACCES, "no_permission", "usermod -aG gpio"),
        ("used_line", 25, "busy", "in use by pigpiod"),
        ("request_error", errno.EBUSY, "busy", "Another program"),
        ("request_error", errno.EINVAL, "bus_failed", "Invalid argument"),
        ("request_error", errno.EOPNOTSUPP, "bus_failed", "not supported"),
        ("transfer_error", errno.ETIMEDOUT, "bus_failed", "timed out"),
        ("header_chip", 9, "no_gpio", "found: gpio-brcmstb"),
    ],
)
def test_each_refusal_of_the_kernel_is_named(setting, value, code, words):
    put(**{setting: value})
    error = refusal()
    assert error.code == code
    assert words in error.message


def test_a_second_program_is_kept_off_the_chip(source):
    source.start()
    assert refusal().code == "busy"
    assert not np.isnan(infrared(source, 50)).any()


def test_a_bus_that_fails_later_ends_the_stream(source):
    source.start()
    put(transfer_error=errno.ESHUTDOWN)
    with pytest.raises(StreamFailedError) as caught:
        source.read()
    assert caught.value.code == "bus_failed"


def test_another_computer_names_its_gpio_chip():
    put("pinctrl-rockchip")
    with open_source(f"{URL}&gpiochip=pinctrl-rockchip"):
        assert get("ready_line") == 25


def test_a_line_that_does_not_exist():
    assert "below 54" in refusal("spi://0.0?ready=60", BadSettingError).message


@pytest.mark.parametrize(("module", "words"), [(None, "needs gpiod"), (SimpleNamespace(), "gpiod 1")])
def test_a_missing_or_old_library(monkeypatch, module, words):
    monkeypatch.setitem(sys.modules, "gpiod", module)
    assert words in refusal().message


def test_doctor_passes_a_sound_pi():
    checks = list(doctor.check_sensor(URL))
    assert [check.name for check in checks[:4]] == ["spi_enabled", "libraries", "permissions", "chip"]
    assert all(check.passed for check in checks)


def test_doctor_names_the_fix(board):
    assert "ready= in the device URL" in list(doctor.check_sensor("spi://0.0?ready=22"))[-1].detail
    put(spi_open_error=errno.EACCES)
    assert list(doctor.check_sensor(URL))[-1][:2] == ("permissions", False)
    (board.devices / "spidev0.0").unlink()
    assert "dtparam=spi=on" in list(doctor.check_sensor(URL))[-1].detail

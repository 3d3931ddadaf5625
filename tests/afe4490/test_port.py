"""The real serial port code, on real pseudo-terminals."""

import errno
import os
import resource
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from afe4490.errors import CannotStartError, StreamFailedError
from afe4490.links import port as ports
from afe4490.links.port import SerialPort
from afe4490.source import open_source
from hw_sim.boards.pty import PtyBoard
from hw_sim.faults import Fault
from hw_sim.setup import Setup
from tests.afe4490.reading import infrared


@pytest.fixture
def many_open_files():
    """So that the next descriptor is beyond select()."""
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
    held = [os.open(os.devnull, os.O_RDONLY) for _ in range(1030)]
    yield
    for descriptor in held:
        os.close(descriptor)
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.fixture
def line():
    master, slave = os.openpty()
    name = os.ttyname(slave)
    os.close(slave)
    port = SerialPort(name, 115_200)
    with os.fdopen(master, "r+b", buffering=0) as board:
        port.open()
        yield SimpleNamespace(board=board, port=port, name=name)
        port.close()


@pytest.fixture
def new_pty():
    descriptors = []

    def make(link):
        descriptors.extend(os.openpty())
        link.symlink_to(name := os.ttyname(descriptors[-1]))
        return name

    yield make
    for descriptor in descriptors:
        os.close(descriptor)


def failure(call, *arguments, kind=StreamFailedError):
    with pytest.raises(kind) as caught:
        call(*arguments)
    return caught.value


def test_every_byte_passes_both_ways_past_the_limit_of_select(many_open_files, line):
    data = bytes(range(256))
    assert line.port.read(0) == b""
    line.board.write(data)
    line.port.write(data)
    heard = sent = b""
    while len(heard) < 256:
        heard += line.port.read(30)
    while len(sent) < 256:
        sent += line.board.read(256)
    assert heard == sent == data


def test_a_host_that_is_paused_during_a_write_does_not_blame_the_board(line, monkeypatch):
    def slow_write(descriptor, data, write=os.write):
        time.sleep(0.35)
        return write(descriptor, data)

    monkeypatch.setattr(os, "write", slow_write)
    line.port.write(b"x")
    assert line.board.read(1) == b"x"


def test_a_board_that_takes_no_bytes_is_an_error_and_not_a_hang(line):
    assert failure(line.port.write, bytes(1 << 20)).code == "silent"


def test_unplugging_is_named_by_both_calls(line):
    line.board.close()
    assert failure(line.port.read, 1).code == failure(line.port.write, b"x").code == "unplugged"


def test_a_second_reader_is_refused_until_the_first_has_gone(line):
    second = SerialPort(line.name, 115_200)
    assert failure(second.open, kind=CannotStartError).code == "busy"
    line.port.close()
    second.open()
    second.close()


def test_paths_that_are_no_port(tmp_path):
    (tmp_path / "file").touch()
    for name, code in (("missing", "no_port"), ("file", "not_a_port"), ("", "not_a_port")):
        assert failure(open_source, f"evm://{tmp_path / name}", kind=CannotStartError).code == code


def test_no_permission_names_the_group(monkeypatch, tmp_path):
    def refuse(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    port = SerialPort(str(tmp_path / "port"), 9600)
    monkeypatch.setattr(serial, "Serial", refuse)
    assert "dialout" in failure(port.open, kind=CannotStartError).message


def test_a_port_search_that_races_an_unplugging_finds_nothing(monkeypatch):
    monkeypatch.setattr(ports.list_ports, "comports", lambda: int(None, 16))
    assert ports.usb_ports() == []


@pytest.mark.parametrize(
    ("serial_number", "listed", "expected"),
    [
        ("A", [("other", "B", "1-1"), ("moved", "A", "1-2")], "moved"),
        (None, [("other", None, "1-2"), ("renamed", None, "1-1")], "renamed"),
        ("A", [("other", "B", "1-1")], "no_port"),
        (None, [("other", None, "1-2")], "no_port"),
        ("A", [("old", "B", "1-1")], "board_changed"),
        (None, [("old", None, "1-2")], "board_changed"),
        ("0001", [("old", "0001", "1-2")], "board_changed"),
    ],
)
def test_a_usb_board_is_found_under_a_new_name_and_never_mistaken(
    monkeypatch, tmp_path, new_pty, serial_number, listed, expected
):
    def usb(device, serial_number, location):
        return SimpleNamespace(device=device, serial_number=serial_number, location=location, vid=1, pid=2)

    def plug(*devices):
        """Each is a pty behind a link of its name, which the list of USB ports shows as the device."""
        (tmp_path / "old").unlink(missing_ok=True)
        found = [usb(new_pty(tmp_path / name), *facts) for name, *facts in devices]
        monkeypatch.setattr(ports.list_ports, "comports", lambda: found)

    plug(("old", serial_number, "1-1"))
    port = SerialPort(str(tmp_path / "old"), 9600)
    port.open()
    port.close()
    plug(*listed)
    if expected in ("no_port", "board_changed"):
        assert failure(port.open, kind=CannotStartError).code == expected
        plug(("old", serial_number, "1-1"))
        expected = "old"
    port.open()
    assert os.ttyname(port._serial.fileno()) == os.path.realpath(tmp_path / expected)
    port.close()


def test_a_simulated_board_is_replaced_only_by_its_like(tmp_path, new_pty):
    link = tmp_path / "board"
    port = SerialPort(str(link), 9600)
    for setup, code in ((Setup("evm"), None), (Setup("evm", seed=1), "board_changed"), (Setup("evm"), None)):
        with PtyBoard(setup, link):
            assert failure(port.open, kind=CannotStartError).code == code if code else port.open() is None
            port.close()
    new_pty(link)
    assert failure(port.open, kind=CannotStartError).code == "board_changed"


def test_a_board_that_is_plugged_in_again_is_followed_to_its_new_pty(simulated_board):
    board = simulated_board("text")
    before = Path(board.link).resolve()
    with open_source(board.url) as source:
        assert source.simulated
        source.start()
        infrared(source, 50)
        board.inject(Fault("unplug", for_s=0.3))
        while not (block := source.read()).interruption:
            pass
        assert block.interruption == "unplugged"
        assert infrared(source, 50).any()
        assert Path(board.link).resolve() != before

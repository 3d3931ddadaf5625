"""A real serial port.

pyserial finds, locks and configures it. The bytes bypass its `read` and `write`, which wait with select() and so fail
in a program with over 1024 open files, and which report a timeout for a finished write if the host was paused.
"""

import errno
import fcntl
import os
import select
import termios
from contextlib import suppress
from pathlib import Path

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from afe4490.errors import CannotStartError, StreamFailedError
from afe4490.links.bus import RealTime

SIMULATOR_MARK = ".simulated"
"""A simulated board leaves a file beside its link, named with this ending, that holds the name of its pty. A second
line says which board it is."""

_WRITE_TIMEOUT_MS = 300


def is_simulated(path: str) -> bool:
    return _simulated_board(path) is not None


def _simulated_board(path: str) -> str | None:
    with suppress(OSError, ValueError):
        pty, _, board = Path(path + SIMULATOR_MARK).read_text().partition("\n")
        if pty.startswith("/dev/pts/") and pty == os.path.realpath(path):
            return board
    return None


def _usb_port(path: str) -> ListPortInfo | None:
    device = os.path.realpath(path)
    return next((port for port in usb_ports() if port.device == device), None)


def _has_own_number(port: ListPortInfo) -> bool:
    """Cheap adapters have no serial number, or all have 0001."""
    return (port.serial_number or "").lstrip("0") not in ("", "1")


def usb_ports() -> list[ListPortInfo]:
    """Empty if a device comes or goes during the search, when pyserial fails to parse the files that it finds gone."""
    try:
        return [port for port in list_ports.comports() if port.vid]
    except (OSError, TypeError, ValueError):
        return []


class SerialPort(RealTime):
    def __init__(self, path: str, baud: int) -> None:
        self._path = path
        self._baud = baud
        self._serial = serial.Serial()
        self._opened_before = False
        self._usb: ListPortInfo | None = None
        self._simulated_board: str | None = None

    def open(self) -> None:
        """Open the port.

        After the first time, only the same board is opened, since opening resets many and commands follow.
        """
        path = self._find()
        try:
            self._serial = serial.Serial(path, self._baud, exclusive=True)
            # pyserial's lock only stops programs that ask for it. This stops the rest, but on a pty it never ends.
            if not os.path.realpath(path).startswith("/dev/pts/"):
                fcntl.ioctl(self._serial.fileno(), termios.TIOCEXCL)
        except (OSError, ValueError, termios.error) as error:
            self.close()
            raise _explain(path, error) from None
        if not self._opened_before:
            self._opened_before = True
            # The second search is for when the first met a device that came or went.
            self._usb, self._simulated_board = _usb_port(path) or _usb_port(path), _simulated_board(path)

    def close(self) -> None:
        with suppress(OSError, termios.error):
            self._serial.close()

    def read(self, timeout_s: float) -> bytes:
        if not self._ready(select.POLLIN, timeout_s * 1000):
            return b""
        try:
            data = os.read(self._serial.fileno(), 1 << 14)
        except BlockingIOError:
            return b""
        except OSError:
            raise self._unplugged() from None
        if not data:
            raise self._unplugged()
        return data

    def write(self, data: bytes) -> None:
        try:
            while data and self._ready(select.POLLOUT, _WRITE_TIMEOUT_MS):
                data = data[os.write(self._serial.fileno(), data) :]
            if data:
                # Otherwise closing the port waits 30 s for these bytes to leave.
                self._serial.reset_output_buffer()
        except (OSError, termios.error):
            raise self._unplugged() from None
        if data:
            raise StreamFailedError("silent", f"{self._path} takes no commands; unplug the board and plug it in.")

    def _ready(self, event: int, timeout_ms: float) -> bool:
        poll = select.poll()
        poll.register(self._serial.fileno(), event)
        return bool(poll.poll(timeout_ms))

    def _unplugged(self) -> StreamFailedError:
        return StreamFailedError("unplugged", f"{self._path} was disconnected; plug the board in and check its cable.")

    def _find(self) -> str:
        """Find the board's present path.

        A USB board can come back under another name. It is known by its serial number, or else by its socket.
        """
        if known := self._usb:
            identity = known.vid, known.pid, known.serial_number
            found = [port for port in usb_ports() if (port.vid, port.pid, port.serial_number) == identity]
            if len(found) > 1 or not _has_own_number(known):
                found = [port for port in found if port.location == known.location]
            if found:
                return str(found[0].device)
        elif not self._opened_before or (
            _simulated_board(self._path) == self._simulated_board and not _usb_port(self._path)
        ):
            return self._path
        if not Path(self._path).exists():
            raise CannotStartError("no_port", f"There is no serial port {self._path}; plug the same board in again.")
        raise CannotStartError(
            "board_changed",
            f"{self._path} is now another device; "
            "plug the same board into the same socket, or restart this program to use the new one.",
        )


def _explain(path: str, error: Exception) -> CannotStartError:
    match getattr(error, "errno", None):
        case errno.ENOENT | errno.ENODEV | errno.ENXIO | errno.EIO:
            usb = ", ".join(sorted(port.device for port in usb_ports()))
            step = f"plug the board in, or use {usb}" if usb else "plug the board in, with a cable that carries data"
            return CannotStartError("no_port", f"There is no serial port {path}; {step}.")
        case errno.EACCES | errno.EPERM:
            return CannotStartError(
                "no_permission", f"You may not open {path}; run 'sudo usermod -aG dialout $USER' and log in again."
            )
        case errno.EAGAIN | errno.EBUSY:
            return CannotStartError(
                "busy", f"Another program has {path} open; stop it (the station, or a serial monitor) and try again."
            )
    return CannotStartError("not_a_port", f"{path} does not work as a serial port; check the path and the baud rate.")

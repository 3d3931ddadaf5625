"""A Raspberry Pi's SPI bus and GPIO lines, through spidev and gpiod 2."""

import errno
import select
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afe4490.errors import BadSettingError, CannotStartError, StreamFailedError
from afe4490.links.bus import RealTime
from afe4490.url import DeviceUrl

if TYPE_CHECKING:
    import gpiod

DEVICES = Path("/dev")
OPTIONS = ("ready", "pwdn", "gpiochip", "speed_hz")

# The header's chip has had several numbers, but its label says what it is: Pi 5, Pi 4, and older.
_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
# The kernel keeps these from the last program, and spidev's `mode` sets only the clock's two bits.
_LEFTOVER_MODES = ("cshigh", "lsbfirst", "threewire", "loop", "no_cs")
# gpiod turns EINVAL and EOPNOTSUPP into the last two.
_KERNEL_ERRORS = (OSError, ValueError, NotImplementedError)


class PiWires(RealTime):
    def __init__(self, url: DeviceUrl) -> None:
        numbers = (url.target or "0.0").split(".")
        if len(numbers) != 2 or not all(number.isdecimal() and len(number) < 4 for number in numbers):
            raise BadSettingError("bad_url", f"{url.target!r} is not an SPI bus and select; write spi://0.0?ready=25.")
        self._bus, self._select = map(int, numbers)
        self._ready = url.integer("ready", 25, 0, 511)
        self._power = url.integer("pwdn", 0, 0, 511) if "pwdn" in url.options else None
        if self._power == self._ready:
            raise BadSettingError("bad_url", f"ready and pwdn are both GPIO{self._ready}; give each its own line.")
        self._labels = (url.options["gpiochip"],) if "gpiochip" in url.options else _LABELS
        self._speed_hz = url.integer("speed_hz", 2_000_000, 100_000, 16_000_000)
        self._held = ExitStack()
        self._spi: Any = None
        self._lines: gpiod.LineRequest
        self._poll = select.poll()

    @property
    def spi_path(self) -> Path:
        return DEVICES / f"spidev{self._bus}.{self._select}"

    def open(self) -> None:
        if not self.spi_path.exists():
            raise CannotStartError(
                "spi_off",
                f"There is no {self.spi_path}, so SPI is off; "
                "add dtparam=spi=on to /boot/firmware/config.txt and reboot.",
            )
        _require_libraries()
        import spidev

        with ExitStack() as held:
            # The lines come first: only one program can hold them, which keeps a second one off the chip as well.
            self._lines = held.enter_context(self._request_lines())
            # gpiod's own wait is select(), which fails in a program with over 1024 open files.
            self._poll = select.poll()
            self._poll.register(self._lines.fd, select.POLLIN)
            self._spi = spidev.SpiDev()
            held.callback(self._spi.close)
            with _explained(self.spi_path, "spi"):
                self._spi.open(self._bus, self._select)
                for name in _LEFTOVER_MODES:
                    # A driver that owns the select line refuses a change. Proving the chip shows if that matters.
                    with suppress(OSError):
                        if getattr(self._spi, name):
                            setattr(self._spi, name, False)
                self._spi.mode = 0
                self._spi.bits_per_word = 8
                # The kernel's default is 125 MHz, and it returns after every close.
                self._spi.max_speed_hz = self._speed_hz
            self._held = held.pop_all()

    def close(self) -> None:
        self._held.close()

    def exchange(self, frames: Sequence[int]) -> tuple[Sequence[int], int]:
        transfer = self._spi.xfer2
        try:
            return [int.from_bytes(transfer(list(frame.to_bytes(4)))) for frame in frames], self.now_ns()
        except OSError as error:
            raise _failed(error) from None

    def edges(self, timeout_s: float) -> Sequence[int]:
        try:
            if not self._poll.poll(timeout_s * 1000):
                return ()
            return [event.timestamp_ns for event in self._lines.read_edge_events()]
        except _KERNEL_ERRORS as error:
            raise _failed(error) from None

    def _request_lines(self) -> "gpiod.LineRequest":
        import gpiod
        from gpiod.line import Clock, Direction, Edge, Value

        # No debouncing: it reads the level again, long after a 250 ns pulse has gone.
        ready = gpiod.LineSettings(Direction.INPUT, Edge.RISING, event_clock=Clock.MONOTONIC)
        config: dict[Any, gpiod.LineSettings | None] = {self._ready: ready}
        if self._power is not None:
            config[self._power] = gpiod.LineSettings(Direction.OUTPUT, output_value=Value.ACTIVE)
        path = self._find_chip()
        with _explained(path, "gpio"), gpiod.Chip(str(path)) as chip:
            if max(config) >= (count := chip.get_info().num_lines):
                raise BadSettingError("bad_url", f"There is no GPIO{max(config)}; give a BCM number below {count}.")
            for offset in config:
                if (line := chip.get_line_info(offset)).used:
                    raise CannotStartError(
                        "busy", f"GPIO{offset} is in use by {line.consumer or 'the kernel'}; stop that, or use another."
                    )
            return chip.request_lines(config, consumer="afe4490")

    def _find_chip(self) -> Path:
        import gpiod

        labels = []
        refusal = None
        for path in sorted(DEVICES.glob("gpiochip*")):
            try:
                with _explained(path, "gpio"), gpiod.Chip(str(path)) as chip:
                    labels.append(chip.get_info().label)
            except CannotStartError as error:
                refusal = error
                continue
            if labels[-1] in self._labels:
                return path
        raise refusal or CannotStartError(
            "no_gpio",
            f"No GPIO chip is labelled {' or '.join(self._labels)} (found: {', '.join(labels) or 'none'}); "
            "give the header's label as gpiochip= in the device URL.",
        )


def _require_libraries() -> None:
    try:
        import gpiod
        import spidev  # noqa: F401
    except ImportError as error:
        raise CannotStartError(
            "missing_extra", f"SPI needs {error.name}; run pip install '.[pi]' in the glucoedge folder."
        ) from None
    if not hasattr(gpiod, "request_lines"):
        raise CannotStartError(
            "missing_extra", "This is gpiod 1, which has another API; run pip install '.[pi]' in a virtual environment."
        )


@contextmanager
def _explained(path: Path, group: str) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        raise CannotStartError(
            "no_permission", f"You may not open {path}; run 'sudo usermod -aG {group} $USER' and log in again."
        ) from None
    except _KERNEL_ERRORS as error:
        if getattr(error, "errno", None) == errno.EBUSY:
            raise CannotStartError("busy", f"Another program is using {path}; stop it and try again.") from None
        raise CannotStartError(
            "bus_failed", f"{path}: {_cause(error)}; see dmesg, and use Linux 5.10 or later."
        ) from None


def _cause(error: Exception) -> str:
    """Put an error of spidev or gpiod into words.

    Neither library always fills in `strerror`, but both put their words last.
    """
    return str(error.args[-1])


def _failed(error: Exception) -> StreamFailedError:
    return StreamFailedError("bus_failed", f"SPI or GPIO failed ({_cause(error)}); see what dmesg says of it.")

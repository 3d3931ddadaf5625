"""A Raspberry Pi Pico that runs the bridge firmware: the very file that gets flashed, with its hardware faked."""

import builtins
from collections import deque
from collections.abc import Callable, Sequence
from functools import cache
from importlib.resources import files
from types import CodeType, SimpleNamespace
from typing import Any

from hw_sim.boards.board import Board

FIRMWARE = files("afe4490.firmware") / "bridge.py"

_WIRING = {"sck": 18, "mosi": 19, "miso": 16}
_SELECT, _READY = 17, 20
_TICKS = 2**30
# MicroPython's counters wrap. These start close to it, so that every run crosses the wrap.
_FIRST_TICK_US = _TICKS - 6_000_000
_FIRST_TICK_MS = _TICKS - 6_000
_IDLE_NS = 100_000_000


class PicoBoard(Board):
    """A simulated Pico that runs the bridge firmware.

    The public methods are the board as firmware sees it. A subclass can run the firmware in another interpreter.
    """

    def _boot(self) -> None:
        self.usb_input: deque[int] = deque()
        self._selected = self._spi_fits = self._watching = False
        self._load_firmware()

    def _load_firmware(self) -> None:
        self._handler: Callable[[object], None] = lambda _pin: None
        modules = self._modules()
        program: dict[str, Any] = {
            "__name__": "bridge",
            "__builtins__": vars(builtins) | {"__import__": lambda name, *_: modules[name]},
        }
        exec(_compiled(), program)
        self._step: Callable[[], bool] = program["Bridge"]().step

    def _run_firmware(self) -> None:
        """Run the firmware until it has nothing to do."""
        while self._step():
            pass

    def _interrupt(self) -> None:
        self._handler(None)

    def _on_edge(self, edge_ns: int) -> None:
        self._interrupt()
        super()._on_edge(edge_ns)

    def _work(self) -> None:
        self._clocked = False
        self._run_firmware()
        self._due_ns = self._now_ns + _IDLE_NS
        if self._clocked and "false_edges" in self.bench.schedule.active(self._now_ns):
            self._on_edge(self._now_ns)

    def _hear(self, data: bytes) -> None:
        self.usb_input.extend(data)
        self._work()

    def set_pin(self, number: int, level: int) -> None:
        if number == _SELECT:
            self._selected = not level

    def watch_pin(self, number: int, rising: bool) -> None:
        self._watching = number == _READY and rising

    def set_up_spi(self, baudrate: int, mode: int, sck: int, mosi: int, miso: int) -> None:
        self._spi_fits = baudrate <= 16_000_000 and not mode and {"sck": sck, "mosi": mosi, "miso": miso} == _WIRING

    def transfer(self, data: bytes) -> bytes:
        self._clocked = True
        return self._chip.transfer(data, self._now_ns) if self._selected and self._spi_fits else bytes(len(data))

    def ticks_us(self) -> int:
        return (_FIRST_TICK_US + self._now_ns // 1000) % _TICKS

    def ticks_ms(self) -> int:
        return (_FIRST_TICK_MS + self._now_ns // 1_000_000) % _TICKS

    def write_usb(self, data: bytes) -> None:
        self._send(bytes(data), range(4, 18))

    def _modules(self) -> dict[str, object]:
        board = self

        class Pin:
            IN, OUT, IRQ_RISING = 0, 1, 8

            def __init__(self, number: int, mode: int = -1, *, value: int | None = None) -> None:
                self.number, self._mode = number, mode
                if value is not None:
                    self(value)

            def __call__(self, level: int) -> None:
                if self._mode == self.OUT:
                    board.set_pin(self.number, level)

            def irq(self, handler: Callable[[object], None], trigger: int, *, hard: bool = False) -> None:
                board._handler = handler
                board.watch_pin(self.number, trigger == self.IRQ_RISING)

        class Spi:
            def __init__(self, _id: int, *, baudrate: int, polarity: int, phase: int, **pins: Pin) -> None:
                board.set_up_spi(baudrate, 2 * polarity + phase, **{name: pin.number for name, pin in pins.items()})

            def write_readinto(self, sent: bytes, received: bytearray) -> None:
                received[:] = board.transfer(sent)

        def readinto(buffer: bytearray) -> None:
            buffer[0] = self.usb_input.popleft()

        def ipoll(_timeout_ms: int) -> Sequence[object]:
            return [None] if self.usb_input else ()

        space = SimpleNamespace
        return {
            "machine": space(Pin=Pin, SPI=Spi),
            "select": space(POLLIN=1, poll=lambda: space(register=lambda *_: None, ipoll=ipoll)),
            "sys": space(
                stdin=space(buffer=space(readinto=readinto)), stdout=space(buffer=space(write=self.write_usb))
            ),
            "time": space(
                ticks_us=self.ticks_us,
                ticks_ms=self.ticks_ms,
                ticks_diff=lambda new, old: (new - old + _TICKS // 2) % _TICKS - _TICKS // 2,
            ),
        }


@cache
def _compiled() -> CodeType:
    return compile(FIRMWARE.read_text(), "bridge.py", "exec")

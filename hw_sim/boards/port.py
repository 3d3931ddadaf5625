"""A simulated board behind a simulated serial port."""

from afe4490.errors import CannotStartError, StreamFailedError
from hw_sim.bench import Bench
from hw_sim.boards.board import Board
from hw_sim.boards.evm import EvmBoard
from hw_sim.boards.pico import PicoBoard
from hw_sim.boards.sketch import SketchBoard
from hw_sim.clock import Clock

_BOARDS: dict[str, type[Board]] = {"bridge": PicoBoard, "evm": EvmBoard, "openview": SketchBoard, "text": SketchBoard}
_USB_FRAME_NS = 1_000_000
_BURST_NS = 15_000_000


def build_board(bench: Bench) -> Board:
    return _BOARDS[bench.setup.board](bench)


class SimulatedPort:
    """A serial port to a simulated board.

    As over USB, writes within one frame reach the board as one read, and bytes come back in bursts.
    """

    def __init__(self, board: Board, clock: Clock) -> None:
        self.board = board
        self._clock = clock
        self._plugging = 0
        self._written = b""
        self._written_ns = 0

    def open(self) -> None:
        self.board.connect(self.now_ns())
        if not self.board.plugged:
            raise CannotStartError("no_port", "The simulated board is not plugged in; plug it in.")
        self._plugging = self.board.pluggings

    def close(self) -> None:
        self._deliver()

    def now_ns(self) -> int:
        return self._clock.now_ns()

    def sleep(self, seconds: float) -> None:
        self._deliver()
        self.board.run_until(self._clock.wait_until(self.now_ns() + round(seconds * 1e9)))

    def write(self, data: bytes) -> None:
        self._check()
        if self.now_ns() - self._written_ns >= _USB_FRAME_NS:
            self._deliver()
        self._written += data
        self._written_ns = self.now_ns()

    def read(self, timeout_s: float) -> bytes:
        step_ns = _USB_FRAME_NS if self._written else _BURST_NS
        self._deliver()
        end_ns = self.now_ns() + max(round(timeout_s * 1e9), 1)
        while True:
            now_ns = self._clock.wait_until(min(self.now_ns() + step_ns, end_ns))
            data = self.board.transmit(now_ns)
            self._check()
            if data or now_ns >= end_ns:
                return data

    def _deliver(self) -> None:
        if self._written:
            self.board.receive(self._written, self._written_ns)
            self._written = b""

    def _check(self) -> None:
        self.board.run_until(self.now_ns())
        if not self.board.plugged or self.board.pluggings != self._plugging:
            raise StreamFailedError("unplugged", "The simulated board was disconnected; plug it in.")

"""The simulated chip on a simulated SPI bus and GPIO line, with its own count of the samples that the host lost."""

from collections import deque
from collections.abc import Sequence

from hw_sim.bench import Bench
from hw_sim.clock import Clock

_KERNEL_QUEUE = 16
_WAKE_NS = 60_000
_FRAME_NS = 30_000
_READ_LED1VAL = 0x2C000000
_LONGEST_LEDGER = 50_000


class SimulatedWires:
    def __init__(self, bench: Bench, clock: Clock) -> None:
        self.missed_s: deque[float] = deque(maxlen=_LONGEST_LEDGER)
        """Each edge whose infrared sample the host did not get intact."""
        self._bench = bench
        self._chip = bench.chip
        self._schedule = bench.schedule
        self._clock = clock
        self._queue: deque[int] = deque(maxlen=_KERNEL_QUEUE)
        self._unread_ns: int | None = None
        self._reported_ns = -1
        self._false_ns: list[int] = []
        """Edges on the wire, past or to come, that the chip did not make."""
        self.sample_reads = 0

    def open(self) -> None:
        """Do nothing, since wires are always there."""

    def close(self) -> None:
        """Do nothing, since wires stay connected."""

    def now_ns(self) -> int:
        return self._clock.now_ns()

    def sleep(self, seconds: float) -> None:
        self._clock.wait_until(self._clock.now_ns() + round(seconds * 1e9))

    def exchange(self, frames: Sequence[int]) -> tuple[Sequence[int], int]:
        """The chip answers all the frames at the instant at which the last one ends."""
        now_ns = self._clock.work(_FRAME_NS * len(frames))
        stuck_before = self._chip.miso.stuck_frames
        replies = self._chip.exchange(frames, now_ns)
        intact = not self._schedule.faults or self._spoil(frames, replies, now_ns)
        intact &= self._chip.miso.stuck_frames == stuck_before
        self.sample_reads += _READ_LED1VAL in frames
        if _READ_LED1VAL in frames and intact and self._chip.holds_infrared_of(self._reported_ns):
            self._unread_ns = None
        return replies, now_ns

    def edges(self, timeout_s: float) -> Sequence[int]:
        chip, clock, queue = self._chip, self._clock, self._queue
        now_ns = clock.now_ns()
        deadline_ns = now_ns + round(timeout_s * 1e9)
        while True:
            chip.advance(now_ns)
            for edge_ns in chip.edges_ns:
                if self._unread_ns is not None:
                    self.missed_s.append(self._unread_ns / 1e9)
                self._unread_ns = edge_ns
                if self._noticed(edge_ns):
                    queue.append(edge_ns)
                    self._reported_ns = edge_ns
            chip.edges_ns.clear()
            if self._false_ns:
                self._queue_false_edges(now_ns)
            if queue or now_ns >= deadline_ns:
                break
            now_ns = clock.wait_until(min(chip.next_event_ns, deadline_ns, *self._false_ns))
        if not queue:
            return ()
        pending = tuple(queue)
        queue.clear()
        now_ns = clock.work(_WAKE_NS)
        if self._schedule.faults and (slow := self._schedule.active(now_ns).get("slow_reader")):
            clock.wait_until(now_ns + round(slow.amount * 1e6))
        return pending

    def _queue_false_edges(self, now_ns: int) -> None:
        edges_ns = sorted([*self._queue, *(edge_ns for edge_ns in self._false_ns if edge_ns <= now_ns)])
        self._false_ns = [edge_ns for edge_ns in self._false_ns if edge_ns > now_ns]
        self._queue.clear()
        self._queue.extend(edges_ns)

    def _noticed(self, edge_ns: int) -> bool:
        faults = self._schedule.active(edge_ns)
        return "silence" not in faults and self._bench.sees_edge(faults)

    def _spoil(self, frames: Sequence[int], replies: list[int], now_ns: int) -> bool:
        """Flip a bit of the infrared sample if a fault says so, and tell whether the host gets it intact."""
        faults = self._schedule.active(now_ns)
        if "false_edges" in faults:
            self._false_ns.append(now_ns - _FRAME_NS // 2)
        if (stray := faults.get("stray_edges")) and self._bench.random.random() < stray.amount:
            self._false_ns.append(now_ns + self._bench.random.randrange(4_000_000))
        corrupt = faults.get("corrupt_bytes")
        if corrupt and _READ_LED1VAL in frames and self._bench.random.random() < corrupt.amount:
            replies[frames.index(_READ_LED1VAL)] ^= 1 << self._bench.random.randrange(22)
            self._bench.harmed += 1
            return False
        return "stuck_miso" not in faults and faults.get("cut_wire") is None

"""Virtual and real time behind one face, in nanoseconds from the start of a simulation."""

import time


class VirtualClock:
    """Moves only when someone waits."""

    def __init__(self) -> None:
        self._now_ns = 0

    def now_ns(self) -> int:
        return self._now_ns

    def wait_until(self, then_ns: int) -> int:
        if then_ns > self._now_ns:
            self._now_ns = then_ns
        return self._now_ns

    def work(self, duration_ns: int) -> int:
        """Account for work that takes time on a real machine."""
        self._now_ns += duration_ns
        return self._now_ns


class RealClock:
    def __init__(self) -> None:
        self._start_ns = time.monotonic_ns()

    def now_ns(self) -> int:
        return time.monotonic_ns() - self._start_ns

    def wait_until(self, then_ns: int) -> int:
        if (remaining_ns := then_ns - self.now_ns()) > 0:
            time.sleep(remaining_ns / 1e9)
        return self.now_ns()

    def work(self, duration_ns: int) -> int:
        """Return the time. On a real clock, work takes its time by itself."""
        return self.now_ns()


Clock = VirtualClock | RealClock

"""A simulated board on a real pseudo-terminal, in real time, for any program that opens a serial port."""

import os
import re
import select
import threading
import tty
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Self

from afe4490.links.port import SIMULATOR_MARK
from edge.errors import InputError
from hw_sim.bench import Bench
from hw_sim.boards.port import build_board
from hw_sim.clock import RealClock
from hw_sim.faults import SERIAL_BOARDS, Fault, check_applies
from hw_sim.setup import Setup

_TICK_MS = 4
_IDLE_S = 0.01


class PtyBoard:
    """A simulated board on a pty.

    `link` becomes a symbolic link to the pty. The board gets power, and time starts, when a host first opens it.

    `with` serves it from a thread. `on_event` hears `ready`, `opened`, `closed`, `unplugged`, `plugged`, `leds`.
    """

    def __init__(self, setup: Setup, link: Path, on_event: Callable[[str], object] = lambda _: None) -> None:
        if setup.board not in SERIAL_BOARDS:
            raise InputError("bad_board", f"Only {', '.join(SERIAL_BOARDS)} have a serial port; for SPI use sim://.")
        self.link = link.absolute()
        self.url = setup.url(str(self.link))
        self._mark = Path(f"{self.link}{SIMULATOR_MARK}")
        self._check_free()
        self._bench = Bench(setup)
        self._board = build_board(self._bench)
        self._on_event = on_event
        self._clock: RealClock | None = None
        self._changes: deque[Callable[[int], None]] = deque()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self.serve, daemon=True)
        self._host_there = False
        self.leds_ma = (0.0, 0.0)
        """The pulse currents of the infrared and the red LED."""
        self._master = self._new_pty()
        self._linked = True

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._thread.join()

    def inject(self, fault: Fault) -> None:
        """Add a fault, whose `at_s` counts from now."""
        check_applies(fault, self._bench.setup.board)
        self._changes.append(partial(self._bench.inject, fault))

    def mend(self, kind: str) -> None:
        self._changes.append(partial(self._bench.mend, kind))

    def stop(self) -> None:
        self._stopping.set()

    def serve(self) -> None:
        """Serve the host until `stop`. The link is removed at the end."""
        try:
            self._on_event("ready")
            while not self._stopping.is_set():
                self._turn()
        finally:
            self._unlink()
            os.close(self._master)

    def _turn(self) -> None:
        poll = select.poll()
        poll.register(self._master, select.POLLIN)
        events = dict(poll.poll(_TICK_MS)).get(self._master, 0)
        there = not events & select.POLLHUP
        if events == select.POLLHUP:
            self._stopping.wait(_IDLE_S)
        if self._clock is None and not there:
            return
        self._clock = self._clock or RealClock()
        now_ns = self._clock.now_ns()
        self._board.run_until(now_ns)
        while self._changes:
            self._changes.popleft()(now_ns)
        if there != self._host_there:
            self._host_there = there
            if there:
                self._board.connect(now_ns)
            self._on_event("opened" if there else "closed")
        self._carry_bytes(now_ns, bool(events & select.POLLIN))
        self._follow_plug()
        if (leds_ma := self._bench.chip.leds_ma) != self.leds_ma:
            self.leds_ma = leds_ma
            self._on_event("leds")

    def _carry_bytes(self, now_ns: int, readable: bool) -> None:
        """Pass bytes between the board and the pty. As over USB, bytes that the host has no room for are lost."""
        with suppress(OSError):
            # A pty joins writes whenever this process is kept waiting, which is no fault of the host's. So the EVM
            # gets them one command at a time.
            for command in re.findall(rb"[^\r]*\r|[^\r]+", os.read(self._master, 4096) if readable else b""):
                self._board.receive(command, now_ns)
        if (data := self._board.transmit(now_ns)) and self._host_there:
            with suppress(OSError):
                os.write(self._master, data)

    def _follow_plug(self) -> None:
        if self._linked and (not self._board.plugged or self._board.pluggings > self._pluggings):
            # The next pty is made before this one closes, so that the board comes back under another name.
            self._unlink()
            old, self._master = self._master, self._new_pty(linked=False)
            os.close(old)
            self._linked = self._host_there = False
            self._on_event("unplugged")
        if not self._linked and self._board.plugged:
            self._point_link()
            self._linked = True
            self._on_event("plugged")

    def _new_pty(self, linked: bool = True) -> int:
        master, slave = os.openpty()
        tty.setraw(slave)
        self._name = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(master, False)
        if linked:
            self._point_link()
        return master

    def _point_link(self) -> None:
        self._pluggings = max(self._board.pluggings, 1)
        self._unlink()
        try:
            setup = self._bench.setup
            self._mark.write_text(f"{self._name}\n{setup.board} {setup.variant} {setup.quirks.chip} {setup.seed}")
            self.link.symlink_to(self._name)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.link)) from None

    def _unlink(self) -> None:
        self.link.unlink(missing_ok=True)
        self._mark.unlink(missing_ok=True)

    def _check_free(self) -> None:
        """Refuse a link's path that is in use.

        Only a dead link to a pty, as a killed simulator leaves, may be replaced.
        """
        if self.link.is_symlink() and not self.link.exists() and str(self.link.readlink()).startswith("/dev/pts/"):
            return
        if os.path.lexists(self.link):
            raise InputError("link_exists", f"{self.link} already exists; remove it, or choose another path.")

"""TI's AFE44x0SPO2EVM, with the flaws of its firmwares."""

import math
import re

from hw_sim.boards.board import Board, stock_timers

_VERSIONS = {"1.4": b"\x01\x04", "1.3": b"\x01\x03", "early": b"\x01\x00"}
_POWER_ON = {**stock_timers(100), 0x22: 0x011414, 0x1E: 0x000101}
_LONGEST_COMMAND = 256


class EvmBoard(Board):
    def _boot(self) -> None:
        self._firmware = self.bench.setup.variant or "1.4"
        self._pending = b""
        self._packets_left: float = 0
        self._in_bootloader = False
        self._frame(0, 8)
        for address, value in _POWER_ON.items():
            self._frame(address, value)

    def _work(self) -> None:
        if self._packets_left > 0:
            self._packets_left -= 1
            if self._firmware == "early":
                self._frame(0, 1)
            words = self._chip.exchange([address << 24 for address in range(0x2A, 0x30)], self._now_ns)
            self._answer(0x01, b"".join((word & 0xFFFFFF).to_bytes(3, "little") for word in words))

    def _hear(self, data: bytes) -> None:
        """Take bytes from the host.

        Commands are gathered as C strings: a zero byte ends what is kept of a read, and so does a terminator.
        """
        kept, *rest = re.split(rb"[\r\n]", data.partition(b"\0")[0], maxsplit=1)
        self._pending = (self._pending + kept)[:_LONGEST_COMMAND]
        if rest and not self._in_bootloader:
            command, self._pending = self._pending, b""
            self._obey(command[:1], command[1:])

    def _obey(self, kind: bytes, rest: bytes) -> None:
        match kind:
            case b"\x01" if not self._packets_left:
                self._packets_left = self._count(rest[1:])
            case b"\x02":
                self._write(_hex(rest[:2]), _hex(rest[2:8]))
            case b"\x03":
                self._answer(0x03, self._read(_hex(rest[:2])).to_bytes(3, "little"))
            case b"\x04":
                self._answer(0x04, self.bench.setup.quirks.chip[3:].encode())
            case b"\x05":
                self._in_bootloader, self._packets_left = True, 0
            case b"\x06":
                self._packets_left = 0
            case b"\x07":
                self._answer(0x07, _VERSIONS[self._firmware])

    def _count(self, field: bytes) -> float:
        if self._firmware == "early":
            return float(2 ** _hex(field[:2]))
        if self._firmware == "1.4":
            return _hex(field[:8]) or math.inf
        zero = math.inf if self.bench.setup.quirks.evm_zero_count_is_endless else 0
        # When zero bytes cut a Start short, the command that completes it lands where the count should be.
        return int.from_bytes(field[:4]) if len(field) >= 4 else zero

    def _write(self, address: int, value: int) -> None:
        handled = address and self._firmware != "1.3"
        if handled:
            self._frame(0, 0)
        self._frame(address, value)
        if handled:
            self._frame(0, 1)

    def _read(self, address: int) -> int:
        if not address:
            return 0
        self._frame(0, 1)
        value = self._frame(address)
        if self._firmware != "1.4":
            self._frame(0, 0)
        return value

    def _answer(self, kind: int, payload: bytes) -> None:
        self._send(bytes([kind, 0x02]) + payload + b"\x03\r", range(2, 2 + len(payload)))


def _hex(digits: bytes) -> int:
    return int(digits, 16) if re.fullmatch(rb"[0-9A-Fa-f]+", digits) else 0

"""TI's AFE44x0SPO2EVM, with firmware 1.3 or 1.4."""

from contextlib import suppress

from afe4490 import registers
from afe4490.chip import ATTEMPTS
from afe4490.errors import CannotStartError, StreamFailedError
from afe4490.framing import evm
from afe4490.links.bus import Port
from afe4490.links.commanded import CommandedLink
from afe4490.links.link import ReadBatch, gather
from afe4490.url import DeviceUrl

# The firmware throws away whatever follows the first command in one USB read.
_BETWEEN_COMMANDS_S = 0.003
_FETCHES_BEFORE_RESTART = 4
_CHIPS = (b"4490", b"4400")


class EvmLink(CommandedLink[tuple[int, bytes]]):
    no_answer = "Nothing answers as TI's EVM on this port; check the port's name, and press the board's reset button."

    def __init__(self, port: Port, url: DeviceUrl, simulated: bool) -> None:
        super().__init__(port, evm.EvmFramer(), url, simulated)
        self._fruitless: int | None = None

    def write_register(self, address: int, value: int) -> None:
        self._send(evm.write_command(address, value))

    def read_register(self, address: int) -> int:
        return int.from_bytes(self._query(evm.read_command(address)), "little")

    def suspects(self, read: int) -> str:
        return "The EVM answers but its AFE4490 does not: check the board's supply jumpers, then unplug and replug it."

    def _send(self, command: bytes) -> None:
        super()._send(command)
        self.sleep(_BETWEEN_COMMANDS_S)

    def _query(self, command: bytes) -> bytes:
        return self._ask(command, lambda reply: reply[1] if reply[0] == command[0] else None)

    def _greet(self) -> None:
        # A capture can outlive its program. The first Stop may only complete a command that was left unfinished.
        self._framer.rejoin()
        self._close_stream()
        self._close_stream()
        if all((identity := self._query(evm.ASK_IDENTITY)) not in _CHIPS for _ in range(ATTEMPTS)):
            name = identity.decode() if identity.isdigit() else " of another kind"
            raise CannotStartError("wrong_chip", f"This EVM carries an AFE{name}; use an AFE4490 or AFE4400 board.")
        self._chip.model = f"afe{identity.decode()}"
        firmware = None
        with suppress(StreamFailedError):
            firmware = ".".join(map(str, self._query(evm.ASK_VERSION)))
        self._set_up()
        self._describe(firmware, counts_losses=False)

    def _open_stream(self) -> None:
        self._framer.rejoin()
        self._fruitless = 0
        self._send(evm.START)

    def _close_stream(self) -> None:
        self._send(evm.STOP)

    def _fetch(self) -> ReadBatch:
        read_batch = gather(self._port, self._framer)
        self._framer.replies.clear()
        if self._fruitless is not None:
            self._fruitless = None if read_batch.has_signal else self._fruitless + 1
        if self._fruitless == _FETCHES_BEFORE_RESTART:
            # Start and read mode are the two commands that cannot be read back, so they get a second try.
            self._close_stream()
            self.write_register(registers.CONTROL0, registers.SPI_READ)
            self._send(evm.START)
        return read_batch

    def _why_no_samples(self) -> StreamFailedError:
        return StreamFailedError(
            "silent",
            f"The EVM (firmware {self.traits.firmware or 'unknown'}) answers but sends no usable samples; "
            "unplug and replug it, and update its firmware if that is older than 1.3.",
        )

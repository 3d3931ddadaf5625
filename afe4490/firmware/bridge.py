"""An AFE4490 to USB bridge in MicroPython, for a Raspberry Pi Pico or another RP2040 board. Copy it as main.py.

The host's driver programs the chip through it. It reads the results at each ADC_RDY and sends them with a sequence
number, the time that the read took, and a CRC. Streaming allocates nothing, so the garbage collector has no reason
to run during it. docs/protocols.md gives the bytes.
"""
# mypy: disable-error-code="attr-defined, union-attr"

import select
import sys
import time

import machine

SCK_PIN, MOSI_PIN, MISO_PIN, SELECT_PIN, READY_PIN = 18, 19, 16, 17, 20

VERSION = 1
PERIOD_US = 4000
HOST_TIMEOUT_MS = 5000
# The infrared pair comes first, because the chip overwrites it soonest.
SAMPLE_REGISTERS = (0x2C, 0x2D, 0x2F, 0x2E)
COMMAND_SIZE = 15
HEX_DIGITS = b"0123456789ABCDEF"


def crc_table() -> list[int]:
    table = []
    for byte in range(256):
        value = byte << 8
        for _ in range(8):
            value = (value << 1 ^ (0x1021 if value & 0x8000 else 0)) & 0xFFFF
        table.append(value)
    return table


CRC_TABLE = crc_table()
HEX_VALUES = {HEX_DIGITS[value]: value for value in range(16)}


def crc(data: bytearray, count: int) -> int:
    """CRC-16/CCITT-FALSE of the first `count` bytes."""
    value = 0xFFFF
    for index in range(count):
        value = (value << 8 & 0xFFFF) ^ CRC_TABLE[value >> 8 ^ data[index]]
    return value


class Bridge:
    def __init__(self) -> None:
        pin = machine.Pin
        self.select = pin(SELECT_PIN, pin.OUT, value=1)
        self.spi = machine.SPI(
            0, baudrate=2_000_000, polarity=0, phase=0, sck=pin(SCK_PIN), mosi=pin(MOSI_PIN), miso=pin(MISO_PIN)
        )
        self.sent = bytearray(4)
        self.received = bytearray(4)
        self.frame = bytearray(20)
        self.byte = bytearray(1)
        self.line = bytearray(COMMAND_SIZE)
        self.line_size = 0
        self.usb = select.poll()
        self.usb.register(sys.stdin, select.POLLIN)
        self.streaming = self.guarding = False
        self.edge_us = self.seen_us = self.sequence = self.heard_ms = 0
        self.served_us = -1
        # ADC_RDY lasts 250 ns, so it cannot be polled. A hard interrupt stamps it without waiting for the main loop.
        self.ready = pin(READY_PIN, pin.IN)
        self.ready.irq(self.on_edge, pin.IRQ_RISING, hard=True)
        self.reset_chip()

    def on_edge(self, _pin: object) -> None:
        self.edge_us = time.ticks_us()

    def step(self) -> bool:
        """Do the most urgent thing, and say whether there was one."""
        edge_us = self.edge_us
        if edge_us != self.seen_us:
            self.seen_us = edge_us
            if self.streaming:
                self.send_sample(edge_us)
            return True
        for _ in self.usb.ipoll(0):
            sys.stdin.buffer.readinto(self.byte)
            self.take(self.byte[0])
            return True
        if self.guarding and time.ticks_diff(time.ticks_ms(), self.heard_ms) > HOST_TIMEOUT_MS:
            self.reset_chip()
        return False

    def reset_chip(self) -> None:
        """Reset the chip, which also puts the LEDs out."""
        self.streaming = self.guarding = False
        self.exchange(0x00, 0x000008)

    def exchange(self, address: int, value: int) -> int:
        sent, received = self.sent, self.received
        sent[0] = address
        put(sent, 1, 3, value)
        self.select(0)
        self.spi.write_readinto(sent, received)
        self.select(1)
        return received[1] << 16 | received[2] << 8 | received[3]

    def send_sample(self, edge_us: int) -> None:
        """Read one sample and send it.

        The sequence number counts periods by the clock, so it also shows an edge that raised no interrupt.
        """
        periods = 1 if self.served_us < 0 else (time.ticks_diff(edge_us, self.served_us) + PERIOD_US // 2) // PERIOD_US
        if not periods:
            return
        for index in range(4):
            put(self.frame, 4 + 3 * index, 3, self.exchange(SAMPLE_REGISTERS[index], 0))
        put(self.frame, 16, 2, min(time.ticks_diff(time.ticks_us(), edge_us), 0xFFFF))
        self.served_us = edge_us
        self.sequence = (self.sequence + periods) & 0xFFFF
        self.send(0x53, self.sequence)

    def send(self, kind: int, number: int) -> None:
        frame = self.frame
        frame[0] = 0xA5
        frame[1] = kind
        put(frame, 2, 2, number)
        put(frame, 18, 2, crc(frame, 18))
        sys.stdout.buffer.write(frame)

    def take(self, byte: int) -> None:
        if byte != 0x0A:
            if self.line_size < COMMAND_SIZE:
                self.line[self.line_size] = byte
            self.line_size = min(self.line_size + 1, COMMAND_SIZE + 1)
            return
        if self.line_size == COMMAND_SIZE and self.field(11, 4) == crc(self.line, 11):
            self.obey(self.line[0], self.field(1, 2), self.field(3, 2), self.field(5, 6))
        self.line_size = 0

    def field(self, start: int, digits: int) -> int:
        value = 0
        for index in range(start, start + digits):
            value = value << 4 | HEX_VALUES.get(self.line[index], 0)
        return value

    def obey(self, letter: int, tag: int, address: int, value: int) -> None:
        self.heard_ms = time.ticks_ms()
        if letter == 0x49:  # I
            value = VERSION
        elif letter == 0x57:  # W
            self.exchange(address, value)
            self.guarding = True
        elif letter == 0x52:  # R
            value = self.exchange(address, 0)
        elif letter == 0x47:  # G
            if not self.streaming:
                self.served_us = -1
            self.streaming = self.guarding = True
        elif letter == 0x48:  # H
            self.streaming = False
        elif letter == 0x44:  # D
            self.streaming = self.guarding = False
            self.exchange(0x00, 0)
            # No current and no timers. The bits that stay set are those that an AFE4400 needs.
            self.exchange(0x22, 0x010000)
            self.exchange(0x1E, 0x000002)
        else:  # K only shows that the host is alive.
            return
        put(self.frame, 4, 3, value)
        put(self.frame, 7, 11, 0)
        self.send(0x41, tag)


def put(buffer: bytearray, start: int, size: int, value: int) -> None:
    """High byte first."""
    while size:
        size -= 1
        buffer[start + size] = value & 0xFF
        value >>= 8


def main() -> None:
    bridge = Bridge()
    try:
        while True:
            if not bridge.step():
                machine.idle()
    finally:
        bridge.reset_chip()


if __name__ == "__main__":
    main()

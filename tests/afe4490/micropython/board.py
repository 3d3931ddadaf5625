"""Runs in MicroPython, and runs the firmware as main.py on a Pico whose hardware is on the other side of `host`.

The heap is locked from the first idle moment on, so firmware that allocates after that stops with a MemoryError.
"""

import builtins
import json
import time

import host
import micropython

state = {"locked": False, "handler": None}


def call(name, first=None, second=None, into=None):
    if state["locked"]:
        micropython.heap_unlock()
    answer = json.loads(host.ask(json.dumps([name, list(first) if type(first) is bytearray else first, second])))
    if into is not None:
        into[:] = bytes(answer)
    if state["locked"]:
        micropython.heap_lock()
    return answer


class Pin:
    IN, OUT, IRQ_RISING = 0, 1, 8

    def __init__(self, number, mode=-1, *, value=None):
        self.number, self.mode = number, mode
        if value is not None:
            self(value)

    def __call__(self, level):
        if self.mode == self.OUT:
            call("set_pin", self.number, level)

    def irq(self, handler, trigger, *, hard=False):
        state["handler"] = handler
        call("watch_pin", self.number, trigger == self.IRQ_RISING)


class SPI:
    def __init__(self, _id, *, baudrate, polarity, phase, sck, mosi, miso):
        call("set_up_spi", [baudrate, 2 * polarity + phase, sck.number, mosi.number, miso.number])

    def write_readinto(self, sent, received):
        call("transfer", sent, None, received)


def idle():
    if not state["locked"]:
        state["locked"] = True
        micropython.heap_lock()
    while call("idle"):
        state["handler"](None)


class Usb:
    def register(self, *_):
        pass

    def ipoll(self, _timeout_ms):
        return (None,) if call("usb_waiting") else ()

    def readinto(self, buffer):
        call("read_usb", None, None, buffer)

    def write(self, data):
        call("write_usb", data)


class Space:
    def __init__(self, **names):
        for name, value in names.items():
            setattr(self, name, value)


stream = Space(buffer=Usb())
modules = {
    "machine": Space(Pin=Pin, SPI=SPI, idle=idle),
    "select": Space(POLLIN=1, poll=Usb),
    "time": Space(ticks_us=lambda: call("ticks_us"), ticks_ms=lambda: call("ticks_ms"), ticks_diff=time.ticks_diff),
    "sys": Space(stdin=stream, stdout=stream),
}
builtins.__import__ = lambda name, *_: modules[name]
try:
    exec(host.firmware, {"__name__": "__main__"})
finally:
    micropython.heap_unlock()

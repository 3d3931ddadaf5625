"""Runs in the guest, at the far end of a USB serial port: a sketch that prints a recording's samples, one to a line."""

import gzip
import os
import sys
import time
import tty

RATE_HZ, AT_ONCE = 250, 25

port = os.open("/dev/ttyGS0", os.O_RDWR | os.O_NOCTTY)
tty.setraw(port)
lines = []
for path in sys.argv[1:]:
    with gzip.open(path, "rt") as file:
        lines += [f"{line.strip()}\r\n".encode() for line in file if line[0].isdigit()]
began = time.monotonic()
for sent in range(0, 10**9, AT_ONCE):
    time.sleep(max(0, began + sent / RATE_HZ - time.monotonic()))
    os.write(port, b"".join(lines[(sent + each) % len(lines)] for each in range(AT_ONCE)))

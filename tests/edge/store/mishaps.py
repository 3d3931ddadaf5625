"""Run as a program: stores rounds while something goes wrong, and prints how many shown results were lost.

It forks for each trial, so that Python and NumPy start once.
"""

import ctypes
import errno
import json
import os
import random
import shutil
import signal
import sys
import time
from collections import Counter
from pathlib import Path

from edge.errors import FaultError, InputError
from edge.measuring.history import find_entry, history
from edge.measuring.measuring import measure
from edge.measuring.pricks import enter_prick
from edge.register import enrolment
from edge.signal.recording import Recording
from edge.station.station import Station
from edge.store import samples
from hw_sim.cohort import Cohort

# Short, so that most of the time goes to storing.
ROUND = tuple(Recording(each.samples[:2500], 250) for each in Cohort().person(1).visits(1)[0].round())
chance = random.Random(0)
tally = Counter(lost=0, damaged=0, partial=0, shown=0)


def one_visit(station, show):
    name = measure(station, "ana", ROUND).round.uuid
    show(f"{name} 0")
    enter_prick(station, name, 123, "nurse")
    show(f"{name} 123")


def new_station(folder):
    shutil.rmtree(folder, ignore_errors=True)
    with Station(folder) as station:
        enrolment.enrol(station, "ana", "oral")
        began_s = time.monotonic()
        one_visit(station, len)
        return time.monotonic() - began_s


def store_until_killed(folder, visit_s):
    """Return what was shown. The kill comes while the station opens, or in one of its first few visits."""
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            station = Station(folder)
            while True:
                one_visit(station, lambda line: os.write(writer, f"{line}\n".encode()))
        finally:
            os._exit(1)
    os.close(writer)
    with os.fdopen(reader) as pipe:
        shown = [pipe.readline() for _ in range(chance.randrange(4))]
        time.sleep(chance.uniform(0, visit_s))
        os.kill(child, signal.SIGKILL)
        assert os.waitpid(child, 0)[1] == signal.SIGKILL
        return shown + pipe.readlines()


def audit(folder, shown):
    tally["shown"] += len(shown)
    with Station(folder) as station:
        tally["damaged"] += bool(station.database.problems())
        for name, prick in map(str.split, shown):
            try:
                tally["lost"] += prick != "0" and find_entry(station, name).round.prick_mgdl != float(prick)
                find_entry(station, name)
            except InputError:
                tally["lost"] += 1
        for entry in history(station, "ana", 3):
            with station.database.reading() as connection:
                stored = [each.samples.tolist() for each in samples.get(connection, entry.round.number)]
            tally["partial"] += entry.measurement is None or stored != [each.samples.tolist() for each in ROUND]


def kills(work, trials):
    for trial in range(trials):
        if trial % 40 == 0:
            visit_s = min(new_station(work / "live"), 0.05)
        audit(work / "live", store_until_killed(work / "live", visit_s))


def failing_writes(work, trials):
    """The disk is full for good, or fails a few times. Afterwards the same process must be able to go on."""
    disk, live = ctypes.CDLL(None), work / "live"
    os.environ["DISK_WATCHED"] = str(live)
    for trial in range(trials):
        new_station(live)
        shown = []
        with Station(live) as station:
            count, error = (10**6, errno.ENOSPC) if trial % 2 else (chance.randint(1, 3), errno.EIO)
            one_visit(station, shown.append)
            disk.disk_fail(ctypes.c_long(chance.randrange(90)), ctypes.c_long(count), error)
            for _ in range(3):
                try:
                    one_visit(station, shown.append)
                except FaultError as fault:
                    tally[fault.code] += 1
            assert history(station, "ana")
            disk.disk_fail(ctypes.c_long(0), ctypes.c_long(0), 0)
            one_visit(station, shown.append)
        audit(live, shown)


if __name__ == "__main__":
    mishap = {"kills": kills, "failing-writes": failing_writes}[sys.argv[1]]
    mishap(Path(sys.argv[2]).resolve(), int(sys.argv[3]))
    print(json.dumps(tally))

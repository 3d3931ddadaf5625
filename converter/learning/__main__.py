"""The daemon's child process: `python -m converter.learning DATA` trains whoever is due, without being felt.

It runs at idle priority within a memory limit, and ends when the daemon's pipe to its standard input closes.
"""

import os
import resource
import sys
from contextlib import suppress
from pathlib import Path
from threading import Thread

MEMORY_LIMIT_BYTES = 600_000_000


def _end_with_the_daemon() -> None:
    while os.read(0, 1):
        pass
    os._exit(0)


def main() -> None:
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
    limit = MEMORY_LIMIT_BYTES if hard == resource.RLIM_INFINITY else min(hard, MEMORY_LIMIT_BYTES)
    resource.setrlimit(resource.RLIMIT_DATA, (limit, hard))
    with suppress(OSError):  # When memory runs out, the kernel should end this process and not the daemon.
        Path("/proc/self/oom_score_adj").write_text("1000")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    Thread(target=_end_with_the_daemon, daemon=True).start()

    from converter.learning.personal import learn_all
    from edge.errors import GlucoedgeError
    from edge.settings import Settings
    from edge.station.station import Station

    try:
        with Station(sys.argv[1], Settings(), create=False) as station:
            for _ in learn_all(station):
                pass
    except GlucoedgeError as error:
        if error.code != "already_learning":
            sys.exit(f"Training stopped: {error.code}")


if __name__ == "__main__":
    main()

"""The program that writes the daily backups. The daemon runs it with the station's folder, its key, and the folders."""

import os
import sys
from pathlib import Path

from edge.backups.backup_daily import run
from edge.station.station import Station

if __name__ == "__main__":
    os.nice(19)  # Which lowers its claim on the disk too, under schedulers that know priorities.
    with Station(sys.argv[1], create=False, damaged_ok=True) as opened:
        opened.settings = opened.settings.model_copy(update={"backup_key": sys.argv[2] or None})
        run(opened, [Path(each) for each in sys.argv[3:]])

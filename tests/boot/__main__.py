"""`make test-boot`: the package's life in a qemu guest, stage by stage.

The guest is saved before each stage, so `--from STAGE` goes on from there. That needs the same package as before.
"""

import argparse
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from deb.archive import PYTHONS, mirror
from deb.environment import PROJECT
from tests.boot.guest import Guest
from tests.boot.stages import STAGES
from tests.boot.supplies import make_supplies


def prepare(suite, folder):
    if not (folder / "disk.raw").exists():
        as_root = ["sudo"] * (os.geteuid() != 0)
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run([*as_root, Path(__file__).with_name("make_image.sh"), suite, folder, mirror()], check=True)
    make_supplies(suite, folder)
    overlay = ["-f", "qcow2", "-F", "raw", "-b", "disk.raw", folder / "disk.qcow2"]
    subprocess.run(["qemu-img", "create", "-q", *overlay], check=True)


def main():
    names = [stage.__name__ for stage in STAGES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", choices=PYTHONS, default="trixie")
    parser.add_argument("--from", dest="first", choices=names)
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    guest = Guest(folder := PROJECT / "build/boot" / options.suite)
    if not options.first:
        prepare(options.suite, folder)
    stages = STAGES[names.index(options.first or names[0]) :]
    try:
        guest.start(options.first)
        for stage in stages:
            began = time.monotonic()
            print(f"{stage.__name__}: {stage.__doc__}", flush=True)
            if stage.__name__ != options.first:
                guest.save(stage.__name__)
            stage(guest)
            print(f"    passed in {time.monotonic() - began:.0f} s", flush=True)
    except AssertionError:
        (folder / "journal.log").write_text(guest.root("journalctl -n 500 --no-pager", None))
        print(f"It failed. The guest's log and pictures of its screen are in {folder}.", file=sys.stderr)
        raise
    finally:
        guest.cut_power()
    print(f"{len(stages)} passed, 0 failed")


if __name__ == "__main__":
    main()

"""The installed `glucoedge`: runs a command as its caller, on a station that belongs to the service's user.

It asks sudo for root, mounts the station's folder so that it appears to be the caller's own, and gives root up again.
So the command reads and writes the caller's files with the caller's rights, while all that it leaves in the station
belongs to the service. The arguments do not pass through sudo, which would write people's names into the system's log.
"""

import grp
import json
import os
import pwd
import signal
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from edge.system.owner_mount import mount_as_own

DATA = Path("/var/lib/glucoedge")
SERVICE_USER = "glucoedge"

_GROUPS = ("spi", "gpio", "dialout", "plugdev", "systemd-journal")
"""For the sensor, the USB sticks that the station mounted, and the log."""
_THROUGH_SUDO = "--through-sudo"
_RELAYED = {signal.SIGHUP, signal.SIGINT, signal.SIGTERM}


def needs_station(arguments: Sequence[str], environment: Mapping[str, str]) -> bool:
    """Help, the version and work on some other folder need no password."""
    options = list(arguments[: arguments.index("--")] if "--" in arguments else arguments)
    if options in ([], ["--version"]) or "--help" in options:
        return False
    folder = environment.get("GLUCOEDGE_DATA") or str(DATA)
    for option, following in zip(options, [*options[1:], ""], strict=True):
        if option.partition("=")[0] == "--data":
            folder = option.partition("=")[2] or following
    return Path(folder).resolve().is_relative_to(DATA.resolve())


def _run(arguments: Sequence[str], environment: Mapping[str, str]) -> NoReturn:
    program = Path(sys.executable).with_name("glucoedge")
    # A PYTHONPATH that is set for a checkout would run that code on the station's records.
    clean = {name: value for name, value in environment.items() if name not in ("PYTHONPATH", "PYTHONHOME")}
    os.execve(program, ["glucoedge", *arguments], clean | {"GLUCOEDGE_DATA": clean.get("GLUCOEDGE_DATA") or str(DATA)})


def _file_in_memory() -> int:
    """It has no name, and never reaches the disk. Some builds of Python lack `memfd_create`."""
    if hasattr(os, "memfd_create"):
        return os.memfd_create("request")
    return os.open("/dev/shm", os.O_TMPFILE | os.O_RDWR, 0o600)


def _through_sudo(arguments: Sequence[str]) -> int:
    request = _file_in_memory()
    with open(request, "w", closefd=False) as file:
        json.dump([arguments, dict(os.environ)], file)
    command = ["sudo", sys.executable, "-I", "-m", __spec__.name, _THROUGH_SUDO, f"/proc/{os.getpid()}/fd/{request}"]
    signal.pthread_sigmask(signal.SIG_BLOCK, awaited := {*_RELAYED, signal.SIGCHLD})
    try:
        child = os.posix_spawnp("sudo", command, os.environ, setsigmask=())
    except FileNotFoundError:
        raise SystemExit("Error: The station's records need sudo; install it, or run this as root.") from None
    while not (ended := os.waitpid(child, os.WNOHANG))[0]:
        # What the terminal sends, as for Ctrl+C, has no sender and has reached sudo already.
        if (received := signal.sigwaitinfo(awaited)).si_signo in _RELAYED and received.si_pid:
            with suppress(PermissionError):
                os.kill(child, received.si_signo)
    status = os.waitstatus_to_exitcode(ended[1])
    return status if status >= 0 else 128 - status


def _become(uid: int, gid: int) -> None:
    """Called as root. Where the station cannot be made to appear this user's own, become the service's user."""
    service = pwd.getpwnam(SERVICE_USER)
    try:
        mount_as_own(DATA.resolve(), (service.pw_uid, uid), (service.pw_gid, gid))
    except OSError as error:
        print(
            f"Warning: This system cannot lend you {DATA} ({error.strerror}), so the command runs as {SERVICE_USER}, "
            "who may not reach your files.",
            file=sys.stderr,
        )
        uid, gid = service.pw_uid, service.pw_gid
    extra = [each.gr_gid for each in grp.getgrall() if each.gr_name in _GROUPS]
    os.setgroups([*os.getgrouplist(pwd.getpwuid(uid).pw_name, gid), *extra])
    os.setgid(gid)
    os.setuid(uid)


def main(arguments: list[str]) -> int:
    if arguments[:1] == [_THROUGH_SUDO] and os.geteuid() == 0:
        with Path(arguments[1]).open() as file:
            _become(int(os.environ["SUDO_UID"]), int(os.environ["SUDO_GID"]))
            arguments, environment = json.load(file)
        _run(arguments, environment | {"SUDO_USER": os.environ["SUDO_USER"]})
    if needs_station(arguments, os.environ) and not (DATA.exists() and DATA.stat().st_uid == os.geteuid()):
        if os.geteuid() != 0:
            return _through_sudo(arguments)
        _become(0, 0)
    _run(arguments, os.environ)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

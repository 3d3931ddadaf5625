"""What is done to the guest, in order. Each stage's docstring is printed as it begins."""

import json
import re
import shutil
import subprocess

from tests.boot.guest import eventually

DATA = "/var/lib/glucoedge"
NAME, PERSON, PASSWORD = "Wanjiru Quartermaine", "mrn-70413", "three plain words"
KIOSK, FIRST_START = "Scan your card", "Set up this station"
BOARD = "text:///dev/ttyACM0?first=ir"

_APT = "DEBIAN_FRONTEND=noninteractive apt-get -y"
_PACKAGE = "/srv/test/glucoedge.deb"
_BYTECODE = "tar -xf /srv/test/bytecode.tar -C /"
# The guest has no graphics processor, and one that is emulated twice over is very slow.
_PLAIN_DRAWING = """echo WLR_RENDERER=pixman >>/etc/environment
    echo 'CHROMIUM_FLAGS="$CHROMIUM_FLAGS --disable-gpu"' >/etc/chromium.d/guest"""


def note(words):
    print(f"    {words}", flush=True)


def sign_in(guest):
    guest.token = None
    guest.token = guest.api("POST", "operator/session", {"name": "ada", "password": PASSWORD})["token"]


def daemon(guest, fact):
    return guest.root(f"systemctl show --value -p {fact} glucoedge")


def enrolled(guest):
    return {each["id"]: each for each in guest.api("GET", "operator/people")}


def assert_all_is_the_services_own(guest):
    assert guest.root(f"find {DATA} ! -user glucoedge -o ! -group glucoedge") == ""


def type_at_console(guest, command):
    """/dev/vcs holds the text of the console that is on the screen."""
    eventually(lambda: guest.succeeds("grep -q 'USB Keyboard' /proc/bus/input/devices"), "the keyboard", 300, every_s=2)
    for prompt, answer in [("login:", "pi"), ("Password:", "raspberry"), ("pi@", command)]:
        eventually(lambda prompt=prompt: guest.succeeds(f"grep -q {prompt} /dev/vcs"), prompt, 300, every_s=2)
        guest.type(f"{answer}\n")


def install(guest):
    """apt installs it with no network, typed on the first console, and the first start appears unaided."""
    assert guest.root("ls /sys/class/net") == "lo"
    assert not guest.succeeds("command -v cc gcc")
    guest.root(f"{_BYTECODE}; {_PLAIN_DRAWING}")
    type_at_console(guest, f"sudo apt install -y {_PACKAGE}")
    guest.sees(FIRST_START, "first-start")
    assert guest.root("dpkg-query -W -f '${Status}' glucoedge") == "install ok installed"
    assert daemon(guest, "NRestarts") == "0"


def first_start(guest):
    """The first start is answered on the screen, and the kiosk appears."""
    guest.press("shift")  # On Debian 12, the first key after the compositor starts is lost.
    guest.pause(2)
    for keys, next_screen in [
        ("\t\n", "The site"),
        ("\tRiverside\t \n", "Time zone and sensor"),
        ("\t\t\t\tsim://\n", "The first administrator"),
        (f"\tada\t{PASSWORD}\t{PASSWORD}\t4711\t4711\n", "Your card"),
    ]:
        guest.type(keys)
        guest.sees(next_screen, seconds=300)
    sign_in(guest)
    assert guest.api("GET", "operator/settings")["settings"]["name"] == "Riverside"
    guest.type("\t\n")
    guest.sees("Operator sign-in")
    guest.type("\t\t\t\t\n")
    guest.sees(KIOSK, "kiosk")


def first_day(guest):
    """A USB serial board is plugged in, a card is scanned, a round is recorded, and its finger prick is entered."""
    sign_in(guest)
    day, time = guest.root("date '+%F %H:%M'").split()
    guest.api("POST", "operator/clock", {"day": day, "at": time})
    person = guest.api("POST", "operator/people", {"id": PERSON, "name": NAME, "medication": "none"})
    guest.root("modprobe dummy_hcd; modprobe g_serial; until [ -e /dev/ttyACM0 ]; do sleep 1; done")
    guest.root("systemd-run -u board sh -c 'python3 /srv/test/text_board.py /srv/test/study/recordings/00001-*'")
    guest.api("PATCH", "operator/settings", {"device": BOARD})
    eventually(lambda: guest.api("GET", "operator/health")["sensor"]["ready"], "the board")
    guest.sees(KIOSK)
    guest.type(person["card"]["code"].replace(" ", "") + "\n")
    for question in ("No estimate today", "fasted", "sat quietly"):
        guest.sees(question, seconds=300)
        guest.type("\t\t\t\n")
    guest.sees("Measuring", "measuring")
    (stored,) = eventually(lambda: guest.api("GET", "operator/rounds"), "the round", every_s=15)
    guest.screen("result")
    stored = guest.api("PUT", f"operator/rounds/{stored['round']}/prick", {"value": 144, "unit": "mg/dL"})
    assert (stored["reason"], stored["glucose_mgdl"]) == ("no_models", None), stored
    assert guest.api("GET", f"operator/people/{person['uuid']}")["course"]["training_rounds"] == 1
    guest.api("PATCH", "operator/settings", {"device": "sim://"})
    guest.root("systemctl stop board")


def kiosk_keys(guest):
    """No key opens another window or a file, the developer tools are refused, and Ctrl+Alt+F2 gives a shell."""
    guest.sees(KIOSK)
    for chord in ("ctrl+n", "ctrl+shift+n", "ctrl+t", "ctrl+o", "ctrl+s", "f1"):
        guest.press(chord)
        guest.pause(4)
        guest.sees(KIOSK, f"after-{chord}", seconds=240)
    guest.press("ctrl+shift+i")
    guest.sees("DevTools not allowed", seconds=240)
    guest.type("\n")
    guest.sees(KIOSK, seconds=240)
    guest.press("ctrl+alt+f2")
    type_at_console(guest, "touch typed-here")
    eventually(lambda: guest.succeeds("test -e /home/pi/typed-here"), "the typed command", 120)
    guest.press("ctrl+alt+f1")
    guest.sees(KIOSK, seconds=240)
    assert not guest.succeeds("runuser -u pi cat /etc/chromium/policies/managed/glucoedge.json")


def stuck_page(guest):
    """A page that freezes is replaced by one that answers a card."""

    def answers():
        guest.type("123412341234\n")
        guest.pause(2)
        return "code is not known" in guest.screen()

    guest.root("pkill -STOP -u glucoedge-kiosk -f -- '--type=[r]enderer'")
    assert not answers()
    eventually(answers, "an answer to a card", every_s=20)
    assert "page is stuck" in guest.root("journalctl -t glucoedge-kiosk --no-pager")
    guest.sees(KIOSK)


def own_files(guest):
    """Commands read and write the caller's files with the caller's rights, and the support file names nobody."""
    guest.root("systemctl stop glucoedge-kiosk")  # It would take much of the one processor.
    guest.glucoedge("backup b.zip")
    guest.glucoedge("export readings --out r.csv")
    assert guest.user("stat -c '%U %a' b.zip r.csv").split("\n") == ["pi 600"] * 2
    assert PERSON in guest.user("cat r.csv")
    guest.glucoedge("people add later --name 'Zebedee Later'")
    guest.user("cp b.zip /tmp/b.zip")
    assert guest.glucoedge("restore /tmp/b.zip --keep-current kept.zip")[0]["people"] == 1
    assert "Permission denied" in guest.user("glucoedge backup /etc/b.zip", status=1)
    assert "Traceback" in guest.user("GLUCOEDGE_DEBUG=1 glucoedge people show nobody", status=1)
    assert not guest.succeeds(f"runuser -u pi ls {DATA}")
    assert_all_is_the_services_own(guest)
    assert "Zebedee" not in guest.root("journalctl --no-pager")

    guest.glucoedge("support")
    (guest.folder / "support.txt").write_text(support := guest.user("cat glucoedge-support.txt"))
    assert re.search(r"(?s)people: 1\n.*SubState=running.*systemd: Started", support)
    assert "failed:" not in support
    assert [each for each in (*NAME.split(), PERSON, "Riverside", "ada ") if each in support] == []


def plug_in(guest, name, stick):
    guest.plug_in(name, stick)
    (drive,) = eventually(lambda: guest.api("GET", "operator/backups")["drives"], "the stick", 300)
    return drive


def pull_out(guest, name):
    guest.pull_out(name)
    eventually(lambda: not guest.api("GET", "operator/backups")["drives"], "the stick to go", 300)
    guest.monitor("blockdev-del", **{"node-name": name})  # Or the guest could not be saved.


def usb_sticks(guest):
    """FAT and exFAT sticks mount by themselves, and keep their backups whole when they are pulled out at once."""
    sign_in(guest)
    for kind in ("vfat", "exfat"):
        with (stick := guest.folder / f"{kind}.img").open("wb") as file:
            file.truncate(64 << 20)
        subprocess.run([f"/usr/sbin/mkfs.{kind}", stick], check=True, stdout=subprocess.DEVNULL)
        drive = plug_in(guest, kind, stick)
        saved = guest.api("POST", "operator/backups", {"path": drive})
        guest.glucoedge(f"backup {drive}/typed.zip")
        pull_out(guest, kind)
        shutil.copy(stick, pulled := guest.folder / f"{kind}-pulled.img")
        drive = plug_in(guest, f"{kind}-pulled", pulled)
        assert set(guest.root(f"ls -A {drive}").split()) == {saved["name"], "typed.zip"}
        for name in (saved["name"], "typed.zip"):
            guest.root(f"cd $(mktemp -d); python3 -m zipfile -e {drive}/{name} .; grep -q '{NAME}' station.db")
        pull_out(guest, f"{kind}-pulled")


def kill_and_hang(guest):
    """The daemon comes back after a kill, and the watchdog ends one that hangs."""
    for signal in ("KILL", "STOP"):
        old = daemon(guest, "MainPID")
        guest.root(f"kill -{signal} {old}")
        eventually(lambda old=old: daemon(guest, "MainPID") not in (old, "0"), "a new daemon", every_s=10)
        eventually(guest.serves, "the daemon")
    assert "Watchdog timeout" in guest.root("journalctl -u glucoedge --no-pager")


def power_cut(guest):
    """A reading and the log outlive a power cut. With a new host name and no input device, the kiosk appears."""
    guest.root("echo renamed >/etc/hostname; sync; systemctl start glucoedge-kiosk")
    guest.sees(KIOSK)
    guest.root("python3 -c \"import syslog; syslog.syslog('before the cut')\"")
    guest.pause(7)
    sign_in(guest)
    guest.api("POST", f"operator/people/{enrolled(guest)[PERSON]['uuid']}/readings", {"value": 171, "unit": "mg/dL"})
    guest.start(keyboard=False)
    guest.sees(KIOSK, "after-power-cut")
    assert guest.root("cat /proc/sys/kernel/hostname") == "renamed"
    assert "before the cut" in guest.root("journalctl -b -1 --no-pager")
    sign_in(guest)
    assert enrolled(guest)[PERSON]["last_reading"]["glucose_mgdl"] == 171
    guest.monitor("device_add", driver="usb-kbd", id="keyboard")


def damaged_records(guest):
    """With a damaged database the screen says what to do, and doing that brings the kiosk back."""
    guest.root(f"systemctl stop glucoedge; rm -f {DATA}/station.db-*; shred -n 1 -s 8192 {DATA}/station.db")
    guest.root("systemctl start glucoedge", status=1)
    guest.sees("The records are damaged", "damaged")
    guest.glucoedge("restore b.zip")
    guest.sees(KIOSK)
    sign_in(guest)
    assert PERSON in enrolled(guest)
    assert_all_is_the_services_own(guest)


def learning(guest):
    """After twelve days of finger pricks the daemon trains personal models, inside its sandbox."""
    guest.root("systemctl stop glucoedge-kiosk")
    # Fewer and shorter fits than a station's, since emulated arithmetic is some fifty times slower.
    smaller = "s/models: 10/models: 4/; s/most_folds: 11/most_folds: 3/; s/most_steps: 80/most_steps: 40/"
    guest.root(f"sed -i '{smaller}' /opt/glucoedge/current/lib/*/site-packages/converter/profiles/compact.yaml")
    # The board's round counts as real, and whoever has a real round is never trained on simulated ones.
    guest.glucoedge(f"people erase {PERSON} --yes")
    sign_in(guest)
    guest.api("POST", "operator/people", {"id": PERSON, "name": NAME, "medication": "none"})
    python = f"runuser -u glucoedge -- env GLUCOEDGE_DATA={DATA} /opt/glucoedge/current/bin/python"
    guest.root(f"{python} /srv/test/live_days.py {PERSON} /srv/test/study")
    child = eventually(lambda: guest.root("pgrep -f 'converter[.]learning'", None), "the training to begin")
    assert "glucoedge.service" in guest.root(f"cat /proc/{child}/cgroup")
    guest.root(f"tail --pid={child} -s 5 -f /dev/null")
    sign_in(guest)
    learned = guest.api("GET", f"operator/people/{enrolled(guest)[PERSON]['uuid']}")["course"]["learning"]
    note(learned["message"])
    assert learned["state"] == "trained"
    guest.root(f"ls {DATA}/learned/models/*.bundle")


def released_station(guest):
    """On a new guest, the arm64 package is refused by name, and release 0.1's install.sh makes a station."""
    guest.start("install")
    guest.root(_PLAIN_DRAWING)
    refusal = guest.root(f"dpkg --add-architecture arm64; {_APT} install /srv/test/foreign.deb", status=100)
    assert "This file is for arm64, and this system is amd64" in refusal
    installer = "/srv/test/released/systemd/install.sh --kiosk --wheels /srv/test/wheels"
    guest.root(f"PYTHON=/srv/test/python_with_libraries {installer}; systemctl stop glucoedge-kiosk")
    guest.root(f"sed -i 's|^device:.*|device: sim://|; s|^unit:.*|unit: mmol/L|' {DATA}/settings.yaml")
    guest.root("mkdir /etc/systemd/system/glucoedge.service.d; cd $_; printf '[Service]\\nNice=1\\n' >site.conf")
    guest.user(f"cd /; echo {PASSWORD} | glucoedge operators add ada; glucoedge people add {PERSON} --name '{NAME}'")
    guest.user(f"cd /; glucoedge calibrate {PERSON} --reference 6.5", status=3)


def move_over(guest):
    """The package backs that station up with release 0.1, takes it over whole, and it survives a reboot."""
    guest.root("cp -r /opt/glucoedge/current/lib/*/site-packages /tmp/released")
    note(guest.root(f"{_BYTECODE}; {_APT} install {_PACKAGE} | grep -E 'Saved|Took'").replace("\n", "\n    "))
    released = "PYTHONPATH=/tmp/released:/srv/test/libraries python3 -m edge"
    restored = guest.root(f"{released} restore {DATA}/before-upgrade/*.zip --data /tmp/back --json")
    assert json.loads(restored) == {"people": 1, "rounds": 1}
    assert guest.root("ls /opt/glucoedge").split() == ["current", "package"]
    guest.reboot()
    guest.sees(KIOSK, "moved-over")
    assert (daemon(guest, "FragmentPath").endswith("/lib/systemd/system/glucoedge.service"), daemon(guest, "Nice")) == (
        True,
        "1",
    )
    sign_in(guest)
    assert guest.api("GET", "operator/settings")["settings"]["unit"] == "mmol/L"
    assert round(enrolled(guest)[PERSON]["last_reading"]["glucose_mgdl"]) == 117
    assert_all_is_the_services_own(guest)


def upgrade_and_removal(guest):
    """An upgrade stops if it cannot back up. A purge keeps the records, and installing again takes them up."""
    guest.root(f"systemctl disable --now glucoedge-kiosk; chattr +i {DATA}/before-upgrade")
    assert "nothing was changed" in guest.root(f"{_APT} install --reinstall {_PACKAGE}", status=100)
    assert guest.serves()
    guest.root(f"chattr -i {DATA}/before-upgrade; {_APT} install --reinstall {_PACKAGE}")
    assert guest.serves()
    assert len(guest.root(f"ls {DATA}/before-upgrade").split()) == 2
    assert guest.root("systemctl is-enabled glucoedge-kiosk", status=1) == "disabled"
    guest.root(f"{_APT} purge glucoedge")
    assert not guest.serves()
    assert guest.root("mkdir -p /opt; find /opt /etc/chromium /usr/bin /usr/local/bin -name '*glucoedge*'") == ""
    guest.root(f"{_BYTECODE}; {_APT} install {_PACKAGE}")
    sign_in(guest)
    assert PERSON in enrolled(guest)
    assert_all_is_the_services_own(guest)


STAGES = [
    *(install, first_start, first_day, kiosk_keys, stuck_page, own_files, usb_sticks, kill_and_hang, power_cut),
    *(damaged_records, learning, released_station, move_over, upgrade_and_removal),
]

"""A qemu guest with no network card: its shell, its keyboard, its USB ports, and what can be read on its screen."""

import json
import shlex
import socket
import subprocess
import tempfile
import time

PATIENCE_S = 1800
"""For any one step, by this computer's clock."""

# The guest's clock counts instructions, a thousand million to a second. So however busy this computer is, the guest
# sees one processor of steady speed, and the units' own time limits hold unchanged.
_MACHINE = """
    -accel tcg,tb-size=1024 -icount shift=0 -rtc clock=vm -cpu Westmere -smp 1 -m 1536 -machine q35,i8042=off
    -nodefaults -nic none -display none -device virtio-vga,xres=800,yres=480 -device qemu-xhci
    -device virtio-rng-pci -device virtio-serial -device virtserialport,chardev=agent,name=agent
"""
_KEYS = {" ": "spc", "\n": "ret", "\t": "tab", "-": "minus", ".": "dot", "/": "slash", ":": "shift+semicolon"}


def eventually(look, what, seconds=PATIENCE_S, every_s=5):
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, f"Waited {seconds} s for {what}."
        time.sleep(every_s)
    return found


class Guest:
    """`folder` holds its kernel and disks, and gets its console's log and the pictures of its screen."""

    def __init__(self, folder):
        self.folder, self.token, self._qemu, self._read = folder, None, None, (b"", "")

    def start(self, snapshot=None, keyboard=True):
        self.cut_power()
        self._sockets, folder = tempfile.TemporaryDirectory(), self.folder
        options = [*_MACHINE.split(), *(["-device", "usb-kbd,id=keyboard"] if keyboard else [])]
        options += ["-chardev", f"socket,id=agent,path={self._sockets.name}/agent,server=on,wait=off"]
        options += ["-qmp", f"unix:{self._sockets.name}/qmp,server=on,wait=off"]
        options += ["-kernel", folder / "vmlinuz", "-initrd", folder / "initrd.img"]
        options += ["-append", "root=/dev/vda ro console=ttyS0 quiet mitigations=off init_on_alloc=0"]
        options += ["-serial", f"file:{folder}/console.log", "-drive", f"file={folder}/disk.qcow2,if=virtio"]
        options += ["-drive", f"file={folder}/supplies.raw,if=virtio,format=raw,readonly=on"]
        options += ["-loadvm", snapshot] if snapshot else []
        with (folder / "qemu.log").open("w") as log:
            self._qemu = subprocess.Popen(["qemu-system-x86_64", *options], stdin=subprocess.DEVNULL, stderr=log)
        self._monitor, self._agent = (self._connect(name) for name in ("qmp", "agent"))
        self._monitor.readline()
        self.monitor("qmp_capabilities")
        if not snapshot:
            self._await_agent()

    def cut_power(self):
        """The guest loses all that it has not written to its disk."""
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()
            self._sockets.cleanup()
            self._qemu = None

    def save(self, snapshot):
        assert not (complaint := self.monitor("human-monitor-command", **{"command-line": f"savevm {snapshot}"})), (
            complaint
        )

    def _connect(self, name):
        connection = socket.socket(socket.AF_UNIX)
        eventually(lambda: connection.connect_ex(f"{self._sockets.name}/{name}") == 0, "qemu; see qemu.log", 30, 0.2)
        connection.settimeout(2 * PATIENCE_S if name == "agent" else 600)
        return connection.makefile("rwb")

    def _await_agent(self):
        while (line := self._agent.readline()) != b'"ready"\n':
            assert line, "qemu has ended; see qemu.log."

    def _ask(self, *request):
        self._agent.write(json.dumps(request).encode() + b"\n")
        self._agent.flush()
        return json.loads(self._agent.readline())

    def monitor(self, command, **arguments):
        self._monitor.write(json.dumps({"execute": command, "arguments": arguments}).encode() + b"\n")
        self._monitor.flush()
        while "event" in (answer := json.loads(self._monitor.readline())):
            pass
        assert "return" in answer, answer
        return answer["return"]

    def root(self, command, status=0):
        """What a shell command printed. It must end with `status`; with any other than 0, its errors are returned."""
        done = self._ask("run", command)
        assert status is None or done["status"] == status, f"{command}\n{done['status']}: {done['out']}{done['errors']}"
        return (done["out"] if status == 0 else done["out"] + done["errors"]).strip()

    def user(self, command, status=0):
        """The same, as the user who may use sudo, in their home folder."""
        return self.root(f"runuser -l pi -c {shlex.quote('set -e; ' + command)}", status)

    def pause(self, seconds):
        """By the guest's clock."""
        self._ask("pause", seconds)

    def succeeds(self, command):
        return self._ask("run", command)["status"] == 0

    def glucoedge(self, arguments):
        return [json.loads(line) for line in self.user(f"glucoedge {arguments} --json").splitlines()]

    def serves(self):
        return self._ask("http", "GET", "/healthz", None, None)["status"] == 200

    def api(self, method, path, body=None):
        answer = self._ask("http", method, f"/api/v1/{path}", body, self.token)
        assert 200 <= answer["status"] < 300, f"{method} {path}: {answer}"
        return json.loads(answer["out"] or "null")

    def reboot(self):
        self.root("systemd-run --on-active=1 --timer-property=AccuracySec=1 systemctl reboot")
        self._await_agent()

    def press(self, *chords):
        for chord in chords:
            keys = [{"type": "qcode", "data": key} for key in chord.split("+")]
            self.monitor("send-key", keys=keys, **{"hold-time": 20})
            self.pause(0.1)

    def type(self, text):
        self.press(*(_KEYS.get(each) or ("shift+" * each.isupper() + each.lower()) for each in text))

    def screen(self, name="latest"):
        """The words on the screen, as Tesseract reads them from its pixels."""
        picture = self.folder / f"{name}.png"
        self.monitor("screendump", filename=str(picture), format="png")
        if (pixels := picture.read_bytes()) != self._read[0]:
            read = ["env", "OMP_THREAD_LIMIT=1", "tesseract", picture, "-", "--psm", "11"]
            self._read = pixels, " ".join(subprocess.check_output(read, stderr=subprocess.DEVNULL, text=True).split())
        return self._read[1]

    def sees(self, words, name="latest", seconds=PATIENCE_S):
        eventually(lambda: words in self.screen(name), f"'{words}' on the screen; see {name}.png", seconds)

    def plug_in(self, name, image):
        self.monitor("blockdev-add", driver="file", filename=str(image), **{"node-name": name})
        self.monitor("device_add", driver="usb-storage", id=name, drive=name, removable=True)

    def pull_out(self, name):
        self.monitor("device_del", id=name)

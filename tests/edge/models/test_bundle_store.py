import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from edge.errors import FaultError, InputError, RefusedError
from edge.models import bundle_store as bundle_store_module
from edge.models import selftest
from edge.models.bundle import open_bundle
from edge.models.bundle_store import BundleStore
from edge.models.signing import make_keys
from tests.edge.models import made


@pytest.fixture
def quick(monkeypatch):
    """The same self-test, without the child process."""
    monkeypatch.setattr(bundle_store_module, "self_test", selftest._compare)


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    """A data folder that trusts a key and has one bundle in use."""
    folder = tmp_path_factory.mktemp("station")
    make_keys(folder / "site.key")
    make_keys(folder / "stranger.key")
    bundle_store = BundleStore(folder / "data")
    bundle_store.keys.add(folder / "site.pub")
    bundle_store.install(made.bundle(folder / "first.bundle", key=folder / "site.key"))
    return folder


def truncated(path):
    path.write_bytes(path.read_bytes()[:-1000])


def flipped(path):
    content = bytearray(path.read_bytes())
    content[content.index(b"TFL3") + 200] ^= 1
    path.write_bytes(content)


def edited(change, **options):
    return lambda path: made.repack(path, change, **options)


def adding(name, content=b"x"):
    return edited(lambda members, _: members.update({name: content}))


def other_outputs(members, _):
    members["test/expected_mgdl.f32"] = (np.frombuffer(members["test/expected_mgdl.f32"], "<f4") + 2).tobytes()


def another_model(members, _):
    members["models/1-2.tflite"] = made.model("implicit", 200).stages[1]


def no_model(members, _):
    members["models/1-1.tflite"] = b"not a model" * 9


def huge(path):
    os.truncate(path, 4_000_000_001)


def with_link(path):
    entry = zipfile.ZipInfo("models/link.tflite")
    entry.external_attr = 0o120777 << 16
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(entry, "elsewhere")


FAULTS = {
    "truncated": (truncated, "bundle_truncated", "is truncated"),
    "empty": (lambda path: path.write_bytes(b""), "bundle_truncated", "is truncated"),
    "a bit flipped": (flipped, "bundle_altered", "altered or damaged"),
    "a model swapped": (edited(another_model), "bundle_altered", "altered or damaged"),
    "a model missing": (edited(lambda members, _: members.pop("models/2-1.tflite")), "bundle_altered", "missing"),
    "a stray member": (adding("extra.py"), "bundle_altered", "does not belong"),
    "compressed": (edited(lambda *_: None, compression=zipfile.ZIP_DEFLATED), "bundle_altered", "packed again"),
    "a limit raised": (
        edited(lambda _, manifest: manifest["description"]["limits"].update(spread=9)),
        "bundle_bad_signature",
        "wrongly signed",
    ),
    "a model swapped with its hash": (edited(another_model, rehash=True), "bundle_bad_signature", "wrongly signed"),
    "signature removed": (edited(lambda members, _: members.pop("signature.json")), "bundle_unsigned", "unsigned"),
    "too new": (edited(lambda _, manifest: manifest.update(version=3)), "bundle_too_new", "too new"),
    "a huge file": (huge, "bundle_oversized", "oversized"),
    "a huge member": (adding("test/windows.f32", bytes(4_000_001)), "bundle_oversized", "oversized"),
    "a parent path": (adding("../escaped"), "bundle_unsafe_path", "escapes"),
    "an absolute path": (adding("/escaped"), "bundle_unsafe_path", "escapes"),
    "a Windows path": (adding("C:\\escaped"), "bundle_unsafe_path", "escapes"),
    "a link": (with_link, "bundle_unsafe_path", "escapes"),
    "something else": (lambda path: path.write_text("glucose,120"), "not_a_bundle", "not a bundle"),
}


def assert_refused(cli, path, data, code, words):
    before = files_in(data)
    outcome = cli("models", "install", path, "--data", data, "--json")
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (3, code)
    assert str(path) in outcome.records[0]["error"]["message"]
    assert words in outcome.records[0]["error"]["message"]
    assert files_in(data) == before


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_bundle_is_refused_by_name_and_changes_nothing(cli, station, tmp_path, fault):
    damage, code, words = FAULTS[fault]
    damage(made.bundle(tmp_path / "new.bundle", level=70, key=station / "site.key"))
    assert_refused(cli, tmp_path / "new.bundle", station / "data", code, words)
    assert BundleStore(station / "data").implicit().sha256 == open_bundle(station / "first.bundle").sha256


def test_a_strangers_signature_is_refused(cli, station, tmp_path):
    path = made.bundle(tmp_path / "new.bundle", level=70, key=station / "stranger.key")
    assert_refused(cli, path, station / "data", "bundle_untrusted", "wrongly signed")


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [(other_outputs, "bundle_test_failed", "off by up to 2.0"), (no_model, "model_unrunnable", "Model 1")],
)
def test_a_well_signed_bundle_must_still_give_its_test_outputs(cli, station, tmp_path, change, code, words):
    made.repack(made.bundle(tmp_path / "new.bundle", level=70), change, rehash=True)
    assert cli("models", "sign", tmp_path / "new.bundle", "--key", station / "site.key").status == 0
    assert_refused(cli, tmp_path / "new.bundle", station / "data", code, words)


KILLER = """
import os, shutil, signal, sys
from pathlib import Path
from edge.models import selftest
from edge.models import bundle_store

bundle_store.self_test = lambda bundle: None
start, bundle, folder = map(Path, sys.argv[1:])
for step in range(1, 1000):
    data = shutil.copytree(start, folder / f"{step:03}")
    if os.fork() == 0:
        def count(frame, event, called):
            global step
            if event == "c_return" and called.__name__ in ("open", "write", "flush", "fsync", "replace", "unlink"):
                step -= 1
                if step == 0:
                    os.kill(os.getpid(), signal.SIGKILL)
        sys.setprofile(count)
        bundle_store.BundleStore(data).install(bundle)
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.wait()[1])
    print(status, flush=True)
    if status != -signal.SIGKILL:
        break
"""


@pytest.mark.usefixtures("quick")
def test_a_kill_after_any_file_operation_leaves_the_old_bundle_or_the_new(station, tmp_path):
    path = made.bundle(tmp_path / "new.bundle", level=70, key=station / "site.key")
    old, new = open_bundle(station / "first.bundle").sha256, open_bundle(path).sha256
    command = [sys.executable, "-c", KILLER, station / "data", path, tmp_path / "killed"]
    *killed, last = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert (set(killed), last) == ({str(-signal.SIGKILL)}, "0")
    in_use = []
    for data in sorted((tmp_path / "killed").iterdir()):
        bundle_store = BundleStore(data)
        selftest._compare(bundle_store.implicit())
        in_use.append(bundle_store.implicit().sha256)
        bundle_store.install(path)
        left = {each.name for each in (data / "models").iterdir()}
        assert left == {"index.json", "keys", "lock", f"{old}.bundle", f"{new}.bundle"}
    change = in_use.index(new)
    assert 15 < change < len(killed)
    assert in_use == [old] * change + [new] * (len(in_use) - change)


def test_a_runtime_that_crashes_refuses_the_bundle(station, monkeypatch):
    monkeypatch.setattr(subprocess, "run", lambda command, **_: subprocess.CompletedProcess(command, -11, "", ""))
    with pytest.raises(RefusedError, match=r"stopped the runtime \(signal 11\)"):
        selftest.self_test(open_bundle(station / "first.bundle"))


@pytest.mark.usefixtures("quick")
class TestInUse:
    def test_each_person_has_their_own_and_nobody_elses(self, tmp_path):
        bundle_store = BundleStore(tmp_path / "data")
        for person in ("ana", "../bo", None):
            bundle_store.install(made.bundle(tmp_path / "b", person=person))
        assert [bundle_store.personal(person).description.person for person in ("ana", "../bo")] == ["ana", "../bo"]
        assert bundle_store.personal("cy") is None
        assert bundle_store.remove_person("ana") == 1
        assert (bundle_store.personal("ana"), bundle_store.implicit().method) == (None, "implicit")
        assert len(list((tmp_path / "data/models").glob("*.bundle"))) == 2

    def test_rollback_walks_back_and_keeps_the_files(self, tmp_path):
        bundle_store = BundleStore(tmp_path / "data")
        hashes = [bundle_store.install(made.bundle(tmp_path / "b", level)).sha256 for level in (50, 60, 70)]
        personal = bundle_store.install(made.bundle(tmp_path / "b", person="ana")).sha256
        assert [bundle_store.rollback("implicit").sha256, bundle_store.rollback("implicit").sha256] == [
            hashes[1],
            hashes[0],
        ]
        with pytest.raises(InputError, match="no earlier bundle"):
            bundle_store.rollback("implicit")
        assert (bundle_store.implicit().sha256, bundle_store.personal("ana").sha256) == (hashes[0], personal)
        assert bundle_store.open(hashes[2][:12]).sha256 == hashes[2]

    def test_rollback_cannot_bring_back_an_unsigned_bundle(self, station, tmp_path):
        bundle_store = BundleStore(tmp_path / "data")
        unsigned = bundle_store.install(made.bundle(tmp_path / "b", 60)).sha256
        bundle_store.keys.add(station / "site.pub")
        assert bundle_store.untrusted() == [unsigned]
        bundle_store.install(station / "first.bundle")
        with pytest.raises(RefusedError, match="unsigned"):
            bundle_store.rollback()

    def test_removing_the_bundle_in_use_does_not_wake_an_older_one(self, tmp_path):
        bundle_store = BundleStore(tmp_path / "data")
        bundle_store.install(made.bundle(tmp_path / "b", 50))
        bundle_store.remove(bundle_store.install(made.bundle(tmp_path / "b", 60)).sha256)
        assert bundle_store.implicit() is None

    def test_installs_at_the_same_time_all_arrive(self, tmp_path):
        paths = [made.bundle(tmp_path / name, person=name) for name in "abcd"]
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda path: BundleStore(tmp_path / "data").install(path), paths))
        assert sorted(entry.person for entry in BundleStore(tmp_path / "data").installed()) == list("abcd")

    def test_a_full_disk_changes_nothing(self, station, tmp_path, monkeypatch):
        before, usage = files_in(station / "data"), shutil.disk_usage(tmp_path)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1_000_000))
        with pytest.raises(FaultError, match="no room"):
            BundleStore(station / "data").install(made.bundle(tmp_path / "b", 60, key=station / "site.key"))
        assert files_in(station / "data") == before

    @pytest.mark.parametrize("damage", [lambda index: index.write_text("{"), lambda index: index.unlink()])
    def test_a_damaged_or_lost_index_deletes_no_bundle(self, station, tmp_path, damage):
        data = shutil.copytree(station / "data", tmp_path / "data")
        damage(data / "models/index.json")
        before = files_in(data)
        with pytest.raises(FaultError, match=r"index\.json"):
            BundleStore(data).install(made.bundle(tmp_path / "b", 60, key=station / "site.key"))
        assert files_in(data) == before


@pytest.mark.usefixtures("quick")
class TestBackups:
    def test_no_shelf_holds_nothing(self, tmp_path):
        with BundleStore(tmp_path).held() as files:
            assert files == {}
        assert list(tmp_path.iterdir()) == []

    def test_what_is_held_restores_a_new_station(self, station, tmp_path):
        old = BundleStore(shutil.copytree(station / "data", tmp_path / "old"))
        old.install(made.bundle(tmp_path / "b", 60, key=station / "site.key"))
        with old.held() as files:
            for name, path in files.items():
                (tmp_path / "unpacked" / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, tmp_path / "unpacked" / name)
        new = BundleStore(tmp_path / "new")
        new.install(made.bundle(tmp_path / "b", person="gone"))
        new.adopt(BundleStore(tmp_path / "unpacked"))
        assert files_in(tmp_path / "new") == files_in(tmp_path / "old")
        assert new.rollback().sha256 == open_bundle(station / "first.bundle").sha256

    def test_a_damaged_backup_changes_nothing(self, station, tmp_path):
        other = BundleStore(tmp_path / "other")
        other.keys.add(station / "stranger.pub")
        other.install(made.bundle(tmp_path / "b", 60, key=station / "stranger.key"))
        flipped(other.install(made.bundle(tmp_path / "b", 70, key=station / "stranger.key")).source)
        before = files_in(station / "data")
        with pytest.raises(RefusedError, match="altered"):
            BundleStore(station / "data").adopt(other)
        assert files_in(station / "data") == before

    def test_an_index_cannot_give_one_persons_bundle_to_another(self, tmp_path):
        BundleStore(tmp_path / "other").install(made.bundle(tmp_path / "b", person="ana"))
        index = json.loads((tmp_path / "other/models/index.json").read_text())
        index["bundles"][0]["person"] = "bo"
        (tmp_path / "other/models/index.json").write_text(json.dumps(index))
        with pytest.raises(RefusedError, match="not what its index says"):
            BundleStore(tmp_path / "data").adopt(BundleStore(tmp_path / "other"))

    def test_a_backup_brings_no_unsigned_bundle_to_a_station_with_keys(self, station, tmp_path):
        BundleStore(tmp_path / "other").install(made.bundle(tmp_path / "b", 60))
        with pytest.raises(RefusedError, match="unsigned"):
            BundleStore(station / "data").adopt(BundleStore(tmp_path / "other"))

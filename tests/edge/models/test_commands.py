import json
import stat
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from cryptography.hazmat.primitives.serialization import load_pem_public_key

from edge.models.bundle import open_bundle
from edge.models.signing import make_keys, read_private_key, read_public_key
from tests.edge.models import made


@pytest.fixture
def bundle(tmp_path):
    return made.bundle(tmp_path / "a.bundle")


def test_run_prints_its_json_and_nothing_on_standard_error(bundle, tmp_path):
    inputs = made.rows("implicit", 5)
    np.savez(tmp_path / "in.npz", **inputs)
    script = (
        "import ctypes; from edge.cli.main import run; import sys; run(sys.argv[1:]); ctypes.CDLL(None).perror(b'C')"
    )
    command = [sys.executable, "-c", script, "models", "run", bundle, tmp_path / "in.npz", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.startswith('{"estimates_mgdl": [[')
    assert [line[:2] for line in done.stderr.splitlines()] == ["C:"]  # Libraries can still report afterwards.


@pytest.mark.parametrize(
    "form", [np.float64, np.asfortranarray, np.squeeze, lambda array: array.astype(">f4")], ids=["64", "F", "2d", "big"]
)
def test_run_takes_arrays_as_people_save_them(cli, bundle, tmp_path, form):
    inputs = made.rows("implicit", 5)
    np.savez_compressed(tmp_path / "in.npz", note=["x"], **{name: form(inputs[name]) for name in reversed(inputs)})
    (record,) = cli("models", "run", bundle, tmp_path / "in.npz", "--json").records
    assert record["estimates_mgdl"] == pytest.approx(made.answer(inputs, np.array([[50], [51], [52]])), abs=0.3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"features": np.zeros((5, 10))}, "features has the shape (5, 10); implicit models take"),
        ({"features": np.zeros((4, 11))}, "different numbers of rows"),
        ({"features": np.full((5, 11), "a")}, "does not hold numbers"),
        ({"features": np.full((5, 11), None)}, "plain numeric arrays"),
        ({"features": np.full((5, 11), np.nan)}, "features[0] holds a value that is not finite"),
        ({"features": np.full((5, 11), 3e38)}, "too large"),
        ({"features": np.zeros((0, 11)), "windows": np.zeros((0, 400))}, "no rows"),
    ],
)
def test_run_names_what_is_wrong_with_its_inputs(cli, bundle, tmp_path, change, words):
    np.savez(tmp_path / "in.npz", **made.rows("implicit", 5) | change)
    outcome = cli("models", "run", bundle, tmp_path / "in.npz")
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_run_says_what_a_bundle_lacks(cli, tmp_path):
    np.savez(tmp_path / "in.npz", **made.rows("deduction", 2))
    outcome = cli("models", "run", made.bundle(tmp_path / "b", person="ana"), tmp_path / "in.npz")
    assert (outcome.status, len(outcome.out.splitlines())) == (0, 3)
    assert all(words in outcome.err for words in ("cannot measure anyone", "--anchor", "--validation-score"))


def test_from_a_new_key_through_a_usb_stick_to_a_rollback(cli, tmp_path):
    stick, data, key = tmp_path / "MY STICK", ("--data", tmp_path / "data", "--json"), tmp_path / "site.key"
    stick.mkdir()
    fingerprint = cli("models", "keygen", key, "--json").records[0]["fingerprint"]
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    assert cli("models", "keygen", key).status == 2
    assert cli("models", "trust", key, *data).status == 2
    assert cli("models", "trust", tmp_path / "site.pub", *data).records[0]["trusted_keys"] == [fingerprint]
    first, second = made.bundle(stick / "1.bundle", 50, key=key), made.bundle(stick / "2.BUNDLE", 60)
    (stick / "._1.bundle").write_text("left by macOS")
    outcome = cli("models", "install", stick, *data)
    assert outcome.status == 3
    assert [outcome.records[0]["signer"], outcome.records[1]["error"]["code"]] == [fingerprint, "bundle_unsigned"]
    cli("models", "sign", second, "--key", key)
    assert cli("models", "install", second, *data).status == 0
    expected = open_bundle(first).sha256
    first.unlink()
    assert cli("models", "rollback", *data).records[0]["sha256"] == expected
    assert [record["state"] for record in cli("models", "list", *data).records] == ["in_use", "retired"]
    assert cli("models", "untrust", fingerprint, *data).records[0]["trusted_keys"] == []
    assert cli("models", "remove", expected[:12], *data).records == [{"removed": 1}]


def test_a_signature_is_plain_ed25519_over_the_documented_message(tmp_path):
    make_keys(tmp_path / "site.key")
    with zipfile.ZipFile(made.bundle(tmp_path / "b", key=tmp_path / "site.key")) as archive:
        signature, manifest = json.loads(archive.read("signature.json")), archive.read("manifest.json")
    key = load_pem_public_key((tmp_path / "site.pub").read_bytes())
    key.verify(bytes.fromhex(signature["signature"]), b"glucoedge bundle manifest\n" + manifest)
    assert signature["public_key"] == key.public_bytes_raw().hex()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_keys_survive_windows_and_mail(tmp_path, encoding):
    make_keys(tmp_path / "site.key")
    expected = read_public_key(tmp_path / "site.pub")
    for path in tmp_path.iterdir():
        path.write_bytes(("\r\n" + path.read_text().replace("\n", " \r\n\r\n")).encode(encoding))
    assert read_public_key(tmp_path / "site.pub") == expected
    assert read_private_key(tmp_path / "site.key").public_key().public_bytes_raw().hex() == expected


def test_time_reports_a_pretest_only_where_there_is_one(cli, bundle, tmp_path):
    (implicit,) = cli("models", "time", bundle, "--json").records
    assert min(implicit[key] for key in ("load_s", "replicate_s", "pretest_replicate_s", "peak_memory_mb")) > 0
    text = cli("models", "time", made.bundle(tmp_path / "b", person="ana")).out
    assert "A replicate of 70 windows" in text
    assert "pretest" not in text


def test_a_folder_installs_by_training_dates_and_a_step_back_is_warned_of(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("edge.models.bundle_store.self_test", lambda _bundle: None)
    stick, data = tmp_path / "stick", ("--data", tmp_path / "data")
    stick.mkdir()
    for name, day in (("april", "2025-04-30"), ("march", "2025-03-31"), ("undated", None)):
        made.bundle(stick / f"{name}.bundle", provenance={"trained_until": day})
    for _ in range(2):
        outcome = cli("models", "install", stick, *data, "--json")
        assert [each["trained_until"] for each in outcome.records] == [None, "2025-03-31", "2025-04-30"]
        assert outcome.err == ""
    warning = " ".join(cli("models", "install", stick / "march.bundle", *data).err.split())
    assert "up to 2025-03-31, has replaced" in warning
    assert "up to 2025-04-30" in warning
    assert "up to 2025-04-30" in cli("models", "list", *data).out
    assert (
        cli("models", "rollback", "--method", "implicit", *data, "--json").records[0]["trained_until"] == "2025-04-30"
    )

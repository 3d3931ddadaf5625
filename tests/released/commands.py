"""Runs every released command with --json, in success and in failure. Each scenario notes what it was answered."""

import io
import json
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing, redirect_stderr, redirect_stdout
from datetime import date
from pathlib import Path
from unittest.mock import patch
from uuid import uuid4

import numpy as np

from edge import write_recording
from edge.cli.main import run
from edge.recordings.study import write_study
from edge.store.database import MIGRATIONS
from hw_sim.cohort import Cohort
from tests.daemons import PASSWORD
from tests.fhir_server import FhirServer
from tests.released.shapes import shape_of

SAMPLES = Path(__file__).parents[1] / "formats/0.1.0"
PERSONAL_BUNDLE = SAMPLES / "personal.bundle"
ANCHOR_VISIT = 12
ACCEPTED_VISIT = 14
"""The first later visit of that bundle's person that passes its screens."""


class Commands:
    """Call it with a case's name, which is the command and then, after a colon, what is special about the case."""

    def __init__(self):
        self.answers = {}

    def __call__(self, case, *arguments, typed="", varies=False):
        status, records = self.unpinned(*case.partition(":")[0].split(), *arguments, typed=typed)
        self.note(case, status, records, varies)
        return records[-1] if records else None

    def unpinned(self, *arguments, typed=""):
        stdin = patch.object(sys, "stdin", io.StringIO(typed))
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()), stdin:
            status = run([*map(str, arguments), "--json"])
        return status, [json.loads(line) for line in out.getvalue().splitlines()]

    def note(self, case, status, records, varies=False):
        assert case not in self.answers
        self.answers[case] = {"status": status, "shape": shape_of(records)} | ({"varies": True} if varies else {})


def implicit_bundle(folder):
    """The implicit demo bundle as it was released."""
    with zipfile.ZipFile(SAMPLES / "backup.zip") as backup:
        (name,) = (name for name in backup.namelist() if name.endswith(".bundle"))
        (folder / "implicit.bundle").write_bytes(backup.read(name))
    return folder / "implicit.bundle"


def new_station(folder, settings=""):
    """Its clock is believed, so that no answer depends on whether this machine has a time source."""
    folder.mkdir()
    (folder / "settings.yaml").write_text(f"battery_clock: true\n{settings}")
    return "--data", folder


def begin_as_released(folder):
    """Give a folder the empty database that the release began with."""
    with closing(sqlite3.connect(folder / "station.db", isolation_level=None)) as database:
        database.executescript(f"PRAGMA journal_mode = WAL; {MIGRATIONS[0].read_text()}")
        database.executescript(f"PRAGMA application_id = {int.from_bytes(b'glcE')}; PRAGMA user_version = 1")
        database.execute("INSERT INTO station VALUES (?)", [str(uuid4())])


def files_of(folder, name, visit):
    paths = [folder / f"{name}-{number}.csv" for number in (1, 2)]
    for path, recording in zip(paths, visit.round(), strict=True):
        write_recording(path, recording)
    return "--files", *paths


def people_and_rounds(folder):
    cli, data, sim = Commands(), new_station(folder / "site"), ("--device", "sim://")
    cli("people list: no station", "--data", folder / "nowhere")
    cli("demo: install", "--install", *data)
    cli("people add", "p-17", "--name", "Ana", "--language", "en", "--hba1c", 5.6, *data)
    cli("people add: twice", "p-17", *data)
    cli("people add: bad medication", "p-18", "--medication", "tea", *data)
    cli("people add: medicated", "p-18", "--medication", "oral", *data)
    cli("people edit", "p-17", "--name", "Ana Lin", *data)
    cli("people edit: nothing", "p-17", *data)
    cli("people code", "p-17", *data)
    cli("people list", *data)
    for command in ("people show", "people code", "history", "measure"):
        cli(f"{command}: unknown person", "nobody", *data)

    plain = files_of(folder, "plain", Cohort().person(3).visits(1)[0])
    cli("measure: no pretest", "p-17", *plain, *data)
    cli("measure: no sensor", "p-17", *data)
    cli("measure: bad URL", "p-17", "--device", "pigeon://", *data)
    cli("calibrate: impossible value", "p-17", "--reference", 5000, *plain, *data)
    cli("calibrate", "p-17", "--reference", 118, *sim, *data)
    shown = cli("measure", "p-17", *sim, *data)["round"]
    cli("prick", shown, 120, *data)
    cli("prick: corrected", shown, 6.5, "--unit", "mmol/L", *data)
    cli("people show", "p-17", *data)
    cli("history", "p-17", *data)
    cli("recompute", shown, *data)
    cli("prick: withdrawn", shown, "--withdraw", *data)
    cli("prick: withdrawn twice", shown, "--withdraw", *data)
    cli("prick: not fasting", shown, 150, "--not-fasting", *data)
    cli("prick: no value", shown, *data)
    cli("prick: impossible value", shown, 5000, *data)
    cli("prick: unknown round", "0123abcd", 120, *data)
    cli("recompute: unknown round", "0123abcd", *data)
    kept = cli("measure: medicated", "p-18", *plain, *data)["round"]
    cli("prick: no pretest", kept, 120, "--pretest", *data)
    cli("calibrate: medicated", "p-18", "--reference", 118, *plain, *data)

    # From files, only a research station shows a number that it has not proven.
    (folder / "site/settings.yaml").write_text("battery_clock: true\nresearch: true\n")
    cli.unpinned("models", "install", PERSONAL_BUNDLE, *data)
    cli.unpinned("people", "add", "sim-001", "--medication", "oral", *data)
    visit = Cohort().person(1).visits(ACCEPTED_VISIT)[-1]
    own = files_of(folder, "own", visit)
    cli("measure: lapsed", "sim-001", *own, *data)
    cli("calibrate: renewal", "sim-001", "--reference", visit.references_mgdl[0], *own, *data)
    cli("measure: personal", "sim-001", *own, *data)
    cli("people show: personal", "sim-001", *data)

    for kind in ("csv", "study", "fhir"):
        cli(f"export: {kind}", kind, "--out", folder / kind, *data)
        cli(f"export: {kind} twice", kind, "--out", folder / kind, *data)
    cli("backup", folder / "backup.zip", *data)
    cli("backup: twice", folder / "backup.zip", *data)
    cli("restore", folder / "backup.zip", "--data", folder / "second")
    cli("restore: over records", folder / "backup.zip", *data)
    cli("restore: no backup", folder / "csv", "--data", folder / "third")
    cli("people erase: unconfirmed", "p-18", *data)
    cli("people erase", "p-18", "--yes", *data)
    return cli.answers


def upkeep(folder):
    cli = Commands()
    with FhirServer() as server:
        data = new_station(folder / "site", f"upload:\n  url: {server.url}\n")
        begin_as_released(folder / "site")  # Only such a station uploads a round with no estimate unasked.
        cli("operators add", "nurse", *data, typed=f"{PASSWORD}\n")
        cli("operators add: short password", "doctor", *data, typed="no\n")
        cli("operators list", *data)
        cli("operators remove", "nurse", *data)
        cli("operators remove: unknown", "nurse", *data)
        cli("clock confirm", date.today(), "--sure", *data)
        cli("clock confirm: no date", "tomorrow", *data)
        cli.unpinned("people", "add", "p-17", *data)
        cli("measure: no models", "p-17", *files_of(folder, "round", Cohort().person(3).visits(1)[0]), *data)
        cli("clock confirm: surprising", "2021-01-01", *data)
        server.script = [500]
        cli("upload: server fails", *data)
        server.refuses = lambda _: 422
        cli("upload: refused", *data)
        cli("status", "--check", *data)
        server.refuses = lambda _: None
        cli("upload", "--retry", *data)
    (folder / "site/settings.yaml").write_text("battery_clock: true\n")
    cli("upload: no server", *data)
    (folder / "site/settings.yaml").write_text("colour: red\n")
    cli("status: bad settings", *data)
    return cli.answers


def models(folder):
    cli, data = Commands(), new_station(folder / "site")
    implicit, personal = implicit_bundle(folder), shutil.copy(PERSONAL_BUNDLE, folder)
    (folder / "junk").write_text("no bundle")
    rows = np.random.default_rng(0).random((2, 406, 2), np.float32)
    np.savez(folder / "inputs.npz", pairs=rows, previous_mgdl=np.full((2, 1), 120, np.float32))
    cli("models run", personal, folder / "inputs.npz")
    cli("models run: wrong inputs", implicit, folder / "inputs.npz")
    cli("models show", personal)
    cli("models show: implicit", implicit)
    cli("models show: no bundle", folder / "junk")
    cli("models show: no file", folder / "missing")
    cli("models time", implicit)
    cli("models install", personal, implicit, *data)
    cli("models install: no bundle", folder / "junk", *data)
    cli("models rollback: nothing earlier", "--person", "sim-001", *data)
    key = cli("models keygen", folder / "site.key")["fingerprint"]
    cli("models keygen: twice", folder / "site.key")
    cli("models trust", folder / "site.pub", *data)
    cli("models trust: no key", folder / "junk", *data)
    cli("models keys", *data)
    cli("models install: unsigned", personal, *data)
    cli("models sign", personal, "--key", folder / "site.key")
    cli("models sign: no key", personal, "--key", folder / "junk")
    cli("models install: signed", personal, *data)
    cli("models list", *data)
    cli("models untrust: unknown", "0123456789abcdef", *data)
    cli("models untrust", key, *data)
    cli.unpinned("models", "install", redescribed(personal), *data)
    cli("models rollback", "--person", "sim-001", *data)
    cli("models remove: unknown", "0123456789ab", *data)
    cli("models remove: nothing named", *data)
    cli("models remove", "--person", "sim-001", *data)
    return cli.answers


def redescribed(path):
    """The same models under another hash."""
    from edge.models.bundle import open_bundle
    from edge.models.packing import redescribe_bundle

    redescribe_bundle(Path(path), open_bundle(path).description.model_copy(update={"provenance": {"again": True}}))
    return path


def sensors_and_files(folder):
    cli, data = Commands(), new_station(folder / "site")
    cli("demo")
    cli("demo: no such recording", "--replay", folder / "missing.csv")
    cli("capture", "--device", "sim://", "--seconds", 20, "--out", folder / "pulse.csv")
    cli("capture: no port", "--device", f"bridge://{folder}/no-port", "--out", folder / "never.csv")
    cli("capture: bad path", "--device", "sim://", "--out", folder / "no/where.csv")
    cli("analyze", folder / "pulse.csv", "--features")
    (folder / "flat.csv").write_text("1000\n" * 5000)
    cli("analyze: no pulse", folder / "flat.csv", "--rate", 250)
    cli("analyze: no rate", folder / "flat.csv")
    cli("analyze: no file", folder / "missing.csv")
    # Whether this machine passes is not the product's doing, so the status is held against the answer.
    status, (report,) = cli.unpinned("doctor", "--device", "sim://", *data)
    cli.note("doctor", status - (not report["passed"]), [report])
    cli("doctor: no port", "--device", f"bridge://{folder}/no-port", *data)
    cli("cohort", "--out", folder / "study", "--people", 1, "--rounds", 1)
    cli("cohort: twice", "--out", folder / "study", "--people", 1, "--rounds", 1)
    cli("cohort: bad link", "--out", folder / "other", "--link", 3)
    cli("sim: bad board", "--board", "pigeon", "--link", folder / "port")
    arguments = [sys.executable, "-m", "edge", "sim", "--board", "bridge", "--link", folder / "port", "--json"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE) as board:
        ready = json.loads(board.stdout.readline())
        board.terminate()
        cli.note("sim", board.wait(60), [ready])
    cli("serve: no sensor", *data)
    cli("serve: two sensors", "--demo", "--device", "sim://")
    cli("frobnicate: no such command")
    return cli.answers


def training(folder):
    from tests.converter import keras_files
    from tests.converter.studies import TINY, fitting_here, small_study

    cli, tiny, report = Commands(), ("--profile", TINY), folder / "report.html"

    def evaluate(case, *arguments, varies=False):
        cli(case, *arguments, "--out", report, varies=varies)
        cli.note(f"{case}, its figures", 0, [json.loads(report.with_suffix(".json").read_bytes())], varies)

    (folder / "pairs.csv").write_text("reference_mgdl,estimate_mgdl\n100,110\n150,140\n200,260\n90,\n")
    cli("evaluate", "--pairs", folder / "pairs.csv")
    cli("evaluate: nothing named")
    study = small_study(folder / "study", [1], 4)
    with fitting_here():
        cli("train: too little", study, "--out", folder / "bundles", *tiny)
        cli("train: unknown person", study, "--out", folder / "bundles", "--person", "nobody", *tiny)
        cli("train: no study", folder / "missing", "--out", folder / "bundles", *tiny)
        for case in ("train", "train: again"):
            cli(case, study, "--out", folder / "bundles", "--min-rounds", 4, *tiny, varies=True)
        cli("evaluate: too little", study, "--out", report, *tiny)
        evaluate("evaluate: deduction", study, "--method", "deduction", "--train-rounds", 3, *tiny, varies=True)
    cli("evaluate: no such person", study, "--bundle", PERSONAL_BUNDLE, "--out", report)
    write_study(folder / "later", list(Cohort().study([1], ACCEPTED_VISIT + 1))[ANCHOR_VISIT - 1 :])
    personal = shutil.copy(PERSONAL_BUNDLE, folder)
    evaluate("evaluate: bundle", folder / "later", "--bundle", personal)
    cli("evaluate: too few to stamp", folder / "later", "--bundle", personal, "--stamp", "--out", report)

    np.savez(folder / "inputs.npz", **keras_files.inputs("implicit"))
    keras_files.save_old(keras_files.model("implicit"), folder / "model.h5")
    given = ("--method", "implicit", "--calibration", folder / "inputs.npz", "--out", folder / "converted.bundle")
    cli("convert", folder / "model.h5", *given)
    cli("convert: no file", folder / "missing.h5", *given)
    cli("convert: bad range", folder / "model.h5", *given, "--target-range", 300, 40)
    return cli.answers

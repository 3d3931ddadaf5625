"""Models that read windows while the recording goes on, and that load through a weight cache."""

import logging
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from afe4490.source import open_source
from benchmarks.blocks import differences, windows_left
from edge.engine import Engine
from edge.measuring import measuring
from edge.measuring.recomputing import recompute
from edge.methods.replicate import IN_BLOCKS, prepare
from edge.models import weight_cache
from edge.models.bundle import open_bundle
from edge.models.bundle_store import BundleStore
from edge.models.manifest import EXPECTED_MEMBER as EXPECTED
from edge.models.packing import redescribe_bundle
from edge.models.runtime import Ensemble, least_budget_mb
from edge.models.terms import Preprocessing
from edge.models.weight_cache import WeightCache
from edge.register import enrolment
from edge.signal.blocks import first_seconds
from hw_sim.demo import PERSONAL_BUNDLE, REGULAR
from tests.edge.models import made
from tests.stations import ANCHOR_DAY

ROUND = REGULAR.visits(1)[0].round()


@pytest.fixture(scope="module", params=["drawn", "by_time"])
def in_blocks(tmp_path_factory, request):
    path = shutil.copy(PERSONAL_BUNDLE, tmp_path_factory.mktemp("blocks") / "blocks.bundle")
    terms = open_bundle(path).description
    preprocessing = Preprocessing(detector=f"{terms.preprocessing.detector}-blocks", partners=request.param)
    return redescribe_bundle(path, terms.model_copy(update={"preprocessing": preprocessing}))


@pytest.fixture
def rows_run(monkeypatch):
    counts, real = [], Ensemble.estimate
    monkeypatch.setattr(Ensemble, "estimate", lambda self, rows: counts.append(len(rows["pairs"])) or real(self, rows))
    return counts


@pytest.mark.parametrize("name", IN_BLOCKS)
@pytest.mark.parametrize("late_gain", [1, 1.3])
def test_blocks_give_the_whole_minutes_beats_and_windows_within_2_percent(name, late_gain):
    """A pulse that grows in the last seconds changes the whole minute's scale, so no early window may stay."""
    level = ROUND[0].samples.mean()
    gains = np.where(np.arange(15_000) < 52 * 250, 1, late_gain)
    recording = replace(ROUND[0], samples=level + (ROUND[0].samples - level) * gains)
    whole, blocks = prepare(recording, IN_BLOCKS[name]), prepare(recording, name)
    assert (blocks.usable, blocks.heart_rate_bpm, blocks.digest) == (True, whole.heart_rate_bpm, whole.digest)
    assert np.array_equal(blocks.vectors[:, 1:6], whole.vectors[:, 1:6])
    gaps = np.linalg.norm((blocks.vectors - whole.vectors)[:, 6:], axis=1)
    assert 0 < (gaps / np.linalg.norm(whole.vectors[:, 6:], axis=1)).max() <= 0.02
    assert late_gain > 1 or windows_left(recording, name) <= 8


@pytest.mark.parametrize("samples", [np.empty(0), np.full(15_000, np.nan), ROUND[0].samples[:5000]])
def test_a_recording_without_a_usable_block_is_read_whole(samples):
    recording = replace(ROUND[0], samples=samples, red=None, ambient=None)
    whole, blocks = prepare(recording, "upstroke"), prepare(recording, "upstroke-blocks")
    assert (blocks.reasons, blocks.vectors.tolist()) == (whole.reasons, whole.vectors.tolist())


def test_estimates_stay_within_the_parity_limits_of_the_whole_minutes(in_blocks):
    with Ensemble(in_blocks) as ensemble:
        found = differences(in_blocks, ensemble, [each for visit in REGULAR.visits(3) for each in visit.round()])
    assert np.abs(found).mean() <= 1
    assert np.abs(found).max() <= 3


def test_what_was_read_ahead_changes_the_wait_and_nothing_else(in_blocks, rows_run):
    with Engine(in_blocks) as engine:
        expected = engine.measure(REGULAR.id, ROUND, ANCHOR_DAY)
        sitting = engine.start_measurement(REGULAR.id, ANCHOR_DAY)
        # The second replicate first shows another pulse, as when a finger is lifted and the round begins again.
        for index, shown in ((1, ROUND[0]), (0, ROUND[0]), (1, ROUND[1])):
            for second in (1, 36, 58):
                sitting.add_so_far(index, first_seconds(shown, second))
                engine._worker.submit(int).result()
        rows_run.clear()
        assert sitting.finish(ROUND) == expected
    assert len(rows_run) == 2
    assert max(rows_run) <= 8


def test_a_station_reads_ahead_of_its_sensor_and_recomputes_the_same(station, in_blocks, rows_run, monkeypatch):
    monkeypatch.setattr("edge.models.bundle_store.self_test", lambda _bundle: None)
    station.bundle_store.install(in_blocks.source)
    enrolment.enrol(station, REGULAR.id, "none")
    with open_source("sim://") as source:
        entry = measuring.measure(station, REGULAR.id, source)
    assert len(rows_run) > 2
    assert rows_run[-1] < 40
    (found,) = recompute(station, entry.round.uuid)
    assert len(found.again.replicates[1].estimates_mgdl) == 10
    assert found.again.replicates == found.stored.result.replicates


@pytest.fixture
def installed(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.models.bundle_store.self_test", lambda _bundle: None)
    return BundleStore(tmp_path).install(made.bundle(tmp_path / "ana.bundle", person="ana"))


def check_answers(ensemble):
    rows = made.rows("deduction", 30)
    assert ensemble.estimate(rows) == pytest.approx(np.array([made.answer(rows, 50 + n) for n in range(4)]), abs=0.3)


@pytest.fixture
def one_at_a_time(monkeypatch):
    monkeypatch.setattr("edge.models.runtime._loaded_mb", lambda _bundle: 100)
    return lambda bundle: Ensemble(bundle, least_budget_mb(bundle), WeightCache(bundle))


def test_a_cache_spares_reading_the_bundle_and_goes_with_it(installed, one_at_a_time, tmp_path, monkeypatch):
    with one_at_a_time(installed) as ensemble:
        ensemble.load()
    monkeypatch.setattr(installed, "read_member", lambda _member: pytest.fail("The bundle was read again."))
    with one_at_a_time(installed) as ensemble:
        check_answers(ensemble)
    BundleStore(tmp_path).remove_person("ana")
    assert not installed.cache_folder.exists()


@pytest.mark.parametrize("suffix", ["packed", "tflite", "sha256"])
@pytest.mark.parametrize("while_open", [False, True])
def test_a_damaged_cache_is_made_again(installed, one_at_a_time, suffix, while_open):
    with one_at_a_time(installed) as ensemble:
        ensemble.load()
        if not while_open:
            ensemble.close()
        path = installed.cache_folder / f"models-1-1.{suffix}"
        content = path.read_bytes()
        path.write_bytes(
            content[:-1] if suffix == "sha256" else content[:200] + bytes(len(content) - 400) + content[-200:]
        )
        check_answers(ensemble)


def test_another_models_packed_weights_are_not_taken(installed, one_at_a_time):
    with one_at_a_time(installed) as ensemble:
        ensemble.load()
    for suffix in ("packed", "sha256"):
        shutil.copy(installed.cache_folder / f"models-4-1.{suffix}", installed.cache_folder / f"models-1-1.{suffix}")
    with one_at_a_time(installed) as ensemble:
        check_answers(ensemble)


def test_the_runtime_prints_nothing_for_cached_models(installed):
    script = """
import sys
from pathlib import Path
from edge.models import bundle, runtime, speed
runtime._loaded_mb = lambda _bundle: 100
speed._ENOUGH_S = 0.01
speed.measure_speed(bundle.open_bundle(Path(sys.argv[1])), 230)
assert "ai_edge_litert.compiled_model" in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script, installed.source], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_full_disk_costs_only_time(installed, one_at_a_time, monkeypatch, caplog):
    monkeypatch.setattr(weight_cache.shutil, "disk_usage", lambda _path: SimpleNamespace(free=10**8))
    monkeypatch.setattr(logging.getLogger("glucoedge"), "propagate", True)
    with one_at_a_time(installed) as ensemble:
        check_answers(ensemble)
    assert caplog.text.count("too little room") == 1
    assert [path.name for path in installed.cache_folder.iterdir()] == ["lock"]


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr("edge.models.runtime._SMALL_MODEL_BYTES", 0)


def test_small_models_get_no_cache(installed):
    assert not installed.cache_folder.exists()


@pytest.mark.parametrize("way", ["install", "rollback", "restore"])
@pytest.mark.usefixtures("large")
def test_a_large_bundle_comes_into_use_with_its_cache_made(installed, tmp_path, one_at_a_time, monkeypatch, way):
    store = BundleStore(tmp_path)
    if way == "install":
        store.install(installed.source)
    elif way == "rollback":
        store.install(made.bundle(tmp_path / "later.bundle", 60, person="ana"))
        assert not installed.cache_folder.exists()
        store.rollback()
    else:
        store = BundleStore(tmp_path / "other")
        store.adopt(BundleStore(tmp_path))
    bundle = store.personal("ana")
    monkeypatch.setattr(bundle, "read_member", lambda _member: pytest.fail("A round had to unpack a model."))
    for ensemble in (Ensemble(bundle, cache=WeightCache(bundle)), one_at_a_time(bundle)):
        with ensemble:
            check_answers(ensemble)


@pytest.mark.parametrize("obstacle", ["little room", "wrong answers"])
@pytest.mark.usefixtures("large")
def test_an_install_goes_without_a_cache_that_it_cannot_afford_or_trust(tmp_path, monkeypatch, obstacle):
    path = made.bundle(tmp_path / "ana.bundle", person="ana")
    monkeypatch.setattr("edge.models.bundle_store.self_test", lambda _bundle: None)
    if obstacle == "little room":
        monkeypatch.setattr(weight_cache.shutil, "disk_usage", lambda _path: SimpleNamespace(free=10**8))
    else:
        made.repack(path, lambda members, _: members.update({EXPECTED: bytes(len(members[EXPECTED]))}), rehash=True)
    bundle = BundleStore(tmp_path).install(path)
    with Ensemble(bundle, cache=WeightCache(bundle)) as ensemble:
        check_answers(ensemble)
    assert not bundle.cache_folder.exists()


@pytest.mark.parametrize("budget", [False, True])
@pytest.mark.usefixtures("large")
def test_large_models_load_off_the_sensors_core_and_then_run_on_all(tmp_path, one_at_a_time, monkeypatch, budget):
    bundle, cores = open_bundle(made.bundle(tmp_path / "ana.bundle", person="ana")), os.sched_getaffinity(0)
    seen, real = [], bundle.read_member
    monkeypatch.setattr(bundle, "read_member", lambda member: seen.append(os.sched_getaffinity(0)) or real(member))
    with one_at_a_time(bundle) if budget else Ensemble(bundle) as ensemble:
        check_answers(ensemble)
        assert all(os.sched_getaffinity(int(thread.name)) == cores for thread in Path("/proc/self/task").iterdir())
    assert len(seen) >= 4
    assert all(each == (cores - {max(cores)} or cores) for each in seen)

"""Real processes, really killed. Every way of running must end in the same bytes."""

import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

from converter.training.workers import Workers, cluster_workers, local_workers
from edge.errors import FaultError
from tests.converter.studies import TINY, small_study

BUNDLES = ["person-sim-001.bundle", "person-sim-002.bundle"]


@contextmanager
def started(*arguments):
    with subprocess.Popen([sys.executable, "-m", *map(str, arguments)], stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def training(study, out, *options):
    fixed = ("--profile", TINY, "--min-rounds", 4, "--method", "deduction", "--json")
    return started("edge", "train", study, "--out", out, *fixed, *options)


def wait_for(find, process=None):
    while not (found := find()):
        assert process is None or process.poll() is None
        time.sleep(0.01)
    return found


def finish(process, out):
    records = [json.loads(line) for line in process.stdout]
    assert process.wait() == 0, records
    return [(out / name).read_bytes() for name in BUNDLES]


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def scheduler():
    with LocalCluster(n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0") as cluster:
        yield cluster


def resumed_after_a_kill(study, out):
    def saved():
        return {path: path.stat().st_ino for path in out.glob(".fits/*/*.json")}

    with training(study, out, "--workers", 2) as process:
        wait_for(saved, process)
        children = psutil.Process(process.pid).children()
        process.kill()
    wait_for(lambda: all(map(has_ended, children)))
    before = saved()
    assert not list(out.glob("*.bundle"))
    with training(study, out, "--workers", 1) as process:
        wait_for(lambda: list(out.glob(".fits/*/*.model")), process)
        process.send_signal(signal.SIGSTOP)
        assert before.items() <= saved().items()
        process.send_signal(signal.SIGCONT)
        return finish(process, out)


def on_a_cluster_that_loses_a_worker(study, out):
    with scheduler() as cluster, Client(cluster, set_as_default=False) as client:
        address = cluster.scheduler_address
        worker = ("distributed.cli.dask_worker", address, "--host", "127.0.0.1", "--nthreads", 1)
        plain = ("--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--memory-limit", 0)
        with started(*worker, *plain, "--name", "doomed") as doomed, started(*worker, *plain):
            client.wait_for_workers(2)
            (own,) = [each for each in cluster.scheduler.workers.values() if each.name == "doomed"]
            with training(study, out, "--scheduler", address) as process:
                wait_for(lambda: list(out.glob(".fits/*/*.json")) and own.processing, process)
                doomed.kill()
                bundles = finish(process, out)
            assert len(cluster.scheduler.workers) == 1
            return bundles


def test_a_killed_run_and_a_cluster_with_a_killed_worker_give_the_same_bundles(tmp_path):
    study = small_study(tmp_path / "study", [1, 2], 4)
    local = resumed_after_a_kill(study, tmp_path / "local")
    assert on_a_cluster_that_loses_a_worker(study, tmp_path / "cluster") == local


def test_ctrl_c_ends_the_command_and_its_workers(tmp_path):
    study = small_study(tmp_path / "study", [1], 12)
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job's children ignore it.
    with training(study, tmp_path / "out", "--workers", 2) as process:
        signal.signal(signal.SIGINT, inherited)
        family = psutil.Process(process.pid)
        wait_for(lambda: any("spawn_main" in " ".join(each.cmdline()) for each in family.children()), process)
        children = family.children()
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    wait_for(lambda: all(map(has_ended, children)))


@pytest.mark.parametrize("seed", range(3))
def test_workers_end_while_another_thread_is_still_starting_them(seed):
    before = set(multiprocessing.active_children())
    for delay_s in np.random.default_rng(seed).uniform(0, 0.03, 8):
        with ThreadPoolExecutor(1) as thread:
            with local_workers(3) as workers:
                waiting = thread.submit(list, workers.finished(time.sleep, [100] * 6))
                time.sleep(delay_s)
            assert isinstance(waiting.exception(30), RuntimeError)
        assert not [each for each in set(multiprocessing.active_children()) - before if psutil.pid_exists(each.pid)]


def test_a_local_worker_that_dies_is_a_fault_with_advice():
    with pytest.raises(FaultError, match="fewer --workers"), local_workers(2) as workers:
        workers.executor.submit(os._exit, 1).result()


def test_a_scheduler_that_has_no_workers_or_does_not_answer(monkeypatch):
    monkeypatch.setattr("converter.training.workers._WORKERS_S", 0.1)
    with scheduler() as cluster:
        address = cluster.scheduler_address
        with pytest.raises(FaultError, match="has no workers"), cluster_workers(address):
            pass
    monkeypatch.setattr("converter.training.workers._CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(FaultError, match="No Dask scheduler answers"), cluster_workers(address):
            pass


def test_a_scheduler_that_stops_midway_is_a_fault_with_advice(monkeypatch):
    monkeypatch.setattr(Client, "wait_for_workers", lambda *_, **__: None)
    monkeypatch.setattr("converter.training.workers._CONNECT_S", 3)

    def lose(cluster):
        with cluster_workers(cluster.scheduler_address) as workers:
            future = workers.executor.submit(int)
            cluster.close()
            next(as_completed([future])).result()

    with scheduler() as cluster, pytest.raises(FaultError, match="run this again"):
        lose(cluster)


def test_only_a_few_people_are_open_at_once_however_many_there_are():
    opened = []
    with ThreadPoolExecutor(1) as executor:
        for done, number in enumerate(Workers(executor, 2).each(lambda n: opened.append(n) or n, range(200)), 1):
            assert number == done - 1
            assert len(opened) <= done + 2
    assert done == 200

"""The SPI link in real time with inference beside it, against a plain read loop in the main process.

Each reads a simulated chip of its own, during the same minutes. The main process measures one round over and over, and
rests after each for as long as it took. The CPU figures include simulating the chip.
"""

import argparse
import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event
from typing import NamedTuple

import numpy as np
import psutil

from afe4490.timing import RATE_HZ
from edge.arrays import Floats
from edge.capture.gap_filling import runs
from edge.capture.process import ProcessSource
from edge.engine import Engine
from edge.models.bundle import open_bundle
from hw_sim.demo import PERSONAL_BUNDLE, REGULAR, TRAINED_ROUNDS
from hw_sim.sensor import SimulatedSensor
from hw_sim.setup import Setup
from hw_sim.wires import SimulatedWires

_RESULT_FRAMES = [address << 24 for address in range(0x2A, 0x30)]
_IDLE_S = 20


class Run(NamedTuple):
    samples: int
    lost: int
    """By the simulator's own count."""
    reported: int
    latencies_s: Floats
    cpu_share: float
    remark: str = ""


def _cpu_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def ours(seconds: float) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        ledger = Path(folder, "ledger.json")
        with ProcessSource(f"sim://?realtime=1&ledger={ledger}") as source:
            process = psutil.Process(source.pid)
            source.start()
            while not len(source.read().infrared):
                pass
            blocks, began_s, cpu_s = [source.read()], time.monotonic(), _cpu_s(process) + time.thread_time()
            while blocks[-1].time_s - blocks[0].time_s < seconds:
                blocks.append(source.read())
            cpu_share = (_cpu_s(process) + time.thread_time() - cpu_s) / (time.monotonic() - began_s)
            source.read()  # The simulator gives a sample up only when the next one comes.
            source.stop()
            cpu_s = _cpu_s(process)
            time.sleep(_IDLE_S)
            idle_share, memory_mb = (_cpu_s(process) - cpu_s) / _IDLE_S, process.memory_info().rss / 1e6
        missed_s = np.array(json.loads(ledger.read_text())["missed_s"])
    lost = np.isnan(np.concatenate([block.infrared for block in blocks]))
    places = np.rint((missed_s - blocks[-1].time_s) * RATE_HZ) + len(lost) - 1
    missed = places[(places >= 0) & (places < len(lost))]
    remark = (
        f"Reported and counted losses are the same samples: {np.array_equal(missed, np.flatnonzero(lost))}. "
        f"Longest gap: {max((count for _, count in runs(lost)), default=0)} samples. "
        f"Real-time priority: {source.realtime_priority}. Idle: {idle_share:.2%} of a core, {memory_mb:.0f} MB."
    )
    latencies_s = np.concatenate([block.latencies_s for block in blocks])
    return Run(len(lost), len(missed), int(lost.sum()), latencies_s, cpu_share, remark)


def naive(seconds: float) -> Run:
    """Wait for an edge, read six registers, and believe them."""
    with SimulatedSensor(Setup(), "spi://", realtime=True) as sensor:
        wires = sensor.bus
        assert isinstance(wires, SimulatedWires)
        sensor.start()
        latencies_ns, lost = [], 0
        began_s, cpu_s = sensor.now_s, time.thread_time()
        while sensor.now_s - began_s < seconds:
            edge_ns = wires.edges(1)[-1]
            latencies_ns.append(wires.exchange(_RESULT_FRAMES)[1] - edge_ns)
            lost += len(wires.missed_s)
            wires.missed_s.clear()
        cpu_share = (time.thread_time() - cpu_s) / seconds
    return Run(round(seconds * RATE_HZ), lost, 0, np.array(latencies_ns) / 1e9, cpu_share)


def infer(engine: Engine, stop: Event) -> int:
    visit = REGULAR.visits(TRAINED_ROUNDS + 1)[-1]
    recordings, count = visit.round(), 0
    while not stop.is_set():
        began_s = time.monotonic()
        engine.measure(REGULAR.id, recordings, visit.day)
        count += 1
        stop.wait(time.monotonic() - began_s)
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    seconds, stop = 60 * parser.parse_args().minutes, Event()
    stolen_s = psutil.cpu_times().steal
    with Engine(open_bundle(PERSONAL_BUNDLE)) as engine, ThreadPoolExecutor(3) as pool:
        load = pool.submit(infer, engine, stop)
        try:
            jobs = {"own process": pool.submit(ours, seconds), "naive loop": pool.submit(naive, seconds)}
            results = {name: job.result() for name, job in jobs.items()}
        finally:
            stop.set()
    stolen_s = psutil.cpu_times().steal - stolen_s
    print(f"{seconds / 60:g} minutes beside {load.result()} measurements; a hypervisor took {stolen_s:.1f} s of CPU")
    for name, run in results.items():
        median, rare, worst = 1000 * np.percentile(run.latencies_s, [50, 99.9, 100])
        print(
            f"{name}: {run.lost} of {run.samples} lost ({run.lost / run.samples:.3%}), {run.reported} reported; "
            f"latency {median:.2f} ms median, {rare:.2f} at 99.9%, {worst:.2f} worst; "
            f"{run.cpu_share:.1%} of a core. {run.remark}"
        )


if __name__ == "__main__":
    main()

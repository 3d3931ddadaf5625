"""What loading a large bundle's models costs the sensor: from the cache, in memory, and on the sensor's own core.

`python -m benchmarks.paper_size --keep DIR` leaves such a bundle in DIR.
"""

import argparse
import os
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from afe4490.source import Source
from benchmarks import processor
from edge.capture.process import open_device
from edge.cores import keep_to_the_sensors_core
from edge.models.bundle import Bundle, open_bundle
from edge.models.bundle_store import BundleStore
from edge.models.runtime import Ensemble
from edge.models.weight_cache import WeightCache

AFTER_S = 5
"""How long the sensor is watched after the models are freed."""


def _load_and_free(bundle: Bundle) -> None:
    with Ensemble(bundle, cache=WeightCache(bundle)) as ensemble:
        ensemble.load()


def _on_the_sensors_core(bundle: Bundle) -> None:
    """The control: where the scheduler may put the loading if nothing keeps it away."""
    keep_to_the_sensors_core()
    _load_and_free(bundle)


def _watch(source: Source, work: Callable[[], object]) -> Counter[str]:
    counts: Counter[str] = Counter()
    with ThreadPoolExecutor(1) as pool:
        for phase, job in (("during", work), ("after", partial(time.sleep, AFTER_S))):
            running, stolen_s = pool.submit(job), processor.stolen_s()
            while not running.done():
                block = source.read()
                counts.update({"samples": len(block.infrared), f"lost {phase}": block.lost})
            running.result()
            counts["ms stolen by the host"] += round(1000 * (processor.stolen_s() - stolen_s))
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", type=Path)
    parser.add_argument("--turns", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.bundle.parent) as data:
        installed = BundleStore(Path(data)).install(arguments.bundle)
        os.sync()
        time.sleep(AFTER_S)
        ways: dict[str, Callable[[], object]] = {
            "no models": partial(time.sleep, 4),
            "from the cache": partial(_load_and_free, installed),
            "in memory": partial(_load_and_free, open_bundle(arguments.bundle)),
            "in memory, on the sensor's core": partial(_on_the_sensors_core, open_bundle(arguments.bundle)),
        }
        totals = {name: Counter[str]() for name in ways}
        with open_device("sim://?realtime=1") as source:
            source.start()
            for _ in range(arguments.turns):
                for name, work in ways.items():
                    totals[name].update(_watch(source, work))
    for name, counts in totals.items():
        print(f"{name}: {', '.join(f'{count} {what}' for what, count in counts.items())}")
    print(f"On {processor.describe()}")


if __name__ == "__main__":
    main()

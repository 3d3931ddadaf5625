"""The simulated sensor as `sim://`."""

from afe4490.source import Source
from hw_sim.sensor import open_simulated


def open_url(url: str) -> Source:
    return open_simulated()

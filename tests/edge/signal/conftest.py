import pytest

from benchmarks.hard_signals import Case, pulse
from edge.signal.recording import Recording


@pytest.fixture
def light():
    """A minute as the chip reports it: 1% of pulse on half of the range. The samples may be changed in place."""
    return Recording((1e6 - 1e4 * pulse(Case())[0]).round(), 250, full_scale=2_096_921)

import numpy as np
from rich.console import Console

from edge.capture.round import record
from edge.cli.live_view import LiveView, draw
from hw_sim.faults import Fault
from hw_sim.sensor import open_simulated


def test_a_lost_stretch_is_blank_and_the_highest_sample_fills_its_column():
    assert draw(np.array([0, np.nan, 23, 47]), 4) == ["   █", "   █", "   █", "  ██", "  ██", "▁ ██"]


def test_the_view_follows_a_recording():
    view, console, screens = LiveView(), Console(width=80), []

    def show(progress):
        view.add(progress)
        with console.capture() as screen:
            console.print(view.render(80))
        screens.append(screen.get())

    with open_simulated(faults=[Fault("finger_out", for_s=4)]) as source:
        record(source, 4, on_progress=show)
    assert any("Waiting for a finger" in screen and "push the finger" in screen for screen in screens)
    assert "Recording: 4 s" in screens[-2]
    assert max(map(len, screens[-2].splitlines()[1:7])) == 80

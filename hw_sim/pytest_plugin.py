"""Fixtures for test rigs, which pytest finds wherever glucoedge is installed. docs/rigs.md shows them in use.

Every pytest run in the environment loads this module, so the simulator is imported only when a fixture is used.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from afe4490.source import Source
    from hw_sim.boards.pty import PtyBoard
    from hw_sim.faults import Fault
    from hw_sim.finger import Finger
    from hw_sim.sensor import SimulatedSensor
    from hw_sim.setup import Setup

    Faults = Path | str | Sequence[Fault]


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--glucoedge-device",
        metavar="URL",
        default=os.environ.get("GLUCOEDGE_TEST_DEVICE"),
        help="A real board for the fixture rig_sensor, such as bridge:///dev/ttyACM0.",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "finger: on a real board, it needs a finger in the clip")


def pytest_report_header(config: pytest.Config) -> list[str]:
    return [f"glucoedge device: {url}"] if (url := config.getoption("--glucoedge-device")) else []


def _setup(board: str, variant: str | None, finger: "Finger | None", faults: "Faults", seed: int) -> "Setup":
    from hw_sim.setup import Setup, default_finger

    setup = Setup(board, variant, finger or default_finger(), seed=seed)
    if isinstance(faults, str) and faults.endswith((".yaml", ".yml")):
        faults = Path(faults)
    return setup.scripted(faults) if isinstance(faults, Path | str) else replace(setup, faults=faults)


@pytest.fixture
def simulated_sensor() -> Iterator[Callable[..., "SimulatedSensor"]]:
    """Opens the real driver on a simulated board in virtual time: `simulated_sensor("spi", faults=SCRIPT)`."""
    from hw_sim.sensor import SimulatedSensor

    with ExitStack() as stack:

        def open_one(
            board: str = "spi",
            *,
            variant: str | None = None,
            finger: "Finger | None" = None,
            faults: "Faults" = (),
            seed: int = 0,
            options: str = "",
        ) -> SimulatedSensor:
            setup = _setup(board, variant, finger, faults, seed)
            return stack.enter_context(SimulatedSensor(setup, setup.url("simulated", options)))

        yield open_one


@pytest.fixture
def rig_sensor(
    request: pytest.FixtureRequest, simulated_sensor: Callable[..., "SimulatedSensor"]
) -> Iterator[Callable[..., "Source"]]:
    """Opens the board of `--glucoedge-device`, or else a simulated one. It is called as `simulated_sensor` is.

    On a real board, a test skips if it asks for another kind of board, or for what only a simulator can do.
    """
    if not (url := request.config.getoption("--glucoedge-device")):
        yield simulated_sensor
        return
    from hw_sim.real_board import RealBoard

    with RealBoard(url, pytest.skip) as board:
        yield board.open


@pytest.fixture
def simulated_board(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Callable[..., "PtyBoard"]]:
    """Serves a simulated board on a real pty in real time: `simulated_board("evm", faults=SCRIPT).url`."""
    from hw_sim.boards.pty import PtyBoard

    with ExitStack() as stack:

        def serve_one(
            board: str,
            *,
            variant: str | None = None,
            finger: "Finger | None" = None,
            faults: "Faults" = (),
            seed: int = 0,
        ) -> PtyBoard:
            link = tmp_path_factory.mktemp("board") / "port"
            return stack.enter_context(PtyBoard(_setup(board, variant, finger, faults, seed), link))

        yield serve_one

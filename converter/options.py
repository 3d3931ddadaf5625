"""What the `train` and `evaluate` commands share: their options, reading the study, and starting the workers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from rich.progress import Progress

from edge.cli.options import Json, PolarityChoice, Rate
from edge.cli.output import errors
from edge.errors import InputError

if TYPE_CHECKING:
    from converter.study.study import ReadOptions, Study
    from converter.training.workers import Workers

MoreStudies = Annotated[
    list[Path] | None, typer.Argument(metavar="OTHER_STUDY", help="Other sites' studies, to pool with the first.")
]
ProfileName = Annotated[str, typer.Option("--profile", metavar="NAME", help="compact, paper, or a YAML file.")]
Seed = Annotated[int, typer.Option("--seed", min=0, help="The same study and seed give the same models.")]
Key = Annotated[Path | None, typer.Option("--key", metavar="FILE", help="Sign with this private key.")]
WorkerCount = Annotated[
    int | None, typer.Option("--workers", min=1, max=256, help="Local processes; one a core unless given.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run the fits on this Dask cluster.")
]
UnitChoice = Annotated[
    Literal["mg/dL", "mmol/L"] | None,
    typer.Option("--unit", case_sensitive=False, help="The finger pricks' unit, where the header does not say."),
]
DateOrderChoice = Annotated[
    Literal["dmy", "mdy"] | None, typer.Option("--date-order", help="For dates such as 03/04/2025.")
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="HEADER=ROLE",
        help="What a column of the table is; it may be repeated. With no '=', the recordings' column of the pulse.",
    ),
]
Detector = Annotated[str | None, typer.Option("--detector", metavar="NAME", help="The beat detector, or NAME-blocks.")]


@dataclass(frozen=True)
class StudyOptions:
    """Where the fits run, and how the study is read."""

    workers: WorkerCount = None
    scheduler: Scheduler = None
    unit: UnitChoice = None
    date_order: DateOrderChoice = None
    detector: Detector = None
    rate: Rate = None
    column: Columns = None
    polarity: PolarityChoice = "auto"
    json: Json = False
    more_studies: MoreStudies = None

    def reading(self) -> "ReadOptions":
        from converter.study.study import ReadOptions
        from edge.signal.pulses import DEFAULT_DETECTOR

        detector = self.detector or DEFAULT_DETECTOR
        columns = [self.column] if isinstance(self.column, str) else self.column or []
        pulse = next((each for each in reversed(columns) if "=" not in each), None)
        roles = tuple(each for each in columns if "=" in each)
        return ReadOptions(self.unit, self.date_order, self.rate, pulse, self.polarity, detector, roles)


DEFAULTS = StudyOptions()


def check_study(path: Path, reading: "ReadOptions", bars: Progress) -> "Study":
    """Read everything, and say what was assumed and what was left out."""
    return check_sites([path], reading, bars)[0]


def check_sites(paths: Sequence[Path], reading: "ReadOptions", bars: Progress) -> tuple["Study", dict[str, "Study"]]:
    """Check one study a site, as `check_study` does. Return them pooled, and each by its site's name."""
    from converter.study.sites import name_sites, pool
    from converter.study.study import open_study

    tracked = partial(bars.track, description="Checking the study")
    sites = {name: open_study(table, reading, tracked) for name, table in name_sites(paths).items()}
    study = pool(sites)
    for note in study.notes:
        errors.print(f"Note: {note}")
    for finding in study.left_out:
        errors.print(f"Left out {finding}")
    return study, sites


@contextmanager
def start_workers(count: int | None, scheduler: str | None) -> Iterator["Workers"]:
    from converter.training.workers import IN_PROCESS, cluster_workers, local_workers

    if count and scheduler:
        raise InputError("usage", "--workers counts local processes, and a cluster has its own; drop one option.")
    if count == 1:
        yield IN_PROCESS
        return
    with cluster_workers(scheduler) if scheduler else local_workers(count) as workers:
        yield workers

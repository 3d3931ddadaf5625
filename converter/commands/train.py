"""`glucoedge train`: from a study to verified bundles."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from converter.study import options
from edge.cli.options import Column, Json, PolarityChoice, Rate
from edge.cli.output import console, emit, progress
from edge.errors import InputError, RefusedError

if TYPE_CHECKING:
    from converter.study.study import People, Study
    from converter.training.bundles import Outcome


def train(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study's folder, or its table.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the bundles.")],
    method: Annotated[Literal["deduction", "implicit", "both"], typer.Option()] = "both",
    person: Annotated[list[str] | None, typer.Option(metavar="ID", help="Train only this person's bundle.")] = None,
    min_rounds: Annotated[int, typer.Option(min=3, help="Rounds that a person needs; fewer is for studies.")] = 12,
    profile: options.ProfileName = "compact",
    seed: options.Seed = 0,
    key: options.Key = None,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    unit: options.UnitChoice = None,
    date_order: options.DateOrderChoice = None,
    detector: options.Detector = None,
    rate: Rate = None,
    column: Column = None,
    polarity: PolarityChoice = "auto",
    json: Json = False,
) -> None:
    """Fit bundles to a study. Run it again after a kill or new rounds: what is done and unchanged is kept."""
    from converter.profile import load_profile
    from converter.study.study import Reading
    from converter.training.bundles import Training
    from converter.training.fitter import FOLDER_NAME, Fitter
    from converter.training.layout import require_trainer
    from converter.training.recipe import Recipe
    from edge.models.signing import read_private_key
    from edge.signal.pulses import DEFAULT_DETECTOR

    recipe = Recipe(load_profile(profile), detector or DEFAULT_DETECTOR, seed)
    require_trainer(recipe.profile, *(("deduction", "implicit") if method == "both" else (method,)))
    if key:
        read_private_key(key)
    statuses: Counter[str] = Counter()
    with progress() as bars:
        checked = options.check_study(study, Reading(unit, date_order, rate, column, polarity, recipe.detector), bars)
        personal, implicit = _choose(checked, method, person)
        out.mkdir(parents=True, exist_ok=True)
        with options.start_workers(workers, scheduler) as pool:
            bar = bars.add_task("Fitting")
            fitter = Fitter(pool, out / FOLDER_NAME, lambda: bars.advance(bar))
            training = Training(checked, recipe, fitter, out, key, min_rounds)
            bars.update(bar, total=training.fits_needed(personal, implicit))
            for outcome in training.personal(personal):
                statuses[_report(outcome, json)] += 1
            if implicit is not None:
                statuses[_report(training.implicit(implicit), json)] += 1
    with suppress(OSError):  # It is not empty while it holds a refused person's fits, or another run's.
        fitter.folder.rmdir()
    if set(statuses) == {"too_little_data"}:
        raise InputError("too_little_data", "The study has too little for any bundle; record what is named above.")
    if statuses["refused"]:
        raise typer.Exit(RefusedError.exit_status)


def _choose(study: "Study", method: str, names: list[str] | None) -> tuple["People", "People | None"]:
    """The people to get a bundle of their own, and those for the implicit models if these are wanted."""
    from converter.training.population import eligible

    if names and method == "implicit":
        raise InputError("usage", "The implicit models serve everyone; drop --person or --method.")
    if unknown := [name for name in names or () if name not in study.people]:
        raise InputError("unknown_person", f"{study.table} has no usable round of {unknown[0]!r}; check the ID.")
    whole = study.whole_rounds()
    personal = {} if method == "implicit" else {name: whole.get(name, []) for name in names or study.people}
    return personal, None if method == "deduction" or names else eligible(study)


def _report(outcome: "Outcome", as_json: bool) -> str:
    if as_json:
        emit(outcome.as_json())
    else:
        demo = ", demo" if outcome.description and outcome.description.demo else ""
        where = f"{outcome.bundle} ({outcome.status}{demo}). " if outcome.bundle else ""
        console.print(f"{outcome.person or 'Implicit HbA1c'}: {where}{outcome.message}")
    return outcome.status


def register(app: typer.Typer) -> None:
    app.command()(train)

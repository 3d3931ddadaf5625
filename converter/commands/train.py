"""`glucoedge train`: from a study to verified bundles."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from converter import options
from edge.cli.option_groups import with_option_groups
from edge.cli.options import METHOD_NAMES
from edge.cli.output import console, emit, errors, progress
from edge.errors import InputError, RefusedError

if TYPE_CHECKING:
    from converter.evaluation.by_site import Splits
    from converter.study.study import People, Study
    from converter.training.bundles import Outcome, Training


@with_option_groups
def train(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study's folder, or its table.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the bundles.")],
    method: Annotated[Literal["deduction", "implicit", "both"], typer.Option(help=METHOD_NAMES)] = "both",
    person: Annotated[list[str] | None, typer.Option(metavar="ID", help="Train only this person's bundle.")] = None,
    min_rounds: Annotated[int, typer.Option(min=3, help="Rounds that a person needs; fewer is for studies.")] = 12,
    profile: options.ProfileName = "compact",
    seed: options.Seed = 0,
    key: options.Key = None,
    given: options.StudyOptions = options.DEFAULTS,
) -> None:
    """Fit bundles to a study. Run it again after a kill or new rounds: what is done and unchanged is kept."""
    from converter.evaluation.by_site import implicit_splits
    from converter.profile import load_profile
    from converter.training.bundles import Training
    from converter.training.fitter import FOLDER_NAME, Fitter
    from converter.training.layout import require_trainer
    from converter.training.population import eligible
    from converter.training.recipe import Recipe
    from edge.models.signing import read_private_key

    reading = given.reading()
    recipe = Recipe(load_profile(profile), reading.detector, seed)
    require_trainer(recipe.profile, *(("deduction", "implicit") if method == "both" else (method,)))
    if key:
        read_private_key(key)
    if person and method == "implicit":
        raise InputError("usage", "The implicit models serve everyone; drop --person or --method.")
    statuses: Counter[str] = Counter()
    with progress() as bars:
        pooled, studies = options.check_sites([study, *(given.more_studies or ())], reading, bars)
        if unknown := [name for name in person or () if name not in pooled.people]:
            advice = "write it as SITE/ID" if pooled.sites else "check the ID"
            where = ", ".join(pooled.sites) or pooled.table
            raise InputError("unknown_person", f"{where} has no usable round of {unknown[0]!r}; {advice}.")
        # A personal bundle keeps the ID that its own station knows, so each site's go into a folder of their own.
        sites: dict[str | None, Study] = {name if pooled.sites else None: each for name, each in studies.items()}
        personal = {site: _personal(site, each, method, person) for site, each in sites.items()}
        implicit = None if method == "deduction" or person else eligible(pooled)
        splits, untested = implicit_splits(pooled, recipe) if implicit is not None else ({}, [])
        out.mkdir(parents=True, exist_ok=True)
        with options.start_workers(given.workers, given.scheduler) as pool:
            bar = bars.add_task("Fitting")

            def training(of: "Study", folder: Path) -> Training:
                fitter = Fitter(pool, folder / FOLDER_NAME, lambda: bars.advance(bar))
                return Training(of, recipe, fitter, folder, key, min_rounds)

            shared = training(pooled, out)
            own = {site: training(each, out / (site or "")) for site, each in sites.items()}
            fits = sum(each.fits_needed(personal[site], None) for site, each in own.items())
            bars.update(bar, total=fits + shared.fits_needed({}, implicit) * (1 + len(splits)))
            for site, each in own.items():
                for outcome in each.personal(personal[site]):
                    statuses[_report(outcome, given.json, site)] += 1
            if implicit is not None:
                outcome = shared.implicit(implicit)
                lines = _held_out_sites(shared, splits, untested) if pooled.sites and outcome.bundle else []
                statuses[_report(outcome, given.json, by_site=lines)] += 1
    for each in (shared, *own.values()):
        with suppress(OSError):  # It is not empty while it holds a refused person's fits, or another run's.
            each.fitter.folder.rmdir()
    if set(statuses) == {"too_little_data"}:
        raise InputError(
            "too_little_data", "The study has too little for any bundle; the lines above say what is missing."
        )
    if statuses["refused"]:
        raise typer.Exit(RefusedError.exit_status)


def _personal(site: str | None, study: "Study", method: str, names: list[str] | None) -> "People":
    """The people of one site who are to get a bundle of their own."""
    from converter.study.sites import pooled_id
    from edge.exports.pseudonyms import is_pseudonym

    if names:
        known = {pooled_id(site, person) if site else person: person for person in study.people}
        chosen = [known[name] for name in names if name in known]
    elif method == "both":  # No station could install a bundle that was made for a pseudonym.
        chosen = [person for person in study.people if not is_pseudonym(person)]
    else:
        chosen = list(study.people) if method == "deduction" else []
    whole = study.whole_rounds()
    return {person: whole.get(person, []) for person in chosen}


def _held_out_sites(training: "Training", splits: "Splits", untested: list[str]) -> list[dict[str, Any]]:
    from converter.evaluation.by_site import kept_site_lines

    for note in untested:
        errors.print(f"Note: {note}")
    fitter = training.fitter.within("sites")
    try:
        return kept_site_lines(training.out / "sites.json", training.study, splits, training.recipe, fitter)
    except RefusedError as refusal:  # The bundle is made already, and must still be reported.
        errors.print(f"Note: there is no result by site, since a model without one site was refused. {refusal.message}")
        return []


def _report(outcome: "Outcome", as_json: bool, site: str | None = None, by_site: Sequence[dict[str, Any]] = ()) -> str:
    if as_json:
        emit(outcome.as_json() | {"site": site, "sites": list(by_site)})
        return outcome.status
    demo = ", demo" if outcome.description and outcome.description.demo else ""
    where = f"{outcome.bundle} ({outcome.status}{demo}). " if outcome.bundle else ""
    console.print(f"{outcome.person or 'Implicit HbA1c'}{f' at {site}' if site else ''}: {where}{outcome.message}")
    if by_site:
        console.print("With each site held out in turn:")
    for each in by_site:
        console.print(each["conclusion"])
    return outcome.status


def register(app: typer.Typer) -> None:
    app.command()(train)

"""`glucoedge evaluate`: say whether a method, or a bundle, is better than guessing."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from converter import options
from edge.cli.option_groups import with_option_groups
from edge.cli.output import console, emit, errors, progress
from edge.errors import InputError, require_extra
from edge.plurals import counted

if TYPE_CHECKING:
    from converter.study.study import ReadOptions


@with_option_groups
def evaluate(
    study: Annotated[Path | None, typer.Argument(metavar="[STUDY]", help="A study's folder, or its table.")] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page. Its JSON goes beside it.")] = Path("report.html"),
    pairs: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Score its references and estimates; no page. An answer needs person and date."
        ),
    ] = None,
    method: Annotated[
        Literal["auto", "deduction", "implicit", "across-people"], typer.Option(help="auto: all that the study allows.")
    ] = "auto",
    by_round: Annotated[bool, typer.Option("--by-round", help="Also test every round from the 4th on. Slow.")] = False,
    train_rounds: Annotated[int, typer.Option(min=3, help="Fit on this many rounds, and test the next three.")] = 12,
    test_people: Annotated[int | None, typer.Option(min=1, help="People to hold out; a fifth unless given.")] = None,
    bundle: Annotated[Path | None, typer.Option(metavar="FILE", help="Score this bundle, and fit nothing.")] = None,
    stamp: Annotated[bool, typer.Option("--stamp", help="Write the verdict and range into that bundle.")] = False,
    as_station: Annotated[
        bool, typer.Option("--as-station", help="Live through each study on a fresh station, and give the answer.")
    ] = False,
    key: options.Key = None,
    profile: options.ProfileName = "compact",
    seed: options.Seed = 0,
    given: options.StudyOptions = options.DEFAULTS,
) -> None:
    """Repeat the papers' experiments on a study, beside guesses that ignore the pulse, and write a report."""
    if pairs and not study and not bundle:
        return _show_pairs(pairs, given)
    if pairs or not study:
        raise InputError("usage", "Give either a study or --pairs FILE; see 'glucoedge evaluate --help'.")
    if as_station:
        if (
            stamp
            or key
            or given.detector
            or by_round
            or test_people
            or (method, profile, seed) != ("auto", "compact", 0)
        ):
            raise InputError("usage", "--as-station runs a station as it comes; drop the options that choose models.")
        return _as_station(study, bundle, out, given)
    if (stamp and not bundle) or (key and not stamp):
        raise InputError("usage", "--stamp needs --bundle, and --key needs --stamp; add the missing option.")
    require_extra("train", "matplotlib", *(() if bundle else ("sklearn",)))
    from converter.evaluation.plan import plan
    from converter.evaluation.summary import summarize
    from converter.profile import load_profile
    from converter.report.write import gather, write_report
    from converter.training.fitter import FOLDER_NAME, Fitter
    from converter.training.recipe import Recipe

    page = out if out.suffix.lower() in (".html", ".htm") else out / "report.html"
    reading = given.reading()
    studies = [study, *(given.more_studies or ())]
    if bundle:
        return _show(_score_bundle(studies, reading, bundle, page, stamp, key), page, given.json)
    recipe = Recipe(load_profile(profile), reading.detector, seed)
    with progress() as bars:
        checked, _ = options.check_sites(studies, reading, bars)
        planned, not_run = plan(checked, recipe, method, train_rounds, test_people, by_round)
        page.parent.mkdir(parents=True, exist_ok=True)
        with options.start_workers(given.workers, given.scheduler) as pool:
            bar = bars.add_task("Fitting", total=sum(each.fits for each in planned))
            fitter = Fitter(pool, page.with_name(f".{page.stem}{FOLDER_NAME}"), lambda: bars.advance(bar))
            experiments = [summarize(each.run(fitter), recipe.profile.limits) for each in planned]
    settings = {"profile": Path(profile).name, "detector": recipe.detector, "seed": seed}
    sizes = recipe.profile.model_dump(mode="json")
    report = gather(checked, experiments, not_run, checked.simulated, **settings, sizes=sizes)
    write_report(page, report)
    fitter.forget()
    return _show(report, page, given.json)


def _as_station(study: Path, bundle: Path | None, out: Path, given: options.StudyOptions) -> None:
    from converter.as_station.answers import answer_words
    from converter.as_station.page import SIMULATION
    from converter.as_station.run import live_through
    from converter.scoring.pooling import ANSWER_WORDS, gain_words

    page = out if out.suffix.lower() in (".html", ".htm") else out / "report.html"
    with progress() as bars:
        report = live_through(study, given.reading(), bundle, page, bars, given.more_studies or ())
    figures = page.with_suffix(".json")
    if given.json:
        emit(report | {"report": str(page), "figures": str(figures)})
        return
    for note in report["study"]["notes"]:
        errors.print(f"Note: {note}")
    for site in report["sites"]:
        answer = f"{site['site']}: {ANSWER_WORDS[site['answer']]}, with a gain of {gain_words(site['gain'])}. "
        console.print(answer * bool(given.more_studies) + site["conclusion"])
    console.print(answer_words(report) + f"\n{SIMULATION}" * report["demo"])
    console.print(f"The report is {page}, with its figures in {figures}.")


def _score_bundle(
    studies: list[Path], reading: "ReadOptions", path: Path, page: Path, stamp: bool, key: Path | None
) -> Any:
    from dataclasses import replace

    from converter.evaluation.given_bundle import evaluate_bundle, stamp_bundle
    from converter.evaluation.summary import summarize
    from converter.report.write import gather, write_report
    from edge.engine import Engine
    from edge.models.bundle import open_bundle
    from edge.models.signing import read_private_key

    bundle = open_bundle(path)
    Engine(bundle).close()  # Says what an incomplete bundle lacks, before the study is read.
    if bundle.description.person and len(studies) > 1:
        raise InputError("usage", f"{path} is one person's bundle; give the study of that person's site alone.")
    if stamp and bundle.signer and not key:
        raise InputError("usage", f"Stamping {path} would void its signature; give --key to sign it again.")
    if key:
        read_private_key(key)
    terms = bundle.description
    assert terms.preprocessing is not None
    with progress() as bars:
        checked, _ = options.check_sites(studies, replace(reading, detector=terms.preprocessing.detector), bars)
    experiment = evaluate_bundle(checked, bundle)
    figures = summarize(experiment, terms.limits)
    report = gather(checked, [figures], [], terms.demo or checked.simulated, bundle_sha256=bundle.sha256)
    page.parent.mkdir(parents=True, exist_ok=True)
    write_report(page, report)
    if stamp:
        stamp_bundle(path, terms, experiment, checked.simulated, key)
        errors.print(f"Wrote the verdict into {path}.")
    return report


def _show(report: dict[str, Any], page: Path, as_json: bool) -> None:
    from converter.report.page import SIMULATION

    if as_json:
        brief = [
            {key: each[key] for key in ("name", "verdict", "conclusion", "methods", "sites")}
            for each in report["experiments"]
        ]
        files = {"report": str(page), "figures": str(page.with_suffix(".json"))}
        emit({key: report[key] for key in ("verdict", "demo", "not_run")} | files | {"experiments": brief})
        return
    conclusions = (part["conclusion"] for each in report["experiments"] for part in (each, *each["sites"]))
    for line in [*conclusions, *[SIMULATION] * report["demo"]]:
        console.print(line)
    for line in [*report["not_run"], f"The report is {page}, with its figures in {page.with_suffix('.json')}."]:
        console.print(line)


def _show_pairs(path: Path, given: options.StudyOptions) -> None:
    from converter.evaluation.pairs import score_pairs
    from converter.evaluation.pairs_answer import answer_words

    score = score_pairs(path, given.unit, given.date_order, [each for each in given.column or () if "=" in each])
    if given.json:
        emit(score)
        return
    for note in score["notes"]:
        errors.print(f"Note: {note}")
    r = "undefined" if score["pearson_r"] is None else f"{score['pearson_r']:.2f}"
    console.print(f"{counted(score['pairs'], 'pair')} scored, {score['withheld']} withheld.")
    console.print(
        f"R_A {score['accuracy_score']:.1f}, MAE {score['mae_mgdl']:.1f} mg/dL, RMSE {score['rmse_mgdl']:.1f} mg/dL, "
        f"Pearson r {r}, MARD {score['mard_percent']:.1f}%, within the ISO limits {score['iso_within_percent']:.1f}%."
    )
    for grid, title in (("clarke", "Clarke"), ("parkes_type1", "Parkes type 1"), ("parkes_type2", "Parkes type 2")):
        console.print(f"{title:14}" + "".join(f"  {zone} {count:<6}" for zone, count in score[grid].items()).rstrip())
    console.print(answer_words(score["answer"], score["gain"]))


def register(app: typer.Typer) -> None:
    app.command()(evaluate)

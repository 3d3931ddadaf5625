"""Lays the figures out as HTML. Text reaches the page through `_tag` and `_table` alone, which escape it."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from converter.evaluation.experiment import LABELS
from converter.evaluation.summary import Figures
from converter.report import plots
from converter.report.published import BY_HEADLINE
from edge.plurals import counted

SIMULATION = "Simulation: these rounds come from simulated people, and say nothing about real ones."

_COLUMNS = {
    "accuracy_score": ("R_A", 1),
    "mae_mgdl": ("MAE, mg/dL", 1),
    "rmse_mgdl": ("RMSE, mg/dL", 1),
    "pearson_r": ("Pearson r", 2),
    "mard_percent": ("MARD, %", 1),
    "iso_within_percent": ("In ISO limits, %", 0),
}
_GRIDS = {"clarke": "Clarke A/B/C/D/E", "parkes_type1": "Parkes 1 A/B/C/D/E", "parkes_type2": "Parkes 2 A/B/C/D/E"}
_READING = (
    "A method is called better only when it leads every guess below it, and itself given the previous pulse, by a "
    "one-sided paired t-test at 5%, over people. These are scored on the rounds that the method accepted. "
    "Small figures are 95% intervals from "
    "resampling people, given for three people or more. R_A is 100 less the percentage error. ISO 15197 asks blood "
    "meters for 95% within its limits, and 99% in Parkes type 1 zones A and B; a score against it is no claim of "
    "conformity. Rows with the skill screen are what the engine gives: they also withhold the rounds of a bundle "
    "that had not shown skill in training. This is research software: not a medical device, and never for "
    "dosing insulin."
)

Row = tuple[str, Sequence[str]]
"""A style, and cells. A cell's second line is its interval."""


def render(report: Figures) -> str:
    study, experiments = report["study"], report["experiments"]
    source = f"Sites {', '.join(study['sites'])}" if study["sites"] else f"Study {study['table']}"
    body = [
        _tag("h1", "Does it work?"),
        *(_tag("p", each["conclusion"], f"verdict {each['verdict']}") for each in experiments),
        *([_tag("p", SIMULATION, "demo")] if report["demo"] else []),
        _tag("p", f"{source}: {counted(study['people'], 'person')}, {counted(study['rounds'], 'usable round')}."),
        _tag("p", _made_with(report)),
        *(_tag("p", note) for note in report["not_run"]),
        *(part for each in experiments for part in _experiment(each, report["demo"])),
        _tag("h2", "How to read this"),
        _tag("p", _READING),
    ]
    if remarks := [*study["notes"], *(f"Left out {line}" for line in study["left_out"])]:
        body += [_tag("h2", "Assumed or left out"), "<ul>", *(_tag("li", remark) for remark in remarks), "</ul>"]
    style = files("converter.report").joinpath("page.css").read_text("utf-8")
    head = (
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
        f"style-src 'unsafe-inline'\"><title>glucoedge evaluation</title><style>{style}</style><main>"
    )
    return "\n".join([head, *body, "</main></html>\n"])


def _made_with(report: Figures) -> str:
    settings = (f"{name.replace('_', ' ')} {value}" for name, value in report["settings"].items() if name != "sizes")
    return f"Made by glucoedge {report['glucoedge']} with {', '.join(settings)}."


def _experiment(experiment: Figures, demo: bool) -> list[str]:
    parts = [
        _tag("h2", experiment["title"] + " (simulation)" * demo),
        _tag("p", experiment["design"]),
        _methods(experiment["methods"]),
        *(_tag("p", remark) for name, each in experiment["methods"].items() if (remark := _screening(name, each))),
        *_sites(experiment["sites"]),
        '<div class="plots">',
        *(
            f'<figure><img src="{address}" alt="{escape(title)}">{_tag("figcaption", title)}</figure>'
            for title, address in plots.draw(experiment)
        ),
        "</div>",
        *_thresholds(experiment),
        _tag("h3", "Wilcoxon signed-rank tests on R_A"),
        _tag("p", "Two-sided, and with every round taken as independent, as in the papers."),
        _table(("Method", "Against", "Rounds", "Mean lead", "p"), map(_test, experiment["wilcoxon"])),
    ]
    for group in experiment["groups"]:
        span = f"{group['first_round']}–{group['last_round']}"
        who = {None: "everyone", True: "with insulin", False: "without insulin"}[group["insulin"]]
        parts += ["<details>", _tag("summary", f"Rounds {span}, {who}"), _methods(group["methods"]), "</details>"]
    if experiment["name"] != "by_round" and (paper := BY_HEADLINE.get(experiment["headline"])):
        parts += [
            '<aside class="theirs">',
            _tag("h3", "The paper's figures, on its own cohort: not results of this software or this study"),
            _table(paper.header, (("", row) for row in paper.rows)),
            _tag("p", f"{paper.source}. {paper.remark}"),
            "</aside>",
        ]
    return parts


def _sites(sites: Sequence[Figures]) -> list[str]:
    if not sites:
        return []
    columns = {"people": 0, "rounds": 0, "withheld_percent": 0}
    columns |= {"mae_mgdl": 1, "best_guess_mae_mgdl": 1, "previous_pulse_mae_mgdl": 1}
    header = ("Site", "People", "Rounds", "Withheld, %", "MAE, mg/dL", "Best guess", "Previous pulse", "Verdict")
    rows: list[Row] = []
    details = []
    for each in sites:
        cells = (_with_interval(each[key], None, digits) for key, digits in columns.items())
        rows.append(("", (each["site"], *cells, each["verdict"].replace("_", " "))))
        details += [
            "<details>",
            _tag("summary", f"Every method at {each['site']}"),
            _methods(each["methods"]),
            "</details>",
        ]
    return [_tag("h3", "By site"), _table(header, rows), *details]


def _methods(methods: dict[str, Figures]) -> str:
    """Methods that accepted every round share one set of guesses. Any other has its own below it."""
    header = (
        "Method",
        "Rounds",
        "Withheld, %",
        *(title for title, _ in _COLUMNS.values()),
        *_GRIDS.values(),
        "Verdict",
    )
    whole = [name for name, method in methods.items() if not method["withheld_percent"]]
    blocks = [[name] for name in methods if name not in whole] + [whole] * bool(whole)
    blocks.sort(key=lambda block: list(methods).index(block[0]))
    rows: list[Row] = []
    for block in blocks:
        for name in block:
            method = methods[name]
            withheld = _with_interval(method["withheld_percent"], method["withheld_interval"], 0)
            verdict = "better" if method["verdict"] == "better" else "not shown"
            rows.append(("method", (LABELS[name], *_cells(method["score"], withheld), verdict)))
            rows += _guess_rows(method["rivals"], "previous_pulse")
        first = methods[block[0]]
        rows += _guess_rows(first["guesses"] | first["rivals"], *first["guesses"], "best_guess")
    return _table(header, rows)


def _guess_rows(scores: dict[str, Figures], *names: str) -> list[Row]:
    return [("guess", (LABELS[name], *_cells(scores[name], ""), "")) for name in names if name in scores]


def _cells(score: Figures | None, withheld: str) -> list[str]:
    if score is None:
        return ["0", withheld, *["–"] * (len(_COLUMNS) + len(_GRIDS))]
    return [
        str(score["pairs"]),
        withheld,
        *(_with_interval(score[key], score["intervals"].get(key), digits) for key, (_, digits) in _COLUMNS.items()),
        *("/".join(map(str, score[grid].values())) for grid in _GRIDS),
    ]


def _with_interval(value: float | None, interval: list[float] | None, digits: int) -> str:
    if value is None:
        return "–"
    return f"{value:z.{digits}f}" + (f"\n{interval[0]:z.{digits}f} to {interval[1]:z.{digits}f}" if interval else "")


def _screening(name: str, method: Figures) -> str:
    sentences = []
    if method["withheld_by"]:
        sentences.append("withheld by " + ", ".join(f"{why} ({n})" for why, n in method["withheld_by"].items()))
    if method["ranges"]:
        sentences.append(
            f"the 90% range held {method['range_coverage_percent']:.0f}% of {method['ranges']} finger pricks"
        )
    return f"{LABELS[name]}: {'; '.join(sentences)}." if sentences else ""


def _thresholds(experiment: Figures) -> list[str]:
    if not {"deduction", "induction"} & set(experiment["methods"]):
        return []
    rule = "A round is true when both replicates are in Clarke zone A, or one in A and one in B."
    if not experiment["roc"]:
        return [_tag("p", f"There is no ROC curve of S_T, since that needs true rounds and false ones. {rule}")]
    keys = ("true_positive_rate", "false_positive_rate", "rejected_share")
    rows = [
        ("", (LABELS[name], label, f"{curve[which]['threshold']:.3f}", *(f"{100 * curve[which][k]:.0f}" for k in keys)))
        for name, curve in experiment["roc"].items()
        for which, label in (("in_use", "in use"), ("best", "best here"))
    ]
    counts = "; ".join(
        f"{LABELS[name]} has {curve['true_rounds']} true and {curve['false_rounds']} false"
        for name, curve in experiment["roc"].items()
    )
    return [
        _tag("h3", "The S_T threshold"),
        _tag("p", f"{rule} {counts}. The best threshold was picked on these rounds, so try it on others before use."),
        _table(("Method", "Threshold", "S_T", "True accepted, %", "False accepted, %", "Rejected, %"), rows),
    ]


def _test(test: Figures) -> Row:
    names = (LABELS[test["method"]], LABELS[test["against"]])
    return "", (*names, str(test["rounds"]), f"{test['lead']:+.1f}", f"{test['p']:.2g}")


def _tag(name: str, text: str, style: str = "") -> str:
    return f'<{name} class="{style}">{escape(text)}</{name}>' if style else f"<{name}>{escape(text)}</{name}>"


def _table(header: Sequence[str], rows: Iterable[Row]) -> str:
    def cell(text: str) -> str:
        value, _, interval = text.partition("\n")
        return f"<td>{escape(value)}{_tag('small', interval) if interval else ''}</td>"

    lines = [
        f'<tr class="{style}">{_tag("th", first)}{"".join(map(cell, rest))}</tr>' for style, (first, *rest) in rows
    ]
    top = "".join(_tag("th", title) for title in header)
    return f'<div class="wide"><table><thead><tr>{top}</tr></thead><tbody>{"".join(lines)}</tbody></table></div>'

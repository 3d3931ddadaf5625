"""Lays the report's figures out as one HTML page, which shows no group of under five people."""

from collections.abc import Iterator, Sequence

from converter.office import tripod
from converter.office.accuracy import Figures
from converter.office.groups import FEWEST_PEOPLE
from converter.office.markup import Cell, document, table, tag
from converter.office.plot import gain_plot
from converter.office.scoring import FATES
from converter.scoring.pooling import ANSWER_WORDS, gain_words
from edge.evidence.proof import LEARNING_CHECKS, NOT_USEFUL_BELOW, USEFUL_ABOVE
from edge.grades import Levels
from edge.plurals import counted

SIMULATION = "Simulation: every round here comes from a simulated finger, and says nothing about real people."

_TOO_FEW = f"Hidden: this would rest on fewer than {FEWEST_PEOPLE} people."
_ANSWERS = {
    "useful": "Useful: a model beats the best guess by enough to be worth a finger prick.",
    "not_useful": "Not useful: the models so far are too little better than guessing to be worth a finger prick.",
    "open": "Open: the rounds so far show neither that a model is useful, nor that none is.",
}
_METHOD = (
    "Every estimate was stored before its finger prick was known. It is scored against the best guess that ignores the "
    "pulse, and against the same model given the person's previous pulse, once a person a day. The gain is the mean "
    f"score against the guess, roughly the share of its error that the model removes. Useful needs it above "
    f"{USEFUL_ABOVE:.2f}, and not useful below {NOT_USEFUL_BELOW:.2f}, for which each site's first {LEARNING_CHECKS} "
    "checks are left out. The test stays valid however often this report is made. The answer is about the sites "
    "together: it is no proof for any one site or group, nor of a cause."
)
_ACCURACY = (
    "MARD is the mean error as a share of the finger prick, and MAE the mean error. The lead is the guess's MARD less "
    "the model's. Zone A is that of the Clarke grid. Small figures are 95% intervals that allow for a person's "
    "repeated rounds, but not for many groups or repeated reports, so only the answer above is a test. Corrected "
    "finger pricks count here as they now stand."
)


def answer_words(report: Figures) -> str:
    start = "In simulation only. " * report["simulated"]
    whose = "The best one's gain" if report["answer"] == "not_useful" else "The gain"
    gain = f"{whose} is {gain_words(report['gain'])}." if report["candidate"] else "No estimate has been scored yet."
    return f"{start}{_ANSWERS[report['answer']]} {gain}"


def render(report: Figures, refusals: Sequence[str] = ()) -> str:
    """`refusals` are the reasons for the packets that this run did not take."""
    title = report["study"] + " (simulation)" * report["simulated"]
    parts = [
        tag("h1", title),
        *[tag("p", SIMULATION, "demo")] * report["simulated"],
        tag("p", answer_words(report), f"verdict {report['answer']}"),
        tag("p", _summary(report)),
        *_attention(report, refusals),
        *_candidates(report),
        *_flow(report),
        *_who(report),
        *_accuracy(report),
        *_extremes(report),
        *_stations(report),
        tag("h2", "TRIPOD+AI"),
        tag("p", tripod.INTRODUCTION),
        table(("Item", "Given here", "Not given"), tripod.ITEMS, "words"),
        tag(
            "p",
            f"Made on {report['date']} by glucoedge {report['glucoedge']}, at the office whose fingerprint is "
            f"{report['fingerprint']}. This is research software: not a medical device, and never for dosing insulin.",
        ),
    ]
    return document(title, parts)


def _people(count: int) -> str:
    return f"fewer than {FEWEST_PEOPLE}" if 0 < count < FEWEST_PEOPLE else f"{count:,}"


def _summary(report: Figures) -> str:
    period = ", from {} to {}".format(*report["period"]) if report["period"] else ""
    days = report["check_days"]
    return (
        f"{counted(len(report['sites']), 'site')}, {_people(report['people'])} people with consent and "
        f"{counted(report['rounds'], 'round')}{period}. The study is {'' if report['blinded'] else 'not '}blinded, and "
        + (f"a meter's controls hold for {counted(days, 'day')}." if days else "asks for no checks of its meters.")
    )


def _attention(report: Figures, refusals: Sequence[str]) -> Iterator[str]:
    yield tag("h2", "Sites that need attention")
    rows = [(site["site"], words) for site in report["sites"] for words in site["attention"].values()]
    rows += [("A refused file", each) for each in refusals]
    if rows:
        yield table(("Site", "What is wrong"), rows, "words")
    else:
        yield tag("p", "None of those that have sent a packet." if report["sites"] else "No packet has come yet.")


def _candidates(report: Figures) -> Iterator[str]:
    yield tag("h2", "The answer in detail")
    yield tag("p", _METHOD)
    if report["candidates"]:
        rows = [
            (each["candidate"], f"{each['checks']:,}", ANSWER_WORDS[each["answer"]], gain_words(each["gain"]))
            for each in report["candidates"]
        ]
        yield table(("Candidate", "Checks", "Answer", "Gain"), rows)
    if report["candidate"]:
        yield tag(
            "p",
            f"The answer rests most on '{report['candidate']}', whose figures follow.",
        )
    if len(report["days"]) > 1 and report["people_scored"] >= FEWEST_PEOPLE:
        yield gain_plot(report["days"])


def _flow(report: Figures) -> Iterator[str]:
    yield tag("h2", "Flow of participants and rounds")
    stages = {
        "Withdrew or were erased, and are counted nowhere else": "people_withdrawn",
        "With consent": "people",
        "… at more than one site, and counted once": "people_at_several_sites",
        "… with a round": "people_measured",
        "… with a round in the main result": "people_scored",
    }
    yield table(("People", "Number"), [(label, _people(report[key])) for label, key in stages.items()])
    rows = [("All with consent", f"{report['rounds']:,}")]
    for each in report["flow"]:
        reason = f": {each['reason'].replace('_', ' ')}" if each["reason"] else ""
        rows.append((f"… {FATES[each['fate']]}{reason}", f"{each['rounds']:,}"))
    yield table(("Rounds", "Number"), rows)
    yield tag(
        "p",
        f"Each round has the first reason that applies, for all candidates together. The finger prick was corrected or "
        f"withdrawn in {counted(report['rounds_corrected'], 'round')}. Such a one, or one that was moved, stays in the "
        "test with the score that helps each answer least. HI, LO and a finger prick that was not blind can only count "
        "against a model.",
    )


def _label(row: Figures) -> str:
    return " + ".join(row["groups"])


def _who(report: Figures) -> Iterator[str]:
    yield tag("h2", "Who they were")
    if report["people"] < FEWEST_PEOPLE:
        yield tag("p", _TOO_FEW)
        return
    rows: list[Sequence[Cell]] = []
    for title, groups in report["groups"].items():
        if title != "Everyone":
            rows.append([title])
            rows += [(_label(row), f"{row['people']:,}", f"{row['people'] / report['people']:.0%}") for row in groups]
    yield table(("Group", "People", "Share"), rows)
    yield tag(
        "p",
        f"A group with fewer than {FEWEST_PEOPLE} people, in all or in the main result, is joined to others with +, so "
        "that it cannot be worked out from the total. Someone who attends two sites is in both. Age is at consent.",
    )


def _interval(figure: Sequence[float]) -> Cell:
    return f"{figure[0]:z.1f}", f"{figure[1]:z.1f} to {figure[2]:z.1f}"


def _accuracy_row(row: Figures) -> list[Cell]:
    figures = row["accuracy"]
    if figures is None:
        return [_label(row), "0", "0", *"–" * 7]
    both = figures["model"], figures["guess"]
    return [
        _label(row),
        f"{figures['people']:,}",
        f"{figures['pairs']:,}",
        *(_interval(each["mard_percent"]) for each in both),
        _interval(figures["lead"]),
        *(f"{each['mae_mgdl']:.1f}" for each in both),
        *(f"{each['clarke_a_percent']:.0f}" for each in both),
    ]


def _accuracy(report: Figures) -> Iterator[str]:
    yield tag("h2", "Accuracy beside the guess" + " (simulation)" * report["simulated"])
    if not any(row["accuracy"] for row in report["groups"]["Everyone"]):
        yield tag("p", _TOO_FEW if report["candidate"] else "No estimate has been scored yet.")
        return
    rows: list[Sequence[Cell]] = []
    for title, groups in report["groups"].items():
        rows += [*[[title]] * (title != "Everyone"), *map(_accuracy_row, groups)]
    header = (
        *("Group", "People", "Finger pricks", "Model's MARD, %", "Guess's MARD, %", "Lead, points"),
        *("Model's MAE, mg/dL", "Guess's MAE, mg/dL", "Model in zone A, %", "Guess in zone A, %"),
    )
    yield table(header, rows)
    yield tag("p", _ACCURACY)


def _extremes(report: Figures) -> Iterator[str]:
    yield tag("h2", "Lows and highs caught" + " (simulation)" * report["simulated"])
    levels = Levels()
    keys = ("pricks", "with_estimate", "caught", "caught_by_guess", "false_alarms", "false_alarms_by_guess")
    labels = {"lows": f"Below {levels.low:g} mg/dL, or LO", "highs": f"Above {levels.high:g} mg/dL, or HI"}
    hidden = report["people_scored"] < FEWEST_PEOPLE
    rows = [
        (label, *("hidden" if hidden or not report[name] else f"{report[name][key]:,}" for key in keys))
        for name, label in labels.items()
    ]
    header = ("Finger prick", "In all", "With an estimate", "Caught by the model", "Caught by the guess")
    yield table((*header, "Model's false alarms", "Guess's false alarms"), rows)
    yield tag(
        "p",
        "These are blind, fasting finger pricks from meters in order, one a person a day. One is caught if the "
        f"estimate is beyond the same level. A row that would rest on fewer than {FEWEST_PEOPLE} people is hidden.",
    )


def _stations(report: Figures) -> Iterator[str]:
    if report["sites"]:
        yield tag("h2", "The stations")
        rows = [
            (
                each["site"],
                each["time"][:10] + " (uncertain)" * (not each["time_certain"]),
                each["version"],
                each["key"],
                ", ".join(each["warnings"]) or "none",
            )
            for each in report["sites"]
        ]
        yield table(("Site", "Latest packet", "Version", "Key", "Its own warnings"), rows, "words")

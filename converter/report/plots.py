"""The report's plots, each as an SVG image in a data address."""

import base64
import io
from collections import defaultdict
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from converter.evaluation.experiment import LABELS
from converter.evaluation.summary import Figures
from converter.scoring import grids
from converter.scoring.metrics import accuracy_score
from edge.arrays import Floats

Plot = tuple[str, str]
"""A title, and the image's address."""

_CLARKE_LINES = (
    ((0, 70), (175 / 3, 70), (500, 600)),
    ((70, 0), (70, 56), (600, 480)),
    ((70, 84), (70, 600)),
    ((0, 180), (70, 180), (490, 600)),
    ((130, 0), (180, 70)),
    ((180, 0), (180, 70), (600, 70)),
    ((240, 70), (240, 180), (600, 180)),
)
_CLARKE_LETTERS = (
    *((35, 35), (365, 365), (365, 240), (230, 310), (130, 330)),
    *((165, 15), (30, 125), (330, 125), (30, 300), (300, 30)),
)
_PARKES_LETTERS = ((365, 365), (210, 370), (365, 230), (135, 370), (365, 130), (70, 370), (365, 35), (18, 370))
_INK, _GREY = "#0b5cad", "#777777"
_MARKERS = "os^vD"


def draw(experiment: Figures) -> list[Plot]:
    name = experiment["headline"]
    references, estimates = _pairs(experiment["rounds"], name)
    plots = []
    if len(references):
        plots += [
            _clarke(references, estimates, LABELS[name]),
            _parkes(references, estimates, LABELS[name]),
            _bland_altman(references, estimates, LABELS[name]),
        ]
    plots.append(_by_round(experiment))
    if experiment["roc"]:
        plots.append(_roc(experiment["roc"]))
    return plots


def _pairs(rounds: list[Figures], name: str) -> tuple[Floats, Floats]:
    rows = [(each["reference_mgdl"], each["estimates_mgdl"][name]) for each in rounds]
    references, estimates = np.array([row for row in rows if row[1] is not None], float).reshape(-1, 2).T
    return references, estimates


def _axes(x_label: str, y_label: str) -> Axes:
    axes = Figure((4.2, 4.2), layout="constrained").add_subplot(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _finish(axes: Axes, title: str) -> Plot:
    file, figure = io.BytesIO(), axes.get_figure(root=True)
    assert figure is not None
    with mpl.rc_context({"svg.hashsalt": "glucoedge"}):
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return title, "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode()


def _dots(axes: Axes, x: Floats, y: Floats) -> None:
    axes.scatter(x, y, 14, _INK, alpha=0.6, linewidths=0, rasterized=len(x) > 2000)


def _grid(references: Floats, estimates: Floats, lines: Any, letters: Any, zones_of: Any) -> Axes:
    axes = _axes("Finger prick, mg/dL", "Estimate, mg/dL")
    for line in lines:
        axes.plot(*np.transpose(line), color=_GREY, linewidth=0.8)
    for (x, y), zone in zip(letters, zones_of(*np.array(letters, float).T), strict=True):
        axes.text(x, y, zone, ha="center", va="center", color=_GREY, fontsize=12)
    _dots(axes, references, estimates)
    top = max(400, 1.05 * references.max(), 1.05 * estimates.max())
    axes.set(xlim=(0, top), ylim=(min(0, estimates.min()), top))
    return axes


def _clarke(references: Floats, estimates: Floats, label: str) -> Plot:
    axes = _grid(references, estimates, _CLARKE_LINES, _CLARKE_LETTERS, grids.clarke)
    return _finish(axes, f"Clarke error grid: {label}")


def _parkes(references: Floats, estimates: Floats, label: str) -> Plot:
    lines = [line for both in grids.PARKES[1].values() for line in both if line]
    axes = _grid(references, estimates, lines, _PARKES_LETTERS, lambda r, t: grids.parkes(r, t, 1))
    return _finish(axes, f"Parkes error grid, type 1: {label}")


def _bland_altman(references: Floats, estimates: Floats, label: str) -> Plot:
    axes = _axes("Mean of the two, mg/dL", "Estimate − finger prick, mg/dL")
    errors = estimates - references
    _dots(axes, (references + estimates) / 2, errors)
    bias, width = errors.mean(), 1.96 * errors.std(ddof=min(1, len(errors) - 1))
    for level, style in ((bias - width, "--"), (bias, "-"), (bias + width, "--")):
        axes.axhline(level, color=_GREY, linestyle=style, linewidth=0.9)
    return _finish(
        axes, f"Bland–Altman: {label}. Bias {bias:+.1f}, 95% limits {bias - width:+.1f} to {bias + width:+.1f}"
    )


def _by_round(experiment: Figures) -> Plot:
    axes = _axes("Round", "Accuracy score R_A")
    by_number = defaultdict(list)
    for each in experiment["rounds"]:
        guesses = {guess: each[f"{guess}_mgdl"] for guess in ("last_prick", "person_mean")}
        by_number[each["round_number"]].append(each | {"estimates_mgdl": each["estimates_mgdl"] | guesses})
    numbers = sorted(by_number)
    methods = [name for name in experiment["methods"] if not name.endswith("_station")]
    styles: dict[str, Any] = {name: {"marker": _MARKERS[index % 5]} for index, name in enumerate(methods)}
    styles["last_prick"] = {"color": _GREY, "linestyle": ":", "marker": "x"}
    styles["person_mean"] = {"color": "black", "linestyle": "--", "marker": "+"}
    for name, style in styles.items():
        scores = [accuracy_score(*_pairs(by_number[number], name)) for number in numbers]
        means = [each.mean() if len(each) else np.nan for each in scores]
        axes.plot(numbers, means, label=LABELS[name], markersize=4, linewidth=1.2, **style)
    axes.set_xticks(numbers[:: 1 + len(numbers) // 13])
    axes.legend(fontsize=8, frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.45, -0.17))
    return _finish(axes, "Accuracy by round: each method on the rounds that it accepted, the guesses on all")


def _roc(curves: dict[str, Figures]) -> Plot:
    axes = _axes("False rounds accepted", "True rounds accepted")
    axes.plot((0, 1), (0, 1), color=_GREY, linestyle=":", linewidth=0.8)
    for (name, curve), style in zip(curves.items(), ("-", "--"), strict=False):
        x, y = np.transpose([(each["false_positive_rate"], each["true_positive_rate"]) for each in curve["curve"]])
        (line,) = axes.plot(x, y, style, label=f"{LABELS[name]}, area {curve['area']:.2f}")
        used = curve["in_use"]
        axes.plot(used["false_positive_rate"], used["true_positive_rate"], "o", color=line.get_color())
    axes.legend(fontsize=8, frameon=False, loc="lower right")
    return _finish(axes, "ROC curve of S_T. The dot is the threshold in use")

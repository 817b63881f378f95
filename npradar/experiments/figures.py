"""The figures of a sweep: each metric against a parameter, and the ROCs."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real as Number
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from npradar import plots
from npradar.analysis import PAPER_PFA
from npradar.errors import InputError
from npradar.experiments.learning import PFAS
from npradar.experiments.summary import (
    Names,
    Results,
    column,
    half_interval,
    labels_of,
    listed,
    metrics,
    shown_metrics,
    text_of,
)

Lines = dict[str, Results]  # each line's name, and its trials at each value along the axis


def sweep_figure(
    results: Results,
    label: Names = "curve",
    show: Names | None = None,
    *,
    log: Names = (),
    rename: Mapping[Any, str] | None = None,
    title: str = "",
    mathtext: bool = False,
) -> Figure:
    """A panel for each metric in ``show``, with the mean of each curve and its 95% interval.

    ``label`` says what the curves' names are. If they are tuples, the first parameter that is
    always a number lies along the axis, and the others become lines. ``log`` lists the labels and
    metrics that get a log axis. ``rename`` gives the text for any label, metric or name, in which
    $...$ is mathematics only with ``mathtext``.
    """
    shown = shown_metrics(results, label, show)
    text = partial(_text, rename or {}, mathtext)
    x_name, lines = _lines(results, listed(label), text)
    if unknown := set(listed(log)) - {x_name, *shown}:
        raise InputError(f"log can name {', '.join([x_name, *shown])}; got {unknown.pop()!r}")
    width = min(len(shown), 2 if len(shown) == 4 else 3)
    figure, axes = plots.figure(width, math.ceil(len(shown) / width))
    for ax, metric in zip(axes, shown, strict=False):
        lowest = _draw(ax, lines, metric, text)
        for axis, name, value in zip("xy", (x_name, metric), lowest, strict=True):
            if name in listed(log):
                if value <= 0:
                    raise InputError(f"a log axis needs numbers above 0, which {name} is not")
                ax.set(**{f"{axis}scale": "log"})
        if metric == "pd" and all(max(bars[0].get_ydata()) <= 1 for bars in ax.containers):
            low, high = ax.get_ylim()  # an interval from a few trials can pass a probability's ends
            ax.set_ylim(max(low, -0.02), min(high, 1.02))
        plots.finish(ax, text(x_name), text(metric), "")
        if legend := ax.get_legend():
            legend.set_title("Means, with 95% intervals")
            legend.get_title().set_fontsize(8)
    for ax in axes[len(shown) :]:
        ax.remove()
    if title:
        figure.suptitle(text(title), fontsize=11)
    return figure


def _text(rename: Mapping[Any, str], mathtext: bool, value: object, parameter: str = "") -> str:
    """What the figure calls a name or a value. A number follows its ``parameter``, if given."""
    if parameter and not isinstance(value, str) and value not in rename:
        return f"{_text(rename, mathtext, parameter)} = {_text(rename, mathtext, value)}"
    shown = rename.get(value, text_of(value))
    return shown if mathtext else plots.plain(shown)


def _is_number(value: object) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool) and math.isfinite(value)


def _lines(results: Results, labels: list[str], text: Callable[..., str]) -> tuple[str, Lines]:
    """The name of the parameter along the axis, and the lines."""
    sizes = {len(key) if isinstance(key, tuple) else 0 for key in results}
    if len(sizes) > 1 or max(sizes) < 2:
        return labels[0], {"": results}
    parameters = list(zip(*results, strict=True))
    along = next((i for i, values in enumerate(parameters) if all(map(_is_number, values))), 0)
    if len(labels) == 1:  # which is then the axis's
        labels = [labels[0] if i == along else "" for i in range(len(parameters))]
    points: dict[tuple[Any, ...], dict[Any, Any]] = {}
    for key, trials in results.items():
        others = tuple((labels[i], value) for i, value in enumerate(key) if i != along)
        points.setdefault(others, {})[key[along]] = trials
    return labels[along], _named(points, text)


def _named(curves: Mapping[Any, Any], text: Callable[..., str]) -> dict[str, Any]:
    """Curves whose keys are pairs of a label and its value, under their names in a legend."""
    named = {", ".join(text(v, label) for label, v in key): curve for key, curve in curves.items()}
    if len(named) < len(curves):
        raise InputError("two lines of the figure have the same name")
    return named


def _draw(ax: Axes, lines: Lines, metric: str, text: Callable[..., str]) -> tuple[float, float]:
    """Draw one metric, and return the lowest x and mean. Names that are not numbers get slots."""
    names = list(dict.fromkeys(name for line in lines.values() for name in line))
    numeric = all(map(_is_number, names))
    place = {name: float(name) if numeric else slot for slot, name in enumerate(names)}
    lowest = math.inf
    for index, (line_name, line) in enumerate(lines.items()):
        drawn = sorted(
            (name for name in line if metric in metrics(line[name])), key=place.__getitem__
        )
        if not drawn:
            continue
        values = [column(line[name], metric).astype(float) for name in drawn]
        x, look = np.array([place[name] for name in drawn], float), plots.style(index)
        if not numeric:  # side by side and not joined, over a dot for each trial
            x += 0.6 * ((index + 0.5) / len(lines) - 0.5)
            look["linestyle"] = ""
            for at, trials in zip(x, values, strict=True):
                ax.plot(np.full(len(trials), at - 0.05), trials, ".", color="0.7", markersize=3)
        means, errors = [v.mean() for v in values], [half_interval(v) for v in values]
        ax.errorbar(x, means, errors if any(errors) else None, capsize=3, label=line_name, **look)
        lowest = min(lowest, *means)
    if not numeric:
        ticks = [text(name) for name in names]
        slant = {"rotation": 30, "ha": "right"} if len(ticks) * max(map(len, ticks)) > 45 else {}
        ax.set_xticks(range(len(ticks)), ticks, **slant)  # type: ignore[arg-type]
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    return min(place.values()), lowest


def report_figures(results: Results, label: Names, show: Names, **look: Any) -> dict[str, Figure]:
    """The ``sweep_figure``, and the ROCs if every trial has one as ``measure`` gives it."""
    figures = {"metrics": sweep_figure(results, label, show, **look)}
    rocs = [trial.get("roc") for trials in results.values() for trial in trials]
    if all(np.array(roc, object).shape == PFAS.shape for roc in rocs):
        curves = {tuple(labels_of(key, label).items()): results[key] for key in results}
        text = partial(_text, look.get("rename") or {}, look.get("mathtext", False))
        figures["roc"] = roc_figure(_named(curves, text), "")
    return figures


def roc_figure(results: Results, title: str) -> Figure:
    """A ROC for each label, with its spread over the trials, and a mark at the tables' Pfa."""
    figure, (ax,) = plots.figure()
    for label, trials in results.items():
        pd = f" (Pd {column(trials, 'pd').mean():.3f})" if "pd" in metrics(trials) else ""
        plots.curve(ax, PFAS, column(trials, "roc"), f"{label}{pd}")
    ax.axvline(PAPER_PFA, color="0.4", linewidth=0.8, label="Pfa 5e-4, where Pd is quoted")
    plots.finish_roc(ax, title)
    figure.set_figwidth(8)  # room for the legend beside the curves
    ax.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure

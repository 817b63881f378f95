"""The trials of each curve, summed up as a table and as figures."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real as Number
from typing import Any

import numpy as np
import scipy
from matplotlib.figure import Figure

from npradar import plots
from npradar._support.console import table
from npradar.analysis import PAPER_PFA
from npradar.arrays import Real
from npradar.experiments.learning import PFAS
from npradar.experiments.store import Result

Row = dict[str, Any]
_USUAL = {  # key: heading and decimals
    "pd": ("Pd at Pfa 5e-4", 4),
    "par_db": ("PAR, dB", 2),
    "interference_db": ("interference, dB", 2),
    "sidelobe_db": ("peak sidelobe, dB", 2),
    "loss": ("training loss", 4),
}


def column(results: Sequence[Result], key: str) -> Real:
    """One quantity from every trial, trials first."""
    return np.array([result[key] for result in results])


def metrics(results: Sequence[Result]) -> list[str]:
    """The quantities that are one real number in every trial."""
    return [key for key in results[0] if all(isinstance(r.get(key), Number) for r in results)]


def summarize(results: Sequence[Result], /, **labels: Any) -> Row:
    """The labels, and each metric's mean, standard deviation and 95% interval of the mean."""
    n = len(results)
    row: Row = labels | {"trials": n}
    for key in metrics(results):
        if key not in row:
            values = column(results, key).astype(float)
            row |= {key: values.mean(), f"{key}_std": None, f"{key}_interval": None}
            if n > 1:
                # Scaled here, since SciPy gives NaN for the scale of 0 that equal values have.
                t = np.array(scipy.stats.t.interval(0.95, n - 1))
                ends = t * values.std(ddof=1) / math.sqrt(n)
                row[f"{key}_std"] = values.std(ddof=1)
                row[f"{key}_interval"] = list(row[key] + ends)
    return row


def summary_table(title: str, rows: Sequence[Row], columns: Mapping[str, str] | None = None) -> str:
    """``columns`` maps keys to headings, and "" stands for the usual one. The default is all."""
    keys = [key for row in rows for key in row]
    spreads = {f"{key}_{end}" for key in keys for end in ("std", "interval")}
    columns = columns or {key: "" for key in keys if key not in {"trials", *spreads}}
    header = [heading or _USUAL.get(key, (key, 0))[0] for key, heading in columns.items()]
    body = table(header, [[_cell(row, key) for key in columns] for row in rows])
    trials = rows[0].get("trials")
    has_spread = any(f"{key}_interval" in keys for key in columns)
    note = f"Mean{' +- 95% interval (standard deviation)' * has_spread} of {trials} trials."
    note = {None: "", 1: "One trial."}.get(trials, note)
    return f"\n{title}\n{body}\n{note}\n"


def _cell(row: Row, key: str) -> str:
    value = row.get(key)
    if value is None:
        return "-"
    if f"{key}_interval" not in row:  # a label
        return f"{value:.4g}" if isinstance(value, float) else str(value)
    interval = row[f"{key}_interval"]
    half = interval[1] - value if interval else 0.0
    # Enough decimals for two digits of the interval, or for four of a value that does not vary.
    scale = half if half > 1e-9 * abs(value) else abs(value) / 100 or 1
    digits = _USUAL[key][1] if key in _USUAL else max(1 - math.floor(math.log10(scale)), 0)
    spread = f" +- {half:.{digits}f} ({row[f'{key}_std']:.{digits}f})" if interval else ""
    return f"{value:.{digits}f}{spread}"


def summary_figure(
    rows: Sequence[Row], results: Sequence[Sequence[Result]], label: str, keys: Sequence[str]
) -> Figure:
    """A panel for each metric, with every trial and the mean of each row."""
    width = min(len(keys), 2 if len(keys) == 4 else 3)
    figure, axes = plots.figure(width, math.ceil(len(keys) / width))
    names = [plots.plain(_cell(row, label)) for row in rows]
    slant = {"rotation": 30, "ha": "right"} if len(rows) * max(map(len, names)) > 45 else {}
    for ax, key in zip(axes, keys, strict=False):
        for x, (row, trials) in enumerate(zip(rows, results, strict=True)):
            if f"{key}_interval" in row:
                dots = ax.plot([x - 0.1] * len(trials), column(trials, key), ".", color="0.6")
                half = np.ptp(row[f"{key}_interval"] or 0) / 2
                mean = ax.errorbar(x, row[key], half, fmt="ko", markersize=4.5, capsize=3)
        ax.set_xticks(range(len(rows)), names, **slant)  # type: ignore[arg-type]
        xlim = (-0.5, len(rows) - 0.5)
        plots.finish(ax, plots.plain(label), plots.plain(key), "", xlim=xlim)
    handles: list[Any] = [*dots, mean]
    meanings = ["one trial", "mean and 95% interval"]
    figure.legend(handles, meanings, loc="outside upper center", ncols=2, fontsize=8)
    for ax in axes[len(keys) :]:
        ax.remove()
    return figure


def roc_figure(results: Mapping[Any, Sequence[Result]], title: str) -> Figure:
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

"""What the scripts on penalties share: the exact answers, and the picture of a trade-off."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from npradar import plots
from npradar.analysis import (
    PAPER_PFA,
    Limits,
    decibels,
    exact_loss,
    optimal_waveform,
    penalized_optimum,
    shifted_chirp,
    sinr,
    square_law_pd,
)
from npradar.arrays import Complex
from npradar.experiments import column
from npradar.radar import Penalty, Scenario, chirp, generator, interference, par

SCENARIO = Scenario()
STARTS = 8  # in this scenario, 40 find nothing better
BREAK = 0.815  # the Pd at which the picture's axis is broken
HOW_TO_READ = (
    '"exact" is the minimum of the penalised loss, eq. 21. Judge both us and the paper against it.'
)
Row = dict[str, Any]


def judged(y: Complex) -> Row:
    """A waveform's metrics, and its exact Pd with the best detector."""
    return {
        "pd": square_law_pd(sinr(y, SCENARIO), PAPER_PFA),
        "par_db": decibels(par(y)),
        "interference_db": decibels(interference(y)),
    }


def exact(penalty: Penalty) -> Row:
    """Those of the waveform at the exact minimum of eq. 21, as fields of a table's row."""
    y = penalized_optimum(SCENARIO, penalty, generator(0), STARTS)
    found = judged(y) | {"loss": exact_loss(y, SCENARIO, penalty)}
    return {f"exact_{k}": round(v, 2) if k.endswith("_db") else v for k, v in found.items()}


def plain_pulses() -> dict[str, Row]:
    """What needs no training. Of 10,000 pulses with random phases, each figure is the median."""
    K = SCENARIO.chips
    phases = generator(0).uniform(0, 2 * np.pi, (10_000, K))
    random = [judged(y) for y in np.exp(1j * phases) / np.sqrt(K)]
    shifted = [judged(shifted_chirp(K, f)) for f in np.arange(64) / 64]
    return {
        "the paper's chirp": judged(chirp(K)),
        "random phases": {key: np.median(column(random, key)) for key in random[0]},
        "shifted chirp": max(shifted, key=lambda row: row["pd"]),
    }


def best_pd(key: str, limit: float) -> float:
    """The highest Pd of any waveform whose metric ``key`` is at most ``limit``."""
    limits = Limits(limit) if key == "par_db" else Limits(max_interference_db=limit)
    return float(judged(optimal_waveform(SCENARIO, generator(0), limits, STARTS))["pd"])


def figure(
    key: str, limits: Sequence[float], rows: Sequence[Row], results: Mapping[float, Sequence[Row]]
) -> Figure:
    """Pd against the metric ``key``: the best at each of the ``limits``, and each weight's row."""
    fig = Figure(figsize=(7.4, 5.4), layout="constrained")
    draw(fig, key, limits, rows, results)
    add_legend(fig)
    return fig


def draw(
    fig: FigureBase,
    key: str,
    limits: Sequence[float],
    rows: Sequence[Row],
    results: Mapping[float, Sequence[Row]],
) -> Axes:
    """Fill ``fig`` with that picture, and return the panel that has the trials."""
    panels: list[Axes] = list(fig.subplots(2, sharex=True, height_ratios=(4, 1)))
    ax, below = panels
    name = {"par_db": "PAR", "interference_db": "interference"}[key]
    best = [best_pd(key, limit) for limit in limits]
    ax.plot(limits, best, color="0.3", label="the best Pd that each limit allows")

    for index, row in enumerate(rows):
        colour, marker = plots.style(index)["color"], plots.style(index)["marker"]
        weight, trials = f"λ = {row['weight']:g}", results[row["weight"]]
        ax.plot(column(trials, key), column(trials, "pd"), marker, color=colour, mfc="none", ms=5)
        point = row[f"exact_{key}"], row["exact_pd"]
        ax.plot(*point, marker, color=colour, ms=9, mec="k", zorder=3)
        _note(ax, weight, point, (-5, 7), color=colour, weight="bold", ha="right")
        if "paper_pd" in row:
            point = row[f"paper_{key}"], row["paper_pd"]
            ax.plot(*point, "*", color=colour, ms=14, mec="k", zorder=3)
            offset, side = ((10, -3), "left") if row["weight"] else ((-10, -3), "right")
            _note(ax, f"paper, {weight}", point, offset, color=colour, ha=side)
        elif f"paper_{key}" in row:
            ax.axvline(x := row[f"paper_{key}"], color=colour, linestyle="--", linewidth=1)
            top = ax.get_xaxis_transform()
            _note(ax, f"paper, {weight}", (x, 1), (4, -12), color=colour, xycoords=top)

    # The vertical axis is broken, or the weakest pulses would squeeze all else into a line.
    for pulse, row in plain_pulses().items():
        panel, point = ax if row["pd"] > BREAK else below, (row[key], row["pd"])
        panel.plot(*point, "kP", ms=7)
        if panel is ax:  # among the trials, where there is room only to the left
            _note(ax, pulse.replace(" ", "\n"), point, (-5, -22), ha="right")
        else:
            _note(below, pulse, point, (8, -3))
    below.set(ylim=(0.77, BREAK), xlabel=f"{name[0].upper()}{name[1:]}, dB")
    below.spines.top.set_visible(False)
    ax.spines.bottom.set_visible(False)
    ax.tick_params(bottom=False)
    ax.margins(0.12, 0.08)
    ax.set_title(f"What low {name} costs in detection", fontsize=11)
    fig.supylabel("Probability of detection at Pfa 5e-4 (broken axis)", fontsize=10)
    for panel in (ax, below):
        panel.grid(alpha=0.3)

    ax.plot([], [], "s", color="0.6", ms=9, mec="k", label="exact minimum of the loss at weight λ")
    ax.plot([], [], "s", color="0.3", ms=5, mfc="none", label="our trials, with sampling error")
    ax.plot([], [], "*", color="0.6", ms=14, mec="k", label="the paper")
    ax.plot([], [], "--", color="0.5", linewidth=1, label="the paper, where it gives no Pd")
    ax.plot([], [], "kP", ms=7, label="plain pulses, with no training")
    return ax


def add_legend(fig: FigureBase) -> None:
    fig.legend(loc="outside lower center", ncols=3, fontsize=8, frameon=False)


def _note(
    ax: Axes, text: str, point: tuple[float, float], offset: tuple[int, int], **look: Any
) -> None:
    ax.annotate(text, point, offset, textcoords="offset points", fontsize=9, **look)

"""Figures that need no display and stay legible in greyscale."""

import io
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from numpy.typing import ArrayLike

from npradar.errors import InputError
from npradar.radar import Band

__all__ = ["curve", "figure", "finish", "finish_roc", "finish_spectrum", "plain", "render", "style"]

# Curves differ in dashes and marker as well as in colour.
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#b05a90", "#777777")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
_MARKERS = "os^vDx"
_SPREAD: dict[str, Any] = {"alpha": 0.13, "linewidth": 0, "gid": "spread"}
_SHARED: dict[str, Any] = {"facecolor": "#fffbe6", "edgecolor": "#e6c84f", "hatch": "//", "lw": 0}


def figure(
    columns: int = 1, rows: int = 1, layout: Any = "constrained"
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row."""
    fig = Figure(figsize=(5.2 * columns, 3.8 * rows), layout=layout)
    axes = list(fig.subplots(rows, columns, squeeze=False).flat)
    for ax in axes:
        ax.grid(alpha=0.3)
    return fig, axes


def style(index: int) -> dict[str, Any]:
    """The look of a plot's curve number ``index``."""
    rounds, i = divmod(index, len(_COLOURS))
    marker = _MARKERS[(i + rounds) % len(_MARKERS)]  # a colour comes back with another marker
    look = {"color": _COLOURS[i], "linestyle": _DASHES[i], "marker": marker}
    return look | {"markersize": 4.5, "markerfacecolor": "white", "linewidth": 1.3}


def curve(ax: Axes, x: ArrayLike, trials: ArrayLike, label: str, **look: Any) -> None:
    """Add the mean of ``trials``, a row for each, with a band of one standard deviation."""
    x, trials, index = np.asarray(x), np.atleast_2d(np.asarray(trials)), len(ax.lines)
    step = 1 if len(x) <= 16 else len(x) // 8
    look = style(index) | {"markevery": (index * max(step // 5, 1) % step, step)} | look
    mean = trials.mean(axis=0)
    ax.plot(x, mean, label=label, **look)
    if len(trials) > 1:
        spread = trials.std(axis=0, ddof=1)
        ax.fill_between(x, mean - spread, mean + spread, color=look["color"], **_SPREAD)


def finish(ax: Axes, xlabel: str, ylabel: str, title: str, **settings: Any) -> None:
    """Label the axes, and add a legend of the curves that have a label and of their shading."""
    ax.set(xlabel=xlabel, ylabel=ylabel, **settings)
    ax.set_title(title, fontsize=10)
    if any(band.get_gid() == "spread" for band in ax.collections):
        ax.fill_between([], [], color="k", label="± 1 standard deviation", **_SPREAD)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize=8)


def finish_roc(ax: Axes, title: str) -> None:
    """Label a ROC, with Pfa on a log axis."""
    ax.margins(x=0)
    ax.set_ylim(bottom=min(ax.get_ylim()[0], 0.99))
    ax.set_ylim(top=min(max(ax.get_ylim()[1], ax.get_ylim()[0] + 0.011), 1.02))
    finish(ax, "Probability of false alarm", "Probability of detection", title, xscale="log")


def finish_spectrum(
    ax: Axes, bands: Iterable[Band], title: str, chip_rate: float | None = None
) -> None:
    """Label an energy spectrum, and shade the shared bands. With a chip rate, it is in hertz."""
    spans = [(band.low, band.high) for band in bands]
    label, xlim = "Frequency, cycles per chip", (0.0, 1.0)
    if chip_rate:  # the spectrum repeats, and the axis shows the period around zero
        spans = [((lo - n) * chip_rate, (hi - n) * chip_rate) for lo, hi in spans for n in (0, 1)]
        label, xlim = "Offset from the carrier, Hz", (-chip_rate / 2, chip_rate / 2)
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    for i, span in enumerate(spans):
        ax.axvspan(*span, zorder=0, label="" if i else "shared bands", **_SHARED)
    ax.set_ylim(bottom=max(ax.get_ylim()[0], -70))
    finish(ax, label, "Energy spectral density, dB", title, xlim=xlim)


def plain(text: object) -> str:
    """A user's text, with its dollar signs not read as mathematics, nor a first _ as hiding it."""
    shown = str(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def render(fig: Figure, kind: str) -> bytes:
    """The contents of a "png" or "pdf" file."""
    buffer = io.BytesIO()
    try:
        with rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3 fonts
            fig.savefig(buffer, format=kind, dpi=130)
    except ValueError as error:  # as for a slip in a label's mathematics
        raise InputError(f"cannot draw the figure: {str(error).strip()}") from error
    return buffer.getvalue()

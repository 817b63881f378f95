"""report.png: a design at a glance."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from npradar import plots
from npradar.analysis import Roc, autocorrelation, detection_bound, energy_spectrum
from npradar.analysis.limits import peak_modulus
from npradar.arrays import Real
from npradar.design.evaluation import Evaluation
from npradar.design.measured import MeasuredScenario
from npradar.design.model import Design
from npradar.radar import chirp


def report_png(evaluation: Evaluation, baselines: dict[str, Roc]) -> bytes:
    """The ROC, the loss, the chip moduli, the spectrum, the autocorrelation and the key figures."""
    design, K = evaluation.design, evaluation.scenario.chips
    figure, (roc, loss, text, moduli, spectrum, lags) = plots.figure(columns=3, rows=2)
    _draw_roc(roc, evaluation, baselines)
    _draw_loss(loss, design)
    _draw_text(text, design, evaluation.summary())

    for name, y in {"design": design.waveform, "chirp": chirp(K)}.items():
        plots.curve(moduli, np.arange(1, K + 1), np.abs(y), name)
        frequencies, density = energy_spectrum(y)
        plots.curve(spectrum, frequencies, _db(density), name)
        plots.curve(lags, np.arange(1 - K, K), _db(autocorrelation(y) ** 2), name)
    if design.limits.max_par_db is not None:
        peak = min(peak_modulus(design.limits.max_par_db, K), 1)
        moduli.axhline(peak, color="0.5", linestyle=":", label="PAR limit")
    for ax in (moduli, lags):
        ax.locator_params("x", integer=True)
    top = 1.15 * moduli.get_ylim()[1]
    plots.finish(moduli, "Chip", "Modulus", "Chip moduli", ylim=(0, top))
    plots.finish_spectrum(spectrum, design.limits.bands, "Spectrum")
    plots.finish(lags, "Lag, chips", "Power, dB", "Autocorrelation")
    return plots.render(figure, "png")


def _db(power: Real) -> Real:
    return 10 * np.log10(np.maximum(power, 1e-7))


def _draw_roc(ax: Axes, evaluation: Evaluation, baselines: dict[str, Roc]) -> None:
    roc = evaluation.roc
    pfas = np.geomspace(20 / roc.n_absent, 0.5 * len(roc.absent) / roc.n_absent, 48)
    for name, other in ({"design": roc} | baselines).items():
        plots.curve(ax, pfas, other.curve(pfas), name)
    if not isinstance(evaluation.scenario, MeasuredScenario):
        bound = detection_bound(evaluation.scenario, pfas)
        plots.curve(ax, pfas, bound, "bound for any system", marker="")
    ax.axvline(evaluation.pfa, color="0.6", linewidth=0.8)
    plots.finish_roc(ax, "ROC on the test samples")


def _draw_loss(ax: Axes, design: Design) -> None:
    title = "Training loss"
    if len(design.losses):
        ax.semilogy(np.arange(1, len(design.losses) + 1), design.losses, "k", linewidth=0.5)
        if design.recipe == "tuned":
            title += " (targets are rarer in the last phase)"
    else:
        ax.text(0.5, 0.5, "nothing was trained", ha="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
    plots.finish(ax, "Iteration", "Cross-entropy", title)


def _draw_text(ax: Axes, design: Design, summary: dict[str, Any]) -> None:
    low, high = summary["pd_interval"]
    lines = [
        f"Recipe {design.recipe}, {len(design.waveform)} chips, seed {design.seed}",
        f"Pd {summary['pd']:.4f} at Pfa {summary['pfa']:g}",
        f"95% interval {low:.4f} to {high:.4f}",
        f"PAR {summary['par_db']:.3f} dB",
        f"Interference {summary['interference_db']:.3f} dB",
        f"SINR {summary['sinr_db']:.2f} dB",
    ]
    if summary["warnings"]:
        lines.append("Too little clutter data for this Pfa: see report.json")
    ax.text(0.05, 0.9, "\n".join(lines), va="top", linespacing=1.9, parse_math=False)
    ax.axis("off")

"""report.png: a design at a glance. A new panel is a function, and a line in ``_panels``."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from npradar import plots
from npradar.analysis import ambiguity, autocorrelation, energy_spectrum
from npradar.analysis.limits import ParLimit
from npradar.analysis.metrics import range_m
from npradar.arrays import Real
from npradar.design.design import Design
from npradar.design.detectors import square_law_filter
from npradar.design.report.baselines import SHIFTED
from npradar.design.report.evaluation import WANTED_PD
from npradar.radar import chirp

SHOWN = 128  # the most phases, and lags each way in the ambiguity function, that can be told apart
ORIGINS = {"radar": "Your own radar", "given": "Your own waveform"}


class Results(NamedTuple):
    """What the panels are drawn from."""

    design: Design
    report: dict[str, Any]  # the fields of report.json
    pfas: Real
    rocs: dict[str, Real]  # each system's Pd at those rates
    range_response: Real  # (2K-1,)


def report_png(results: Results) -> bytes:
    """The panels, row by row."""
    panels = _panels(results)
    rows = math.ceil(len(panels) / 4)
    columns = math.ceil(len(panels) / rows)
    figure, axes = plots.figure(columns, rows, layout=None)  # fixed margins draw quicker
    figure.subplots_adjust(0.05, 0.15 / rows, 0.97, 1 - 0.09 / rows, wspace=0.27, hspace=0.3)
    for draw, ax in zip(panels, axes, strict=False):
        draw(ax, results)
    for ax in axes[len(panels) :]:
        ax.remove()
    return plots.render(figure, "png")


def _panels(results: Results) -> list[Callable[[Axes, Results], None]]:
    """Those that have something to show: how it detects, what it sends, and what could go wrong."""
    design, report = results.design, results.report
    has_chips = len(design.waveform) > 1
    is_shown = {
        _draw_text: True,
        _draw_roc: True,
        _draw_snr: report["pd_against_snr"] is not None,
        _draw_mismatch: any(case["pfa"] for case in report["mismatch"]),
        _draw_moduli: has_chips,
        _draw_phases: has_chips,
        _draw_spectrum: has_chips,
        _draw_sidelobes: has_chips,
        _draw_ambiguity: has_chips,
        _draw_loss: len(design.losses) > 0,
    }
    return [draw for draw, shown in is_shown.items() if shown]


def _db(power: Real) -> Real:
    return 10 * np.log10(np.maximum(power, 1e-7))


def _waveforms(design: Design) -> dict[str, Any]:
    return {"design": design.waveform, "chirp": chirp(len(design.waveform))}


def _lags(ax: Axes, design: Design) -> tuple[Real, str]:
    """Each lag's place on the x axis, and the axis's label."""
    K = len(design.waveform)
    lags = np.arange(1.0 - K, K)
    if design.chip_rate:
        ax.locator_params("x", nbins=6)
        return lags * range_m(1, design.chip_rate), "Range offset, m"
    ax.locator_params("x", integer=True)
    return lags, "Lag, chips"


def _draw_text(ax: Axes, results: Results) -> None:
    design, report = results.design, results.report
    strong = report["pd_strong_targets"]
    origin = ORIGINS.get(design.recipe, f"Recipe {design.recipe}")
    seed = "test seed" if design.recipe in ORIGINS else "seed"
    lines = [
        f"{origin}, K = {report['chips']}, {seed} {design.seed}",
        report["simulator"] and f"Simulator {report['simulator'][-40:]}",
        report["transmissions"] and f"{report['transmissions']:,} pulses sent in training",
        f"Pd {report['pd']:.4f} at Pfa {report['pfa']:g}",
        "95% interval {:.4f} to {:.4f}".format(*report["pd_interval"]),
        f"Pd at least {min(strong['pd']):.2f} for stronger targets",
        f"PAR {report['par_db']:.3f} dB",
        f"Interference {report['interference_db']:.3f} dB",
        report["chips"] > 1 and f"Pulse's peak sidelobe {report['sidelobe_db']:.2f} dB",
        report["chips"] > 1 and f"Filter's peak sidelobe {report['filter_sidelobe_db']:.2f} dB",
        f"SINR {report['sinr_db']:.2f} dB",
        not report["baselines"][SHIFTED]["meets_limits"] and "The shifted chirp breaks the limits",
        report["fair_comparison"] and "The chirps are no fair rivals here",
        report["warnings"] and "There are warnings: see report.json",
    ]
    text = "\n".join(line for line in lines if line)
    ax.text(0, 1, text, va="top", fontsize=11, linespacing=1.45, parse_math=False)
    ax.axis("off")


def _draw_roc(ax: Axes, results: Results) -> None:
    for name, pd in results.rocs.items():
        look = {"marker": ""} if name.startswith("bound") else {}
        plots.curve(ax, results.pfas, pd, name, **look)
    ax.axvline(results.report["pfa"], color="0.6", linewidth=0.8)
    plots.finish_roc(ax, "ROC on the test samples")


def _draw_snr(ax: Axes, results: Results) -> None:
    report = results.report
    for name, entry in ({"design": report} | report["baselines"]).items():
        plots.curve(ax, entry["pd_against_snr"]["snr_db"], entry["pd_against_snr"]["pd"], name)
    ax.axhline(WANTED_PD, color="0.6", linewidth=0.8)
    plots.finish(ax, "SNR, dB", "Probability of detection", f"At Pfa {report['pfa']:g}")


def _draw_moduli(ax: Axes, results: Results) -> None:
    design = results.design
    K = len(design.waveform)
    for name, y in _waveforms(design).items():
        plots.curve(ax, np.arange(1, K + 1), np.abs(y), name)
    if design.limits.max_par_db is not None:
        peak = min(ParLimit(design.limits.max_par_db).peak(K), 1)
        ax.axhline(peak, color="0.5", linestyle=":", label="PAR limit")
    ax.locator_params("x", integer=True)
    plots.finish(ax, "Chip", "Modulus", "Chip moduli", ylim=(0, 1.15 * ax.get_ylim()[1]))


def _draw_phases(ax: Axes, results: Results) -> None:
    for name, y in _waveforms(results.design).items():
        phases = np.where(y != 0, np.angle(y, deg=True), np.nan)
        chips = np.arange(1, len(y) + 1)
        plots.curve(ax, chips[:SHOWN], phases[:SHOWN], name, linestyle="", markevery=1)
    ax.locator_params("x", integer=True)
    is_cropped = len(results.design.waveform) > SHOWN
    title = f"Phases of the first {SHOWN} chips" if is_cropped else "Chip phases"
    ax.set_yticks(range(-180, 181, 90))
    plots.finish(ax, "Chip", "Phase, degrees", title, ylim=(-195, 260))


def _draw_spectrum(ax: Axes, results: Results) -> None:
    design = results.design
    for name, y in _waveforms(design).items():
        f, density = energy_spectrum(y)
        if design.chip_rate:
            f, density = (f - 0.5) * design.chip_rate, np.fft.fftshift(density)
        plots.curve(ax, f, _db(density), name)
    ax.set_ylim(min(ax.get_ylim()[0], -1), max(ax.get_ylim()[1], 1))  # it may be flat
    plots.finish_spectrum(ax, design.limits.bands, "Spectrum", design.chip_rate)


def _draw_sidelobes(ax: Axes, results: Results) -> None:
    design = results.design
    x, label = _lags(ax, design)
    for name, y in _waveforms(design).items():
        plots.curve(ax, x, _db(autocorrelation(y) ** 2), f"{name}, autocorrelation")
    is_own = square_law_filter(design.detector) is not None
    name = "design, through its filter" if is_own else "design, through the best filter"
    plots.curve(ax, x, _db(results.range_response**2), name)
    if (limit := design.limits.max_sidelobe_db) is not None:
        ax.axhline(limit, color="0.5", linestyle=":", label="limit on the autocorrelation")
    plots.finish(ax, label, "Power, dB", "Range sidelobes")


def _draw_ambiguity(ax: Axes, results: Results) -> None:
    design = results.design
    x, label = _lags(ax, design)
    reach = min(4 / len(design.waveform), 0.5)  # four Doppler cells to each side
    doppler = np.linspace(-reach, reach, 129)
    power = _db(ambiguity(design.waveform, doppler) ** 2)
    near = np.abs(np.arange(len(x)) - len(x) // 2) <= SHOWN
    x, power = x[near], power[:, near]
    unit = design.chip_rate or 1
    half = (x[1] - x[0]) / 2
    extent = (x[0] - half, x[-1] + half, -reach * unit, reach * unit)
    image = ax.imshow(
        power,
        "Greys",
        vmin=-30,
        vmax=0,
        aspect="auto",
        origin="lower",
        extent=extent,
        interpolation="nearest",
    )
    ax.figure.colorbar(image, ax=ax, pad=0.02, fraction=0.12)
    ax.grid(False)
    if design.chip_rate:
        ax.yaxis.set_major_formatter(EngFormatter(sep=""))
    ylabel = "Doppler, Hz" if design.chip_rate else "Doppler, cycles per chip"
    plots.finish(ax, label, ylabel, "Ambiguity function, dB")


def _draw_mismatch(ax: Axes, results: Results) -> None:
    cases, pfa = results.report["mismatch"], results.report["pfa"]
    x = np.arange(len(cases))
    has_rival = any(case["pfa_normalized"] for case in cases)
    for key, name, shift, colour in (
        ("pfa", "design", -0.2 if has_rival else 0, "0.2"),
        ("pfa_normalized", "normalised matched filter, same pulse", 0.2, "#8fc1e3"),
    ):
        shown = [i for i in x if cases[i][key]]
        if shown:
            ax.bar(x[shown] + shift, [cases[i][key] for i in shown], 0.4, color=colour, label=name)
    ax.axhline(pfa, color="0.5", linestyle=":", label="Pfa asked for")
    ax.set_xticks(x, [case["case"] for case in cases])
    top = 8 * max(case["pfa"] or pfa for case in cases)
    title = "False alarms if the threshold stays"
    plots.finish(ax, "", "Probability of false alarm", title, yscale="log")
    ax.set_ylim(pfa / 10, max(top, 10 * pfa))


def _draw_loss(ax: Axes, results: Results) -> None:
    losses = results.design.losses
    steps = np.arange(1, len(losses) + 1)
    ax.plot(steps, losses, "0.75", linewidth=0.5, label="each batch")
    n = len(losses) // 25 + 1
    means = (np.convolve(x, np.ones(n) / n, "valid") for x in (steps, losses))
    ax.plot(*means, "k", label=f"mean of {n}")
    # An untrained detector's first few losses can be so large that they flatten the rest.
    low, high = np.quantile(np.nan_to_num(losses, posinf=0, neginf=0), [0, 0.99])
    margin = (high - low) / 20 or 1
    ax.set_ylim(low - margin, high + margin)
    title = "Training loss"
    if results.design.recipe == "tuned":
        title += ", of each step of the recipe in turn"
    plots.finish(ax, "Iteration", "Loss", title)

"""report.png: a design at a glance."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from npradar import plots
from npradar.analysis import ambiguity, autocorrelation, energy_spectrum
from npradar.analysis.limits import ParLimit
from npradar.analysis.metrics import range_m
from npradar.arrays import Real
from npradar.design.model import Design
from npradar.design.report.baselines import SHIFTED
from npradar.design.report.evaluation import WANTED_PD
from npradar.radar import chirp

Report = dict[str, Any]
ORIGINS = {"radar": "Your own radar", "given": "Your own waveform"}


def report_png(design: Design, report: Report, pfas: Real, rocs: dict[str, Real]) -> bytes:
    """Three rows: how it detects, what it sends, and what could go wrong."""
    figure, axes = plots.figure(columns=3, rows=3, layout=None)  # fixed margins draw quicker
    figure.subplots_adjust(0.05, 0.05, 0.97, 0.97, wspace=0.27, hspace=0.3)
    text, roc, snr, moduli, spectrum, lags, doppler, mismatch, loss = axes
    _draw_text(text, design, report)
    for name, pd in rocs.items():
        plots.curve(roc, pfas, pd, name, **({"marker": ""} if name.startswith("bound") else {}))
    roc.axvline(report["pfa"], color="0.6", linewidth=0.8)
    plots.finish_roc(roc, "ROC on the test samples")
    _draw_snr(snr, report)
    _draw_moduli(moduli, design)
    _draw_spectrum(spectrum, design)
    _draw_autocorrelation(lags, design)
    _draw_ambiguity(doppler, design)
    _draw_mismatch(mismatch, report)
    _draw_loss(loss, design)
    return plots.render(figure, "png")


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


def _say(ax: Axes, message: str) -> None:
    ax.text(0.5, 0.5, message, ha="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])


def _draw_text(ax: Axes, design: Design, report: Report) -> None:
    origin = ORIGINS.get(design.recipe, f"Recipe {design.recipe}")
    seed = "test seed" if design.recipe in ORIGINS else "seed"
    lines = [
        f"{origin}, K = {report['chips']}, {seed} {design.seed}",
        report["simulator"] and f"Simulator {report['simulator'][-40:]}",
        report["transmissions"] and f"{report['transmissions']:,} pulses sent in training",
        f"Pd {report['pd']:.4f} at Pfa {report['pfa']:g}",
        "95% interval {:.4f} to {:.4f}".format(*report["pd_interval"]),
        f"PAR {report['par_db']:.3f} dB",
        f"Interference {report['interference_db']:.3f} dB",
        report["chips"] > 1 and f"Peak sidelobe {report['sidelobe_db']:.2f} dB",
        f"SINR {report['sinr_db']:.2f} dB",
        not report["baselines"][SHIFTED]["meets_limits"] and "The shifted chirp breaks the limits",
        report["fair_comparison"] and "The chirps are no fair rivals here",
        report["warnings"] and "There are warnings: see report.json",
    ]
    text = "\n".join(line for line in lines if line)
    ax.text(0, 1, text, va="top", fontsize=12, linespacing=1.7, parse_math=False)
    ax.axis("off")


def _draw_snr(ax: Axes, report: Report) -> None:
    if report["pd_against_snr"]:
        for name, entry in ({"design": report} | report["baselines"]).items():
            plots.curve(ax, entry["pd_against_snr"]["snr_db"], entry["pd_against_snr"]["pd"], name)
        ax.axhline(WANTED_PD, color="0.6", linewidth=0.8)
    else:
        _say(ax, "a simulator has no SNR to vary")
    plots.finish(ax, "SNR, dB", "Probability of detection", f"At Pfa {report['pfa']:g}")


def _draw_moduli(ax: Axes, design: Design) -> None:
    K = len(design.waveform)
    for name, y in _waveforms(design).items():
        plots.curve(ax, np.arange(1, K + 1), np.abs(y), name)
    if design.limits.max_par_db is not None:
        peak = min(ParLimit(design.limits.max_par_db).peak(K), 1)
        ax.axhline(peak, color="0.5", linestyle=":", label="PAR limit")
    ax.locator_params("x", integer=True)
    plots.finish(ax, "Chip", "Modulus", "Chip moduli", ylim=(0, 1.15 * ax.get_ylim()[1]))


def _draw_spectrum(ax: Axes, design: Design) -> None:
    for name, y in _waveforms(design).items():
        f, density = energy_spectrum(y)
        if design.chip_rate:
            f, density = (f - 0.5) * design.chip_rate, np.fft.fftshift(density)
        plots.curve(ax, f, _db(density), name)
    ax.set_ylim(min(ax.get_ylim()[0], -1), max(ax.get_ylim()[1], 1))  # one chip's is flat
    plots.finish_spectrum(ax, design.limits.bands, "Spectrum", design.chip_rate)


def _draw_autocorrelation(ax: Axes, design: Design) -> None:
    x, label = _lags(ax, design)
    for name, y in _waveforms(design).items():
        plots.curve(ax, x, _db(autocorrelation(y) ** 2), name)
    if design.limits.max_sidelobe_db is not None:
        ax.axhline(
            design.limits.max_sidelobe_db, color="0.5", linestyle=":", label="sidelobe limit"
        )
    plots.finish(ax, label, "Power, dB", "Autocorrelation")


def _draw_ambiguity(ax: Axes, design: Design) -> None:
    x, label = _lags(ax, design)
    reach = min(4 / len(design.waveform), 0.5)  # four Doppler cells to each side
    doppler = np.linspace(-reach, reach, 129)
    power = _db(ambiguity(design.waveform, doppler) ** 2)
    unit, half = design.chip_rate or 1, (x[1] - x[0]) / 2 if len(x) > 1 else 0.5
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
    ax.figure.colorbar(image, ax=ax, pad=0.02, fraction=0.05)
    ax.grid(False)
    if design.chip_rate:
        ax.yaxis.set_major_formatter(EngFormatter(sep=""))
    ylabel = "Doppler, Hz" if design.chip_rate else "Doppler, cycles per chip"
    plots.finish(ax, label, ylabel, "Ambiguity function, dB")


def _draw_mismatch(ax: Axes, report: Report) -> None:
    cases, pfa = report["mismatch"], report["pfa"]
    x = np.arange(len(cases))
    for key, name, shift, colour in (
        ("pfa", "design", -0.2, "0.2"),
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


def _draw_loss(ax: Axes, design: Design) -> None:
    title = "Training loss"
    if len(design.losses):
        steps, n = np.arange(1, len(design.losses) + 1), len(design.losses) // 25 + 1
        ax.plot(steps, design.losses, "0.75", linewidth=0.5, label="each batch")
        means = (np.convolve(x, np.ones(n) / n, "valid") for x in (steps, design.losses))
        ax.plot(*means, "k", label=f"mean of {n}")
        # An untrained detector's first few losses can be so large that they flatten the rest.
        low, high = np.quantile(np.nan_to_num(design.losses, posinf=0, neginf=0), [0, 0.99])
        margin = (high - low) / 20 or 1
        ax.set_ylim(low - margin, high + margin)
        if design.recipe == "tuned":
            title += ", of each step of the recipe in turn"
    else:
        _say(ax, "no losses were recorded")
    plots.finish(ax, "Iteration", "Loss", title)

"""Testing a design beside its baselines and its bound, for report.json and report.png."""

from typing import Any

import numpy as np

from npradar.analysis import Roc, detection_bound
from npradar.analysis.theory import FIT_SAMPLES
from npradar.arrays import Real
from npradar.design.channels import DesignChannel
from npradar.design.design import UNTRAINED, Design, describe
from npradar.design.detectors import MonotoneDetector, square_law_filter
from npradar.design.report.baselines import (
    SHIFT_PULSES,
    SHIFTED,
    System,
    baseline_models,
    best_shift,
    classical_systems,
    fair_comparison,
)
from npradar.design.report.evaluation import (
    STRONG_SAMPLES,
    Evaluation,
    against_snr,
    sensitivity_counts,
)
from npradar.design.samples import measure_rocs, sample_counts
from npradar.errors import InputError

REPORT_VERSION = 2


def report_pulses(channel: DesignChannel, pfa: float) -> int:
    """The most pulses that ``make_report`` sends."""
    roc = sum(sample_counts(channel.chips, pfa))
    mismatch, snr = sensitivity_counts(channel.chips, pfa)
    waveforms = 3  # the design's and the two chirps
    models = baseline_models(channel)
    if not models:
        fits = waveforms + 1  # a filter for each, and the target for ``strong_targets``
        return waveforms * roc + fits * 2 * FIT_SAMPLES + SHIFT_PULSES + mismatch
    waveforms += len(models)
    systems = waveforms + 1  # the chirp has two detectors
    return waveforms * roc + systems * snr + 2 * mismatch + STRONG_SAMPLES


def make_report(design: Design) -> tuple[dict[str, Any], bytes]:
    """Test the design against its baselines. Return the figures, and the picture as PNG."""
    from npradar.design.report.picture import Results, report_png  # Matplotlib is slow to load

    channel, shift = design.channel, best_shift(design)
    baselines = classical_systems(design, shift)
    systems = {"design": (design.waveform, design.bulk_score)} | baselines
    counts = sample_counts(channel.chips, design.pfa)
    measured = measure_rocs(list(systems.values()), channel, "test", design.seed, *counts)
    rocs = dict(zip(systems, measured, strict=True))

    evaluation = Evaluation(design, channel, design.pfa, rocs["design"], design.seed)
    report: dict[str, Any] = {"format_version": REPORT_VERSION}
    report |= evaluation.summary() | describe(design)
    report["measured_clutter"] = channel.is_measured
    report["baselines"] = {
        name: _baseline_figures(design, system, rocs[name]) for name, system in baselines.items()
    }
    report["baselines"][SHIFTED]["shift"] = shift
    report["fair_comparison"] = fair_comparison(design, shift)
    report["warnings"] += _lost_comparisons(design, report)

    own = rocs["design"]
    pfas = np.geomspace(20 / own.n_absent, 0.5 * len(own.absent) / own.n_absent, 48)
    curves = {name: roc.curve(pfas) for name, roc in rocs.items()}
    report |= {"pd_bound": None, "bound_for": None}
    if bound := _bound(design, np.r_[design.pfa, pfas]):
        bound_for, pds = bound
        report |= {"pd_bound": float(pds[0]), "bound_for": bound_for}
        curves[f"bound for {bound_for}"] = pds[1:]
    return report, report_png(Results(design, report, pfas, curves, evaluation.range_response))


def _baseline_figures(design: Design, system: System, roc: Roc) -> dict[str, Any]:
    y, score = system
    point = roc.at(design.pfa)
    return {
        "pd": point.pd,
        "pd_interval": list(point.pd_interval),
        "meets_limits": design.limits.met_by(y),
    } | against_snr(score, point.threshold, y, design.channel, design.seed)


def _bound(design: Design, pfas: Real) -> tuple[str, Real] | None:
    """The systems that the bound for this design holds for, and its Pd at each rate."""
    channel, detector = design.channel, design.detector
    if not channel.model:
        return None
    is_monotone = isinstance(detector, MonotoneDetector) or square_law_filter(detector) is not None
    monotone = is_monotone and not channel.is_gaussian  # where the two bounds are the same
    try:
        pds = detection_bound(channel.model, pfas, monotone=monotone)
    except InputError:  # it refuses clutter other than the paper's
        return None
    return "any that keeps strong targets" if monotone else "any system", pds


def _lost_comparisons(design: Design, report: dict[str, Any]) -> list[str]:
    """A warning if a baseline's 95% interval for Pd lies wholly above a learned design's."""
    wins = [
        (baseline["meets_limits"], baseline["pd"], name)
        for name, baseline in report["baselines"].items()
        if baseline["pd_interval"][0] > report["pd_interval"][1]
        # The shifted chirp is near the optimum without limits, so it beats most designs with them.
        and (baseline["meets_limits"] or name != SHIFTED)
    ]
    if not wins or design.recipe in UNTRAINED:
        return []
    meets_limits, pd, name = max(wins)
    if not meets_limits:
        advice = "but the chirp does not meet your limits"
    elif design.recipe == "radar":
        advice = "but the baseline ignores any penalty that you trained with"
    else:
        advice = "so try more iterations or transmissions, another seed, or the command optimum"
    return [
        f'the baseline "{name}" beats the learned design by more than Monte Carlo error (Pd '
        f"{pd:.3f} against {report['pd']:.3f}), {advice}"
    ]

"""The report on a design: report.json and report.png."""

from contextlib import suppress
from typing import Any

import numpy as np

from npradar.analysis import detection_bound
from npradar.analysis.theory import FIT_SAMPLES
from npradar.design.channels import AnyScenario, as_scenario, is_gaussian, model_for
from npradar.design.channels.measured import MeasuredScenario
from npradar.design.detectors import square_law_filter
from npradar.design.detectors.monotone import MonotoneDetector
from npradar.design.model import UNTRAINED, Design, describe
from npradar.design.report.baselines import (
    SHIFT_PULSES,
    SHIFTED,
    baseline_models,
    best_shift,
    classical_systems,
    fair_comparison,
)
from npradar.design.report.evaluation import (
    STRONG_SAMPLES,
    Evaluation,
    against_snr,
    score_of,
    sensitivity_counts,
)
from npradar.design.samples import measure_rocs, sample_counts
from npradar.errors import InputError

REPORT_VERSION = 2


def test_pulses(scenario: AnyScenario, pfa: float) -> int:
    """The most pulses that ``make_report`` sends."""
    roc = sum(sample_counts(scenario.chips, pfa))
    mismatch, snr = sensitivity_counts(scenario.chips, pfa)
    models = baseline_models(scenario)
    if not models:  # the design and the two chirps, each with a fit, and one for strong targets
        return 3 * roc + 4 * 2 * FIT_SAMPLES + SHIFT_PULSES + mismatch
    waveforms = 3 + len(models)
    return waveforms * roc + (waveforms + 1) * snr + 2 * mismatch + STRONG_SAMPLES


def make_report(design: Design) -> tuple[dict[str, Any], bytes]:
    """Test the design against its baselines. Return the figures, and the picture as PNG."""
    from npradar.design.report.picture import Results, report_png  # Matplotlib is slow to load

    scenario = as_scenario(design.scenario, len(design.waveform))
    seed, shift = design.seed, best_shift(design)
    others = classical_systems(design, shift)
    systems = {"design": (design.waveform, score_of(design))} | others
    counts = sample_counts(scenario.chips, design.pfa)
    measured = measure_rocs(list(systems.values()), scenario, "test", seed, *counts)
    rocs = dict(zip(systems, measured, strict=True))

    report: dict[str, Any] = {"format_version": REPORT_VERSION}
    evaluation = Evaluation(design, scenario, design.pfa, rocs["design"], seed)
    report |= evaluation.summary()
    report |= describe(design)
    report |= {"measured_clutter": isinstance(scenario, MeasuredScenario), "baselines": {}}
    for name, (y, score) in others.items():
        point = rocs[name].at(design.pfa)
        report["baselines"][name] = {
            "pd": point.pd,
            "pd_interval": list(point.pd_interval),
            "meets_limits": design.limits.met_by(y),
        } | against_snr(score, point.threshold, y, scenario, seed)
    report["baselines"][SHIFTED]["shift"] = shift
    report["fair_comparison"] = fair_comparison(design, shift)
    report["warnings"] += _lost_comparisons(design, report)

    n_absent, kept = counts[0], len(rocs["design"].absent)
    pfas = np.geomspace(20 / n_absent, 0.5 * kept / n_absent, 48)
    curves = {name: roc.curve(pfas) for name, roc in rocs.items()}
    report |= {"pd_bound": None, "bound_for": None}
    if model := model_for(scenario, "train"):
        with suppress(InputError):  # the bound refuses clutter other than the paper's
            monotone = _keeps_strong_targets(design) and not is_gaussian(model)
            bound = detection_bound(model, [design.pfa, *pfas], monotone=monotone)
            systems_bounded = "any that keeps strong targets" if monotone else "any system"
            report |= {"pd_bound": float(bound[0]), "bound_for": systems_bounded}
            curves[f"bound for {systems_bounded}"] = bound[1:]
    return report, report_png(Results(design, report, pfas, curves, evaluation.range_response))


def _keeps_strong_targets(design: Design) -> bool:
    detector = design.detector
    return isinstance(detector, MonotoneDetector) or square_law_filter(detector) is not None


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

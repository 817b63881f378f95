"""Testing a design on fresh samples: at its design point, against SNR, and under mismatch."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq

from npradar.analysis import Roc, decibels, sidelobe
from npradar.analysis.fitting import Target
from npradar.analysis.metrics import filter_response
from npradar.analysis.roc import Score
from npradar.analysis.theory import FIT_SAMPLES, FilterPower, Statistics
from npradar.arrays import Complex, Real
from npradar.design.channels import AnyScenario, as_scenario, channel_for, data_warnings, model_for
from npradar.design.detectors import SquareLaw, as_detector, square_law_filter
from npradar.design.model import DROPPED, TIED, Design, require_design
from npradar.design.samples import (
    OUTPUT_POWER,
    filter_outputs,
    is_long,
    measure_rocs,
    require_pfa,
    sample_counts,
)
from npradar.learn import Channel, transmit
from npradar.radar import Scenario, gaussian, generator, interference, par

GAINS_DB = (1, 3)
OUTPUT_SINRS_DB = np.arange(-4, 41, 2)  # where Pd is measured
WANTED_PD = 0.9
STRONG_DB = (10, 20, 30, 40, 50)  # the strong targets' power over that of the channel's own
MAX_SPIKY_CHIPS = 2**28  # in all the long pulses sent into spikier clutter, which takes seconds
STRONG_SAMPLES = 2000  # which gives Pd to 0.011 or better


@dataclass(frozen=True, eq=False)
class Evaluation:
    """How a design does in a scenario."""

    design: Design
    scenario: AnyScenario
    pfa: float
    roc: Roc
    seed: int = 0

    def summary(self) -> dict[str, Any]:
        """The figures of report.json, which docs/reports.md explains."""
        design, scenario, y = self.design, self.scenario, self.design.waveform
        point = self.roc.at(self.pfa)
        false_alarm_rate, detection_rate = self.roc.rates(design.threshold)
        filter_sidelobes = np.delete(self.range_response, len(y) - 1)
        warnings = [
            *data_warnings(scenario, self.pfa),
            design.waveform_dropped and DROPPED,
            (self.roc.tied(design.threshold) or self.roc.tied(point.threshold)) and TIED,
        ]
        return {
            "pfa": self.pfa,
            "pd": point.pd,
            "pd_interval": list(point.pd_interval),
            "chips": len(y),
            "par_db": max(decibels(par(y)), 0.0),
            "interference_db": decibels(interference(y, design.limits.bands)),
            "sidelobe_db": decibels(sidelobe(y)),
            "filter_sidelobe_db": decibels(filter_sidelobes.max(initial=0) ** 2),
            "samples_absent": self.roc.n_absent,
            "samples_present": len(self.roc.present),
            "threshold": design.threshold,
            "pfa_at_threshold": false_alarm_rate,
            "pd_at_threshold": detection_rate,
            "warnings": [warning for warning in warnings if warning],
        } | self._sampled

    @cached_property
    def range_response(self) -> Real:
        """The filter's output at each lag from a target, (2K-1,), as a share of that at lag 0.

        A learned detector has no one filter, so the filter with the highest SINR stands in.
        """
        w = square_law_filter(self.design.detector)
        statistics = self._statistics
        return filter_response(statistics.signature, statistics.filter if w is None else w)

    @cached_property
    def _statistics(self) -> Statistics:
        return Statistics.of(self.design.waveform, as_scenario(self.scenario, None))

    @cached_property
    def _sampled(self) -> dict[str, Any]:
        """The figures that take more samples than the ROC's."""
        score, y = score_of(self.design), self.design.waveform
        scenario = as_scenario(self.scenario, None)
        statistics, threshold = self._statistics, self.roc.threshold(self.pfa)
        return {
            "sinr_db": decibels(statistics.sinr),
            "mismatch": self._mismatch(scenario),
            "pd_strong_targets": strong_targets(score, threshold, y, scenario, self.seed),
        } | against_snr(score, threshold, y, scenario, self.seed)

    def _mismatch(self, scenario: AnyScenario) -> list[dict[str, Any]]:
        """What Pfa becomes if the threshold stays, beside the normalised matched filter's."""
        score, y = score_of(self.design), self.design.waveform
        n, _ = sensitivity_counts(len(y), self.pfa)
        # With one chip there is nothing to normalise by, and with a long pulse it is too slow.
        has_rival = len(y) > 1 and not is_long(scenario)
        rivals = [self._statistics.normalized_matched_filter()] if has_rival else []

        def measure(channel: AnyScenario, *scores: Score) -> list[Roc]:
            systems = [(y, each) for each in (*scores, *rivals)]
            return measure_rocs(systems, channel, "test", self.seed, n)

        rocs = measure(scenario, *(_louder(score, db) for db in GAINS_DB))
        # The normalised filter's scores do not depend on the gain, so one set serves for each.
        cases = {f"gain +{db} dB": [rocs[i], rocs[-1]] for i, db in enumerate(GAINS_DB)}
        is_too_slow = is_long(scenario) and n * len(y) > MAX_SPIKY_CHIPS
        if type(scenario) is Scenario and scenario.clutter_shape != (0.25,) and not is_too_slow:
            shape = 0.5 if min(scenario.clutter_shape) > 0.5 else 0.25
            spikier = replace(scenario, clutter_shape=(shape,))
            cases[f"clutter shape {shape}"] = measure(spikier, score)
        rival_threshold = rocs[-1].threshold(self.pfa)
        return [
            {
                "case": case,
                "pfa": pair[0].false_alarm_rate(self.design.threshold),
                "pfa_normalized": pair[1].false_alarm_rate(rival_threshold) if has_rival else None,
            }
            for case, pair in cases.items()
        ]


def _louder(score: Score, db: float) -> Score:
    """The same detector behind that much more gain."""
    gain = 10 ** (db / 20)
    if isinstance(score, FilterPower):
        return FilterPower(gain * score.w)
    return lambda z: score(z * gain)


def score_of(design: Design) -> Score:
    """``design.score``, in the form that lets a long pulse's square law be tested quickly."""
    detector = as_detector(design.detector)
    if type(detector) is SquareLaw and is_long(design.scenario):
        return FilterPower(detector.w)
    return design.score


def evaluate(
    design: Design,
    scenario: Channel | None = None,
    *,
    pfa: float | None = None,
    seed: int | None = None,
) -> Evaluation:
    """Test on samples that neither training nor calibration saw. Defaults are the design's.

    ``scenario`` may be any channel function. A loaded design needs its simulator given again.
    """
    require_design(design)
    y = design.waveform
    scenario = as_scenario(design.scenario if scenario is None else scenario, len(y))
    pfa, seed = design.pfa if pfa is None else pfa, design.seed if seed is None else seed
    require_pfa(pfa)
    (roc,) = measure_rocs(
        [(y, score_of(design))], scenario, "test", seed, *sample_counts(len(y), pfa)
    )
    return Evaluation(design, scenario, pfa, roc, seed)


def sensitivity_counts(chips: int, pfa: float) -> tuple[int, int]:
    """How many echoes each mismatch is tried on, and how many serve every SNR."""
    n_absent, n_present = sample_counts(chips, pfa)
    return n_absent // 4, n_present // 8


def strong_targets(
    score: Score, threshold: float, y: Complex, scenario: AnyScenario, seed: int
) -> dict[str, list[float]]:
    """Pd for steady targets that are far stronger than the channel's own.

    A simulator has no strength to turn, so its target is estimated from its echoes, and added to
    those that have none.
    """
    rng, channel = generator(seed, 5), channel_for(scenario, "test")
    y = y.astype(np.complex64)
    if model := model_for(scenario, "test"):
        absent = transmit(channel, rng, y, np.zeros(STRONG_SAMPLES, bool))
        phases = np.exp(2j * np.pi * rng.random((STRONG_SAMPLES, 1)))
        targets = (model.target_power**0.5 * phases * y).astype(y.dtype)
    else:
        absent = transmit(channel, rng, y, np.zeros(FIT_SAMPLES, bool))
        present = transmit(channel, rng, y, np.ones(FIT_SAMPLES, bool))
        targets = Target.of(absent, present).steady_echoes(STRONG_SAMPLES)
    echoes = (absent[:STRONG_SAMPLES] + 10 ** (db / 20) * targets for db in STRONG_DB)
    return {
        "gain_db": list(STRONG_DB),
        "pd": [float(np.mean(score(z) > threshold)) for z in echoes],
    }


def against_snr(
    score: Score, threshold: float, y: Complex, scenario: AnyScenario, seed: int
) -> dict[str, Any]:
    """Pd at a range of SNRs, and the least SNR for Pd 0.9. Only a model has an SNR to turn.

    The same clutter, noise and targets serve every SNR: only the target's scale changes.
    """
    model = model_for(scenario, "test")
    if not model:
        return {"snr_db_for_pd_90": None, "pd_against_snr": None}
    rng, n, y = generator(seed, 4), sensitivity_counts(len(y), 0.5)[1], y.astype(np.complex64)
    if outputs := filter_outputs([(y, score)], model):
        z, signature = outputs.draw(rng, np.zeros(n, bool)), outputs.target_gains
        score = OUTPUT_POWER
    else:
        z, signature = transmit(model, rng, y, np.zeros(n, bool)), y
    target = np.asfortranarray(gaussian(rng, (n, 1), y.dtype) * signature)

    def pd(snr_db: float) -> float:
        return float(np.mean(score(z + 10 ** (float(snr_db) / 20) * target) > threshold))

    gain_db = decibels(Statistics.of(y, scenario).sinr / model.target_power)
    snrs = OUTPUT_SINRS_DB - round(gain_db)
    pds = np.array([pd(snr) for snr in snrs.tolist()])
    needed = None
    if first := int(np.argmax(pds >= WANTED_PD)):
        needed = brentq(lambda x: pd(x) - WANTED_PD, snrs[first - 1], snrs[first], xtol=0.005)
    curve = {"snr_db": snrs.tolist(), "pd": pds.tolist()}
    return {"snr_db_for_pd_90": needed, "pd_against_snr": curve}

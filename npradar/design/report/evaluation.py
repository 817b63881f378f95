"""Testing a design on fresh samples: at its design point, against SNR, and under mismatch."""

from dataclasses import dataclass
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
from npradar.design.channels import DesignChannel, classify
from npradar.design.design import DROPPED, TIED, Design, require_design
from npradar.design.detectors import square_law_filter
from npradar.design.samples import (
    OUTPUT_POWER,
    filter_outputs,
    measure_rocs,
    require_testable,
    sample_counts,
)
from npradar.learn import Channel, transmit
from npradar.radar import gaussian, generator, interference, par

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
    channel: DesignChannel
    pfa: float
    roc: Roc
    seed: int = 0

    @property
    def scenario(self) -> Channel:
        """The one that it was tested in."""
        return self.channel.scenario

    def summary(self) -> dict[str, Any]:
        """The figures of report.json, which docs/reports.md explains."""
        design, y = self.design, self.design.waveform
        point = self.roc.at(self.pfa)
        false_alarm_rate, detection_rate = self.roc.rates(design.threshold)
        filter_sidelobes = np.delete(self.range_response, len(y) - 1)
        warnings = self.channel.warnings(self.pfa)
        if design.waveform_dropped:
            warnings.append(DROPPED)
        if self.roc.tied(design.threshold) or self.roc.tied(point.threshold):
            warnings.append(TIED)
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
            "warnings": warnings,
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
        return Statistics.of(self.design.waveform, self.scenario)

    @cached_property
    def _sampled(self) -> dict[str, Any]:
        """The figures that take more samples than the ROC's."""
        score, y = self.design.bulk_score, self.design.waveform
        threshold = self.roc.threshold(self.pfa)
        return {
            "sinr_db": decibels(self._statistics.sinr),
            "mismatch": self._mismatch(),
            "pd_strong_targets": strong_targets(score, threshold, y, self.channel, self.seed),
        } | against_snr(score, threshold, y, self.channel, self.seed)

    def _mismatch(self) -> list[dict[str, Any]]:
        """What Pfa becomes if the threshold stays, beside the normalised matched filter's."""
        score, y, channel = self.design.bulk_score, self.design.waveform, self.channel
        n, _ = sensitivity_counts(len(y), self.pfa)
        # With one chip there is nothing to normalise by, and with a long pulse it is too slow.
        has_rival = len(y) > 1 and not channel.is_long
        rivals = [self._statistics.normalized_matched_filter()] if has_rival else []

        def measure(channel: DesignChannel, *scores: Score) -> list[Roc]:
            systems = [(y, each) for each in (*scores, *rivals)]
            return measure_rocs(systems, channel, "test", self.seed, n)

        rocs = measure(channel, *(_louder(score, db) for db in GAINS_DB))
        # The normalised filter's scores do not depend on the gain, so one set serves for each.
        cases = {f"gain +{db} dB": [rocs[i], rocs[-1]] for i, db in enumerate(GAINS_DB)}
        is_too_slow = channel.is_long and n * len(y) > MAX_SPIKY_CHIPS
        if channel.spikier and not is_too_slow:
            (shape,) = channel.spikier.clutter_shape
            cases[f"clutter shape {shape}"] = measure(classify(channel.spikier), score)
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
    channel = design.channel if scenario is None else classify(scenario, len(y))
    channel.require_at_hand()
    pfa = design.pfa if pfa is None else pfa
    seed = design.seed if seed is None else seed
    require_testable(channel, pfa)
    counts = sample_counts(len(y), pfa)
    (roc,) = measure_rocs([(y, design.bulk_score)], channel, "test", seed, *counts)
    return Evaluation(design, channel, pfa, roc, seed)


def sensitivity_counts(chips: int, pfa: float) -> tuple[int, int]:
    """How many echoes each mismatch is tried on, and how many serve every SNR."""
    n_absent, n_present = sample_counts(chips, pfa)
    return n_absent // 4, n_present // 8


def strong_targets(
    score: Score, threshold: float, y: Complex, channel: DesignChannel, seed: int
) -> dict[str, list[float]]:
    """Pd for steady targets that are far stronger than the channel's own.

    A simulator has no strength to turn, so its target is estimated from its echoes, and added to
    those that have none.
    """
    rng = generator(seed, 5)
    y = y.astype(np.complex64)
    if model := channel.model:
        absent = transmit(channel.test, rng, y, np.zeros(STRONG_SAMPLES, bool))
        phases = np.exp(2j * np.pi * rng.random((STRONG_SAMPLES, 1)))
        targets = (model.target_power**0.5 * phases * y).astype(y.dtype)
    else:
        absent = transmit(channel.test, rng, y, np.zeros(FIT_SAMPLES, bool))
        present = transmit(channel.test, rng, y, np.ones(FIT_SAMPLES, bool))
        targets = Target.of(absent, present).steady_echoes(STRONG_SAMPLES)
    echoes = (absent[:STRONG_SAMPLES] + 10 ** (db / 20) * targets for db in STRONG_DB)
    return {
        "gain_db": list(STRONG_DB),
        "pd": [float(np.mean(score(z) > threshold)) for z in echoes],
    }


def against_snr(
    score: Score, threshold: float, y: Complex, channel: DesignChannel, seed: int
) -> dict[str, Any]:
    """Pd at a range of SNRs, and the least SNR for Pd 0.9. Only a model has an SNR to turn.

    The same clutter, noise and targets serve every SNR: only the target's scale changes.
    """
    model = channel.model
    if not model:
        return {"snr_db_for_pd_90": None, "pd_against_snr": None}
    rng = generator(seed, 4)
    _, n = sensitivity_counts(len(y), 0.5)
    y = y.astype(np.complex64)
    if outputs := filter_outputs([(y, score)], channel.test):
        z, signature = outputs.draw(rng, np.zeros(n, bool)), outputs.target_gains
        score = OUTPUT_POWER
    else:
        z, signature = transmit(channel.test, rng, y, np.zeros(n, bool)), y
    target = np.asfortranarray(gaussian(rng, (n, 1), y.dtype) * signature)

    def pd(snr_db: float) -> float:
        return float(np.mean(score(z + 10 ** (float(snr_db) / 20) * target) > threshold))

    gain_db = decibels(Statistics.of(y, model).sinr / model.target_power)
    snrs = OUTPUT_SINRS_DB - round(gain_db)
    pds = np.array([pd(snr) for snr in snrs.tolist()])
    needed = None
    if first := int(np.argmax(pds >= WANTED_PD)):
        needed = brentq(lambda x: pd(x) - WANTED_PD, snrs[first - 1], snrs[first], xtol=0.005)
    curve = {"snr_db": snrs.tolist(), "pd": pds.tolist()}
    return {"snr_db_for_pd_90": needed, "pd_against_snr": curve}

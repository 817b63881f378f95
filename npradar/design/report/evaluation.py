"""Testing a design on fresh samples."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from npradar.analysis import Roc, decibels, sidelobe
from npradar.analysis.theory import Statistics
from npradar.design.channels import AnyScenario, as_scenario, environment_of
from npradar.design.model import DROPPED, TIED, Design
from npradar.design.report.sensitivity import against_snr, mismatch
from npradar.design.samples import measure_rocs, require_pfa, sample_counts
from npradar.learn import Channel
from npradar.radar import interference, par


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
        warnings = [
            *environment_of(scenario).warnings(self.pfa),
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
            "samples_absent": self.roc.n_absent,
            "samples_present": len(self.roc.present),
            "threshold": design.threshold,
            "pfa_at_threshold": false_alarm_rate,
            "pd_at_threshold": detection_rate,
            "warnings": [warning for warning in warnings if warning],
        } | self._sampled

    @cached_property
    def _sampled(self) -> dict[str, Any]:
        """The figures that take more samples than the ROC's."""
        design, scenario = self.design, as_scenario(self.scenario, None)
        score, y = design.score, design.waveform
        statistics = Statistics.of(y, scenario)
        return {
            "sinr_db": decibels(statistics.sinr),
            "mismatch": mismatch(
                score, design.threshold, y, statistics, scenario, self.pfa, self.seed
            ),
        } | against_snr(score, self.roc.threshold(self.pfa), y, scenario, self.seed)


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
    y = design.waveform
    scenario = as_scenario(design.scenario if scenario is None else scenario, len(y))
    pfa, seed = design.pfa if pfa is None else pfa, design.seed if seed is None else seed
    require_pfa(pfa)
    (roc,) = measure_rocs([design.score], y, scenario, "test", seed, *sample_counts(len(y), pfa))
    return Evaluation(design, scenario, pfa, roc, seed)

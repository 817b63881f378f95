"""Testing a design on fresh samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from npradar.analysis import Roc, decibels, simulate_roc
from npradar.analysis.theory import sinr
from npradar.design.measured import MeasuredScenario, Part, part_of
from npradar.design.model import Design
from npradar.errors import InputError, require_number
from npradar.radar import Scenario, generator, interference, par

MAX_ABSENT = 10**8


def require_pfa(pfa: float) -> None:
    """Refuse a false-alarm rate that the largest simulation could not resolve well."""
    require_number("pfa", pfa, 100 / MAX_ABSENT, 0.5)


def measure_roc(design: Design, scenario: Scenario, part: Part, pfa: float, seed: int) -> Roc:
    """Simulate enough for 1,000 false alarms, or for 200 with long pulses, which cost more."""
    false_alarms = 1000 if scenario.chips <= 16 else 200
    n_absent = min(max(round(false_alarms / pfa), 200 * false_alarms), MAX_ABSENT)
    # Training draws from generator(seed), so these two streams are separate from it.
    rng = generator(seed, 1 if part == "calibration" else 2)
    y, channel = design.waveform.astype(np.complex64), part_of(scenario, part)
    return simulate_roc(design.score, y, channel, rng, n_absent, 400 * false_alarms)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """How a design does in a scenario."""

    design: Design
    scenario: Scenario
    pfa: float
    roc: Roc

    def summary(self) -> dict[str, Any]:
        """The figures of report.json, which docs/designing.md explains."""
        design, scenario, y = self.design, self.scenario, self.design.waveform
        point = self.roc.at(self.pfa)
        false_alarm_rate, detection_rate = self.roc.rates(design.threshold)
        shortage = scenario.shortage(self.pfa) if isinstance(scenario, MeasuredScenario) else None
        return {
            "pfa": self.pfa,
            "pd": point.pd,
            "pd_interval": list(point.pd_interval),
            "chips": len(y),
            "par_db": max(decibels(par(y)), 0.0),
            "interference_db": decibels(interference(y, design.limits.bands)),
            "sinr_db": decibels(sinr(y, part_of(scenario, "train"))),
            "samples_absent": self.roc.n_absent,
            "samples_present": len(self.roc.present),
            "threshold": design.threshold,
            "pfa_at_threshold": false_alarm_rate,
            "pd_at_threshold": detection_rate,
            "warnings": [shortage] if shortage else [],
        }


def evaluate(
    design: Design,
    scenario: Scenario | None = None,
    *,
    pfa: float | None = None,
    seed: int | None = None,
) -> Evaluation:
    """Test on samples that neither training nor calibration saw. Defaults are the design's."""
    scenario, pfa = scenario or design.scenario, design.pfa if pfa is None else pfa
    require_pfa(pfa)
    if scenario.chips != len(design.waveform):
        raise InputError(
            f"the design has {len(design.waveform)} chips, but the scenario has {scenario.chips}"
        )
    roc = measure_roc(design, scenario, "test", pfa, design.seed if seed is None else seed)
    return Evaluation(design, scenario, pfa, roc)

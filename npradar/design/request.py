"""What every way of making a design is asked for, checked once."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from npradar.analysis import Limits
from npradar.analysis.limits import as_limits
from npradar.analysis.metrics import require_chip_rate
from npradar.arrays import Complex
from npradar.design.channels import DesignChannel
from npradar.design.design import Design
from npradar.design.samples import require_testable
from npradar.learn import Detector


@dataclass(frozen=True)
class Request:
    """The arguments that ``train_design`` and its siblings have in common."""

    channel: DesignChannel
    limits: Limits
    pfa: float
    seed: int
    chip_rate: float | None

    @classmethod
    def of(
        cls,
        channel: DesignChannel,
        limits: Limits | None,
        pfa: float,
        seed: int,
        chip_rate: float | None,
    ) -> Request:
        """From a user's arguments."""
        require_testable(channel, pfa)
        require_chip_rate(chip_rate)
        channel.require_at_hand()
        return cls(channel, as_limits(limits), pfa, seed, chip_rate)

    def design(self, waveform: Complex, detector: Detector, recipe: str, **more: Any) -> Design:
        """A design for this request, which has no threshold yet."""
        return Design(
            waveform=waveform,
            detector=detector,
            threshold=math.nan,
            pfa=self.pfa,
            scenario=self.channel.scenario,
            limits=self.limits,
            seed=self.seed,
            recipe=recipe,
            chip_rate=self.chip_rate,
            **more,
        )

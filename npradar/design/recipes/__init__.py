"""The ways to train a design. Each is settings and parts for the core's ``train``.

Here is what they share: the task, the result, and training within hard limits.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from npradar.analysis import Limits
from npradar.analysis.solver import LimitPenalty, nearest_within
from npradar.arrays import Complex, Labels, Real
from npradar.design.channels import AnyScenario, channel_for
from npradar.design.detectors import CoherentDetector, with_reference
from npradar.learn import Channel, Detector, Method, Radar, Run, Settings, Step, train, transmit
from npradar.radar import Penalty


class HardLimits:
    """The limits as a penalty that pushes harder where they stay broken."""

    def __init__(self, limits: Limits) -> None:
        self.penalty = LimitPenalty(limits, stiffness=1.0)

    def gradient(self, y: Complex) -> Complex:
        return self.penalty.gradient(y)

    def adjust(self, iteration: int, radar: Radar) -> None:
        """Now and then, and by half steps: whole ones overshoot, as the waveform lags."""
        if iteration % 10 == 0:
            self.penalty = self.penalty.adjusted(radar.waveform, 0.5)


@dataclass(frozen=True)
class Task:
    """Train for this channel. ``on_sent`` is told of every pulse."""

    scenario: AnyScenario
    limits: Limits
    start: Complex  # a waveform within the limits
    penalty: Penalty
    method: str
    pfa: float
    rng: np.random.Generator
    on_sent: Callable[[int], object]
    phase_reference: float = 0.0  # unless 0, ``send`` appends it to each echo: see CoherentDetector

    @property
    def channel(self) -> Channel:
        """A simulator comes with its guards. Known-channel training needs the model itself."""
        known = self.method == "known-channel"
        return self.scenario if known else channel_for(self.scenario, "train")

    def send(self, y: Complex, labels: Labels) -> Complex:
        """The echoes (n, K) of the waveform y (K,)."""
        z = transmit(self.channel, self.rng, y.astype(np.complex64), labels)
        self.on_sent(len(labels))
        return with_reference(z, self.phase_reference) if self.phase_reference else z

    def for_raw_echoes(self, detector: Detector) -> Detector:
        """From a detector for the echoes that ``send`` gives, one for the channel's own."""
        level = self.phase_reference
        return CoherentDetector(detector, level) if level else detector

    def train(
        self, radar: Radar, settings: Settings, method: Method, channel: Channel | None = None
    ) -> Run:
        """The core's ``train``, with the task's penalty and limits."""
        hard = HardLimits(self.limits)

        def on_step(iteration: int, step: Step) -> None:
            hard.adjust(iteration, step.radar)
            self.on_sent(step.transmissions)

        settings = replace(settings, penalty=[self.penalty, hard])
        return train(radar, channel or self.channel, self.rng, settings, method, on_step)

    def deliver(self, y: Complex) -> tuple[Complex, bool]:
        """Training ends near the limits. Move the rest of the way, or else drop y and say so."""
        y = nearest_within(y, self.limits)
        return (y, False) if self.limits.met_by(y) else (self.start, True)


class Trained(NamedTuple):
    """The outcome of a recipe."""

    waveform: Complex
    dropped: bool  # whether the trained waveform missed the limits, so that this is the start
    detector: Detector
    losses: Real
    gradient: str | None  # how the waveform's gradient was found, if it was trained


class Plan(NamedTuple):
    """A recipe that is ready to run."""

    pulses: int  # the most that it will send
    run: Callable[[], Trained]

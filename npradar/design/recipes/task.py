"""What the recipes share: the task, the result, and training within hard limits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from npradar.analysis import Limits, shifted_chirp
from npradar.analysis.assumptions import require_model
from npradar.analysis.solver import (
    LimitPenalty,
    any_within,
    infeasible,
    nearest_within,
    starting_points,
)
from npradar.arrays import Complex, Labels, Real
from npradar.design.channels import DesignChannel
from npradar.design.detectors import CoherentDetector, with_reference
from npradar.learn import Channel, Detector, Method, Radar, Run, Settings, Step, train, transmit
from npradar.radar import Penalty, generator


class HardLimits:
    """The limits as a penalty that pushes harder where they stay broken."""

    def __init__(self, limits: Limits, step: float) -> None:
        self.step = step
        self.penalty = LimitPenalty(limits, stiffness=1.0)

    def gradient(self, y: Complex) -> Complex:
        return self.penalty.gradient(y)

    def adjust(self, iteration: int, radar: Radar) -> None:
        """Now and then, and by part steps: whole ones overshoot, as the waveform lags."""
        if iteration % 10 == 0:
            self.penalty = self.penalty.adjusted(radar.waveform, self.step)


@dataclass(frozen=True)
class Task:
    """Train for this channel. ``on_sent`` is told of every pulse."""

    channel: DesignChannel
    limits: Limits
    start: Complex  # a waveform within the limits
    penalty: Penalty
    method: str
    pfa: float
    rng: np.random.Generator
    on_sent: Callable[[int], object] = lambda pulses: None
    phase_reference: float = 0.0  # unless 0, ``send`` appends it to each echo: see CoherentDetector
    multiplier_step: float = 0.5  # how far the weights on the limits move at each adjustment

    @classmethod
    def new(
        cls,
        channel: DesignChannel,
        limits: Limits,
        pfa: float,
        seed: int,
        method: str = "simultaneous",
        penalty: Penalty | None = None,
        chirp_shift: float = 0.0,
    ) -> "Task":
        """Start from the chirp, moved within the limits. Refuse them if no waveform is found."""
        if method == "known-channel":
            require_model(channel.scenario, "known-channel training", "__call__")
        rng = generator(seed)
        points = starting_points(rng.spawn(1)[0], channel.chips, None)
        points[0] = shifted_chirp(channel.chips, chirp_shift)
        start = any_within(points, limits)
        if not limits.met_by(start):
            raise infeasible(limits, points, start)
        return cls(channel, limits, start, penalty or Penalty(), method, pfa, rng)

    @property
    def sender(self) -> Channel:
        """A simulator comes with its guards. Known-channel training needs the model itself."""
        known = self.method == "known-channel"
        return self.channel.scenario if known else self.channel.train

    def send(self, y: Complex, labels: Labels) -> Complex:
        """The echoes (n, K) of the waveform y (K,)."""
        z = transmit(self.sender, self.rng, y.astype(np.complex64), labels)
        self.on_sent(len(labels))
        return with_reference(z, self.phase_reference) if self.phase_reference else z

    def for_raw_echoes(self, detector: Detector) -> Detector:
        """From a detector for the echoes that ``send`` gives, one for the channel's own."""
        level = self.phase_reference
        return CoherentDetector(detector, level) if level else detector

    def train(
        self, radar: Radar, settings: Settings, method: Method, sender: Channel | None = None
    ) -> Run:
        """The core's ``train``, with the task's penalty and limits."""
        hard = HardLimits(self.limits, self.multiplier_step)

        def on_step(iteration: int, step: Step) -> None:
            hard.adjust(iteration, step.radar)
            self.on_sent(step.transmissions)

        settings = replace(settings, penalty=[self.penalty, hard])
        return train(radar, sender or self.sender, self.rng, settings, method, on_step)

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

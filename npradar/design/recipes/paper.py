"""The paper's recipe: the core's ``train``, with the least that hard limits and simulators need."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace

import numpy as np

from npradar.analysis.fitting import Fit
from npradar.analysis.solver import LimitPenalty
from npradar.arrays import Complex, Labels, Real
from npradar.design.channels import environment_of
from npradar.design.recipes.task import Plan, Task, Trained
from npradar.errors import InputError
from npradar.learn import METHODS, Channel, Radar, Settings, Transmitter, train
from npradar.radar import Penalty

ROUND = 10  # iterations between changes of the limits' multipliers
WIDTH = 24
PILOT = 1024  # pulses that measure a simulator's signal level


def plan(task: Task, iterations: int | None, transmissions: int | None) -> Plan:
    """The paper's settings, for as many of the iterations as the transmissions allow."""
    batches = 2 if task.method == "alternating" else 1
    pilot = PILOT if _level_is_unknown(task) else 0

    def pulses(n: int) -> int:
        return pilot + Settings.batch * (batches * n + _last_iterations(task, n))

    n = iterations or Settings.iterations
    if transmissions is not None:
        if transmissions < pulses(1):
            raise InputError(
                f"transmissions must be at least {pulses(1):,} for one iteration of the paper's "
                f"recipe; got {transmissions:,}"
            )
        n = bisect_right(range(1, n + 1), transmissions, key=pulses)
    return Plan(pulses(n), lambda: _run(task, n))


def _last_iterations(task: Task, iterations: int) -> int:
    """Under limits, the receiver ends by adapting to the waveform that is delivered."""
    return math.ceil(iterations / 4) if task.limits.active else 0


def _run(task: Task, iterations: int) -> Trained:
    radar, channel, gain = Radar.new(task.rng, len(task.start), WIDTH), *_scaled(task)
    if task.method == "receiver-only":
        radar = replace(radar, transmitter=Transmitter.sending(task.start))
    radar, losses = _phase(task, channel, radar, iterations)
    y, dropped = task.deliver(radar.waveform)
    if last := _last_iterations(task, iterations):
        radar = replace(radar, transmitter=Transmitter.sending(y))
        radar, more = _phase(replace(task, method="receiver-only"), channel, radar, last)
        losses = np.r_[losses, more]
    # The first layer's W, with which theta begins, takes over the gain.
    theta = radar.receiver.theta.copy()
    theta[: 2 * len(y) * WIDTH] *= gain
    return Trained(y, dropped, radar.receiver.with_theta(theta), losses)


def _level_is_unknown(task: Task) -> bool:
    return task.method != "known-channel" and not environment_of(task.scenario).model("train")


def _scaled(task: Task) -> tuple[Channel, float]:
    """The paper's receiver expects noise of about unit power. A simulator may have any level."""
    guarded = environment_of(task.scenario).channel("train")
    if not _level_is_unknown(task):
        return task.scenario if task.method == "known-channel" else guarded, 1.0
    z = task.send(task.start, np.arange(PILOT) >= PILOT // 2)
    gain = float(np.mean(Fit.of(*np.split(z, 2)).covariance.diagonal().real)) ** -0.5

    def channel(rng: np.random.Generator, a: Complex, labels: Labels) -> Complex:
        return np.asarray(gain * guarded(rng, a, labels))

    return channel, gain


@dataclass(frozen=True)
class _BothPenalties:
    soft: Penalty
    hard: LimitPenalty

    def gradient(self, y: Complex) -> Complex:
        return self.soft.gradient(y) + self.hard.gradient(y)


def _phase(task: Task, channel: Channel, radar: Radar, iterations: int) -> tuple[Radar, Real]:
    """Train in short rounds. Between them, the limits push harder where they are broken."""
    hard, losses = LimitPenalty(task.limits, stiffness=1.0), []
    for done in range(0, iterations, ROUND):
        settings = Settings(
            min(ROUND, iterations - done), penalty=_BothPenalties(task.penalty, hard)
        )
        radar, round_losses, sent = train(radar, channel, task.rng, settings, METHODS[task.method])
        hard = hard.adjusted(radar.waveform, 0.5)  # whole steps overshoot, as the waveform lags
        losses.append(round_losses)
        task.on_sent(sent)
    return radar, np.concatenate(losses)

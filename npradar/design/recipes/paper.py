"""The paper's recipe: the core's ``train``, with the least that hard limits and simulators need."""

import math
from bisect import bisect_right
from dataclasses import replace

import numpy as np

from npradar.analysis.fitting import Fit
from npradar.arrays import Complex, Labels
from npradar.design.recipes.task import Plan, Task, Trained
from npradar.errors import InputError
from npradar.learn import METHODS, Channel, Radar, Settings, Transmitter, receiver_only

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
    radar = Radar.new(task.rng, len(task.start), WIDTH)
    channel, gain = _scaled(task)
    if task.method == "receiver-only":
        radar = replace(radar, transmitter=Transmitter.sending(task.start))
    radar, losses, _ = task.train(radar, Settings(iterations), METHODS[task.method], channel)
    y, dropped = task.deliver(radar.waveform)
    if last := _last_iterations(task, iterations):
        radar = replace(radar, transmitter=Transmitter.sending(y))
        radar, more, _ = task.train(radar, Settings(last), receiver_only, channel)
        losses = np.r_[losses, more]
    # The first layer's W, with which theta begins, takes over the gain.
    theta = radar.receiver.theta.copy()
    theta[: 2 * len(y) * WIDTH] *= gain
    gradients = {"known-channel": "known channel", "receiver-only": None}
    gradient = gradients.get(task.method, "policy gradient")
    return Trained(y, dropped, radar.receiver.with_theta(theta), losses, gradient)


def _level_is_unknown(task: Task) -> bool:
    return task.method != "known-channel" and not task.channel.model


def _scaled(task: Task) -> tuple[Channel, float]:
    """The paper's receiver expects noise of about unit power. A simulator may have any level."""
    guarded = task.sender
    if not _level_is_unknown(task):
        return guarded, 1.0
    z = task.send(task.start, np.arange(PILOT) >= PILOT // 2)
    gain = float(np.mean(Fit.of(*np.split(z, 2)).covariance.diagonal().real)) ** -0.5

    def channel(rng: np.random.Generator, a: Complex, labels: Labels) -> Complex:
        return np.asarray(gain * guarded(rng, a, labels))

    return channel, gain

"""Step 1 of the tuned recipe: the waveform that suits one linear filter best."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from npradar.analysis import shifted_chirp
from npradar.analysis.fitting import Fit, sample_covariance
from npradar.analysis.solver import nearest_within
from npradar.arrays import Array, Complex, Labels, Real, blocks
from npradar.design.recipes import Task
from npradar.design.recipes.tuned.parts import MIN_STEPS, Fixed, halves, scheduled_adam
from npradar.learn import (
    Channel,
    Method,
    Radar,
    Settings,
    Step,
    Transmitter,
    known_channel,
    simultaneous,
    transmit,
    update_transmitter,
)
from npradar.radar import generator

# The cross-entropy's slope against ln SINR, at the optimum of the paper's scenario. With it, a
# penalty's weight means much the same in both recipes.
SLOPE = 0.085

# These were tuned for the SINR in the paper's scenario, with and without limits, and beside
# clutter 15 to 40 dB over the noise. docs/recipes.md lists the cases.
SHIFTS = 8  # centre frequencies at which the chirp is tried as a start
RATE = 0.07
WARM_UP = 0.2  # of the steps, under hard limits. Without it, a short search now and then fails
NUDGE = 0.03  # the step of a finite difference: small for an amplifier, but a quantiser sees it
VARIANCES = (0.3, 0.002)  # of the policy. The second keeps its noise out of a deep null.


class Found(NamedTuple):
    """The outcome of the search."""

    waveform: Complex
    dropped: bool
    losses: Real
    gradient: str | None


def least_batch(chips: int) -> int:
    """A filter needs several times K echoes of each label."""
    return 16 * max(chips, 8)


def search(task: Task, pulses: int, iterations: int) -> Found:
    """Train from the best plain pulse, and keep the result only if it is better."""
    if not pulses:
        return Found(task.start, False, np.empty(0), None)
    K, n = len(task.start), max(pulses // 100, least_batch(len(task.start)))
    starts = plain_pulses(task)
    y = best_of(task, starts, n)
    # Besides training: the starts, the test of the channel, and at most two comparisons.
    left = pulses - len(starts) * n - 3 * least_batch(K) - 8 * n

    # Each stage is a method, the batches that it sends in a step, and the policy's variance.
    stages: list[tuple[Method, int, float]]
    if task.method == "known-channel":
        gradient, stages = "known channel", [(known_channel, 1, VARIANCES[0])]
    elif repeats(task, y):
        can_try_every_axis = left >= MIN_STEPS * (2 * K + 1) * least_batch(K)
        reruns = 2 * K if can_try_every_axis else 1
        rerunning = partial(repeated_draws, reruns=reruns)
        gradient, stages = "repeated draws", [(rerunning, 1 + reruns, VARIANCES[0])]
    else:
        gradient, stages = "policy gradient", [(simultaneous, 1, v) for v in VARIANCES]

    losses, dropped = [], True
    for method, batches, v in stages:
        echoes = left // len(stages) // batches
        steps = max(min(iterations // len(stages), echoes // least_batch(K)), 1)
        settings = Settings(
            steps,
            min(echoes // steps, 2**20),
            learning_rate=RATE * math.sqrt(v / VARIANCES[0]),
            policy_variance=v,
            optimizer=scheduled_adam(steps, WARM_UP if task.limits.each else 0.0),
            baseline=True,
            loss=best_filter_loss,
        )
        run = task.train(Radar(Transmitter.sending(y), Fixed()), settings, method)
        losses.append(run.losses)
        trained, missed = task.deliver(run.radar.waveform)
        if not missed:
            # On fresh draws, a difference in ln SINR has the standard error sqrt(8 / pulses).
            each = 4 * n // len(stages)
            error = SLOPE * math.sqrt(8 / each) if method is simultaneous else 0.0
            y, dropped = best_of(task, [trained, y], each, error), False
    return Found(y, dropped, np.concatenate(losses), gradient)


def least_pulses(chips: int) -> int:
    """What ``search`` needs for one step."""
    return (SHIFTS + 2 + 3 + 8 + 2) * least_batch(chips)


def plain_pulses(task: Task) -> list[Complex]:
    """The chirp at each centre frequency, and a single chip, all moved to within the limits.

    A single chip has no sidelobes, so it does well where strong clutter is beside the target.
    """
    K, limits = len(task.start), task.limits
    pulses = [np.eye(K, dtype=complex)[K // 2], task.start]
    for f in np.arange(1, SHIFTS) / SHIFTS:
        # Where the chirp breaks a limit, shift the start: that keeps its PAR and its sidelobes.
        y = shifted_chirp(K, f)
        pulses.append(y if limits.met_by(y) else task.start * y / shifted_chirp(K, 0))
    return [y for y in (nearest_within(y, limits) for y in pulses) if limits.met_by(y)]


def best_of(task: Task, waveforms: list[Complex], pulses: int, margin: float = 0.0) -> Complex:
    """The first whose loss is within ``margin`` of the lowest. Each is sent with the same seed."""
    seed = int(task.rng.integers(2**63))

    def loss(y: Complex) -> float:
        fit = fit_filter(replace(task, rng=generator(seed)), y, pulses)
        return -SLOPE * math.log(max(fit.gains[0], 1)) + task.penalty.value(y)

    losses = np.array([loss(y) for y in waveforms])
    return waveforms[np.argmax(losses <= losses.min() + margin)]


def fit_filter(task: Task, y: Complex, pulses: int) -> Fit:
    """The best filter for y, from that many new echoes, in bounded memory."""
    n, R = pulses // 2, np.zeros((2, len(y), len(y)), complex)
    for block in blocks(n, 2**18 // len(y)):
        z = task.send(y, halves(2 * (block.stop - block.start)))
        R += len(z) / 2 / n * np.array([sample_covariance(z[::2]), sample_covariance(z[1::2])])
    return Fit.of_covariances(*R)


def best_filter_loss(z: Array, labels: Labels) -> tuple[Real, Array]:
    """A ``Loss`` on the echoes z (n, K) themselves. Its mean is -SLOPE ln(1 + SINR).

    The SINR is that of the best filter w for this batch, so w's own change adds nothing to dz.
    Every echo adds to the gradient, where with the cross-entropy only those near the threshold do.
    """
    fit = Fit.of(z[~labels], z[labels])
    w, gain = fit.filters[:, 0].astype(z.dtype), max(float(fit.gains[0]), 1e-30)
    u = z @ w.conj()
    # 1 + SINR = m1 / m0, where m_i is the mean of |u|^2 for label i. Here m0 = 1 and m1 = gain.
    # The loss is SLOPE (ln m0 - ln m1), and this is its derivative in each sample's |u|^2.
    share = labels.mean()
    slopes = np.where(labels, -SLOPE / (share * gain), SLOPE / (1 - share)).astype(u.real.dtype)
    losses = slopes * (np.abs(u) ** 2 - np.where(labels, gain, 1)) - SLOPE * math.log(gain)
    return losses, np.outer(2 * slopes * u, w)


def repeats(task: Task, y: Complex) -> bool:
    """Whether a seed fixes the channel's random draws, even when the pulse changes a little."""
    seed, labels = int(task.rng.integers(2**63)), halves(least_batch(len(y)))
    z, again, nudged = (
        replace(task, rng=generator(seed)).send(pulse, labels).astype(complex)
        for pulse in (y, y, y + NUDGE * shifted_chirp(len(y), 0.3))
    )
    # Fresh draws would move the echoes by 1.4 times their size.
    return np.array_equal(z, again) and bool(np.linalg.norm(nudged - z) < np.linalg.norm(z) / 2)


def repeated_draws(
    radar: Radar, channel: Channel, rng: Generator, settings: Settings, reruns: int
) -> Step:
    """A ``Method`` that finds dy by finite differences, with common random numbers.

    The channel runs again on the same draws, with each pulse nudged along one of the 2K real axes.
    Clutter and noise cancel in the difference. After 2K reruns every sample has tried every axis,
    and for a linear channel dy is then the known-channel gradient.
    """
    y, tape = radar.transmitter.forward()
    K, Q, seed = len(y), settings.batch, int(rng.integers(2**63))
    labels = halves(Q)
    z = transmit(channel, generator(seed), y, labels)
    losses, dz = settings.loss(z, labels)  # type: ignore[arg-type]

    axes = np.vstack([np.eye(K), 1j * np.eye(K)]).astype(y.dtype)
    axes -= np.outer(axes @ y.conj(), y)  # a change of scale or of overall phase gains nothing
    dy = np.zeros_like(y)
    for rerun in range(reruns):
        e = axes[(np.arange(Q) // 2 + rerun) % (2 * K)]
        change = transmit(channel, generator(seed), y + NUDGE * e, labels) - z
        dy += np.vecdot(dz, change).real @ e  # each sample's change in loss, along its own axis
    dy *= 2 * K / (reruns * NUDGE * Q)

    dtheta = radar.transmitter.backward(tape, dy + settings.penalty_gradient(y))
    return Step(update_transmitter(radar, dtheta, settings), float(losses.mean()), (1 + reruns) * Q)

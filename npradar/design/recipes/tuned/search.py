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
from npradar.arrays import Complex, Real, blocks
from npradar.design.recipes.task import Task
from npradar.design.recipes.tuned.parts import MIN_STEPS, SLOPE, Fixed, halves
from npradar.design.recipes.tuned.tuning import Tuning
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

# These were tuned for the SINR in the paper's scenario, with and without limits, and beside
# clutter 15 to 40 dB over the noise. docs/recipes.md lists the cases.
RATE = 0.07  # at the policy's first variance
NUDGE = 0.03  # the step of a finite difference: small for an amplifier, but a quantiser sees it

# In batches: the test of whether the channel repeats its draws, the comparisons of a trained
# waveform with its start, and the least that one step of training takes.
TEST_BATCHES, COMPARISON_BATCHES, STEP_BATCHES = 3, 8, 2


class Found(NamedTuple):
    """The outcome of the search."""

    waveform: Complex
    dropped: bool
    losses: Real
    gradient: str | None


class Stage(NamedTuple):
    """One run of training."""

    method: Method
    batches: int  # that it sends in a step
    variance: float  # of the policy


def least_batch(chips: int) -> int:
    """A filter needs several times K echoes of each label."""
    return 16 * max(chips, 8)


def search(task: Task, pulses: int, iterations: int, tuning: Tuning) -> Found:
    """Train from the best plain pulse, and keep the result only if it is better."""
    if not pulses:
        return Found(task.start, False, np.empty(0), None)
    least = least_batch(len(task.start))
    n = max(pulses // 100, least)  # the pulses that judge one start
    starts = plain_pulses(task, tuning)
    y = best_of(task, starts, n)
    training = pulses - len(starts) * n - TEST_BATCHES * least - COMPARISON_BATCHES * n
    gradient, stages = _stages(task, y, training, tuning)

    losses, dropped = [], True
    for method, batches, variance in stages:
        echoes = training // len(stages) // batches
        steps = max(min(iterations // len(stages), echoes // least), 1)
        settings = Settings(
            steps,
            min(echoes // steps, 2**20),
            learning_rate=RATE * math.sqrt(variance / tuning.variances[0]),
            policy_variance=variance,
            optimizer=tuning.schedule(steps, tuning.warm_up if task.limits.active else 0.0),
            baseline=tuning.baseline,
            loss=tuning.loss,
        )
        run = task.train(Radar(Transmitter.sending(y), Fixed()), settings, method)
        losses.append(run.losses)
        trained, missed = task.deliver(run.radar.waveform)
        if missed:
            continue
        # On fresh draws, a difference in ln SINR has the standard error sqrt(8 / pulses).
        each = COMPARISON_BATCHES * n // 2 // len(stages)
        error = SLOPE * math.sqrt(8 / each) if method is simultaneous else 0.0
        y = best_of(task, [trained, y], each, error) if tuning.keep_better_start else trained
        dropped = False
    return Found(y, dropped, np.concatenate(losses), gradient)


def _stages(task: Task, y: Complex, pulses: int, tuning: Tuning) -> tuple[str, list[Stage]]:
    """The name of the way to find the gradient, and the runs that share these pulses."""
    K, variance = len(y), tuning.variances[0]
    if task.method == "known-channel":
        return "known channel", [Stage(known_channel, 1, variance)]
    if not (tuning.repeat_draws and repeats(task, y)):
        return "policy gradient", [Stage(simultaneous, 1, v) for v in tuning.variances]
    can_try_every_axis = pulses >= MIN_STEPS * (2 * K + 1) * least_batch(K)
    reruns = 2 * K if can_try_every_axis and tuning.rerun_every_axis else 1
    return "repeated draws", [Stage(partial(repeated_draws, reruns=reruns), 1 + reruns, variance)]


def least_pulses(chips: int, tuning: Tuning) -> int:
    """What ``search`` needs for one step."""
    starts = tuning.shifts + 2  # with the single chip, and one to spare
    return (starts + TEST_BATCHES + COMPARISON_BATCHES + STEP_BATCHES) * least_batch(chips)


def plain_pulses(task: Task, tuning: Tuning) -> list[Complex]:
    """The chirp at each centre frequency, and a single chip, all moved to within the limits.

    A single chip has no sidelobes, so it does well where strong clutter is beside the target.
    """
    K, limits = len(task.start), task.limits
    single_chip = np.eye(K, dtype=complex)[K // 2]
    pulses = [single_chip, task.start] if tuning.try_single_chip else [task.start]
    for f in np.arange(1, tuning.shifts) / tuning.shifts:
        # Where the chirp breaks a limit, shift the start: that keeps its PAR and its sidelobes.
        y = shifted_chirp(K, f)
        pulses.append(y if limits.met_by(y) else task.start * y / shifted_chirp(K, 0))
    moved = [nearest_within(y, limits) for y in pulses]
    return [y for y in moved if limits.met_by(y)]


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
    n = pulses // 2
    R = np.zeros((2, len(y), len(y)), complex)  # without a target, and with one
    for block in blocks(n, 2**18 // len(y)):
        z = task.send(y, halves(2 * (block.stop - block.start)))
        R += len(z) / 2 / n * np.array([sample_covariance(z[::2]), sample_covariance(z[1::2])])
    return Fit.of_covariances(*R)


def repeats(task: Task, y: Complex) -> bool:
    """Whether a seed fixes the channel's random draws, even when the pulse changes a little."""
    seed = int(task.rng.integers(2**63))
    labels = halves(least_batch(len(y)))
    z, again, nudged = (
        replace(task, rng=generator(seed)).send(pulse, labels).astype(complex)
        for pulse in (y, y, y + NUDGE * shifted_chirp(len(y), 0.3))
    )
    # Fresh draws would move the echoes by 1.4 times their size.
    return np.array_equal(z, again) and bool(np.linalg.norm(nudged - z) < np.linalg.norm(z) / 2)


def repeated_draws(
    radar: Radar,
    channel: Channel,
    rng: Generator,
    settings: Settings,
    reruns: int,
    nudge: float = NUDGE,
) -> Step:
    """A ``Method`` that finds dy by finite differences, with common random numbers.

    The channel runs again on the same draws, with each pulse nudged along one of the 2K real axes.
    Clutter and noise cancel in the difference. After 2K reruns every sample has tried every axis,
    and for a linear channel dy is then the known-channel gradient.
    """
    y, tape = radar.transmitter.forward()
    K, Q = len(y), settings.batch
    seed = int(rng.integers(2**63))
    labels = halves(Q)
    z = transmit(channel, generator(seed), y, labels)
    losses, dz = settings.loss(z, labels)  # type: ignore[arg-type]

    axes = np.vstack([np.eye(K), 1j * np.eye(K)]).astype(y.dtype)
    axes -= np.outer(axes @ y.conj(), y)  # a change of scale or of overall phase gains nothing
    dy = np.zeros_like(y)
    for rerun in range(reruns):
        e = axes[(np.arange(Q) // 2 + rerun) % (2 * K)]
        change = transmit(channel, generator(seed), y + nudge * e, labels) - z
        dy += np.vecdot(dz, change).real @ e  # each sample's change in loss, along its own axis
    dy *= 2 * K / (reruns * nudge * Q)

    dtheta = radar.transmitter.backward(tape, dy + settings.penalty_gradient(y))
    return Step(update_transmitter(radar, dtheta, settings), float(losses.mean()), (1 + reruns) * Q)

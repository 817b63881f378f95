"""Step 1: learning the waveform from several starts, with one linear filter as the receiver."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from npradar.analysis.fitting import Fit
from npradar.arrays import Complex, Labels, Real
from npradar.design.recipes.task import Task
from npradar.design.recipes.tuned.contrast import SCALE, contrast, contrast_backward, mean_powers
from npradar.design.recipes.tuned.waveform import WaveformLearner, explore, policy_gradient
from npradar.radar import echo, echo_backward, gaussian
from npradar.radar.channel import require_model

# These were tuned for the SINR at K = 8, in the paper's scenario with and without limits, and
# beside clutter 15 to 40 dB over the noise. reproduce/ablation.py shows what each device buys.
ROUNDS = (0.1, 0.18, 0.72)  # shares of the iterations; a third of the starts go on each time
RATE, DECAY = 0.1, 10
VARIANCE = 0.17  # of the policy
SINGLE_CHIPS = (0.5, 0.125, 0.75)  # where in the pulse the starts of one chip lie
SINGLE_CHIP_SCALE = 0.03  # their exploration at first, so that their first steps keep them
MAX_COST = 0.005  # the most that one chip's exploration may add to the loss without a target
SCALE_RATE, MIN_SCALE = 6.0, 1e-3


def rounds(starts: int, iterations: int) -> list[tuple[int, int]]:
    """How many starts run in each round, and for how many iterations."""
    ends = [round(iterations * end) for end in np.cumsum(ROUNDS)]
    alive = (starts, math.ceil(starts / 3), 1)
    return [(n, steps) for n, steps in zip(alive, np.diff([0, *ends]).tolist(), strict=True)]


def search(task: Task, starts: int, iterations: int, batch: int) -> tuple[WaveformLearner, Real]:
    """The best of the starts after training, and its loss at each iteration."""
    runs = [(learner, np.empty(0)) for learner in starting_learners(task, starts)]
    done = 0
    for alive, steps in rounds(starts, iterations):
        del runs[alive:]
        for index, (learner, earlier) in enumerate(runs):
            losses = np.empty(steps)
            for t in range(steps):
                learner, losses[t] = step(task, learner, batch, (done + t) / iterations)
            runs[index] = learner, np.r_[earlier, losses]
        done += steps
        if done:
            runs.sort(key=lambda run: run[1][done // 2 :].mean())
    return runs[0]


def starting_learners(task: Task, count: int) -> list[WaveformLearner]:
    """The task's start, then single chips if the limits allow them, then random waveforms.

    A single chip has no sidelobes, so it is near the best where strong clutter lies beside the
    target. Random starts seldom find their way there.
    """
    K, limits = len(task.start), task.limits
    chips = np.eye(K, dtype=complex)[sorted({int(K * at) for at in SINGLE_CHIPS}, reverse=True)]
    return [
        WaveformLearner.new(task.start, limits),
        *(WaveformLearner.new(y, limits, SINGLE_CHIP_SCALE) for y in chips if limits.met_by(y)),
        *(WaveformLearner.new(y, limits) for y in gaussian(task.rng, (count, K), complex)),
    ][:count]


def step(
    task: Task, learner: WaveformLearner, batch: int, progress: float
) -> tuple[WaveformLearner, float]:
    """One iteration, and its loss. ``progress`` runs from 0 to 1."""
    y, labels = learner.y, np.arange(batch) % 2 == 1
    if task.method == "known-channel":
        loss, dy, cost = known_channel_gradient(task, y, labels)
    else:
        loss, dy, cost = sampled_gradient(task, y, learner.sigma(VARIANCE), labels)
    learner = learner.step(dy, task.penalty, RATE * (1 - progress) / (1 + DECAY * progress))
    # Clutter that y keeps out by a deep null gets in with the policy's noise, and hides the null.
    scale = learner.exploration_scale * np.exp(SCALE_RATE * (MAX_COST - cost))
    learner = replace(learner, exploration_scale=np.clip(scale, MIN_SCALE, 1))
    return learner, loss + task.penalty.value(y)


class Estimate(NamedTuple):
    """What one batch says about the waveform."""

    loss: float
    dy: Complex  # (K,): the contrast's gradient, with the filter held fixed
    exploration_cost: Real  # (K,): how much each chip's noise adds to the loss without a target


def sampled_gradient(task: Task, y: Complex, sigma: Real, labels: Labels) -> Estimate:
    """The policy gradient, from echoes alone."""
    a, xi = explore(task.rng, y, sigma, len(labels))
    z = task.send(a, labels)
    # In alternating training the receiver learns from a batch of its own, without exploration.
    w, loss = best_filter(task.send(y, labels) if task.method == "alternating" else z, labels)
    u = z @ w.conj()
    losses = contrast(u, labels, mean_powers(u, labels))
    # The covariance of a loss with |xi_k|^2 is its slope in ln sigma_k^2.
    absent = losses[~labels]
    cost = (absent - absent.mean()) @ np.abs(xi[~labels]) ** 2 / len(absent)
    return Estimate(loss, policy_gradient(losses, labels, xi, sigma), cost)


def known_channel_gradient(task: Task, y: Complex, labels: Labels) -> Estimate:
    """Backpropagation through the built-in model, which needs no exploration."""
    y, n = y.astype(np.complex64), len(labels)
    cells, noise = require_model(task.scenario, "").draw(task.rng, labels, y.dtype)
    task.on_sent(n)
    z = echo(y[None], cells) + noise
    w, loss = best_filter(z, labels)
    u = z @ w.conj()
    du = (contrast_backward(u, labels, mean_powers(u, labels)) / n).astype(z.dtype)
    return Estimate(loss, echo_backward(cells, np.outer(du, w)).sum(axis=0), np.zeros(len(y)))


def best_filter(z: Complex, labels: Labels) -> tuple[Complex, float]:
    """The filter w (K,) with the highest SINR on this batch, and the contrast that it predicts."""
    fit = Fit.of(z[~labels], z[labels])
    return fit.filters[:, 0].astype(z.dtype), -SCALE * math.log(max(fit.gains[0], 1)) / 2

"""The tuned recipe's first phase: learning the waveform, with one filter as the receiver."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from npradar.analysis.fitting import Fit
from npradar.analysis.solver import LimitPenalty, starting_points
from npradar.arrays import Complex, Labels, Real
from npradar.design.recipes.task import Task
from npradar.design.recipes.tuned.contrast import (
    SCALE,
    contrast,
    contrast_backward,
    floors,
    label_means,
)
from npradar.learn import policy, policy_gradient
from npradar.nn import Moments, adam, normalize, normalize_backward, to_complex, to_real
from npradar.radar import echo, echo_backward, gaussian
from npradar.radar.channel import require_model

ROUNDS = (0.1, 0.18, 0.72)  # shares of the iterations; a third of the starts survive each round
RATE, DECAY = 0.1, 12
VARIANCES = (0.35, 0.15)  # of the policy at K = 8, at the beginning and at the end
MIN_BATCH = 64
MAX_BLUR = 0.1  # in ln(|u|^2 + m): exploring may add about 30% to the output without a target
STIFFNESS = (0.6, 2.0)


def rounds(starts: int, iterations: int) -> list[tuple[int, int]]:
    """How many starts run in each round, and for how many iterations."""
    ends = [round(iterations * end) for end in np.cumsum(ROUNDS)]
    alive = (starts, math.ceil(starts / 3), 1)
    return [(n, steps) for n, steps in zip(alive, np.diff([0, *ends]).tolist(), strict=True)]


@dataclass(frozen=True, eq=False)
class Start:
    """One attempt. Only the directions of u and w matter."""

    u: Complex  # (K,): the waveform is u / ||u||
    w: Complex  # (K,): the filter, which acts on whitened echoes
    limits: LimitPenalty
    daring: float = 1.0  # below 1 while exploring blurs the waveform too much
    moments: Moments = field(default_factory=Moments)


def search(
    task: Task, pilot: int, starts: int, iterations: int, batch: int
) -> tuple[Complex, Real]:
    """The best waveform (K,) from several starts, and its loss at each iteration."""
    K = len(task.start)
    # Whitening by the echoes of random pulses removes the signal level, and any jammer's.
    labels = np.arange(pilot) % 4 == 0
    z = task.send(gaussian(task.rng, (pilot, K), np.complex64, 1 / K), labels)
    F = Fit.of(z[~labels], z[labels]).filters

    hard = LimitPenalty(task.limits, STIFFNESS[0])
    points = starting_points(task.rng, K, starts)
    runs = [(Start(_resized(y), _resized(F.conj().T @ y), hard), np.empty(0)) for y in points]
    done = 0
    for alive, steps in rounds(starts, iterations):
        del runs[alive:]
        for index, (start, earlier) in enumerate(runs):
            losses = np.empty(steps)
            for t in range(steps):
                start, losses[t] = _step(task, F, start, batch, (done + t) / iterations)
            runs[index] = start, np.r_[earlier, losses]
        done += steps
        if done:
            runs.sort(key=lambda run: run[1][done // 2 :].mean())
    return normalize(runs[0][0].u), runs[0][1]


def policy_variance(chips: int, age: float, daring: float) -> float:
    """It falls as training ends. Longer pulses have noisier gradients, and need more of it."""
    v = float(np.interp(age, (0, 1), VARIANCES))
    odds = daring * v / (1 - v) * math.pow(max(chips / 8, 1), 0.4)
    return odds / (1 + odds)


def _resized(x: Complex) -> Complex:
    """A chip is then as large for every K, so one learning rate serves them all."""
    return normalize(x) * math.sqrt(len(x) / 8)


def _step(task: Task, F: Complex, start: Start, batch: int, age: float) -> tuple[Start, float]:
    """One Adam step on the waveform and the filter. ``age`` runs from 0 to 1."""
    y, v = normalize(start.u), policy_variance(len(start.u), age, start.daring)
    loss, dy, dfilter, blur = gradients(task, y, F @ start.w, v, batch)
    hard = replace(start.limits, stiffness=float(np.interp(age, (0, ROUNDS[0]), STIFFNESS)))
    du = normalize_backward(start.u, dy + task.penalty.gradient(y) + hard.gradient(y))

    theta = to_real(np.concatenate([start.u, start.w]))
    dtheta = to_real(np.concatenate([du, F.conj().T @ dfilter]))
    theta, moments = adam(theta, dtheta, start.moments, RATE * (1 - age) / (1 + DECAY * age))
    u, w = map(_resized, to_complex(theta).reshape(2, -1))
    # Clutter that y keeps out by a deep null gets in with the policy's noise, and hides the null.
    daring = min(max(start.daring * math.exp((MAX_BLUR - blur) / 2), 1e-5), 1.0)
    return Start(u, w, hard.adjusted(y, 0.05), daring, moments), loss + task.penalty.value(y)


def gradients(
    task: Task, y: Complex, w: Complex, v: float, n: int
) -> tuple[float, Complex, Complex, float]:
    """The mean contrast of the filter w (K,) on the waveform y (K,), then dy and dw.

    Last comes the blur: how much exploring raises the loss where there is no target.
    """
    y, w, labels = y.astype(np.complex64), w.astype(np.complex64), np.arange(n) % 2 == 1
    if task.method == "known-channel":
        cells, noise = require_model(task.scenario, "").draw(task.rng, labels, y.dtype)
        task.on_sent(n)
        losses, du, dw = _filter_gradient(w, echo(y[None], cells) + noise, labels)
        return losses.mean(), echo_backward(cells, np.outer(du, w)).sum(axis=0), dw, 0.0

    a, plain = policy.sample(task.rng, y, v, n), n // MIN_BATCH * 2
    a[:plain] = y  # a few pulses go unexplored, to measure the blur
    losses, _, dw = _filter_gradient(w, task.send(a, labels), labels)
    if task.method == "alternating":  # the filter learns from a batch of its own, unexplored
        _, _, dw = _filter_gradient(w, task.send(y, labels), labels)
    blur = (losses[plain::2].mean() - losses[:plain:2].mean()) / SCALE
    # What a label's samples have in common says nothing of a, so it only adds noise to eq. 29.
    own = losses[plain:] - label_means(losses[plain:], labels[plain:])
    return losses.mean(), policy_gradient(own, a[plain:], y, v), dw, blur


def _filter_gradient(w: Complex, z: Complex, labels: Labels) -> tuple[Real, Complex, Complex]:
    """Each sample's loss (n,), and their mean's gradients du (n,) and dw (K,), for u = w^H z."""
    u = z @ w.conj()
    m = floors(u, labels)
    du = (contrast_backward(u, labels, m) / len(u)).astype(z.dtype)
    return contrast(u, labels, m), du, du.conj() @ z

"""Training the phase-blind network on stored echoes, by the paper's cross-entropy."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from npradar.analysis.fitting import Fit
from npradar.arrays import Array, Complex, Labels, Real
from npradar.design.detectors.phase_blind import PhaseBlindReceiver, PhaseBlindTape
from npradar.design.recipes.task import Task
from npradar.design.recipes.tuned.parts import MIN_STEPS, scheduled_adam, weighted_cross_entropy
from npradar.learn import (
    Channel,
    Radar,
    Settings,
    Step,
    Transmitter,
    receiver_gradient,
    update_receiver,
)

# These were tuned for Pd at Pfa 5e-4, in Weibull clutter of shapes 0.25 and 0.5.
WIDTH, BATCH, RATE = 24, 4096, 0.04
KEPT = 0.03  # of the echoes without a target: this share as the hardest, and as many at random
INPUT_SCALE = 0.25  # ln(1 + |u|^2) then bends near the threshold, and is flat in the noise


@dataclass(frozen=True, eq=False)
class WhitenedReceiver(PhaseBlindReceiver):
    """The network in training. It whitens the echoes first, so that their level does not matter."""

    whitening: Complex  # (K, K)

    def forward(self, z: Complex) -> tuple[Real, PhaseBlindTape]:
        return super().forward((self.whitening @ z.T).T)

    def backward_to_input(self, tape: PhaseBlindTape, dlogits: Real) -> Complex:
        return super().backward_to_input(tape, dlogits) @ self.whitening.conj()


def new_network(rng: Generator, absent: Complex, present: Complex) -> WhitenedReceiver:
    """An untrained network for echoes (n, K) like these. Its first filters have the most gain."""
    K, fit = absent.shape[1], Fit.of(absent, present)
    whitening = (INPUT_SCALE * fit.filters.conj().T).astype(np.complex64)
    receiver = PhaseBlindReceiver.new(rng, K, WIDTH, np.float32)
    best = min(K, WIDTH // 3)
    receiver.filters[:best] = np.eye(best, K)
    # In spiky clutter an echo can be too strong to be a target. To learn that, the hidden units
    # must bend among the targets' echoes, so each starts out centred on one.
    features = np.log1p(np.abs(present[:WIDTH] @ (receiver.filters @ whitening).T) ** 2)
    W, b = receiver.mlp.weights[0]  # views of theta
    b[:] = -np.sum(W * features, axis=1)
    return WhitenedReceiver(receiver.filters, receiver.mlp, whitening)


class Echoes(NamedTuple):
    """Samples, each of which counts as much as its weight."""

    z: Complex
    labels: Labels
    weights: Real

    def take(self, rows: Array) -> Echoes:
        return Echoes(self.z[rows], self.labels[rows], self.weights[rows])


def training_set(
    rng: Generator, absent: Complex, present: Complex, more: Iterable[Complex], odds: float
) -> Echoes:
    """Weighted echoes, from these and from ``more`` blocks of echoes without a target.

    Most echoes without a target are easy to classify. We keep those that look most like a target,
    and a random few of the rest, weighted up to make good the ones left out. The targets
    together weigh ``odds`` times as much.
    """
    fit = Fit.of(absent, present)
    evidence = 1 - 1 / np.maximum(fit.gains, 1)

    def gaussian_score(z: Complex) -> Real:
        """The log-likelihood ratio if everything were Gaussian."""
        return np.asarray(np.abs(fit.whiten(z)) ** 2 @ evidence)

    cut = np.quantile(gaussian_score(absent), 1 - KEPT)

    def thinned(z: Complex) -> Echoes:
        chance = np.where(gaussian_score(z) > cut, 1, KEPT)
        return Echoes(z, np.zeros(len(z), bool), 1 / chance).take(rng.random(len(z)) < chance)

    parts = [thinned(absent), *map(thinned, more)]
    total = sum(part.weights.sum() for part in parts)
    targets = present[: sum(len(part.z) for part in parts) // 2]
    n = len(targets)
    parts.append(Echoes(targets, np.ones(n, bool), np.full(n, odds * total / n)))
    z, labels, weights = map(np.concatenate, zip(*parts, strict=True))
    return Echoes(np.ascontiguousarray(z), labels, (weights / weights.mean()).astype(np.float32))


def train_network(
    task: Task, receiver: WhitenedReceiver, echoes: Echoes, pulses: int
) -> tuple[PhaseBlindReceiver, Real]:
    """The detector, and its losses, from stored echoes that took that many pulses to gather."""

    def replay(radar: Radar, _: Channel, rng: Generator, settings: Settings) -> Step:
        z, labels, weights = echoes.take(rng.integers(len(echoes.z), size=settings.batch))
        loss = weighted_cross_entropy(lambda _: weights)
        losses, dtheta = receiver_gradient(radar.receiver, z, labels, loss)
        return Step(update_receiver(radar, dtheta, settings), float(losses.mean()), 0)

    steps = max(pulses // BATCH, MIN_STEPS)
    settings = Settings(steps, BATCH, RATE, optimizer=scheduled_adam(steps))
    run = task.train(Radar(Transmitter.sending(task.start), receiver), settings, replay)
    trained = receiver.with_theta(run.radar.receiver.theta)
    return PhaseBlindReceiver(trained.filters @ receiver.whitening, trained.mlp), run.losses

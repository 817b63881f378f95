"""The tuned recipe's second phase: learning the detector, from echoes that are stored."""

import math
from typing import NamedTuple

import numpy as np

from npradar.analysis.fitting import Fit
from npradar.arrays import Array, Complex, Labels, Real
from npradar.design.detectors.phase_blind import PhaseBlindReceiver
from npradar.design.recipes.task import Task
from npradar.learn.blocks import blocks
from npradar.learn.networks import receiver_logits
from npradar.nn import MLP, Moments, adam, cross_entropy, cross_entropy_backward

WIDTH, BATCH, RATE = 24, 4096, 0.04
PULSES_A_STEP = 900  # more steps than this overfit the few hard echoes
TARGET_ODDS = 0.02  # rare targets move the loss's attention to where a low Pfa operates
KEPT = 0.03  # of the echoes without a target: this share as the hardest, and as many at random


def learn_detector(task: Task, y: Complex, pulses: int) -> tuple[PhaseBlindReceiver, Real]:
    """A detector for the waveform y (K,), and its losses, from at most that many pulses."""
    n = min(max(128 * len(y), 30_000), max(pulses // 6, 16 * len(y)))
    absent, present = (task.send(y, np.full(n, target)) for target in (False, True))
    fit = Fit.of(absent, present)
    if n < 500 or one_filter_is_best(fit, absent):
        return _square_law(fit), np.empty(0)

    # A few spikes can swamp the covariance, so the network's whitening leaves them out.
    energy = np.sum(np.abs(fit.whiten(absent)) ** 2, axis=1)
    calm = Fit.of(absent[energy <= np.quantile(energy, 0.95)], present)
    echoes = _gather(task, y, calm, absent, present, pulses - 2 * n)
    held, rest = map(
        echoes.take, np.split(task.rng.permutation(len(echoes.z)), [len(echoes.z) // 8])
    )
    network, losses = _train(task.rng, calm, rest, max(pulses // PULSES_A_STEP, 300))
    return max(_square_law(fit), network, key=lambda one: _merit(one, held, task.pfa)), losses


def _square_law(fit: Fit) -> PhaseBlindReceiver:
    """The logit ln(1 + |w^H z|^2), which ranks echoes as the square law does."""
    w = fit.filters[:, :1].astype(np.complex64)
    return PhaseBlindReceiver(w.conj().T, MLP((1, 1), "elu", np.array([1, 0], np.float32)))


def one_filter_is_best(fit: Fit, absent: Complex) -> bool:
    """Whether the target has one signature, and the echoes without it are Gaussian.

    The likelihood ratio then rises with the first filter's power, so no network could do better.
    """
    n, K = absent.shape
    # Sampling error alone lifts the largest of the other gains to about (1 + sqrt(2 K / n))^2.
    if np.any(fit.gains[1:] > 1.25 * (1 + math.sqrt(2 * K / n)) ** 2):
        return False
    power = np.abs(fit.whiten(absent)) ** 2
    for k in (1, K):  # the energy of k Gaussian outputs has the mean square k (k + 1)
        excess = np.mean(power[:, :k].sum(axis=1, dtype=float) ** 2) - k * (k + 1) * n / (n + 1)
        if abs(excess) > 4 * math.sqrt(4 * k * (k + 1) / n):  # four standard errors
            return False
    return True


class Echoes(NamedTuple):
    """Samples, each of which counts as much as its weight."""

    z: Complex
    labels: Labels
    weights: Real

    def take(self, rows: Array) -> "Echoes":
        return Echoes(self.z[rows], self.labels[rows], self.weights[rows])


def _gather(
    task: Task, y: Complex, fit: Fit, absent: Complex, present: Complex, more: int
) -> Echoes:
    """Send more pulses with no target. Most echoes are easy, so a few stand for the rest."""
    trust = 1 - 1 / np.maximum(fit.gains, 1)

    def difficulty(z: Complex) -> Real:
        """The log-likelihood ratio, were everything Gaussian."""
        return np.asarray(np.abs(fit.whiten(z)) ** 2 @ trust)

    cut, total = np.quantile(difficulty(absent), 1 - KEPT), len(absent) + more

    def thinned(z: Complex) -> Echoes:
        chance = np.where(difficulty(z) > cut, 1, KEPT)
        every = Echoes(z, np.zeros(len(z), bool), 1 / (chance * total))
        return every.take(task.rng.random(len(z)) < chance)

    n = len(present)
    parts = [Echoes(present, np.ones(n, bool), np.full(n, TARGET_ODDS / n)), thinned(absent)]
    for block in blocks(more, 2**19 // len(y)):
        parts.append(thinned(task.send(y, np.zeros(block.stop - block.start, bool))))
    z, labels, weights = map(np.concatenate, zip(*parts, strict=True))
    return Echoes(z, labels, (weights / weights.mean()).astype(np.float32))


def _train(
    rng: np.random.Generator, fit: Fit, echoes: Echoes, steps: int
) -> tuple[PhaseBlindReceiver, Real]:
    """Train on whitened echoes, then move the whitening into the receiver's filters."""
    # At this scale ln(1 + |u|^2) bends near a threshold, and the noise below hardly shows.
    scale = 0.25
    white = echoes._replace(z=np.ascontiguousarray(scale * fit.whiten(echoes.z)))
    receiver = _first_guess(rng, white.z[white.labels])
    moments, losses = Moments(), np.empty(steps)
    for t in range(steps):
        batch = white.take(rng.integers(len(white.z), size=BATCH))
        losses[t], dtheta = weighted_gradient(receiver, batch)
        rate = RATE * (0.505 + 0.495 * math.cos(math.pi * t / steps))
        theta, moments = adam(receiver.theta, dtheta, moments, rate)
        receiver = receiver.with_theta(theta)
    filters = scale * receiver.filters @ fit.filters.conj().T
    return PhaseBlindReceiver(filters.astype(np.complex64), receiver.mlp), losses


def weighted_gradient(receiver: PhaseBlindReceiver, batch: Echoes) -> tuple[float, Real]:
    """Eqs. 8 and 11 with a weight on each sample: the mean cross-entropy, and dtheta."""
    z, labels, weights = batch
    logits, tape = receiver.forward(z)
    dlogits = weights * cross_entropy_backward(logits, labels) / len(z)
    return float(np.mean(weights * cross_entropy(logits, labels))), receiver.backward(tape, dlogits)


def _first_guess(rng: np.random.Generator, targets: Complex) -> PhaseBlindReceiver:
    """A random receiver for whitened echoes, whose first filters are those with the most gain.

    In spiky clutter an echo can be too strong to be a target. To find that out, the hidden units
    must bend among the targets' echoes, and six start out spread along the first filter's output.
    """
    K = targets.shape[1]
    receiver = PhaseBlindReceiver.new(rng, K, WIDTH, np.float32)
    best = min(K, WIDTH // 3)
    receiver.filters[:best] = np.eye(best, K)
    features = np.log1p(np.abs(targets @ receiver.filters.T) ** 2)
    W, b = receiver.mlp.weights[0]  # views of theta
    b[:] = -np.sum(W * features[:WIDTH], axis=1)
    W[:6] = 2 * np.eye(1, WIDTH)
    b[:6] = -2 * np.quantile(features[:, 0], [0.1, 0.3, 0.5, 0.75, 0.9, 0.99])
    return receiver


def _merit(receiver: PhaseBlindReceiver, echoes: Echoes, pfa: float) -> float:
    """The mean Pd over a decade of false-alarm rates, from ``pfa`` if the echoes resolve that."""
    logits, absent = receiver_logits(receiver, echoes.z), ~echoes.labels
    weights = echoes.weights[absent].astype(float)
    lowest = max(pfa, 10 * weights.min() / weights.sum())
    rates = np.minimum(lowest * np.geomspace(1, 10, 8), 0.5)
    thresholds = np.quantile(logits[absent], 1 - rates, weights=weights, method="inverted_cdf")
    return float(np.mean(logits[echoes.labels, None] > thresholds))

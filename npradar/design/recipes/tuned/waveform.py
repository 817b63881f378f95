"""A waveform while it is learned: its policy, its policy gradient and its Adam step.

The policy is the paper's, except that each chip has its own variance:
a_k = c y_k + sigma_k xi_k, with xi ~ CN(0, I) and c set so that the expected energy is 1.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from npradar.analysis import Limits
from npradar.analysis.solver import LimitPenalty
from npradar.arrays import Complex, Labels, Real
from npradar.nn import Moments, adam, normalize, normalize_backward, to_complex, to_real
from npradar.radar import Penalty, gaussian

# Both were tuned in the paper's scenario, under the limits of reproduce/fig_bounds.py.
STIFFNESS = 2.0  # of the limits' penalty
MULTIPLIER_RATE = 0.05
LENGTH_POWER = 0.4  # longer pulses have noisier gradients, and explore more; tuned at K = 64


def explore(rng: np.random.Generator, y: Complex, sigma: Real, n: int) -> tuple[Complex, Complex]:
    """n waveforms a (n, K) around y (K,), and the noise xi (n, K) that made them."""
    xi = gaussian(rng, (n, len(y)), np.complex64)
    return (_shrinkage(sigma) * y).astype(xi.dtype) + sigma.astype(np.float32) * xi, xi


def policy_gradient(losses: Real, labels: Labels, xi: Complex, sigma: Real) -> Complex:
    """Eq. 29 for this policy: dy (K,) from each sample's loss (n,) and its noise xi (n, K)."""
    # What a label's samples have in common says nothing about a, so it would only add noise.
    advantages = losses - label_means(losses, labels)
    # grad_y ln pi(a | y) = 2 c xi / sigma
    return np.asarray(2 * _shrinkage(sigma) / sigma * (advantages @ xi) / len(xi))


def label_means(x: Real, labels: Labels) -> Real:
    """For each sample, the mean of x (n,) over the samples with the same label."""
    return np.asarray(np.where(labels, x[labels].mean(), x[~labels].mean()))


def _shrinkage(sigma: Real) -> float:
    """c, which is sqrt(1 - v) when the variances add up to v."""
    return math.sqrt(1 - sigma @ sigma)


@dataclass(frozen=True, eq=False)
class WaveformLearner:
    """The waveform is its own parameter, with no network before it."""

    y: Complex  # (K,), unit energy
    exploration_scale: Real  # (K,): 1, or less for a chip whose noise lets in strong clutter
    limits: LimitPenalty
    moments: Moments = field(default_factory=Moments)

    @classmethod
    def new(cls, y: Complex, limits: Limits, exploration_scale: float = 1.0) -> WaveformLearner:
        """A learner that starts from y (K,)."""
        scale = np.full(len(y), exploration_scale)
        return cls(normalize(y), scale, LimitPenalty(limits, STIFFNESS))

    def sigma(self, v: float) -> Real:
        """Each chip's standard deviation (K,), for the policy variance v at K = 8."""
        K = len(self.y)
        odds = v / (1 - v) * math.pow(max(K / 8, 1), LENGTH_POWER)
        return self.exploration_scale * math.sqrt(odds / (1 + odds) / K)

    def step(self, dy: Complex, penalty: Penalty, rate: float) -> WaveformLearner:
        """One Adam step on the loss whose gradient is dy (K,), the penalty and the limits."""
        K, y = len(self.y), self.y
        du = normalize_backward(y, dy + penalty.gradient(y) + self.limits.gradient(y))
        # A chip that cannot bear much noise cannot bear a long step either, so Adam works in units
        # of each chip's exploration. The rate is in units of a chip of 8.
        scale = self.exploration_scale
        move, moments = adam(np.zeros(2 * K), to_real(scale * du), self.moments, rate)
        return replace(
            self,
            y=normalize(y + math.sqrt(8 / K) * scale * to_complex(move)),
            limits=self.limits.adjusted(y, MULTIPLIER_RATE),
            moments=moments,
        )

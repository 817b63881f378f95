"""What training works with: the settings, and the radar so far."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import DTypeLike

from npradar.arrays import Complex, Real
from npradar.errors import InputError, require_count, require_methods, require_number, require_shape
from npradar.learn.networks import Detector, Receiver, Transmitter, receiver_logits
from npradar.learn.policy import GaussianPolicy, Policy
from npradar.nn import MLP, Loss, Moments, Optimizer, adam, cross_entropy_loss
from npradar.radar import MAX_CHIPS, Penalty, chirp

MAX_ITERATIONS = 10**7


class WaveformPenalty(Protocol):
    """What training needs of a penalty. ``Penalty`` is the paper's."""

    def gradient(self, y: Complex) -> Complex: ...


@dataclass(frozen=True)
class Settings:
    """How to train. The defaults are those of Sec. V-A, which leaves the iteration count open."""

    iterations: int = 2000
    batch: int = 8192  # Q
    learning_rate: float = 0.005  # the paper's epsilon, not Adam's
    policy_variance: float = 10**-1.5  # sigma_p^2
    target_prior: float = 0.5  # P(H_1)
    penalty: WaveformPenalty | Sequence[WaveformPenalty] = field(default_factory=Penalty)
    optimizer: Optimizer = adam
    patience: int | None = None  # if set, stop once this many iterations pass in which ...
    min_decrease: float = 1e-3  # ... the cross-entropy has not fallen by more than this
    policy: Policy | None = None  # in place of the Gaussian of ``policy_variance``
    baseline: bool = False  # from each loss, subtract the mean of the others in its batch
    loss: Loss = cross_entropy_loss

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations, 1, MAX_ITERATIONS)
        require_count("batch", self.batch, 2 if self.baseline else 1, 2**20)
        require_number("learning_rate", self.learning_rate, 0, math.inf, "()")
        require_number("policy_variance", self.policy_variance, 0, 1, "()")
        require_number("target_prior", self.target_prior, 0, 1, "()")
        require_number("min_decrease", self.min_decrease, 0, math.inf, "[)")
        if self.patience is not None:
            require_count("patience", self.patience, 1, MAX_ITERATIONS)
        for penalty in self.penalties:
            require_methods("a penalty", penalty, "gradient")
        require_methods("a policy", self.pi, "sample", "score")

    @property
    def penalties(self) -> Sequence[WaveformPenalty]:
        """``penalty`` as a list, whether it is one or several."""
        if isinstance(self.penalty, Sequence) and not hasattr(self.penalty, "gradient"):
            return self.penalty
        return [self.penalty]

    def penalty_gradient(self, y: Complex) -> Complex:
        """The gradient (K,) of eq. 21's term lambda J, summed over the penalties."""
        gradients = [penalty.gradient(y.copy()) for penalty in self.penalties]
        for dy in gradients:
            require_shape("a penalty's gradient must be", np.shape(dy), y.shape)
        return sum(gradients, np.zeros_like(y))

    @property
    def pi(self) -> Policy:
        """The policy to train with."""
        return GaussianPolicy(self.policy_variance) if self.policy is None else self.policy


@dataclass(frozen=True, eq=False)
class Radar:
    """Both networks, and what the optimiser remembers of each."""

    transmitter: Transmitter
    receiver: Detector
    transmitter_moments: Moments = field(default_factory=Moments)
    receiver_moments: Moments = field(default_factory=Moments)

    def __post_init__(self) -> None:
        if type(self.receiver) is MLP:  # type: ignore[comparison-overlap]
            raise InputError("an MLP takes real inputs; for complex echoes, use Receiver(mlp)")

    @classmethod
    def new(
        cls, rng: Generator, chips: int = 8, width: int = 24, dtype: DTypeLike = np.float32
    ) -> Radar:
        """The untrained networks of Table I. Training then runs in their ``dtype``."""
        require_count("chips", chips, 1, MAX_CHIPS)
        require_count("width", width, 1, 4096)
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise InputError(f"dtype must be float32 or float64; got {np.dtype(dtype)}")
        transmitter = Transmitter.new(rng, chirp(chips), width, dtype)
        return cls(transmitter, Receiver.new(rng, chips, width, dtype))

    @property
    def waveform(self) -> Complex:
        """The waveform y (K,) that the radar sends with the policy off."""
        return self.transmitter.forward()[0]

    def score(self, z: Complex) -> Real:
        """The receiver's logits (n,) for the echoes z (n, K). Larger means target."""
        return receiver_logits(self.receiver, z)

"""Small parts for the core's loop, which several steps of the tuned recipe use."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from npradar.analysis.fitting import Fit
from npradar.arrays import Array, Complex, Labels, Real
from npradar.learn import Detector
from npradar.nn import Loss, Moments, Optimizer, adam, cross_entropy_loss

# The cross-entropy's slope against ln SINR, at the optimum of the paper's scenario. With it, a
# penalty's weight means much the same in both recipes.
SLOPE = 0.085

MIN_STEPS = 150  # with fewer, a stage of training does not settle. Tuned on search.py's cases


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


def halves(n: int) -> Labels:
    """n labels, of which every other is a target."""
    return np.asarray(np.arange(n) % 2 == 1)


def scheduled_adam(iterations: int, warm_up: float = 0.0) -> Optimizer:
    """Adam with a rate that falls to 0 in a straight line.

    Before that, it rises in another, over the share ``warm_up`` of the iterations.
    """

    def optimizer(theta: Real, dtheta: Real, moments: Moments, rate: float) -> tuple[Real, Moments]:
        rise = (moments.t + 1) / max(warm_up * iterations, 1)
        return adam(theta, dtheta, moments, rate * min(rise, 1 - moments.t / iterations))

    return optimizer


def weighted_cross_entropy(weights: Callable[[Labels], Real]) -> Loss:
    """Eq. 9 with a weight on each sample. ``weights(labels)`` gives them."""

    def loss(logits: Real, labels: Labels) -> tuple[Real, Real]:
        (losses, dlogits), w = cross_entropy_loss(logits, labels), weights(labels)
        return w * losses, w * dlogits

    return loss


@dataclass(frozen=True, eq=False)
class Fixed:
    """A receiver with nothing for the optimiser to change.

    It is the given detector, or with none it hands the echoes themselves to the loss.
    """

    detector: Detector | None = None
    theta = np.empty(0, np.float32)

    def with_theta(self, theta: Real) -> "Fixed":
        return self

    def forward(self, z: Complex) -> tuple[Array, Any]:
        return self.detector.forward(z) if self.detector else (z, None)

    def backward(self, tape: Any, dlogits: Array) -> Real:
        return self.theta

    def backward_to_input(self, tape: Any, dlogits: Array) -> Complex:
        return self.detector.backward_to_input(tape, dlogits) if self.detector else dlogits

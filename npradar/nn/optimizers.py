"""SGD and Adam. Each returns a new theta and new moments, and changes nothing in place."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from npradar.arrays import Real

BETA1, BETA2, EPSILON = 0.9, 0.999, 1e-8  # Kingma and Ba's defaults


@dataclass(frozen=True, eq=False)
class Moments:
    """What Adam remembers after t steps: running means of the gradient and of its square."""

    t: int = 0
    m: Real | float = 0.0  # the mean
    v: Real | float = 0.0  # the mean square, by Kingma and Ba's name; not the policy's variance
    theta: Real | None = None  # the network's, after the last step. They suit no other network


Optimizer = Callable[[Real, Real, Moments, float], tuple[Real, Moments]]


def sgd(theta: Real, dtheta: Real, moments: Moments, rate: float) -> tuple[Real, Moments]:
    """Eqs. 12, 16, 24 and 30: one step down the gradient. It has no use for the moments."""
    return theta - rate * dtheta, moments


def adam(theta: Real, dtheta: Real, moments: Moments, rate: float) -> tuple[Real, Moments]:
    """One step of Adam, which the paper's experiments use in place of SGD (Sec. V-A)."""
    t = moments.t + 1
    mean = BETA1 * moments.m + (1 - BETA1) * dtheta
    square = BETA2 * moments.v + (1 - BETA2) * dtheta**2
    # Both means start at zero, so after t steps they are too small by the factor 1 - beta^t.
    mean_hat, square_hat = mean / (1 - BETA1**t), square / (1 - BETA2**t)
    return theta - rate * mean_hat / (np.sqrt(square_hat) + EPSILON), Moments(t, mean, square)

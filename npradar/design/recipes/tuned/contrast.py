"""The search's loss for the waveform: how little one filter tells a target from none."""

import numpy as np

from npradar.arrays import Complex, Labels, Real
from npradar.design.recipes.tuned.waveform import label_means

# This gives the contrast about the slope, against ln SINR, that the cross-entropy has in the
# paper's scenario. So the penalties' weights mean much the same in both recipes.
SCALE = 0.2


def mean_powers(u: Complex, labels: Labels) -> Real:
    """The mean output power m (n,) for each sample's label. The gradients hold it fixed."""
    return label_means(np.abs(u) ** 2, labels) + 1e-30


def contrast(u: Complex, labels: Labels, m: Real) -> Real:
    """Each sample's loss (n,), from the filter's output u = w^H z (n,): +-ln(|u|^2 + m).

    It is negated where there is a target, so with equally many of each label its mean is
    -ln(1 + SINR) / 2 in Gaussian clutter. Every sample adds to its gradient, whereas only the few
    near the threshold add to the cross-entropy's. The logarithm limits the weight of a spike, and
    m keeps outputs near zero from adding noise.
    """
    return np.asarray(np.where(labels, -SCALE, SCALE) * np.log(np.abs(u) ** 2 + m), m.dtype)


def contrast_backward(u: Complex, labels: Labels, m: Real) -> Complex:
    """The gradient of each sample's loss with respect to its own u, (n,)."""
    du: Complex = np.where(labels, -2 * SCALE, 2 * SCALE) / (np.abs(u) ** 2 + m) * u
    return du

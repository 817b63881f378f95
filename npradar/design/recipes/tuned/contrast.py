"""The tuned recipe's loss for the waveform: how little one filter tells a target from none."""

import numpy as np

from npradar.arrays import Complex, Labels, Real

# This gives the contrast about the slope, against ln SINR, that the cross-entropy has in the
# paper's scenario. So the penalties' weights mean much the same in both recipes.
SCALE = 0.2


def label_means(x: Real, labels: Labels) -> Real:
    """For each sample, the mean of x (n,) over the samples with the same label."""
    return np.asarray(np.where(labels, x[labels].mean(), x[~labels].mean()))


def floors(u: Complex, labels: Labels) -> Real:
    """The mean output power m (n,) for each sample's label. The gradients hold it fixed."""
    return label_means(np.abs(u) ** 2, labels) + 1e-30


def contrast(u: Complex, labels: Labels, m: Real) -> Real:
    """Each sample's loss (n,), from the filter's output u = w^H z (n,): +-ln(|u|^2 + m).

    It is negated where there is a target, so with equally many of each label its mean is
    -ln(1 + SINR) / 2 in Gaussian clutter. Unlike the cross-entropy, it draws a lesson from every
    sample and not only from the few near the threshold. The logarithm tames spikes, and m keeps
    outputs near zero from adding noise.
    """
    return np.asarray(SCALE * np.where(labels, -1, 1) * np.log(np.abs(u) ** 2 + m))


def contrast_backward(u: Complex, labels: Labels, m: Real) -> Complex:
    """The gradient of each sample's loss with respect to its own u, (n,)."""
    du: Complex = np.where(labels, -2 * SCALE, 2 * SCALE) / (np.abs(u) ** 2 + m) * u
    return du

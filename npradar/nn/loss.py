"""Cross-entropy, computed from the logit x so that no probability is rounded to 0 or 1."""

import numpy as np

from npradar.arrays import Labels, Real
from npradar.nn.layers import sigmoid


def cross_entropy(logits: Real, labels: Labels) -> Real:
    """Eq. 9 with p = sigmoid(x), for each sample: logits (n,), labels (n,) -> (n,)."""
    # -i ln p - (1 - i) ln(1 - p) = max(x, 0) - i x + ln(1 + exp(-|x|))
    losses: Real = np.maximum(logits, 0) - labels * logits + np.log1p(np.exp(-np.abs(logits)))
    return losses


def cross_entropy_backward(logits: Real, labels: Labels) -> Real:
    """The derivative of each sample's loss with respect to its own logit, (n,)."""
    # dl/dx = p - i
    return sigmoid(logits) - labels

"""The gradient estimators. Each is a mean over the samples that it is given.

The transmitter's estimators stop at the waveform y. ``Transmitter.backward`` is linear and the
same for every sample, so it runs once, on their mean.
"""

from typing import Any

import numpy as np

from npradar.arrays import Complex, Labels, Real
from npradar.errors import require_one_waveform, require_shape
from npradar.learn.networks import Detector
from npradar.learn.policy import GaussianPolicy, Policy
from npradar.nn import Loss, cross_entropy_loss
from npradar.radar import echo_backward


def judge(receiver: Detector, z: Complex, labels: Labels, loss: Loss) -> tuple[Real, Real, Any]:
    """Eq. 9: from echoes z (n, K), each sample's loss (n,), dlogits (n,) and the forward tape."""
    logits, tape = receiver.forward(np.copy(z))
    losses, dlogits = loss(np.copy(logits), np.copy(labels))
    require_shape("the losses, one for each logit, must be", np.shape(losses), (len(z),))
    require_shape("the loss's derivative must be", np.shape(dlogits), logits.shape)
    return losses, dlogits, tape


def receiver_gradient(
    receiver: Detector, z: Complex, labels: Labels, loss: Loss = cross_entropy_loss
) -> tuple[Real, Real]:
    """Eqs. 11 and 28: from echoes z (n, K), each sample's loss (n,) and dtheta_R."""
    losses, dlogits, tape = judge(receiver, z, labels, loss)
    # dtheta = (1 / Q) sum_q grad_theta l_q
    return losses, receiver.backward(tape, dlogits / len(z))


def policy_gradient(
    losses: Real, a: Complex, y: Complex, v: Policy | float, baseline: bool = False
) -> Complex:
    """Eqs. 15 and 29: dy (K,) from the waveforms tried, a (n, K), and their losses (n,).

    Nothing about the channel or the receiver appears here, only how badly each try went.
    ``v`` is the policy that drew them, or the variance of the paper's.
    """
    policy = v if hasattr(v, "score") else GaussianPolicy(v)
    require_one_waveform(np.shape(y))
    Q = len(losses)
    scores = policy.score(np.copy(a), np.copy(y))
    require_shape("the policy's score must have shape", scores.shape, (Q, len(y)))
    if baseline:  # not in the paper. The other samples do not depend on a_q, so they add no bias.
        losses = losses - (losses.sum() - losses) / (Q - 1)
    # dy = (1 / Q) sum_q l_q grad_y ln pi(a_q | y)
    return np.asarray(losses @ scores / Q)


def pathwise_gradient(
    receiver: Detector, z: Complex, labels: Labels, cells: Complex, loss: Loss = cross_entropy_loss
) -> Complex:
    """The known-channel gradient dy (K,), by backpropagation through z = echo(y, cells) + noise.

    The cells (n, 2K-1) include the target, as from ``Scenario.draw``.
    Its mean is eq. 33, but it needs no density, which Weibull clutter lacks in closed form.
    """
    _, dlogits, tape = judge(receiver, z, labels, loss)
    dz = receiver.backward_to_input(tape, dlogits)
    require_shape("backward_to_input must give dz", np.shape(dz), z.shape)
    return np.asarray(echo_backward(cells, dz).mean(axis=0))

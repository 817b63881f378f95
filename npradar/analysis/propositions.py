"""Both sides of Propositions 1 and 2, by Monte Carlo.

The proofs integrate p(z|a) pi(a|y) over a and call the result p(z|y). That integral is the
channel smoothed by the policy. So the equalities are exact for the smoothed channel, and hold for
the channel driven by y only as the policy variance v goes to 0.

Every function gives one noisy estimate from n samples.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from npradar.analysis.assumptions import require_model
from npradar.analysis.disturbance import shifts
from npradar.analysis.theory import covariance
from npradar.arrays import Complex, Labels, Real
from npradar.errors import InputError
from npradar.learn import (
    Radar,
    draw_labels,
    pathwise_gradient,
    policy,
    policy_gradient,
    receiver_gradient,
)
from npradar.nn import cross_entropy_backward
from npradar.radar import Scenario, echo


class Gradients(NamedTuple):
    """The loss's gradient for each end of the radar."""

    receiver: Real  # dtheta_R, the subject of Proposition 1
    waveform: Complex  # dy, the subject of Proposition 2


def explored_gradients(
    rng: Generator, radar: Radar, scenario: Scenario, v: float, n: int
) -> Gradients:
    """Eqs. 28 and 29, as Algorithm 2 estimates them."""
    y, labels = radar.waveform, draw_labels(rng, n)
    a = policy.sample(rng, y, v, n)
    losses, dtheta = receiver_gradient(radar.receiver, scenario(rng, a, labels), labels)
    return Gradients(dtheta, policy_gradient(losses, a, y, v))


def smoothed_gradients(
    rng: Generator, radar: Radar, scenario: Scenario, v: float, n: int
) -> Gradients:
    """The known-channel gradients of the smoothed channel, which never draw a or use the score.

    Given the cells, z = A a + noise with A = sum_g gamma_g J_g, and so with a integrated out
    z ~ CN(sqrt(1 - v) A y, (v / K) A A^H + Omega_n).
    """
    require_model(scenario, "the smoothed channel", "__call__", "draw", "noise_factor")
    y, labels, K = radar.waveform, draw_labels(rng, n), scenario.chips
    cells, _ = scenario.draw(rng, labels, np.complex128)
    A = cells[:, K - 1 + np.subtract.outer(np.arange(K), np.arange(K))]
    factor = np.linalg.cholesky(v / K * A @ A.conj().mT + scenario.noise_covariance)
    white = rng.normal(scale=0.5**0.5, size=(n, K, 2)) @ np.array([[1], [1j]])
    z = math.sqrt(1 - v) * A @ y + (factor @ white)[..., 0]

    logits, tape = radar.receiver.forward(z)
    dlogits = cross_entropy_backward(logits, labels) / n
    dz = radar.receiver.backward_to_input(tape, dlogits)
    dy = math.sqrt(1 - v) * np.einsum("qvh,qv->h", A.conj(), dz)  # only z's mean depends on y
    return Gradients(radar.receiver.backward(tape, dlogits), dy)


def smoothing_gap(rng: Generator, radar: Radar, scenario: Scenario, v: float, n: int) -> Gradients:
    """The gradients with the policy on, minus those of the channel driven by y itself.

    Both share their clutter and noise, and each explored waveform is paired with its mirror image
    about the mean. The Monte Carlo error then shrinks with v as fast as the gap does.
    """
    require_model(scenario, "the smoothing gap", "__call__")
    y, labels = radar.waveform, draw_labels(rng, n)
    cells, noise = scenario.draw(rng, labels, y.dtype)

    def gradients(a: Complex) -> Gradients:
        z = echo(a, cells) + noise
        _, dtheta = receiver_gradient(radar.receiver, z, labels)
        return Gradients(dtheta, pathwise_gradient(radar.receiver, z, labels, cells))

    a = policy.sample(rng, y, v, n)
    (r1, y1), (r2, y2) = gradients(a), gradients(2 * policy.mean(y, v) - a)
    r0, y0 = gradients(y[None])
    return Gradients((r1 + r2) / 2 - r0, math.sqrt(1 - v) * (y1 + y2) / 2 - y0)


def likelihood_gradient(
    losses: Real, z: Complex, labels: Labels, y: Complex, scenario: Scenario
) -> Complex:
    """Eq. 33 as written: the mean of l grad_y ln p(z | y, H_i), (K,). Gaussian clutter only."""
    drawing = ("__call__", "draw", "draw_clutter", "noise_factor", "clutter_covariance")
    require_model(scenario, "eq. 33", *drawing)
    if scenario.clutter_shape != (2.0,):
        raise InputError("eq. 33 needs the channel's density, known only for clutter_shape 2")
    K = len(y)
    dy: Complex = np.zeros(K, complex)
    for i in (False, True):
        # z ~ CN(0, R), and d ln p = tr(M dR) with M = R^-1 z z^H R^-1 - R^-1
        R = covariance(y, scenario) + i * scenario.target_power * np.outer(y, y.conj())
        inverse, weights = np.linalg.inv(R), losses[labels == i]
        w = z[labels == i] @ inverse.T
        M = (weights * w.T) @ w.conj() - weights.sum() * inverse
        dY = 2 * M @ shifts(y) @ scenario.clutter_covariance
        dy += [np.trace(dY, offset=K - 1 - h) for h in range(K)]  # y_h fills one diagonal of Y
        dy += 2 * i * scenario.target_power * M @ y
    return np.asarray(dy / len(z))

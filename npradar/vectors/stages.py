"""The stages of the reference vectors, computed by the core. docs/vectors.md specifies them.

The core's algorithms draw their own random numbers, so the four iterations are put together here
from the stages before them. A test holds them to the gradients that the algorithms give Adam.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from npradar import learn, nn, radar
from npradar.arrays import Complex, Real
from npradar.learn import policy
from npradar.vectors.inputs import Inputs
from npradar.vectors.networks import LaidOutMLP, from_stacked, unstack

Outputs = dict[str, Any]
STAGES: dict[str, Callable[[Inputs], Outputs]] = {}
# Outputs for a receiver that ends in a sigmoid, and those that they may be given in place of.
STAND_INS = {"p": "logits", "p_each": "each", "p_mean": "mean", "dp": "dlogits"}


def stage(function: Callable[[Inputs], Outputs]) -> Callable[[Inputs], Outputs]:
    """Add a stage. Their order here is the order in which they build on each other."""
    STAGES[function.__name__] = function
    return function


def make_radar(i: Inputs) -> learn.Radar:
    """The networks with the inputs' parameters."""
    s, u, z = i.layouts
    return learn.Radar(
        learn.Transmitter(LaidOutMLP(i.sizes["theta_t"], "elu", i.theta_t, s, u), i.s),
        learn.Receiver(LaidOutMLP(i.sizes["theta_r"], "sigmoid", i.theta_r, z)),
    )


def make_penalty(i: Inputs) -> radar.Penalty:
    """The penalty of the whole iterations."""
    return radar.Penalty(float(i.par_weight), float(i.spectrum_weight), i.bands.tolist())


def cells(i: Inputs) -> Complex:
    """The clutter, with the target added to the middle cell."""
    K = len(i.s)
    return np.asarray(i.gamma + np.outer(i.labels * i.alpha, np.arange(2 * K - 1) == K - 1))


def received(i: Inputs, a: Complex) -> Complex:
    """z for the waveforms a (n, K) or the one waveform a (K,), with the inputs' random draws."""
    return np.asarray(radar.echo(np.atleast_2d(a), cells(i)) + i.noise)


def explored(i: Inputs, y: Complex) -> Complex:
    """The policy's waveforms (n, K), with the inputs' random draws."""
    v = float(i.policy_variance)
    return np.asarray(policy.mean(y, v) + np.sqrt(v / (2 * len(y))) * i.policy_normal)


@stage
def dense(i: Inputs) -> Outputs:
    dW, db = nn.dense_gradient(i.x, i.dh)
    return {"y": nn.dense(i.W, i.b, i.x), "dx": nn.dense_backward(i.W, i.dh), "dW": dW, "db": db}


@stage
def elu(i: Inputs) -> Outputs:
    return {"y": nn.elu(i.h), "dx": nn.elu_backward(nn.elu(i.h), i.dh)}


@stage
def sigmoid(i: Inputs) -> Outputs:
    return {"y": nn.sigmoid(i.h), "dx": nn.sigmoid_backward(nn.sigmoid(i.h), i.dh)}


@stage
def stack(i: Inputs) -> Outputs:
    _, u, z = i.layouts
    return {"real": from_stacked(nn.to_real(i.z), z), "complex": unstack(i.x, u)}


@stage
def normalize(i: Inputs) -> Outputs:
    return {"y": nn.normalize(i.u), "du": nn.normalize_backward(i.u, i.dy)}


@stage
def loss(i: Inputs) -> Outputs:
    each = nn.cross_entropy(i.logits, i.labels)
    dlogits = nn.cross_entropy_backward(i.logits, i.labels) / len(each)
    x = np.log(i.p / (1 - i.p))
    p_each = nn.cross_entropy(x, i.labels)
    dp = nn.cross_entropy_backward(x, i.labels) / len(each) / (i.p * (1 - i.p))
    from_p = {"p_each": p_each, "p_mean": p_each.mean(), "dp": dp}
    return {"each": each, "mean": each.mean(), "dlogits": dlogits} | from_p


@stage
def transmitter(i: Inputs) -> Outputs:
    network = make_radar(i).transmitter
    y, tape = network.forward()
    return {"y": y, "dtheta": network.backward(tape, i.dy)}


@stage
def receiver(i: Inputs) -> Outputs:
    network = make_radar(i).receiver
    logits, tape = network.forward(i.z)
    dtheta, dz = network.backward(tape, i.dlogits), network.backward_to_input(tape, i.dlogits)
    return {"logits": logits, "p": nn.sigmoid(logits), "dtheta": dtheta, "dz": dz}


@stage
def clutter(i: Inputs) -> Outputs:
    modulus = radar.weibull_modulus(i.uniform, float(i.shape), i.clutter_power)
    return {"gamma": modulus * np.exp(1j * i.phase)}


@stage
def noise(i: Inputs) -> Outputs:
    F = radar.Scenario(len(i.s), rho=float(i.rho)).noise_factor
    return {"n": i.noise_normal @ F.T / np.sqrt(2)}


@stage
def channel(i: Inputs) -> Outputs:
    return {"z": received(i, i.a), "da": radar.echo_backward(cells(i), i.dz)}


@stage
def par(i: Inputs) -> Outputs:
    du = nn.normalize_backward(i.u, radar.par_gradient(nn.normalize(i.u)))
    return {"value": radar.par(i.u), "du": du}


@stage
def spectrum(i: Inputs) -> Outputs:
    bands = i.bands.tolist()
    return {
        "omega": radar.interference_matrix(len(i.y), bands),
        "value": radar.interference(i.y, bands),
        "dy": radar.interference_gradient(i.y, bands),
    }


@stage
def explore(i: Inputs) -> Outputs:
    log_density = policy.log_density(i.a, i.y, float(i.policy_variance))
    return {"a": explored(i, i.y), "log_density": log_density}


@stage
def score(i: Inputs) -> Outputs:
    return {"dy": policy.score(i.a, i.y, float(i.policy_variance))}


@stage
def receiver_gradient(i: Inputs) -> Outputs:
    losses, dtheta = learn.receiver_gradient(make_radar(i).receiver, i.z, i.labels)
    return {"loss": losses.mean(), "dtheta": dtheta}


@stage
def policy_gradient(i: Inputs) -> Outputs:
    losses, _, dy = _explore(i, i.y)
    return {"loss": losses.mean(), "dy": dy}


@stage
def pathwise_gradient(i: Inputs) -> Outputs:
    network = make_radar(i).receiver
    return {"dy": learn.pathwise_gradient(network, received(i, i.y), i.labels, cells(i))}


@stage
def adam(i: Inputs) -> Outputs:
    theta, moments, history = i.theta, nn.Moments(), []
    for gradient in i.gradients:
        theta, moments = nn.adam(theta, gradient, moments, float(i.rate))
        history.append(theta)
    return {"theta": history}


@stage
def receiver_only(i: Inputs) -> Outputs:
    state = make_radar(i)
    losses, dtheta = learn.receiver_gradient(state.receiver, received(i, state.waveform), i.labels)
    return {"loss": losses.mean()} | _receiver_step(i, dtheta)


@stage
def alternating(i: Inputs) -> Outputs:
    first = receiver_only(i)
    losses, _, dy = _explore(i.changed(theta_r=first["theta_r"]), make_radar(i).waveform)
    return first | {"loss": losses.mean()} | _transmitter_step(i, dy)


@stage
def simultaneous(i: Inputs) -> Outputs:
    losses, dtheta, dy = _explore(i, make_radar(i).waveform)
    return {"loss": losses.mean()} | _receiver_step(i, dtheta) | _transmitter_step(i, dy)


@stage
def known_channel(i: Inputs) -> Outputs:
    dy = pathwise_gradient(i.changed(y=make_radar(i).waveform))["dy"]
    return receiver_only(i) | _transmitter_step(i, dy)


def _explore(i: Inputs, y: Complex) -> tuple[Real, Real, Complex]:
    a = explored(i, y)
    losses, dtheta = learn.receiver_gradient(make_radar(i).receiver, received(i, a), i.labels)
    return losses, dtheta, learn.policy_gradient(losses, a, y, float(i.policy_variance))


def first_step(i: Inputs, dtheta: Real) -> Real:
    """What Adam's first step adds to theta."""
    return nn.adam(np.zeros_like(dtheta), dtheta, nn.Moments(), float(i.rate))[0]


def _receiver_step(i: Inputs, dtheta: Real) -> Outputs:
    return {"dtheta_r": dtheta, "theta_r": i.theta_r + first_step(i, dtheta)}


def _transmitter_step(i: Inputs, dy: Complex) -> Outputs:
    network = make_radar(i).transmitter
    y, tape = network.forward()
    dtheta = network.backward(tape, dy + make_penalty(i).gradient(y))
    return {"dtheta_t": dtheta, "theta_t": i.theta_t + first_step(i, dtheta)}

"""The stages of the reference vectors, computed by the core. docs/validating.md specifies them."""

from collections.abc import Callable
from types import SimpleNamespace as Inputs
from typing import Any

import numpy as np

from npradar import learn, nn, radar
from npradar.arrays import Complex, Real
from npradar.learn import policy
from npradar.learn.algorithms import update_receiver, update_transmitter
from npradar.nn.optimizers import BETA1
from npradar.vectors.inputs import RECEIVER_SIZES, TRANSMITTER_SIZES, K

Outputs = dict[str, Any]
STAGES: dict[str, Callable[[Inputs], Outputs]] = {}


def stage(function: Callable[[Inputs], Outputs]) -> Callable[[Inputs], Outputs]:
    """Add a stage. Their order here is the order in which they build on each other."""
    STAGES[function.__name__] = function
    return function


def make_radar(i: Inputs) -> learn.Radar:
    """The networks with the inputs' parameters, and no Adam history."""
    return learn.Radar(
        learn.Transmitter(nn.MLP(TRANSMITTER_SIZES, "elu", i.theta_t), i.s),
        learn.Receiver(nn.MLP(RECEIVER_SIZES, "sigmoid", i.theta_r)),
    )


def make_settings(i: Inputs) -> learn.Settings:
    """The settings of the whole iterations."""
    penalty = radar.Penalty(float(i.par_weight), float(i.spectrum_weight), i.bands.tolist())
    return learn.Settings(1, len(i.labels), float(i.rate), float(i.policy_variance), 0.5, penalty)


def cells(i: Inputs) -> Complex:
    """The clutter, with the target added to the middle cell."""
    return np.asarray(i.gamma + np.outer(i.labels * i.alpha, np.arange(2 * K - 1) == K - 1))


def received(i: Inputs, a: Complex) -> Complex:
    """z for the waveforms a (n, K) or the one waveform a (K,), with the inputs' random draws."""
    return np.asarray(radar.echo(np.atleast_2d(a), cells(i)) + i.noise)


def explored(i: Inputs, y: Complex) -> Complex:
    """The policy's waveforms (n, K), with the inputs' random draws."""
    v = float(i.policy_variance)
    return np.asarray(policy.mean(y, v) + np.sqrt(v / (2 * K)) * i.policy_normal)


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
    return {"real": nn.to_real(i.z), "complex": nn.to_complex(i.x)}


@stage
def normalize(i: Inputs) -> Outputs:
    return {"y": nn.normalize(i.u), "du": nn.normalize_backward(i.u, i.dy)}


@stage
def loss(i: Inputs) -> Outputs:
    each = nn.cross_entropy(i.logits, i.labels)
    dlogits = nn.cross_entropy_backward(i.logits, i.labels) / len(each)
    return {"each": each, "mean": each.mean(), "dlogits": dlogits}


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
    return {"logits": logits, "dtheta": dtheta, "dz": dz}


@stage
def clutter(i: Inputs) -> Outputs:
    modulus = radar.weibull_modulus(i.uniform, float(i.shape), i.clutter_power)
    return {"gamma": modulus * np.exp(1j * i.phase)}


@stage
def noise(i: Inputs) -> Outputs:
    return {"n": i.noise_normal @ radar.Scenario(K, rho=float(i.rho)).noise_factor.T / np.sqrt(2)}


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
        "omega": radar.interference_matrix(K, bands),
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
    losses, _, dy = _explore(i, make_radar(i), i.y)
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
    return _iteration(*_receiver_step(i))


@stage
def alternating(i: Inputs) -> Outputs:
    state, _ = _receiver_step(i)
    losses, _, dy = _explore(i, state, state.waveform)
    return _iteration(_transmitter_step(i, state, dy), losses)


@stage
def simultaneous(i: Inputs) -> Outputs:
    state, settings = make_radar(i), make_settings(i)
    losses, dtheta, dy = _explore(i, state, state.waveform)
    state = _transmitter_step(i, update_receiver(state, dtheta, settings), dy)
    return _iteration(state, losses)


@stage
def known_channel(i: Inputs) -> Outputs:
    before = make_radar(i)
    dy = learn.pathwise_gradient(before.receiver, received(i, before.waveform), i.labels, cells(i))
    state, losses = _receiver_step(i)
    return _iteration(_transmitter_step(i, state, dy), losses)


def _explore(i: Inputs, state: learn.Radar, y: Complex) -> tuple[Real, Real, Complex]:
    a = explored(i, y)
    losses, dtheta = learn.receiver_gradient(state.receiver, received(i, a), i.labels)
    return losses, dtheta, learn.policy_gradient(losses, a, y, float(i.policy_variance))


def _receiver_step(i: Inputs) -> tuple[learn.Radar, Real]:
    state = make_radar(i)
    losses, dtheta = learn.receiver_gradient(state.receiver, received(i, state.waveform), i.labels)
    return update_receiver(state, dtheta, make_settings(i)), losses


def _transmitter_step(i: Inputs, state: learn.Radar, dy: Complex) -> learn.Radar:
    settings, (y, tape) = make_settings(i), state.transmitter.forward()
    dtheta = state.transmitter.backward(tape, dy + settings.penalty.gradient(y))
    return update_transmitter(state, dtheta, settings)


def _iteration(state: learn.Radar, losses: Real) -> Outputs:
    """After Adam's first step, its mean m is (1 - beta1) times the gradient that it was given."""
    outputs = {"loss": losses.mean(), "dtheta_r": state.receiver_moments.m / (1 - BETA1)}
    outputs["theta_r"] = state.receiver.theta
    if state.transmitter_moments.t:
        outputs["dtheta_t"] = state.transmitter_moments.m / (1 - BETA1)
        outputs["theta_t"] = state.transmitter.theta
    return outputs

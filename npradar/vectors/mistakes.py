"""Mistakes that people make in this method, each with the outputs that it would produce.

They are recognised by making them on purpose. General ones, such as a sign, are in diagnosis.py.
"""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from npradar import nn
from npradar.arrays import Real
from npradar.learn import policy
from npradar.nn.optimizers import BETA1, BETA2, EPSILON
from npradar.radar import echo_backward
from npradar.vectors import stages
from npradar.vectors.edition import LAYOUTS
from npradar.vectors.inputs import Inputs, N
from npradar.vectors.networks import unstack
from npradar.vectors.stages import STAGES, Outputs

Variants = Callable[[Inputs, str], Iterator[Outputs]]


class Mistake(NamedTuple):
    """``variants`` gives the outputs of each way to make the mistake in one of the ``stages``."""

    code: str
    text: str  # may name the vectors' {layout} and the {other}
    stages: tuple[str, ...]
    variants: Variants


MISTAKES: list[Mistake] = []
# Code that already exists may answer nothing but a whole iteration, so mistakes are sought there.
EXPLORING = ("policy_gradient", "alternating", "simultaneous")
PENALISED = ("alternating", "simultaneous", "known_channel")
SENDING = ("policy_gradient", "pathwise_gradient", "receiver_only", *PENALISED)


def mistake(text: str, *where: str) -> Callable[[Variants], Variants]:
    """Register a mistake under the name of its function."""

    def register(variants: Variants) -> Variants:
        MISTAKES.append(Mistake(variants.__name__, text, where, variants))
        return variants

    return register


def _rerun(i: Inputs, stage: str, **changes: object) -> Outputs:
    return STAGES[stage](i.changed(**changes))


@mistake(
    "real and imaginary parts are {other} in your code, here at least, and {layout} in these "
    "vectors. If you mean them to be {other} everywhere, write the vectors with --layout {other}",
    *("stack", "transmitter", "receiver", "receiver_gradient", *SENDING),
)
def interleaved(i: Inputs, stage: str) -> Iterator[Outputs]:
    for layouts in product(LAYOUTS, repeat=3):
        if layouts != i.layouts:
            yield _rerun(i, stage, layouts=layouts)


@mistake(
    "the output is a probability, not a logit: give it as receiver_p, with in_dp as its upstream",
    "receiver",
)
def probabilities(i: Inputs, stage: str) -> Iterator[Outputs]:
    p = STAGES[stage](i)["p"]
    yield _rerun(i, stage, dlogits=nn.sigmoid_backward(p, i.dlogits)) | {"logits": p}


@mistake(
    "W is laid out column by column in theta; it must be row by row", "transmitter", "receiver"
)
def column_major(i: Inputs, stage: str) -> Iterator[Outputs]:
    name = "theta_t" if stage == "transmitter" else "theta_r"
    sizes = i.sizes[name]
    layers = nn.MLP(sizes, "elu", getattr(i, name)).weights
    parts = [part for W, b in layers for part in (W.reshape(W.shape[::-1]).T.ravel(), b)]
    yield _rerun(i, stage, **{name: np.concatenate(parts)})
    gradients = nn.MLP(sizes, "elu", STAGES[stage](i)["dtheta"]).weights  # or only on the way out
    yield {"dtheta": np.concatenate([part for dW, db in gradients for part in (dW.T.ravel(), db)])}


@mistake("a hidden sigmoid's derivative h (1 - h) is left out of the backward pass", "receiver")
def sigmoid_derivative(i: Inputs, stage: str) -> Iterator[Outputs]:
    mlp = nn.MLP(i.sizes["theta_r"], "sigmoid", i.theta_r)
    _, tape = mlp.forward(stages.stack(i)["real"])
    for skipped in ({1}, {2}, {1, 2}):
        delta, parts = i.dlogits[:, None], []
        for layer in (2, 1, 0):
            parts += [delta.sum(axis=0), (delta.T @ tape[layer]).ravel()]
            delta = delta @ mlp.weights[layer][0]
            if layer and layer not in skipped:
                delta = nn.sigmoid_backward(tape[layer], delta)
        yield {"dtheta": np.concatenate(parts[::-1]), "dz": unstack(delta, i.layouts[2])}


@mistake("the Weibull exponent is inverted: the modulus must be nu (-ln u)^(1 / beta)", "clutter")
def weibull_exponent(i: Inputs, stage: str) -> Iterator[Outputs]:
    yield {"gamma": stages.clutter(i)["gamma"] * (-np.log(i.uniform)) ** (i.shape - 1 / i.shape)}
    yield _rerun(i, stage, shape=1 / i.shape)


@mistake(
    "J_g is transposed, so it advances the waveform by g chips; it must delay it",
    "channel",
    *SENDING,
)
def shift_transposed(i: Inputs, stage: str) -> Iterator[Outputs]:
    yield _rerun(i, stage, gamma=i.gamma[:, ::-1])


@mistake("the backward pass must use the conjugates of alpha and gamma", "channel")
def backward_not_conjugated(i: Inputs, stage: str) -> Iterator[Outputs]:
    for alpha, gamma in (
        (i.alpha.conj(), i.gamma.conj()),
        (i.alpha.conj(), i.gamma),
        (i.alpha, i.gamma.conj()),
    ):
        yield {"da": _rerun(i, stage, alpha=alpha, gamma=gamma)["da"]}


@mistake(
    "Omega is conjugated: its entry (v, h) must have exp(+j 2 pi f (v - h))", "spectrum", *PENALISED
)
def omega_conjugated(i: Inputs, stage: str) -> Iterator[Outputs]:
    yield _rerun(i, stage, bands=np.c_[1 - i.bands[:, 1], 1 - i.bands[:, 0], i.bands[:, 2]])


@mistake("the policy's mean lacks its factor sqrt(1 - v)", "explore", "score", "simultaneous")
def policy_mean(i: Inputs, stage: str) -> Iterator[Outputs]:
    root = math.sqrt(1 - i.policy_variance)
    if stage == "simultaneous":
        z = stages.received(i, stages.explored(i, stages.make_radar(i).waveform / root))
        outputs = _rerun(i, "receiver_gradient", z=z)
        yield {"loss": outputs["loss"], "dtheta_r": outputs["dtheta"]}
    else:
        yield (outputs := _rerun(i, stage, y=i.y / root))
    if stage == "score":
        yield {"dy": outputs["dy"] / root}


@mistake(
    "the variance of a real part is confused with a complex chip's, twice as large",
    "explore",
    "noise",
    *EXPLORING,
)
def variance_per_part(i: Inputs, stage: str) -> Iterator[Outputs]:
    for c in (2**0.5, 0.5**0.5):
        yield _rerun(i, stage, policy_normal=c * i.policy_normal, noise_normal=c * i.noise_normal)


@mistake(
    "the score is taken through the sample a, so it cancels: hold a fixed",
    "policy_gradient",
    "score",
)
def reparameterised_score(i: Inputs, stage: str) -> Iterator[Outputs]:
    yield {"dy": 0 * STAGES[stage](i)["dy"]}


@mistake("the loss that weights ln pi is not detached", "policy_gradient", "simultaneous")
def reward_not_detached(i: Inputs, stage: str) -> Iterator[Outputs]:
    state, v, right = stages.make_radar(i), float(i.policy_variance), STAGES[stage](i)
    y = i.y if stage == "policy_gradient" else state.waveform
    a, K = stages.explored(i, y), len(y)
    logits, tape = state.receiver.forward(stages.received(i, a))
    for constant in (0, K * math.log(math.pi * v / K)):  # ln pi may be given without its own
        weights = policy.log_density(a, y, v) + constant
        dlogits = weights * nn.cross_entropy_backward(logits, i.labels) / N
        if stage == "simultaneous":
            yield {"dtheta_r": right["dtheta_r"] + state.receiver.backward(tape, dlogits)}
        else:
            da = echo_backward(stages.cells(i), state.receiver.backward_to_input(tape, dlogits))
            yield {"dy": right["dy"] + math.sqrt(1 - v) * da.sum(axis=0)}


@mistake("the mean loss is subtracted as a baseline, which the paper does not do", *EXPLORING)
def baseline(i: Inputs, stage: str) -> Iterator[Outputs]:
    right = STAGES[stage](i)
    y = i.y if stage == "policy_gradient" else stages.make_radar(i).waveform
    dy = right["loss"] * policy.score(stages.explored(i, y), y, float(i.policy_variance)).mean(0)
    if stage == "policy_gradient":
        yield {"dy": right["dy"] - dy}
    else:
        yield {"dtheta_t": right["dtheta_t"] - _rerun(i, "transmitter", dy=dy)["dtheta"]}


@mistake("a penalty's gradient is left out", *PENALISED)
def penalty_missing(i: Inputs, stage: str) -> Iterator[Outputs]:
    for weights in ((0, 0), (0, i.spectrum_weight), (i.par_weight, 0)):
        yield _rerun(i, stage, par_weight=weights[0], spectrum_weight=weights[1])


@mistake("the loss includes the penalty; give the cross-entropy alone", *PENALISED)
def penalty_in_loss(i: Inputs, stage: str) -> Iterator[Outputs]:
    penalty = stages.make_penalty(i).value(stages.make_radar(i).waveform)
    yield {"loss": STAGES[stage](i)["loss"] + penalty}


@mistake("the transmitter's phase must use the receiver that was just updated", "alternating")
def stale_receiver(i: Inputs, stage: str) -> Iterator[Outputs]:
    outputs = stages.simultaneous(i)
    yield {name: outputs[name] for name in ("loss", "dtheta_t", "theta_t")}


def _adam(i: Inputs, step: Callable[[Real, Real, int], Real]) -> Outputs:
    """Adam's path, if ``step(m, v, t)`` stood in for its ratio."""
    moments, steps = nn.Moments(), []
    for gradient in i.gradients:
        _, moments = nn.adam(i.theta, gradient, moments, 1.0)
        steps.append(step(np.asarray(moments.m), np.asarray(moments.v), moments.t))
    return {"theta": i.theta - i.rate * np.cumsum(steps, axis=0)}


@mistake("Adam's bias correction 1 - beta^t is missing, or lacks the power t", "adam")
def adam_bias_correction(i: Inputs, stage: str) -> Iterator[Outputs]:
    yield _adam(i, lambda m, v, t: m / (1 - BETA1) / (np.sqrt(v / (1 - BETA2)) + EPSILON))
    yield _adam(i, lambda m, v, t: m / (np.sqrt(v) + EPSILON))


@mistake("Adam's epsilon is added too early: it must follow bias correction and root", "adam")
def adam_epsilon(i: Inputs, stage: str) -> Iterator[Outputs]:
    def with_denominator(denominator: Callable[[Real, float], Real]) -> Outputs:
        return _adam(i, lambda m, v, t: m / (1 - BETA1**t) / denominator(v, 1 - BETA2**t))

    yield with_denominator(lambda v, c: (np.sqrt(v) + EPSILON) / np.sqrt(c))
    yield with_denominator(lambda v, c: np.sqrt((v + EPSILON) / c))
    yield with_denominator(lambda v, c: np.sqrt(v / c + EPSILON))

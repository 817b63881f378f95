"""Mistakes that people make in this method. They are recognised by making them on purpose.

Each is planted once, in the smallest stage that has it, and is then tried in every stage that is
built on that one. General mistakes, such as a transposed array, are in check/diagnosis.py.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from npradar import nn
from npradar.arrays import Complex, Real
from npradar.nn.mlp import ACTIVATIONS
from npradar.nn.optimizers import BETA1, BETA2, EPSILON
from npradar.vectors import stages
from npradar.vectors.edition import LAYOUTS, as_reals, split
from npradar.vectors.inputs import Inputs, Outputs
from npradar.vectors.stages import STAGES, Stage

Variants = Callable[[Inputs], Iterator[Inputs]]


class Mistake(NamedTuple):
    """``variants`` sets up each way to make the mistake."""

    code: str
    text: str  # this and the advice may name the vectors' {layout} and the {other}
    advice: str
    stages: tuple[str, ...]  # the smallest that show it
    variants: Variants


MISTAKES: list[Mistake] = []
NETWORKS = ("transmitter", "receiver")
PENALISED = ("alternating", "simultaneous", "known_channel")


def mistake(text: str, *where: str, code: str = "", advice: str = "") -> Callable[[Variants], None]:
    """Register a mistake. Its code is the name of its function, unless another is given."""
    return lambda f: MISTAKES.append(Mistake(code or f.__name__, text, advice, where, f))


def factors(n: int) -> dict[float, str]:
    """What it means if an answer for a batch of n is too large by one of these."""
    return {
        n: "a sum in place of a mean",
        1 / n: "a mean in place of a sum",
        2: "a factor 2, as in d|z|^2 = 2z, is doubled",
        0.5: "a factor 2, as in d|z|^2 = 2z, is missing",
    }


def _times(factor: float, stage: Stage) -> Stage:
    """The stage, with its outputs multiplied by the factor."""
    return lambda i: {name: factor * output for name, output in stage(i).items()}


# The networks


@mistake(
    "real and imaginary parts are {other} in your code, here at least, and {layout} in the vectors",
    "stack",
    advice="if you mean them to be {other} everywhere, write the vectors with --layout {other}",
)
def interleaved(i: Inputs) -> Iterator[Inputs]:
    return (i.changed(layouts=each) for each in product(LAYOUTS, repeat=3) if each != i.layouts)


@mistake("ReLU stands in place of ELU", "elu")
def relu(i: Inputs) -> Iterator[Inputs]:
    yield i.changed(elu=ACTIVATIONS["relu"])


@mistake("wrong activation: the transmitter has ELU, the receiver sigmoid", *NETWORKS)
def activation(i: Inputs) -> Iterator[Inputs]:
    yield from (i.changed(elu=ACTIVATIONS[name]) for name in ("sigmoid", "tanh"))
    yield from (i.changed(sigmoid=ACTIVATIONS[name]) for name in ("elu", "relu", "tanh"))
    yield i.changed(elu=i.elu._replace(backward=i.sigmoid.backward))


@mistake("an activation's backward pass mixes up its input and its output", "elu", "sigmoid")
def activation_input(i: Inputs) -> Iterator[Inputs]:
    def twice(right: nn.Activation) -> nn.Activation:
        return right._replace(backward=lambda y, dy: right.backward(right.forward(y), dy))

    for name in ("elu", "sigmoid"):
        right = ACTIVATIONS[name]
        yield from (i.changed(**{name: a}) for a in (twice(right), right._replace(from_input=True)))


@mistake("the transmitter's last layer has an ELU; it must be linear", "transmitter")
def output_activation(i: Inputs) -> Iterator[Inputs]:
    def normalize(i: Inputs) -> Outputs:
        x = nn.elu(nn.to_real(i.u))
        y, du = stages.normalize(i, u=nn.to_complex(x)).values()
        return {"y": y, "du": nn.to_complex(nn.elu_backward(x, nn.to_real(du)))}

    yield i.replacing(normalize=normalize)


@mistake(
    "the receiver's last layer has a sigmoid, so a probability stands where a logit is needed",
    "receiver",
    advice="if your loss takes probabilities, answer receiver_p, with in_dp as its upstream",
)
def probabilities(i: Inputs) -> Iterator[Inputs]:
    def receiver(i: Inputs) -> Outputs:
        p = stages.receiver(i)["p"]
        outputs = stages.receiver(i, dlogits=nn.sigmoid_backward(p, i.dlogits))
        return outputs | {"logits": p, "p": nn.sigmoid(p)}

    yield i.replacing(receiver=receiver)


@mistake("W is laid out column by column in theta; it must be row by row", *NETWORKS)
def column_major(i: Inputs) -> Iterator[Inputs]:
    def network(stage: Stage, name: str, read: bool, written: bool, i: Inputs) -> Outputs:
        theta = getattr(i, name)
        places = split(np.arange(len(theta)), i.sizes[name]).values()
        order = np.concatenate([part.T.ravel() for part in places])
        outputs = stage(i, **{name: theta[np.argsort(order)] if read else theta})
        return outputs | {"dtheta": outputs["dtheta"][order]} if written else outputs

    for where in ((True, True), (True, False), (False, True)):
        transmitter = partial(network, stages.transmitter, "theta_t", *where)
        receiver = partial(network, stages.receiver, "theta_r", *where)
        yield i.replacing(transmitter=transmitter, receiver=receiver)


@mistake("a hidden sigmoid's derivative h (1 - h) is left out of the backward pass", "receiver")
def sigmoid_derivative(i: Inputs) -> Iterator[Inputs]:
    def without(layer: int, i: Inputs) -> Outputs:
        mlp = nn.MLP(i.sizes["theta_r"], "sigmoid", i.theta_r)
        skipped = mlp.forward(as_reals(i.z, i.layouts[2]))[1][layer]

        def backward(h: Real, dh: Real) -> Real:
            return dh if np.array_equal(h, skipped) else nn.sigmoid_backward(h, dh)

        return stages.receiver(i, sigmoid=i.sigmoid._replace(backward=backward))

    yield from (i.replacing(receiver=partial(without, layer)) for layer in (1, 2))
    yield i.changed(sigmoid=i.sigmoid._replace(backward=lambda h, dh: dh))


def _with_normalize(i: Inputs, wrong: Stage) -> Iterator[Inputs]:
    """K max |y|^2 and max |y|^2 / mean |y|^2 act alike only behind a right normalisation."""
    yield i.replacing(normalize=wrong)
    yield i.replacing(normalize=wrong, peak=lambda i: {"dy": stages.par(i, u=i.y)["du"]})


def _normalize(inner: Callable[[Complex, Complex], Any], i: Inputs) -> Outputs:
    """The stage, with ``inner(y, dy)`` in place of Re(y^H dy)."""
    y = nn.normalize(i.u)
    return {"y": y, "du": (i.dy - y * inner(y, i.dy)) / np.linalg.norm(i.u)}


@mistake("the norm is detached, so the gradient keeps its radial part, along y", "normalize")
def projection(i: Inputs) -> Iterator[Inputs]:
    return _with_normalize(i, partial(_normalize, lambda y, dy: 0))


@mistake("the part along y is y Re(y^H dy): conjugate y, and keep the real part", "normalize")
def inner_product(i: Inputs) -> Iterator[Inputs]:
    for inner in (np.vdot, np.dot, lambda y, dy: np.dot(y, dy).real):
        yield i.replacing(normalize=partial(_normalize, inner))


@mistake("the waveform has unit power, a mean square of 1; it must have unit energy", "normalize")
def unit_power(i: Inputs) -> Iterator[Inputs]:
    for count in (len(i.s), 2 * len(i.s)):
        yield from _with_normalize(i, _times(math.sqrt(count), stages.normalize))


@mistake("the gradient for y is conjugated; use dL/dRe + j dL/dIm", "transmitter")
def conjugate(i: Inputs) -> Iterator[Inputs]:
    yield i.replacing(transmitter=lambda i: stages.transmitter(i, dy=i.dy.conj()))


@mistake("logits (Q, 1) and labels (Q,) broadcast to (Q, Q)", "receiver_gradient", code="broadcast")
def labels_broadcast(i: Inputs) -> Iterator[Inputs]:
    yield i.replacing(cross_entropy=lambda i: stages.cross_entropy(i, labels=i.labels.mean()))


# The channel


@mistake("the Weibull exponent is inverted: the modulus must be nu (-ln u)^(1 / beta)", "clutter")
def weibull_exponent(i: Inputs) -> Iterator[Inputs]:
    yield i.changed(uniform=np.exp(-((-np.log(i.uniform)) ** i.shape**2)))  # in the draw alone
    yield i.changed(shape=1 / i.shape)


@mistake("J_g is transposed, so it advances the waveform by g chips; it must delay it", "channel")
def shift_transposed(i: Inputs) -> Iterator[Inputs]:
    yield i.changed(gamma=i.gamma[:, ::-1])


@mistake("the delay wraps round, as np.roll does; J_g must fill with zeros", "channel")
def shift_wraps(i: Inputs) -> Iterator[Inputs]:
    def channel(direction: int, axis: int | None, i: Inputs) -> Outputs:
        a, K = np.broadcast_to(i.a, i.noise.shape), len(i.s)
        delayed = np.array([np.roll(a, direction * g, axis) for g in range(1 - K, K)])
        outputs = stages.channel(i, gamma=0 * i.gamma)
        return outputs | {"z": outputs["z"] + np.einsum("qg,gqk->qk", i.gamma, delayed)}

    return (i.replacing(channel=partial(channel, *how)) for how in product((1, -1), (1, None)))


@mistake("an end cell is left out: g runs from -(K-1) to K-1, and includes both", "channel")
def end_cell_missing(i: Inputs) -> Iterator[Inputs]:
    g = np.arange(1 - len(i.s), len(i.s))
    return (i.changed(gamma=i.gamma * kept) for kept in (g < g[-1], g > g[0], abs(g) < g[-1]))


@mistake("the backward pass must use the conjugates of alpha and gamma", "channel")
def backward_not_conjugated(i: Inputs) -> Iterator[Inputs]:
    def channel(names: list[str], i: Inputs) -> Outputs:
        wrong = stages.channel(i, **{name: getattr(i, name).conj() for name in names})
        return stages.channel(i) | {"da": wrong["da"]}

    for names in (["alpha", "gamma"], ["alpha"], ["gamma"]):
        yield i.replacing(channel=partial(channel, names))


# The policy


@mistake("the policy's mean lacks its factor sqrt(1 - v), or the score does", "explore", "score")
def policy_mean(i: Inputs) -> Iterator[Inputs]:
    root = math.sqrt(1 - i.policy_variance)

    def unshrunk(stage: Stage) -> Stage:
        return lambda i: stage(i, y=i.y / root)

    explore, score = unshrunk(stages.explore), unshrunk(stages.score)
    yield i.replacing(explore=explore)
    yield i.replacing(explore=explore, score=_times(1 / root, score))
    yield from (i.replacing(score=wrong) for wrong in (score, _times(1 / root, stages.score)))


@mistake("a factor 2, as in d|z|^2 = 2z, is missing from the score", "score", code="scale")
def score_halved(i: Inputs) -> Iterator[Inputs]:
    yield i.replacing(score=_times(1 / 2, stages.score))


@mistake(
    "the variance of a real part is wrong: it is half a complex chip's, so v / 2K in the policy",
    *("explore", "score", "noise"),
)
def variance_per_part(i: Inputs) -> Iterator[Inputs]:
    for c in (2**0.5, 0.5**0.5):  # times the right spread: in the draws, in ln pi, or in both
        drawn = i.changed(policy_normal=c * i.policy_normal, noise_normal=c * i.noise_normal)
        score = _times(1 / c**2, stages.score)
        yield from (drawn, i.replacing(score=score), drawn.replacing(score=score))


@mistake("ln pi is averaged over the chips, as by log_prob.mean; it must be summed", "score")
def log_density_averaged(i: Inputs) -> Iterator[Inputs]:
    return (i.replacing(score=_times(1 / n, stages.score)) for n in (len(i.s), 2 * len(i.s)))


@mistake(
    "the policy gradient's sign is flipped: the loss is a cost, not a reward", "policy_gradient"
)
def sign(i: Inputs) -> Iterator[Inputs]:
    yield i.replacing(estimate=_times(-1, stages.estimate))


@mistake(
    "the policy gradient is summed over the batch, not averaged", "policy_gradient", code="scale"
)
def summed(i: Inputs) -> Iterator[Inputs]:
    yield i.replacing(estimate=_times(len(i.labels), stages.estimate))


@mistake(
    "each score is weighted by the mean loss, not its own, as when (Q, 1) broadcasts with (Q,)",
    "policy_gradient",
)
def broadcast(i: Inputs) -> Iterator[Inputs]:
    n = len(i.labels)
    for factor in (1, n, 1 / len(i.s), 1 / (2 * len(i.s))):  # a sum or mean over the wrong axes
        wrong = _times(factor, lambda i: stages.estimate(i, each=np.full(n, i.each.mean())))
        yield i.replacing(estimate=wrong)


@mistake(
    "the mean loss is subtracted as a baseline, which the paper does not do", "policy_gradient"
)
def baseline(i: Inputs) -> Iterator[Inputs]:
    def estimate(i: Inputs) -> Outputs:
        return stages.estimate(i, each=i.each - i.each.mean())

    n = len(i.labels)
    yield i.replacing(estimate=estimate)
    yield i.replacing(estimate=_times(n / max(n - 1, 1), estimate))  # the mean of the others


def _through_sample(keeps_score: bool, weights: Callable[[Inputs], Real | float]) -> Stage:
    """The estimate, plus the gradient that reaches y from the weighted losses, by way of a."""

    def estimate(i: Inputs) -> Outputs:
        leaked = math.sqrt(1 - i.policy_variance) * stages.through_channel(i, i.a, weights(i))
        return {"dy": keeps_score * stages.estimate(i)["dy"] + leaked}

    return estimate


@mistake("the action a is not detached in ln pi, so the score cancels", "policy_gradient", "score")
def reparameterised_score(i: Inputs) -> Iterator[Inputs]:
    yield i.replacing(score=_times(0, stages.score))
    yield i.replacing(estimate=_through_sample(False, lambda i: 1.0))


@mistake("the action a is not detached where it enters the channel", "policy_gradient")
def action_not_detached(i: Inputs) -> Iterator[Inputs]:
    yield i.replacing(estimate=_through_sample(True, lambda i: 1.0))


@mistake("the loss that weights ln pi is not detached", "policy_gradient")
def reward_not_detached(i: Inputs) -> Iterator[Inputs]:
    def weights(offset: float, i: Inputs) -> Real:
        return np.asarray(stages.explore(i)["log_density"] + offset)

    def cross_entropy(offset: float, i: Inputs) -> Outputs:
        right = stages.cross_entropy(i)
        return right | {"slopes": weights(offset + 1, i) * right["slopes"]}

    K = len(i.s)
    for offset in (0, K * math.log(math.pi * i.policy_variance / K)):  # ln pi may lack its constant
        yield i.replacing(cross_entropy=partial(cross_entropy, offset))
        # If a is not detached either, y is reached too; and by the mean loss, if that is added.
        for keeps_score, added in product((True, False), (0, 1)):
            estimate = _through_sample(keeps_score, partial(weights, offset + added))
            yield i.replacing(estimate=estimate)


@mistake("y stands in place of the tries a, in the channel or in the score", "policy_gradient")
def tries_not_used(i: Inputs) -> Iterator[Inputs]:
    yield i.replacing(channel=lambda i: stages.channel(i, a=i.y[None]))
    yield i.replacing(score=lambda i: stages.score(i, a=np.tile(i.y, (len(i.labels), 1))))


# The penalties and the updates


@mistake("argmax is taken without abs: the peak is the chip with the largest |y_k|", "par")
def peak_without_modulus(i: Inputs) -> Iterator[Inputs]:
    def peak(power: int, i: Inputs) -> Outputs:
        return {"dy": 2 * len(i.y) * i.y * (np.arange(len(i.y)) == np.argmax(i.y**power))}

    return (i.replacing(peak=partial(peak, power)) for power in (1, 2))


@mistake("Omega is conjugated: its entry (k, h) must have exp(+j 2 pi f (k - h))", "spectrum")
def omega_conjugated(i: Inputs) -> Iterator[Inputs]:
    yield i.changed(bands=np.c_[1 - i.bands[:, 1], 1 - i.bands[:, 0], i.bands[:, 2]])


def _penalties_times(factor: float, i: Inputs) -> Iterator[Inputs]:
    for par, spectrum in ((factor, factor), (factor, 1), (1, factor)):
        yield i.changed(par_weight=par * i.par_weight, spectrum_weight=spectrum * i.spectrum_weight)


@mistake("a penalty's gradient is left out, or the penalty is detached", *PENALISED)
def penalty_missing(i: Inputs) -> Iterator[Inputs]:
    return _penalties_times(0, i)


@mistake("a penalty is subtracted from the loss; it must be added", *PENALISED, code="sign")
def penalty_subtracted(i: Inputs) -> Iterator[Inputs]:
    return _penalties_times(-1, i)


@mistake("the loss includes the penalty; give the cross-entropy alone", *PENALISED)
def penalty_in_loss(i: Inputs) -> Iterator[Inputs]:
    def iteration(stage: Stage, i: Inputs) -> Outputs:
        y, right = stages.transmitter(i)["y"], stage(i)
        par, spectrum = stages.par(i, u=y)["value"], stages.spectrum(i, y=y)["value"]
        return right | {"loss": right["loss"] + i.par_weight * par + i.spectrum_weight * spectrum}

    yield i.replacing(**{name: partial(iteration, STAGES[name]) for name in PENALISED})


@mistake("the transmitter's phase must use the receiver that was just updated", "alternating")
def stale_receiver(i: Inputs) -> Iterator[Inputs]:
    def alternating(i: Inputs) -> Outputs:
        stale = stages.simultaneous(i)
        return stale | stages.receiver_only(i) | {"loss": stale["loss"]}

    yield i.replacing(alternating=alternating)


def _with_adam(i: Inputs, ratio: Callable[[Real, Real, int], Real]) -> Inputs:
    """Let ``ratio(m, v, t)`` stand in for Adam's."""

    def adam(i: Inputs) -> Outputs:
        moments, steps = nn.Moments(), []
        for gradient in i.gradients:
            _, moments = nn.adam(i.theta, gradient, moments, 1.0)
            steps.append(ratio(np.asarray(moments.m), np.asarray(moments.v), moments.t))
        return {"theta": i.theta - i.rate * np.cumsum(steps, axis=0)}

    return i.replacing(adam=adam)


@mistake("the step goes up the gradient; it must go down", "adam", code="sign")
def ascent(i: Inputs) -> Iterator[Inputs]:
    yield i.changed(rate=-i.rate)


@mistake("Adam's bias correction 1 - beta^t is missing, or lacks the power t", "adam")
def adam_bias_correction(i: Inputs) -> Iterator[Inputs]:
    yield _with_adam(i, lambda m, v, t: m / (1 - BETA1) / (np.sqrt(v / (1 - BETA2)) + EPSILON))
    yield _with_adam(i, lambda m, v, t: m / (np.sqrt(v) + EPSILON))
    yield _with_adam(i, lambda m, v, t: m / (1 - BETA1**t) / (np.sqrt(v) + EPSILON))
    yield _with_adam(i, lambda m, v, t: m / (np.sqrt(v / (1 - BETA2**t)) + EPSILON))


@mistake("Adam's epsilon is added too early: it must follow bias correction and root", "adam")
def adam_epsilon(i: Inputs) -> Iterator[Inputs]:
    def with_denominator(denominator: Callable[[Real, float], Real]) -> Inputs:
        return _with_adam(i, lambda m, v, t: m / (1 - BETA1**t) / denominator(v, 1 - BETA2**t))

    yield with_denominator(lambda v, c: (np.sqrt(v) + EPSILON) / np.sqrt(c))
    yield with_denominator(lambda v, c: np.sqrt((v + EPSILON) / c))
    yield with_denominator(lambda v, c: np.sqrt(v / c + EPSILON))

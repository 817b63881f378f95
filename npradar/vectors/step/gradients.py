"""The networks and their gradients, which the batch determines exactly.

The vectors' stages compute them, here on the user's batch, so the vectors' mistakes can be planted.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from npradar.arrays import Complex, Real
from npradar.check.diagnosis import UNEXPLAINED, Diagnosis, Evidence, diagnose
from npradar.learn import Settings, policy_gradient
from npradar.nn import cross_entropy_loss
from npradar.radar import PAPER_BANDS, Penalty, Scenario, echo
from npradar.vectors import stages
from npradar.vectors.edition import LAYOUTS, Sizes, split
from npradar.vectors.inputs import Inputs, Outputs
from npradar.vectors.mistakes import MISTAKES, Mistake, factors
from npradar.vectors.step.record import Network, Step
from npradar.vectors.step.report import Finding
from npradar.vectors.step.summary import Splitter, cell_outputs

TOLERANCE = 1e-4  # of a layer's largest entry: the vectors' own for float32
MAYBE_ROUNDING = 1e-2  # as from TF32 on a GPU, or from five digits in a file
# A gradient through the channel needs the clutter and the target, of which the echoes give only
# estimates. So these mistakes are known by coming near.
THROUGH_CHANNEL = ("action_not_detached", "reparameterised_score", "reward_not_detached")
NEAR = 0.5  # of the distance from the right gradient
ELSEWHERE = ("interleaved", "tries_not_used")  # a convention here, and what the echoes show
SAVED_LATE = (
    "none of the usual mistakes fits. If some layers are right, look at the last that is wrong. If "
    "none is, save the parameters before the optimiser's step, and clear earlier steps' gradients"
)


class Convention(NamedTuple):
    """Choices that only reorder the parameters, or that the paper leaves open. All are right."""

    layouts: tuple[str, str, str]
    order: str  # of each W in theta
    s: Complex  # the transmitter's input
    baseline_has_own_loss: bool  # which scales the gradient by (n - 1) / n


def conventions(step: Step, settings: Settings) -> list[Convention]:
    """Those that the step allows, with the usual first."""
    orders = [o for o in "CF" if all(o in network.orders for network in step.networks.values())]
    mixed = sorted(product(LAYOUTS, LAYOUTS, LAYOUTS), key=lambda layouts: len(set(layouts)))
    inputs = [step.s] if step.s is not None else _chirps(step.chips)
    if "theta_t" not in step.networks:
        mixed, inputs = mixed[:2], inputs[:1]
    baselines = (False, True) if settings.baseline else (False,)
    return [Convention(*choice) for choice in product(mixed, orders or "C", inputs, baselines)]


def _chirps(K: int) -> list[Complex]:
    """Eq. 40, over half the band or at the rate of the paper's 8 chips, with k from 0 or from 1."""
    counts = np.arange(K), np.arange(1, K + 1)
    rates = dict.fromkeys((1 / (2 * K), 1 / 16))
    return [np.exp(1j * np.pi * rate * k**2) / K**0.5 for k in counts for rate in rates]


def inputs_of(step: Step, convention: Convention, settings: Settings) -> Inputs:
    """The step and the settings, under the names that the stages read."""
    K, n = step.chips, 1 if step.labels is None else len(step.labels)
    is_papers = type(settings.penalty) is Penalty
    penalty = settings.penalty if isinstance(settings.penalty, Penalty) else Penalty()
    bands = [(band.low, band.high, band.weight) for band in penalty.bands or PAPER_BANDS]
    i = Inputs(
        **{name: _row_by_row(net, convention.order) for name, net in step.networks.items()},
        sizes={name: network.sizes for name, network in step.networks.items()},
        layouts=convention.layouts,
        replaced={},
        s=convention.s,
        a=step.a,
        labels=None if step.labels is None else step.labels.astype(float),
        z=step.z,
        policy_variance=settings.policy_variance,
        par_weight=penalty.par_weight,
        spectrum_weight=penalty.spectrum_weight if penalty.bands else 0.0,
        bands=np.array(bands),
        # The stages also give outputs that are not needed here, for which zeros will do.
        dy=np.zeros(K, complex),
        dlogits=np.zeros(n),
        **dict.fromkeys(
            ("policy_normal", "noise_normal", "noise", "dz"), np.zeros((n, K), complex)
        ),
        alpha=np.zeros(n),
        gamma=np.zeros((n, 2 * K - 1)),
    )
    if not is_papers:
        i = i.replacing(penalty=lambda i: {"dy": settings.penalty_gradient(i.y)})
    if settings.loss is not cross_entropy_loss:
        names = ("each", "slopes")
        i = i.replacing(
            cross_entropy=lambda i: dict(zip(names, settings.loss(i.logits, i.labels), strict=True))
        )
    if settings.baseline or settings.policy is not None:
        i = i.replacing(estimate=partial(_estimate, settings, convention.baseline_has_own_loss))
    return i


def _estimate(settings: Settings, baseline_has_own_loss: bool, i: Inputs) -> Outputs:
    if baseline_has_own_loss:
        return {"dy": policy_gradient(i.each - i.each.mean(), i.a, i.y, settings.pi)}
    return {"dy": policy_gradient(i.each, i.a, i.y, settings.pi, settings.baseline)}


def _row_by_row(network: Network, order: str) -> Real:
    if order == "C":
        return network.theta
    parts = split(network.theta, network.sizes).values()
    return np.concatenate([part.reshape(part.shape[::-1]).T for part in parts], axis=None)


def waveform(i: Inputs) -> Complex:
    """y (K,)."""
    return np.asarray(stages.transmitter(i)["y"])


def dtheta_r(i: Inputs) -> Real:
    """Eqs. 11 and 28."""
    return np.asarray(stages.receiver_gradient(i)["dtheta"])


def dtheta_t(i: Inputs) -> Real:
    """Eqs. 23 and 29."""
    i = i.changed(y=waveform(i))
    dy = stages.estimate(i, each=stages.losses(i, i.z)["each"])["dy"]
    return np.asarray(stages.transmitter(i, dy=dy + stages.penalty(i)["dy"])["dtheta"])


GRADIENTS: dict[str, Callable[[Inputs], Real]] = {"dtheta_r": dtheta_r, "dtheta_t": dtheta_t}
PASSES_THROUGH = {
    "waveform": stages.built_on("transmitter"),
    "dtheta_r": stages.built_on("receiver_gradient") | {"policy_gradient"},
    "dtheta_t": stages.built_on("simultaneous") - {"adam", "channel"},
}


def planted(
    i: Inputs, output: str, among: list[Mistake] = MISTAKES
) -> Iterator[tuple[Mistake, Inputs]]:
    """Each way to make each of these mistakes that can reach the output."""
    for mistake in among:
        if PASSES_THROUGH[output] & set(mistake.stages) and mistake.code not in ELSEWHERE:
            yield from ((mistake, variant) for variant in mistake.variants(i))


def relative_error(i: Inputs, name: str) -> float:
    """Of the saved gradient as a whole."""
    right = GRADIENTS[name](i)
    return float(np.linalg.norm(getattr(i, name) - right) / (np.linalg.norm(right) + 1e-300))


def slack_of(i: Inputs, name: str) -> Real:
    """How far each entry may be off: the tolerance, and ten times what rounding does."""
    right, rng = GRADIENTS[name](i), np.random.default_rng(0)
    # Numbers with all of float64's digits were neither computed in float32 nor cut short.
    is_double = all(map(_has_all_digits, (i.theta_r, getattr(i, name), i.z.real)))
    rounding = 2.0**-53 if is_double else 2.0**-24
    names = [name for name in ("theta_t", "theta_r", "a", "z") if vars(i).get(name) is not None]
    rounded = {k: vars(i)[k] * rng.normal(1, rounding, vars(i)[k].shape) for k in names}
    phases = np.pi * np.arange(len(i.s)) ** 2 / 16  # the chirp's, which grow large
    rounded["s"] = i.s * np.exp(1j * phases * rng.normal(0, rounding, len(phases)))
    moved = GRADIENTS[name](i.changed(**rounded)) - right
    sizes = i.sizes[name]
    return TOLERANCE * _layer_maxima(right, sizes) + 10 * _layer_maxima(moved, sizes) + 1e-300


def _has_all_digits(x: Real) -> bool:
    sample = x.ravel()[-20:].tolist()
    return any(v != float(np.float32(v)) and v != float(f"{v:.12g}") for v in sample)


def _layer_maxima(theta: Real, sizes: Sizes) -> Real:
    """In each entry's place, the largest modulus in its layer."""
    parts = list(split(np.abs(theta), sizes).values())
    layers = [np.concatenate(pair, axis=None) for pair in zip(parts[::2], parts[1::2], strict=True)]
    return np.concatenate([np.full(len(layer), layer.max()) for layer in layers])


def check_gradient(name: str, readings: list[Inputs], scenario: Scenario) -> tuple[Finding, float]:
    """The verdict, and the relative error that could go unseen.

    ``readings`` has the step in each convention that could be the user's, the likeliest first.
    """
    i = readings[0]
    got, right, slack = getattr(i, name), GRADIENTS[name](i), slack_of(i, name)
    size = np.abs(right).max() + 1e-300
    error, resolution = np.abs(got - right).max() / size, float(slack.max() / size)
    excess = np.max(np.abs(got - right) / slack)
    diagnosis = None
    if excess > 3:  # nearer than that, almost any mistake would fit
        explanations = (_explain(_with_cells(reading, scenario), name) for reading in readings)
        diagnosis = next(filter(None, explanations), None)
        if not diagnosis and name == "dtheta_t":
            diagnosis = _nearest_leak(_with_cells(i, scenario))
    elif name == "dtheta_t" and excess > 0.3:  # rounding seldom reaches that
        diagnosis = _small_leak(_with_cells(i, scenario), got - right)

    parts = split(np.abs(got - right) / slack, i.sizes[name])
    where = ", ".join(part for part, excesses in parts.items() if excesses.max() > 1)
    off_by = f"It is off by {error:.2g} of its largest entry, in {where}, and"
    if diagnosis:
        finding = Finding(name, "failed", f"Likely cause: {diagnosis.text}.", diagnosis.causes)
    elif excess <= 1:
        text = f"It is the batch's gradient, to {error:.0e}; {resolution:.0e} could go unseen."
        finding = Finding(name, "ok", text)
    elif excess <= MAYBE_ROUNDING / TOLERANCE:
        text = f"{off_by} that may be rounding. Use float32 or better, and save every digit."
        finding = Finding(name, "inconclusive", text)
    else:
        finding = Finding(name, "failed", f"{off_by} {SAVED_LATE}.", ("unexplained",))
    return finding, resolution


def _small_leak(i: Inputs, difference: Real) -> Diagnosis | None:
    """An untrained receiver lets little more than rounding leak through the channel.

    Its direction still shows, if there are chips enough that rounding cannot have it by chance.
    """
    (mistake,) = (mistake for mistake in MISTAKES if mistake.code == "action_not_detached")
    leak = dtheta_t(next(mistake.variants(i))) - dtheta_t(i)
    if len(i.s) >= 4 and np.linalg.norm(difference - leak) < NEAR * np.linalg.norm(difference):
        return Diagnosis((mistake.code,), mistake.text)
    return None


def _with_cells(i: Inputs, scenario: Scenario) -> Inputs:
    """The inputs with the target and the clutter that the echoes suggest, and the rest as noise."""
    if i.a is None:
        return i
    a = np.broadcast_to(i.a, i.z.shape)
    splitter = Splitter(scenario, a, i.z)
    matched, gain, _, _ = splitter(a, i.z)
    sinr = i.labels * scenario.target_power * gain**2
    alpha = sinr / (1 + sinr) * matched / gain
    others = i.z - alpha[:, None] * a
    whitener = splitter.whitener
    gamma = scenario.clutter_power * cell_outputs(a, others @ whitener.T @ whitener.conj())
    return i.changed(a=a, alpha=alpha, gamma=gamma, noise=others - echo(a, gamma))


def _explain(i: Inputs, name: str) -> Diagnosis | None:
    """The mistakes that give the saved gradient exactly."""
    got, right, slack = getattr(i, name), GRADIENTS[name](i), slack_of(i, name)
    # A mistake may make the gradient, and so its rounding, much larger.
    wider = slack * max(1, np.abs(got).max() / (np.abs(right).max() + 1e-300))
    if name == "dtheta_t" and "estimate" in i.replaced:
        plain = i.changed(replaced={k: f for k, f in i.replaced.items() if k != "estimate"})
        if np.all(np.abs(got - dtheta_t(plain)) <= slack_of(plain, name)):
            return Diagnosis(("baseline",), "it lacks the baseline, or the policy, of the settings")
    if exact := [m for m, made in _outcomes(i, name) if np.all(np.abs(got - made) <= wider)]:
        return _named(exact)
    if name == "dtheta_t" and (weights := _other_weights(i, wider)):
        return weights
    evidence = Evidence(lambda g: g, right, slack, right.shape)
    general = diagnose(got, evidence, hints=factors(len(i.labels)))
    return None if general is UNEXPLAINED else general


def _nearest_leak(i: Inputs) -> Diagnosis | None:
    """The mistake through the channel that comes near the saved dtheta_t, if any does."""
    leaks = [mistake for mistake in MISTAKES if mistake.code in THROUGH_CHANNEL]
    distances = {
        float(np.linalg.norm(i.dtheta_t - made)): mistake
        for mistake, made in _outcomes(i, "dtheta_t", leaks)
    }
    scale = min(np.linalg.norm(i.dtheta_t - dtheta_t(i)), 1.5 * np.linalg.norm(i.dtheta_t))
    return _named([distances[min(distances)]]) if min(distances) < NEAR * scale else None


def _outcomes(i: Inputs, name: str, among: list[Mistake] = MISTAKES) -> list[tuple[Mistake, Real]]:
    """The gradient under each mistake."""
    if "theta_t" in i.sizes and i.a is not None:
        i = i.changed(y=waveform(i))
    else:  # no mistake in the policy can show
        i = i.changed(a=np.zeros_like(i.z), y=np.zeros_like(i.s))
    with np.errstate(all="ignore"):
        return [(m, GRADIENTS[name](variant)) for m, variant in planted(i, name, among)]


def _named(mistakes: list[Mistake]) -> Diagnosis:
    # Whether a score cancels or a gradient leaks through the channel, the cure is to detach a.
    codes = [m.code.replace("reparameterised_score", "action_not_detached") for m in mistakes]
    text = "; or ".join(mistake.text for mistake in dict.fromkeys(mistakes))
    return Diagnosis(tuple(dict.fromkeys(codes)), text)


def _other_weights(i: Inputs, slack: Real) -> Diagnosis | None:
    """The diagnosis, if the policy gradient and the penalties are right but for their weights."""
    if i.replaced.get("penalty"):
        return None
    plain = dtheta_t(i.changed(par_weight=0.0, spectrum_weight=0.0))
    par = dtheta_t(i.changed(par_weight=1.0, spectrum_weight=0.0)) - plain
    spectrum = dtheta_t(i.changed(par_weight=0.0, spectrum_weight=1.0)) - plain
    terms = np.column_stack([plain, par, spectrum])
    weights = np.linalg.lstsq(terms, i.dtheta_t, rcond=None)[0]
    if np.any(np.abs(terms @ weights - i.dtheta_t) > slack):
        return None
    expected = np.array([1, i.par_weight, i.spectrum_weight])
    is_off = np.any(np.abs(terms * (weights - expected)) > slack[:, None], axis=0)
    is_absent = np.all(np.abs(terms * weights) <= slack[:, None], axis=0)
    if is_absent[0] or not is_off.any():
        return None
    causes, texts = [], []
    for k in np.flatnonzero(is_off):
        term = ("the policy gradient", "the PAR penalty", "the spectral penalty")[k]
        causes.append("penalty_missing" if is_absent[k] else "sign" if weights[k] < 0 else "scale")
        texts.append(f"{term} has the weight {weights[k] * ~is_absent[k]:.4g}, not {expected[k]:g}")
    return Diagnosis(tuple(dict.fromkeys(causes)), ", and ".join(texts))

"""The stages of the reference vectors, computed by the core. docs/vectors.md specifies them.

Each stage calls the smaller ones that it is built on, so a mistake planted in a small stage shows
in the whole iterations too. A test holds those to what the core's algorithms give Adam.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from npradar import nn, radar
from npradar.arrays import Complex, Real
from npradar.learn import policy
from npradar.vectors.edition import as_complex, as_reals
from npradar.vectors.inputs import Inputs, Outputs

Stage = Callable[..., Outputs]  # called with the inputs, and any of them to change as keywords
STAGES: dict[str, Stage] = {}  # each comes after those that it is built on
USES: dict[str, tuple[str, ...]] = {}  # the smaller stages that make up each one
# Answers that the vectors do not hold, and those that they may be given in place of.
STAND_INS = {
    "receiver_p": "receiver_logits",
    "loss_p_each": "loss_each",
    "loss_p_mean": "loss_mean",
    "loss_dp": "loss_dlogits",
    "par_dy": "par_du",
}


def replaceable(function: Callable[[Inputs], Outputs]) -> Stage:
    """Let ``Inputs.replacing`` put another function in this one's place. It may call this one."""

    def compute(i: Inputs, **changes: object) -> Outputs:
        if wrong := i.replaced.get(function.__name__):
            return wrong(i.changed(**changes, replaced={}))
        return function(i.changed(**changes) if changes else i)

    return compute


def stage(*uses: str) -> Callable[[Callable[[Inputs], Outputs]], Stage]:
    """Add a stage that is made up of the named ones."""

    def add(function: Callable[[Inputs], Outputs]) -> Stage:
        STAGES[function.__name__], USES[function.__name__] = replaceable(function), uses
        return STAGES[function.__name__]

    return add


@cache
def built_on(name: str) -> set[str]:
    """The stage and every smaller one inside it."""
    return {name}.union(*map(built_on, USES[name]))


@stage()
def dense(i: Inputs) -> Outputs:
    dW, db = nn.dense_gradient(i.x, i.dh)
    return {"y": nn.dense(i.W, i.b, i.x), "dx": nn.dense_backward(i.W, i.dh), "dW": dW, "db": db}


@stage()
def elu(i: Inputs) -> Outputs:
    return {"y": (y := i.elu.forward(i.h)), "dx": i.elu.backward(y, i.dh)}


@stage()
def sigmoid(i: Inputs) -> Outputs:
    return {"y": (y := i.sigmoid.forward(i.h)), "dx": i.sigmoid.backward(y, i.dh)}


@stage()
def stack(i: Inputs) -> Outputs:
    _, u_layout, z_layout = i.layouts
    return {"real": as_reals(i.z, z_layout), "complex": as_complex(i.x, u_layout)}


@stage()
def normalize(i: Inputs) -> Outputs:
    return {"y": nn.normalize(i.u), "du": nn.normalize_backward(i.u, i.dy)}


@replaceable
def cross_entropy(i: Inputs) -> Outputs:
    """Each sample's loss, and its slope with respect to that sample's logit."""
    slopes = nn.cross_entropy_backward(i.logits, i.labels)
    return {"each": nn.cross_entropy(i.logits, i.labels), "slopes": slopes}


@stage()
def loss(i: Inputs) -> Outputs:
    n = len(i.labels)
    each, slopes = cross_entropy(i).values()
    p_each, p_slopes = cross_entropy(i, logits=np.log(i.p / (1 - i.p))).values()
    from_p = {"p_each": p_each, "p_mean": p_each.mean(), "dp": p_slopes / n / (i.p * (1 - i.p))}
    return {"each": each, "mean": each.mean(), "dlogits": slopes / n} | from_p


@stage("dense", "elu", "stack", "normalize")
def transmitter(i: Inputs) -> Outputs:
    network, (s_layout, u_layout, _) = nn.MLP(i.sizes["theta_t"], i.elu, i.theta_t), i.layouts
    output, tape = network.forward(as_reals(i.s[None], s_layout))
    y, du = normalize(i, u=as_complex(output[0], u_layout)).values()
    return {"y": y, "dtheta": network.backward(tape, as_reals(du[None], u_layout))}


@stage("dense", "sigmoid", "stack")
def receiver(i: Inputs) -> Outputs:
    network, layout = nn.MLP(i.sizes["theta_r"], i.sigmoid, i.theta_r), i.layouts[2]
    output, tape = network.forward(as_reals(i.z, layout))
    dtheta, dx = network.backpropagate(tape, i.dlogits[:, None])
    dz = as_complex(dx, layout)
    return {"logits": output[:, 0], "p": nn.sigmoid(output[:, 0]), "dtheta": dtheta, "dz": dz}


@stage()
def clutter(i: Inputs) -> Outputs:
    modulus = radar.weibull_modulus(i.uniform, float(i.shape), i.clutter_power)
    return {"gamma": modulus * np.exp(1j * i.phase)}


@stage()
def noise(i: Inputs) -> Outputs:
    F = radar.Scenario(len(i.s), rho=float(i.rho)).noise_factor
    return {"n": i.noise_normal @ F.T / np.sqrt(2)}


@stage()
def channel(i: Inputs) -> Outputs:
    K = len(i.s)
    cells = i.gamma + np.outer(i.labels * i.alpha, np.arange(2 * K - 1) == K - 1)
    return {"z": radar.echo(i.a, cells) + i.noise, "da": radar.echo_backward(cells, i.dz)}


@replaceable
def peak(i: Inputs) -> Outputs:
    """Eq. A.2: the PAR's gradient at ``i.y``, apart from a part along y."""
    return {"dy": radar.par_gradient(i.y)}


@stage()
def par(i: Inputs) -> Outputs:
    dy = peak(i, y=nn.normalize(i.u))["dy"]
    return {"value": radar.par(i.u), "du": nn.normalize_backward(i.u, dy), "dy": dy}


@stage()
def spectrum(i: Inputs) -> Outputs:
    bands = i.bands.tolist()
    return {
        "omega": radar.interference_matrix(len(i.y), bands),
        "value": radar.interference(i.y, bands),
        "dy": radar.interference_gradient(i.y, bands),
    }


@stage()
def explore(i: Inputs) -> Outputs:
    v = float(i.policy_variance)
    a = policy.mean(i.y, v) + np.sqrt(v / (2 * len(i.y))) * i.policy_normal
    return {"a": a, "log_density": policy.log_density(i.a, i.y, v)}


@stage()
def score(i: Inputs) -> Outputs:
    return {"dy": policy.score(i.a, i.y, float(i.policy_variance))}


def losses(i: Inputs, z: Complex) -> Outputs:
    """``cross_entropy`` of the receiver's logits for the echoes z (n, K)."""
    return cross_entropy(i, logits=receiver(i, z=z)["logits"])


def through_channel(i: Inputs, a: Complex, weights: Real | float = 1.0) -> Complex:
    """The gradient (K,) of the mean weighted loss, for a shift of all the waveforms a."""
    z = channel(i, a=a)["z"]
    dz = receiver(i, z=z, dlogits=weights * losses(i, z)["slopes"])["dz"]
    return np.asarray(channel(i, dz=dz)["da"].mean(axis=0))


@stage("receiver", "loss")
def receiver_gradient(i: Inputs) -> Outputs:
    each, slopes = losses(i, i.z).values()
    return {"loss": each.mean(), "dtheta": receiver(i, dlogits=slopes / len(each))["dtheta"]}


@replaceable
def estimate(i: Inputs) -> Outputs:
    """Eq. 29, from the waveforms tried, ``i.a``, and their losses, ``i.each``."""
    return {"dy": i.each @ score(i)["dy"] / len(i.each)}


@stage("explore", "channel", "receiver_gradient", "score")
def policy_gradient(i: Inputs) -> Outputs:
    a = explore(i)["a"]
    each = losses(i, channel(i, a=a)["z"])["each"]
    return {"loss": each.mean()} | estimate(i, a=a, each=each)


@stage("channel", "receiver_gradient")
def pathwise_gradient(i: Inputs) -> Outputs:
    return {"dy": through_channel(i, i.y[None])}


@stage()
def adam(i: Inputs) -> Outputs:
    theta, moments, history = i.theta, nn.Moments(), []
    for gradient in i.gradients:
        theta, moments = nn.adam(theta, gradient, moments, float(i.rate))
        history.append(theta)
    return {"theta": history}


@stage("transmitter", "channel", "receiver_gradient", "adam")
def receiver_only(i: Inputs) -> Outputs:
    i = i.changed(y=transmitter(i)["y"])
    return receiver_step(i, a=i.y[None])


@stage("transmitter", "policy_gradient", "par", "spectrum", "adam")
def alternating(i: Inputs) -> Outputs:
    y, first = transmitter(i)["y"], receiver_only(i)
    second = policy_gradient(i, y=y, theta_r=first["theta_r"])
    return first | {"loss": second["loss"]} | transmitter_step(i, y, second["dy"])


@stage("transmitter", "policy_gradient", "par", "spectrum", "adam")
def simultaneous(i: Inputs) -> Outputs:
    i = i.changed(y=transmitter(i)["y"])
    dy = policy_gradient(i)["dy"]
    return receiver_step(i, a=explore(i)["a"]) | transmitter_step(i, i.y, dy)


@stage("transmitter", "pathwise_gradient", "par", "spectrum", "adam")
def known_channel(i: Inputs) -> Outputs:
    i = i.changed(y=transmitter(i)["y"])
    return receiver_step(i, a=i.y[None]) | transmitter_step(i, i.y, pathwise_gradient(i)["dy"])


def first_step(i: Inputs, dtheta: Real) -> Real:
    """What Adam's first step adds to theta."""
    return np.asarray(adam(i, theta=0.0, gradients=[dtheta])["theta"][0])


def receiver_step(i: Inputs, a: Complex) -> Outputs:
    """Send the waveforms a, and train the receiver on the echoes."""
    i = i.changed(a=a)
    mean, dtheta = receiver_gradient(i, z=channel(i)["z"]).values()
    return {"loss": mean, "dtheta_r": dtheta, "theta_r": i.theta_r + first_step(i, dtheta)}


@replaceable
def penalty(i: Inputs) -> Outputs:
    """The gradient of both penalties at ``i.y``."""
    return {"dy": i.par_weight * peak(i)["dy"] + i.spectrum_weight * spectrum(i)["dy"]}


def transmitter_step(i: Inputs, y: Complex, dy: Complex) -> Outputs:
    """Add the penalties' gradients at y to dy, and train the transmitter on the sum."""
    dtheta = transmitter(i, dy=dy + penalty(i, y=y)["dy"])["dtheta"]
    return {"dtheta_t": dtheta, "theta_t": i.theta_t + first_step(i, dtheta)}

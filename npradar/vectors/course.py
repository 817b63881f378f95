"""The grader of docs/course/student.py: its eight steps, each held against the reference vectors.

In every step, ``f`` has the student's functions and ``i`` the vectors' inputs.
"""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from npradar.nn import MLP
from npradar.vectors.student import Function, Wrong, call, check, grade, same, shaped_like, suite


def check_course(functions: Mapping[str, Any]) -> bool:
    """Print how far a student is, and return whether every step passes. Pass ``globals()``."""
    inputs = {name[3:]: value for name, value in suite().items() if name.startswith("in_")}
    i = SimpleNamespace(**inputs)
    i.transmitter, i.receiver = shaped_like("transmitter_dtheta"), shaped_like("receiver_dtheta")
    i.v = float(i.policy_variance)
    for number, (title, step) in enumerate(STEPS.items(), start=1):
        heading = f"Step {number} of {len(STEPS)}, {title}"
        try:
            step(Work(functions), i)
        except Wrong as wrong:
            print(f"{heading}: not yet\n\n{wrong}")
            return False
        print(f"{heading}: passed")
    print("\nEvery step passes.")
    return True


@dataclass(frozen=True)
class Work:
    """A student's functions, as attributes."""

    functions: Mapping[str, Any]

    def __getattr__(self, name: str) -> Function:
        function = self.functions.get(name)
        if not inspect.isfunction(function):
            raise Wrong(f"There is no function {name}. Keep the names that the course gave them.")
        return function


def _dense_layer(f: Work, i: SimpleNamespace) -> None:
    check(f.dense, (i.W, i.b, i.x), y="dense_y")
    check(f.dense_backward, (i.W, i.x, i.dh), dx="dense_dx", dW="dense_dW", db="dense_db")


def _activations_and_loss(f: Work, i: SimpleNamespace) -> None:
    y = check(f.elu, (i.h,), y="elu_y")
    check(f.elu_backward, (y, i.dh), dx="elu_dx")
    y = check(f.sigmoid, (i.h,), y="sigmoid_y")
    check(f.sigmoid_backward, (y, i.dh), dx="sigmoid_dx")
    check(f.cross_entropy, (i.logits, i.labels), losses="loss_each", dlogits="loss_dlogits")


def _receiver(f: Work, i: SimpleNamespace) -> None:
    x = check(f.to_real, (i.z,), x="stack_real")
    ours, with_elu = (MLP((6, 4, 4, 1), activation, i.theta_r) for activation in ("sigmoid", "elu"))
    right_output, right_tape = ours.forward(x)
    elu_output, elu_tape = with_elu.forward(x)

    output, tape = check(
        f.forward, (i.receiver, x, f.sigmoid), output=right_output, tape=right_tape
    )
    _require_both_activations(
        f.forward,
        ((i.receiver, x, f.sigmoid), (right_output, right_tape)),
        ((i.receiver, x, f.elu), (elu_output, elu_tape)),
    )
    grade("forward", {"output": ("receiver_logits", output)})
    if not same(tape, right_tape):
        raise Wrong("forward: the tape must hold each layer's input, taken AFTER the activation.")

    doutput = i.dlogits[:, None]
    arguments = i.receiver, tape, doutput, f.sigmoid_backward
    dnetwork = check(f.backward, arguments, dnetwork=i.receiver)
    _require_both_activations(
        f.backward,
        (arguments, ours.backward(tape, doutput)),
        ((i.receiver, elu_tape, doutput, f.elu_backward), with_elu.backward(elu_tape, doutput)),
    )
    grade("backward", {"dnetwork": ("receiver_dtheta", dnetwork)})

    batch = i.receiver, i.z, i.labels
    losses, _ = check(f.receiver_gradient, batch, losses=i.p, dreceiver="receiver_gradient_dtheta")
    grade("receiver_gradient", {"the mean of losses": ("receiver_gradient_loss", losses.mean())})


def _require_both_activations(function: Function, *cases: tuple[tuple[Any, ...], object]) -> None:
    """Both networks use forward and backward. Each case is the arguments and the right result."""
    works = [given[-1].__name__ for given, right in cases if same(call(function, *given), right)]
    if len(works) == 1:
        last_argument = list(inspect.signature(function).parameters)[-1]
        raise Wrong(
            f"{function.__name__} is right only with {works[0]}. For both hidden layers, call its "
            f"argument {last_argument},\nwhich is not the same for the receiver and the "
            "transmitter."
        )


def _transmitter(f: Work, i: SimpleNamespace) -> None:
    check(f.to_complex, (i.x,), z="stack_complex")
    check(f.normalize, (i.u,), y="normalize_y")
    check(f.normalize_backward, (i.u, i.dy), du="normalize_du")
    rows = [np.zeros((1, W.shape[1])) for W in i.transmitter[::2]]  # each layer's input
    y, u, tape = check(f.waveform, (i.transmitter, i.s), y="transmitter_y", u=i.u, tape=rows)
    if np.allclose(u, y):
        raise Wrong("waveform: u must be the network's output, from BEFORE it is normalised.")
    check(f.waveform_backward, (i.transmitter, u, tape, i.dy), dtransmitter="transmitter_dtheta")


def _channel(f: Work, i: SimpleNamespace) -> None:
    check(f.channel, (i.a, i.labels, i.alpha, i.gamma, i.noise), z="channel_z")


def _policy(f: Work, i: SimpleNamespace) -> None:
    a = check(f.explore, (i.y, i.v, i.policy_normal), a="explore_a")
    check(f.score, (i.a, i.y, i.v), scores="score_dy")
    z = call(f.channel, a, i.labels, i.alpha, i.gamma, i.noise)
    losses, _ = call(f.receiver_gradient, i.receiver, z, i.labels)
    check(f.policy_gradient, (losses, a, i.y, i.v), dy="policy_gradient_dy")


def _penalties(f: Work, i: SimpleNamespace) -> None:
    dy = check(f.par_gradient, (call(f.normalize, i.u),), dy=i.dy)
    grade("par_gradient", {"dy": ("par_dy", dy)})
    check(f.spectrum_gradient, (i.y, i.bands.tolist()), dy="spectrum_dy")


def _adam_and_algorithm_2(f: Work, i: SimpleNamespace) -> None:
    theta, path = i.theta, []
    mean, square = np.zeros_like(theta), np.zeros_like(theta)
    for t, dtheta in enumerate(i.gradients, start=1):
        arguments = theta, dtheta, mean, square, t, float(i.rate)
        theta, mean, square = check(f.adam, arguments, theta=theta, mean=mean, square=square)
        path.append(theta)
        if t == 1 and not np.allclose([mean, square], [0.1 * dtheta, 0.001 * dtheta**2]):
            raise Wrong(
                "adam: return the running means as the docstring has them, and not m and w."
            )
    grade("adam", {"theta by step": ("adam_theta", path)})

    batch = SimpleNamespace(
        labels=i.labels, alpha=i.alpha, gamma=i.gamma, noise=i.noise, normal=i.policy_normal
    )
    settings = SimpleNamespace(
        s=i.s,
        v=i.v,
        bands=i.bands.tolist(),
        par_weight=float(i.par_weight),
        spectrum_weight=float(i.spectrum_weight),
    )
    check(
        f.gradients,
        (i.transmitter, i.receiver, batch, settings),
        loss="simultaneous_loss",
        dtransmitter="simultaneous_dtheta_t",
        dreceiver="simultaneous_dtheta_r",
    )


STEPS = {
    "a dense layer": _dense_layer,
    "the activations and the loss": _activations_and_loss,
    "the receiver": _receiver,
    "the transmitter": _transmitter,
    "the channel": _channel,
    "the policy": _policy,
    "the two penalties": _penalties,
    "Adam, and Algorithm 2": _adam_and_algorithm_2,
}

"""Every part of the method can be replaced by an argument, and is then what training uses."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from npradar import InputError, learn
from npradar.learn import (
    METHODS,
    GaussianPolicy,
    Radar,
    Receiver,
    Settings,
    Transmitter,
    alternating,
    policy_gradient,
    simultaneous,
    train,
)
from npradar.nn import MLP, Activation, cross_entropy_loss, glorot, sgd, sigmoid
from npradar.radar import Penalty, Scenario, chirp, generator

SIZES = (4, 5, 3, 2)
SINE = Activation(np.sin, lambda x, dy: np.cos(x) * dy, from_input=True)
EXP = Activation(np.exp, np.multiply)


def trained(method=simultaneous, **settings):
    rng = generator(0)
    radar = Radar.new(rng, dtype=float)
    radar = train(radar, Scenario(), rng, Settings(4, 64, **settings), method).radar
    return np.r_[radar.transmitter.theta, radar.receiver.theta]


@pytest.mark.parametrize("activation", ["relu", "tanh", SINE, EXP])
def test_the_gradients_with_each_kind_of_activation(activation, assert_gradient):
    rng = generator(0)
    theta = glorot(rng, SIZES, float)
    mlp = MLP(SIZES, activation, theta + 0.1 * rng.normal(size=len(theta)))
    x, dy = rng.normal(size=(6, 4)), rng.normal(size=(6, 2))
    assert_gradient(
        lambda theta: np.sum(mlp.with_theta(theta).forward(x)[0] * dy),
        lambda _: mlp.backward(mlp.forward(x)[1], dy),
        mlp.theta,
    )
    assert_gradient(
        lambda x: np.sum(mlp.forward(x)[0] * dy),
        lambda x: mlp.backpropagate(mlp.forward(x)[1], dy)[1],
        x,
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_sigmoid_is_right_where_the_exponential_overflows(dtype):
    y = sigmoid(np.array([-1e30, -1000, -30, 0, 1000, 1e30], dtype))
    np.testing.assert_allclose(y, [0, 0, np.exp(-30), 0.5, 1, 1], rtol=1e-6)
    assert y.dtype == dtype


@pytest.mark.parametrize("method", METHODS.values())
def test_subclasses_keep_their_class_and_state_and_see_whole_batches(method):
    @dataclass(frozen=True, eq=False)
    class Counting(Receiver):
        seen: set

        def forward(self, z):
            self.seen.add(len(z))
            return super().forward(z)

    @dataclass(frozen=True, eq=False, slots=True)
    class Named(Transmitter):
        name: str = ""

    class Network(MLP): ...

    class Own(Radar): ...

    rng = generator(0)
    new = Radar.new(rng)
    mlp = Network(new.receiver.mlp.sizes, "sigmoid", new.receiver.theta)
    radar = Own(Named(new.transmitter.mlp, chirp(8), "mine"), Counting(mlp, set()))
    radar = train(radar, Scenario(), rng, Settings(2), method).radar
    assert (type(radar), type(radar.receiver), type(radar.receiver.mlp)) == (Own, Counting, Network)
    assert (radar.transmitter.name, radar.receiver.seen) == ("mine", {8192})
    assert np.shares_memory(radar.receiver.mlp.weights[0][0], radar.receiver.theta)


@pytest.mark.parametrize("method", [simultaneous, alternating])
def test_a_policy_and_the_baseline_are_used(method):
    usual = trained(method, policy_variance=0.2)
    np.testing.assert_array_equal(trained(method, policy=GaussianPolicy(0.2)), usual)
    assert not np.allclose(trained(method), usual)
    assert not np.allclose(trained(method, policy_variance=0.2, baseline=True), usual)


@pytest.mark.parametrize("method", METHODS.values())
def test_a_loss_is_used_for_both_networks(method):
    """With SGD, twice the loss is twice the learning rate."""

    def doubled(logits, labels):
        return tuple(2 * part for part in cross_entropy_loss(logits, labels))

    twice = trained(method, optimizer=sgd, learning_rate=0.01, loss=doubled)
    np.testing.assert_allclose(twice, trained(method, optimizer=sgd, learning_rate=0.02))


def test_the_baseline_is_the_mean_of_the_other_losses():
    rng, y, pi = generator(0), chirp(3), GaussianPolicy(0.1)
    a, losses = pi.sample(rng, y, 5), rng.random(5)
    others = np.array([np.delete(losses, q).mean() for q in range(5)])
    np.testing.assert_allclose(
        policy_gradient(losses, a, y, pi, baseline=True),
        policy_gradient(losses - others, a, y, 0.1),
    )


def test_a_list_of_penalties_is_their_sum():
    parts = [Penalty(par_weight=0.1), SimpleNamespace(gradient=Penalty(0, 0.5).gradient)]
    np.testing.assert_allclose(trained(penalty=parts), trained(penalty=Penalty(0.1, 0.5)))
    np.testing.assert_array_equal(trained(penalty=[]), trained())


def test_on_step_sees_every_iteration_and_the_last_before_a_plateau():
    rng, seen = generator(0), []
    settings = Settings(50, 64, patience=3, min_decrease=1)
    run = train(Radar.new(rng), Scenario(), rng, settings, on_step=lambda *both: seen.append(both))
    assert [(i, step.loss) for i, step in seen] == list(enumerate(run.losses, 1))
    assert (len(seen), seen[-1][1].radar) == (4, run.radar)


def test_on_step_may_not_change_the_parameters():
    def rescale(_, step):
        step.radar.receiver.theta[:] /= 2

    with pytest.raises(InputError, match="on_step changed"):
        train(Radar.new(rng := generator(0)), Scenario(), rng, Settings(2, 64), on_step=rescale)


def test_a_class_with_a_static_gradient_is_a_penalty():
    class Flat:
        gradient = staticmethod(Penalty(0.1).gradient)

    np.testing.assert_array_equal(trained(penalty=Flat), trained(penalty=Penalty(0.1)))


def relu(*sizes):
    return MLP(sizes, "relu", glorot(generator(0), sizes, float))


def trained_with(receiver):
    rng = generator(0)
    return train(replace(Radar.new(rng), receiver=receiver), Scenario(), rng, Settings(1, 4))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: MLP((1, 1), "gelu", np.ones(2)), "must be elu, sigmoid, relu, tanh or Activation"),
        (lambda: MLP((1, 1), np.sin, np.ones(2)), r"Activation\(forward, backward\)"),
        (lambda: MLP((2, 1), "relu", np.ones(2)), r"theta must be \(3,\); got \(2,\)"),
        (lambda: Settings(penalty=[Penalty(), 0.1]), "a penalty must have a method .gradient"),
        (lambda: Settings(policy=SimpleNamespace(sample=print)), "must have a method .score"),
        (
            lambda: trained(penalty=SimpleNamespace(gradient=np.linalg.norm)),
            r"gradient must be \(8,\); got \(\)",
        ),
        (
            lambda: trained(
                policy=SimpleNamespace(sample=lambda *_: np.ones((8, 64)), score=print)
            ),
            r"must be \(64, 64\); got \(8, 64\)",
        ),
        (lambda: Settings(policy=GaussianPolicy), r"an object, as in GaussianPolicy\(\)"),
        (lambda: trained_with(Receiver(relu(8, 4, 1))), r"must begin \(16,\); got \(8,\)"),
        (lambda: trained_with(Receiver(relu(16, 4, 2))), r"must end \(1,\); got \(2,\)"),
        (lambda: trained_with(relu(16, 4, 1)), r"use Receiver\(mlp\)"),
        (lambda: Settings(batch=1, baseline=True), "batch must be an integer from 2"),
        (
            lambda: trained(
                policy=SimpleNamespace(
                    sample=GaussianPolicy(0.1).sample, score=lambda a, y: a[:, 0]
                )
            ),
            r"score must have shape \(64, 8\)",
        ),
    ],
)
def test_a_part_that_cannot_work_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_manuals_method_honours_every_setting():
    """With one step of the receiver in place of three, it is Algorithm 2."""
    page = (Path(__file__).parents[2] / "docs/extending.md").read_text("utf-8")
    (code,) = re.findall(r"^def three_steps.*?\n\n\n", page, re.M | re.S)
    exec(code.replace("range(3)", "range(1)"), names := {"learn": learn})
    settings = {
        "baseline": True,
        "target_prior": 0.2,
        "loss": lambda logits, labels: ((logits - labels) ** 2, 2 * (logits - labels)),
        "penalty": Penalty(0.1),
        "policy": GaussianPolicy(0.2),
    }
    np.testing.assert_array_equal(trained(names["three_steps"], **settings), trained(**settings))

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from npradar.design import PhaseBlindReceiver
from npradar.learn import Radar, Receiver, Transmitter, pathwise_gradient, receiver_gradient
from npradar.nn import cross_entropy
from npradar.radar import Penalty, chirp, echo, gaussian, generator

rngs = st.integers(0, 2**32).map(generator)
sizes = st.integers(1, 4)


def randomised(network, rng):
    return network.with_theta(network.theta + 0.5 * rng.normal(size=len(network.theta)))


def test_the_defaults_are_table_i():
    radar = Radar.new(generator(0))
    transmitter, receiver = radar.transmitter.mlp, radar.receiver.mlp
    assert (transmitter.sizes, transmitter.activation) == ((16, 24, 24, 16), "elu")
    assert (receiver.sizes, receiver.activation) == ((16, 24, 24, 1), "sigmoid")


@given(rngs, st.integers(2, 4), sizes)
def test_transmitter_with_both_penalties(assert_gradient, rng, K, width):
    network = randomised(Transmitter.new(rng, chirp(K), width, float), rng)
    dy, penalty = gaussian(rng, (1, K), complex)[0], Penalty(0.3, 0.7)

    def loss(theta):
        y, _ = network.with_theta(theta).forward()
        return np.vdot(dy, y).real + penalty.value(y)

    def grad(theta):
        y, tape = network.with_theta(theta).forward()
        return network.with_theta(theta).backward(tape, dy + penalty.gradient(y))

    assert_gradient(loss, grad, network.theta)


def test_a_transmitter_can_be_its_own_waveform(assert_gradient):
    network, dy = Transmitter.sending(3 * chirp(3), float), np.array([1, 2j, -1])
    y, tape = network.forward()
    np.testing.assert_allclose(y, chirp(3))
    assert_gradient(
        lambda theta: np.vdot(dy, network.with_theta(theta).forward()[0]).real,
        lambda _: network.backward(tape, dy),
        network.theta,
    )


@pytest.mark.parametrize("kind", [Receiver, PhaseBlindReceiver])
@given(rngs, sizes, st.integers(2, 3), sizes)
def test_receiver_gradient_and_pathwise_gradient(assert_gradient, kind, rng, K, width, n):
    network, labels = randomised(kind.new(rng, K, width, float), rng), rng.random(n) < 0.5
    cells, noise = gaussian(rng, (n, 2 * K - 1), complex), gaussian(rng, (n, K), complex)

    def loss(p):
        logits, _ = network.with_theta(p["theta"]).forward(echo(p["y"][None], cells) + noise)
        return cross_entropy(logits, labels).mean()

    def grad(p):
        receiver, z = network.with_theta(p["theta"]), echo(p["y"][None], cells) + noise
        _, dtheta = receiver_gradient(receiver, z, labels)
        return {"theta": dtheta, "y": pathwise_gradient(receiver, z, labels, cells)}

    assert_gradient(loss, grad, {"theta": network.theta, "y": chirp(K)})


def test_blocks_do_not_change_the_result():
    rng, n = generator(1), 4001
    network, labels = Receiver.new(rng, 2, 3, float), rng.random(n) < 0.5
    z = gaussian(rng, (n, 2), complex)
    losses, dtheta = receiver_gradient(network, z, labels)
    logits, tape = network.forward(z)
    np.testing.assert_allclose(losses, cross_entropy(logits, labels))
    whole = network.backward(tape, (1 / (1 + np.exp(-logits)) - labels) / n)
    np.testing.assert_allclose(dtheta, whole, atol=1e-14)

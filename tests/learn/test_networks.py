import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from npradar.design import PhaseBlindReceiver
from npradar.learn import Radar, Receiver, Transmitter, pathwise_gradient, receiver_gradient
from npradar.nn import cross_entropy
from npradar.radar import Penalty, chirp, echo, gaussian, generator

rngs = st.integers(0, 2**32).map(generator)
chips = st.sampled_from([8, 2, 3])
sizes = st.integers(1, 4)


def randomised(network, rng):
    return network.with_theta(network.theta + 0.5 * rng.normal(size=len(network.theta)))


def test_the_defaults_are_table_i():
    radar = Radar.new(generator(0))
    transmitter, receiver = radar.transmitter.mlp, radar.receiver.mlp
    assert (transmitter.sizes, transmitter.activation) == ((16, 24, 24, 16), "elu")
    assert (receiver.sizes, receiver.activation) == ((16, 24, 24, 1), "sigmoid")
    np.testing.assert_array_equal(radar.transmitter.s, chirp(8))


@given(rngs, chips, sizes)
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
@given(rngs, chips | st.just(1), st.integers(2, 3), sizes)
def test_receiver_gradient_and_pathwise_gradient(assert_gradient, kind, rng, K, width, n):
    network, labels = randomised(kind.new(rng, K, width, float), rng), rng.random(n) < 0.5
    cells, noise = gaussian(rng, (n, 2 * K - 1), complex), gaussian(rng, (n, K), complex)

    def loss(theta, y):
        logits, _ = network.with_theta(theta).forward(echo(y[None], cells) + noise)
        return cross_entropy(logits, labels).mean()

    theta, y = network.theta, chirp(K)
    z = echo(y[None], cells) + noise
    _, dtheta = receiver_gradient(network, z, labels)
    dy = pathwise_gradient(network, z, labels, cells)
    assert_gradient(lambda theta: loss(theta, y), lambda _: dtheta, theta)
    assert_gradient(lambda y: loss(theta, y), lambda _: dy, y)

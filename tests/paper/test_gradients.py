"""The hand-written gradients, against finite differences.

A gradient says how fast the loss changes with each parameter of a network. That can also be
measured: move one parameter up a little, then down a little, and see how the loss changes.
``assert_gradient``, in tests/conftest.py, does so for every parameter. The two must agree to a
millionth of the largest slope, and a gradient that is 0.1% off must fail.

Each test runs one real iteration of training with the plain rule theta - rate * gradient, and reads
the gradient from how far the parameters moved. Single layers are tested in tests/nn.
"""

from typing import NamedTuple

import numpy as np
import pytest

from npradar.learn import (
    Radar,
    Settings,
    alternating,
    draw_labels,
    known_channel,
    policy,
    simultaneous,
)
from npradar.nn import cross_entropy, sgd
from npradar.radar import Penalty, Scenario, generator

ECHOES, RATE, V = 6, 0.5, 10**-1.5
PENALTY = Penalty(par_weight=0.1, spectrum_weight=0.3)  # both of Sec. III-C
SETTINGS = Settings(
    batch=ECHOES, learning_rate=RATE, policy_variance=V, penalty=PENALTY, optimizer=sgd
)


@pytest.fixture(params=[(8, 24), (3, 2)], ids=["the paper's sizes", "tiny"])
def before(request):
    """An untrained radar, by its number of chips and the width of its networks."""
    chips, width = request.param
    return Radar.new(generator(0), chips, width, np.float64)


class Batch(NamedTuple):
    pulses: np.ndarray
    has_target: np.ndarray
    echoes: np.ndarray


def one_iteration(method, radar):
    """The outcome of the iteration, and each batch that it sent."""
    scenario, batches = Scenario(len(radar.waveform)), []

    def recording_channel(rng, pulses, has_target):
        batches.append(Batch(pulses, has_target, scenario(rng, pulses, has_target)))
        return batches[-1].echoes

    return method(radar, recording_channel, generator(1), SETTINGS), batches


@pytest.fixture
def assert_steps_down(assert_gradient):
    """From ``before`` to ``after``, the network moved down the measured slope of ``loss``."""

    def check(loss, before, after):
        gradient = (before.theta - after.theta) / RATE
        assert_gradient(lambda t: loss(before.with_theta(t)), lambda _: gradient, before.theta)

    return check


def losses(receiver, batch):
    """Eq. 9: how badly the receiver judges each echo."""
    logits, _ = receiver.forward(batch.echoes)
    return cross_entropy(logits, batch.has_target)


def receivers_loss(batch):
    """Their mean, as a function of the receiver. Its gradient is eqs. 11 and 28."""
    return lambda receiver: losses(receiver, batch).mean()


def transmitters_loss(batch, judge):
    """How likely the transmitter makes the pulses that did badly, plus the penalties.

    The pulses and the losses that ``judge`` gave them stay fixed. The gradient is eqs. 23 and 29.
    That its average is the true loss's gradient is the subject of test_proposition_2.py.
    """
    judged = losses(judge, batch)

    def loss(transmitter):
        y, _ = transmitter.forward()
        return np.mean(judged * policy.log_density(batch.pulses, y, V)) + PENALTY.value(y)

    return loss


def test_algorithm_2_trains_both_networks_on_one_batch(before, assert_steps_down):
    (after, loss, sent), (batch,) = one_iteration(simultaneous, before)
    assert_steps_down(receivers_loss(batch), before.receiver, after.receiver)
    judged = transmitters_loss(batch, judge=before.receiver)
    assert_steps_down(judged, before.transmitter, after.transmitter)
    assert (loss, sent) == (pytest.approx(losses(before.receiver, batch).mean()), ECHOES)


def test_algorithm_1_judges_a_second_batch_with_the_updated_receiver(before, assert_steps_down):
    (after, loss, sent), (first, second) = one_iteration(alternating, before)
    assert (first.pulses == before.waveform).all()  # the receiver's batch has no jitter
    assert_steps_down(receivers_loss(first), before.receiver, after.receiver)
    judged = transmitters_loss(second, judge=after.receiver)
    assert_steps_down(judged, before.transmitter, after.transmitter)
    assert (loss, sent) == (pytest.approx(losses(after.receiver, second).mean()), 2 * ECHOES)


def test_known_channel_training_descends_eq_32_plus_the_penalty(before, assert_steps_down):
    """Here the slope is measured through the whole radar: transmitter, channel and receiver."""
    scenario = Scenario(len(before.waveform))
    after = known_channel(before, scenario, generator(1), SETTINGS).radar

    def send(y):
        rng = generator(1)  # the same seed gives the same targets, clutter and noise
        pulses, has_target = np.tile(y, (ECHOES, 1)), draw_labels(rng, ECHOES)
        return Batch(pulses, has_target, scenario(rng, pulses, has_target))

    def end_to_end(transmitter):
        y, _ = transmitter.forward()
        return losses(before.receiver, send(y)).mean() + PENALTY.value(y)

    assert_steps_down(receivers_loss(send(before.waveform)), before.receiver, after.receiver)
    assert_steps_down(end_to_end, before.transmitter, after.transmitter)

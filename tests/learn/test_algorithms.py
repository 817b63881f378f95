"""Each method hands the optimiser the gradient of the loss that the paper gives for it.

These tests compare gradients, and not theta: Adam's first step keeps only a gradient's signs.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from npradar import InputError
from npradar.learn import (
    METHODS,
    Radar,
    Settings,
    alternating,
    draw_labels,
    known_channel,
    policy,
    receiver_only,
    simultaneous,
)
from npradar.nn import adam, cross_entropy, sgd
from npradar.radar import Penalty, Scenario, generator

V, RATE, PENALTY = 0.2, 0.5, Penalty(par_weight=0.1, spectrum_weight=0.3)
SETTINGS = Settings(1, 6, RATE, V, penalty=PENALTY, optimizer=sgd)

radars = st.builds(
    lambda seed, K: Radar.new(generator(seed), K, 2, float),
    st.integers(0, 2**32),
    st.sampled_from([8, 2, 3]),
)
fewer_examples = settings(max_examples=settings().max_examples // 4)


def iterate(method, radar, settings=SETTINGS):
    """One iteration: its Step, and the (a, labels, z) of each batch that it sent."""
    scenario, batches = Scenario(len(radar.waveform)), []

    def channel(rng, a, labels):
        batches.append((a, labels, scenario(rng, a, labels)))
        return batches[-1][2]

    return method(radar, channel, generator(0), settings), batches


def with_theta(radar, name, theta):
    return replace(radar, **{name: getattr(radar, name).with_theta(theta)})


@pytest.fixture(scope="module")
def assert_descends(assert_gradient):
    """The named network took one SGD step from ``before`` to ``after``, down ``loss(radar)``."""

    def check(name, before, after, loss):
        theta = getattr(before, name).theta
        gradient = (theta - getattr(after, name).theta) / RATE
        assert_gradient(lambda t: loss(with_theta(before, name, t)), lambda _: gradient, theta)

    return check


def losses(radar, batch):
    """Eq. 9, for each sample."""
    _, labels, z = batch
    return cross_entropy(radar.score(z), labels)


def surrogate(radar, batch, judged):
    """With the batch and its losses held fixed, the gradient of this is eq. 23."""
    a, y = batch[0], radar.waveform
    return np.mean(judged * policy.log_density(a, y, V)) + PENALTY.value(y)


@fewer_examples
@given(radars)
def test_receiver_only_sends_y_itself_and_leaves_it_alone(assert_descends, radar):
    step, (batch,) = iterate(receiver_only, radar)
    assert (batch[0] == radar.waveform).all()
    assert_descends("receiver", radar, step.radar, lambda r: losses(r, batch).mean())
    assert step.radar.transmitter is radar.transmitter
    assert (step.loss, step.transmissions) == (losses(radar, batch).mean(), 6)


@fewer_examples
@given(radars)
def test_algorithm_1_judges_a_second_batch_with_the_updated_receiver(assert_descends, radar):
    step, (first, second) = iterate(alternating, radar)
    assert (first[0] == radar.waveform).all()
    assert_descends("receiver", radar, step.radar, lambda r: losses(r, first).mean())
    judged = losses(step.radar, second)
    assert_descends("transmitter", radar, step.radar, lambda r: surrogate(r, second, judged))
    assert (step.loss, step.transmissions) == (judged.mean(), 12)


@fewer_examples
@given(radars)
def test_algorithm_2_trains_both_networks_on_one_batch(assert_descends, radar):
    step, (batch,) = iterate(simultaneous, radar)
    assert_descends("receiver", radar, step.radar, lambda r: losses(r, batch).mean())
    judged = losses(radar, batch)
    assert_descends("transmitter", radar, step.radar, lambda r: surrogate(r, batch, judged))
    assert (step.loss, step.transmissions) == (judged.mean(), 6)


@fewer_examples
@given(radars)
def test_known_channel_training_descends_eq_32_plus_the_penalty(assert_descends, radar):
    scenario = Scenario(len(radar.waveform))

    def loss(radar):
        """The same seed draws the same labels, clutter and noise, whatever is sent."""
        rng, y = generator(0), radar.waveform
        labels = draw_labels(rng, 6)
        z = scenario(rng, np.tile(y, (6, 1)), labels)
        return cross_entropy(radar.score(z), labels).mean() + PENALTY.value(y)

    step = known_channel(radar, scenario, generator(0), SETTINGS)
    assert_descends("receiver", radar, step.radar, loss)
    assert_descends("transmitter", radar, step.radar, loss)
    assert step.loss == pytest.approx(loss(radar) - PENALTY.value(radar.waveform))


@pytest.mark.parametrize("method", [simultaneous, alternating])
def test_the_waveforms_sent_are_the_policys(method):
    radar = Radar.new(generator(0), dtype=float)
    _, batches = iterate(method, radar, replace(SETTINGS, batch=2000))
    nudges = (batches[-1][0] - np.sqrt(1 - V) * radar.waveform).ravel().view(float)
    assert stats.kstest(nudges / np.sqrt(V / 16), "norm").pvalue > 1e-4
    assert stats.kstest(nudges / np.sqrt(1.2 * V / 16), "norm").pvalue < 1e-4


@pytest.mark.parametrize("method", METHODS)
def test_a_label_is_true_with_the_targets_prior(method):
    drawn = []

    class Watched(Scenario):
        def draw(self, rng, labels, dtype):
            drawn.append(labels)
            return super().draw(rng, labels, dtype)

    rare = Settings(batch=4000, target_prior=0.2)
    METHODS[method](Radar.new(generator(0)), Watched(), generator(0), rare)
    assert drawn
    for labels in drawn:
        assert stats.binomtest(labels.sum(), 4000, 0.2).pvalue > 1e-4
        assert stats.binomtest(labels.sum(), 4000, 0.25).pvalue < 1e-4


def test_the_default_prior_is_a_half():
    targets = draw_labels(generator(0), 100_000).sum()
    assert stats.binomtest(targets, 100_000, 0.5).pvalue > 1e-4
    assert stats.binomtest(targets, 100_000, 0.52).pvalue < 1e-4


def test_each_network_keeps_its_own_adam_moments():
    radar = Radar.new(generator(0))
    for method in [simultaneous, receiver_only, alternating]:
        radar = iterate(method, radar, replace(SETTINGS, optimizer=adam))[0].radar
    assert (radar.transmitter_moments.t, radar.receiver_moments.t) == (2, 3)
    assert radar.transmitter_moments.m.shape == radar.transmitter.theta.shape


def test_known_channel_training_refuses_a_channel_that_it_cannot_see_into():
    class Clipped(Scenario):
        def __call__(self, rng, a, labels):
            return np.tanh(super().__call__(rng, a, labels))

    for channel, message in [
        (Clipped(), "does not override __call__"),
        (Scenario().__call__, "needs a Scenario"),
        (Scenario(chips=4), r"must be \(6, 8\); got \(6, 4\)"),
    ]:
        with pytest.raises(InputError, match=message):
            known_channel(Radar.new(generator(0)), channel, generator(0), SETTINGS)

"""What each method sends and keeps. Its gradients are tested in paper/test_gradients.py."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from npradar import InputError
from npradar.learn import (
    METHODS,
    Radar,
    Settings,
    alternating,
    draw_labels,
    known_channel,
    receiver_only,
    simultaneous,
)
from npradar.nn import adam, cross_entropy, sgd
from npradar.radar import Penalty, Scenario, generator

V, RATE, PENALTY = 0.2, 0.5, Penalty(par_weight=0.1, spectrum_weight=0.3)
SETTINGS = Settings(1, 6, RATE, V, penalty=PENALTY, optimizer=sgd)


def iterate(method, radar, settings=SETTINGS):
    """One iteration: its Step, and the (a, labels, z) of each batch that it sent."""
    scenario, batches = Scenario(len(radar.waveform)), []

    def channel(rng, a, labels):
        batches.append((a, labels, scenario(rng, a, labels)))
        return batches[-1][2]

    return method(radar, channel, generator(0), settings), batches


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


def test_receiver_only_sends_y_itself_and_leaves_it_alone():
    radar = Radar.new(generator(0))
    step, ((a, labels, z),) = iterate(receiver_only, radar)
    assert (a == radar.waveform).all()
    assert step.radar.transmitter is radar.transmitter
    assert (step.loss, step.transmissions) == (cross_entropy(radar.score(z), labels).mean(), 6)

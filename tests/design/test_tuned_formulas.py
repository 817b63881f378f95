"""The tuned recipe's own formulas, each against a reference. No public name shows them alone."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from npradar.analysis.fitting import Fit
from npradar.design.recipes.tuned import network
from npradar.design.recipes.tuned.parts import (
    SLOPE,
    Fixed,
    best_filter_loss,
    halves,
    scheduled_adam,
)
from npradar.design.recipes.tuned.search import repeated_draws
from npradar.learn import Radar, Settings, Transmitter, known_channel, simultaneous, transmit
from npradar.nn import Moments, normalize, sgd, to_complex
from npradar.radar import Scenario, chirp, gaussian, generator

SMALL = Scenario(chips=4)


def test_the_loss_is_the_log_of_the_best_filters_gain(assert_gradient):
    labels = np.arange(12) < 5
    z = gaussian(generator(0), (12, 2), complex) * np.where(labels, 3, 1)[:, None]
    losses, _ = best_filter_loss(z, labels)
    expected = -SLOPE * np.log(Fit.of(z[~labels], z[labels]).gains[0])
    assert (losses[labels].mean(), losses[~labels].mean()) == pytest.approx((expected, expected))
    assert_gradient(
        lambda z: best_filter_loss(z, labels)[0].sum(),
        lambda z: best_filter_loss(z, labels)[1],
        z,
    )


def test_the_whitened_networks_gradient_to_its_input(assert_gradient):
    rng = generator(0)
    z, dlogits = gaussian(rng, (60, 2), complex), rng.normal(size=3)
    receiver = network.new_network(rng, z[:30], 2 * z[30:])
    assert_gradient(
        lambda z: dlogits @ receiver.forward(z)[0],
        lambda z: receiver.backward_to_input(receiver.forward(z)[1], dlogits),
        z[:3],
    )


def step_of(method, channel, rng, y, **options):
    """The gradient that one step of SGD at a rate of 1 follows."""
    radar = Radar(Transmitter.sending(y, float), Fixed())
    settings = Settings(1, 2000, 1.0, optimizer=sgd, loss=best_filter_loss, baseline=True)
    after = method(radar, channel, rng, replace(settings, **options)).radar
    return to_complex(radar.transmitter.theta - after.transmitter.theta)


def test_with_every_axis_repeated_draws_give_the_batchs_gradient(assert_gradient):
    """The amplifier makes the echo no linear function of the pulse."""

    def amplified(rng, a, labels):
        return SMALL(rng, a / (1 + np.abs(a) ** 2), labels)

    def loss(u):
        u = u * np.exp(-1j * np.angle(np.vdot(y, u)))  # the overall phase is left as it is
        labels, seed = halves(2000), int(generator(0).integers(2**63))
        z = amplified(generator(seed), np.tile(normalize(u), (2000, 1)), labels)
        return best_filter_loss(z, labels)[0].mean()

    every_axis = partial(repeated_draws, reruns=8, nudge=1e-8)
    y = normalize(np.array([1, 2j, -1, 0.5]))
    assert_gradient(loss, lambda y: step_of(every_axis, amplified, generator(0), y), y)


@pytest.mark.parametrize(
    ("method", "v"), [(partial(repeated_draws, reruns=1), 0.5), (simultaneous, 0.02)]
)
def test_the_sampled_gradients_agree_with_the_known_channels(same_mean, method, v):
    scenario, rng, y = Scenario(2, clutter_db=-3), generator(0), normalize(np.array([1, 0.5j]))
    ours, known = (
        np.array([step_of(m, scenario, rng, y, policy_variance=v) for _ in range(100)])
        for m in (method, known_channel)
    )
    assert same_mean(ours, known) > 1e-4 > same_mean(2 * ours, known)


@pytest.mark.parametrize(("warm_up", "first"), [(0, 1.0), (0.2, 0.5)])
def test_the_rate_falls_in_a_straight_line(warm_up, first):
    optimizer, theta, moments, steps = scheduled_adam(10, warm_up), np.zeros(1), Moments(), []
    for _ in range(10):
        new, moments = optimizer(theta, np.ones(1), moments, 1.0)
        steps.append(-new[0])
    np.testing.assert_allclose(steps, [first, *np.arange(9, 0, -1) / 10], rtol=1e-6)


def test_thinning_keeps_the_false_alarm_rates(same_mean):
    scenario, y = Scenario(2, clutter_shape=0.5), chirp(2)
    rng, levels = generator(0), np.array([0.5, 3, 10])

    def draw(target):
        return transmit(scenario, rng, y, np.full(5000, target))

    thinned, unweighted, whole = [], [], []
    for _ in range(20):
        z, labels, weights = network.training_set(
            rng, draw(False), draw(True), [draw(False), draw(False)], odds=0.02
        )
        assert weights[labels].sum() / weights[~labels].sum() == pytest.approx(0.02, rel=0.25)
        assert np.sum(~labels) < 1500
        above = np.abs(z[~labels, :1]) ** 2 > levels
        thinned.append(np.average(above, 0, weights[~labels].astype(float)))
        unweighted.append(above.mean(axis=0))
        whole.append(np.mean(np.abs(draw(False)[:, :1]) ** 2 > levels, axis=0))
    assert same_mean(thinned, whole) > 1e-4 > same_mean(unweighted, whole)

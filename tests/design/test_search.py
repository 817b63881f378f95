"""The tuned recipe's search for a waveform."""

from dataclasses import replace

import numpy as np
import pytest

from npradar.analysis import (
    Limits,
    optimal_waveform,
    penalized_optimum,
    shifted_chirp,
    sinr,
    square_law_pd,
)
from npradar.analysis.fitting import Fit
from npradar.design import train_design
from npradar.design.channels.simulator import Simulator
from npradar.design.recipes import Task
from npradar.design.recipes.tuned import network, search
from npradar.design.recipes.tuned.parts import Fixed, halves
from npradar.learn import Radar, Settings, Transmitter, known_channel, simultaneous
from npradar.nn import normalize, sgd, to_complex
from npradar.radar import Penalty, Scenario, chirp, gaussian, generator, interference

SMALL = Scenario(chips=4)
GAP = Scenario(12, snr_db=15, rho=0, clutter_db=(30,) * 9 + (-200,) * 5 + (30,) * 9)
NULLS = Scenario(4, clutter_db=(30, 30, 30, -11.7, 30, 30, 30))


def task_for(channel, chips=4, limits=None, **changes):
    simulator, limits = Simulator.of(channel, chips), limits or Limits()
    task = Task(simulator, limits, chirp(chips), Penalty(), "simultaneous", 0.1, generator(0), int)
    return replace(task, **changes)


def with_own_generator(scenario):
    own = generator(7)
    return lambda rng, a, labels: scenario(own, a, labels)


def pd(y, scenario):
    return square_law_pd(sinr(y, scenario), 5e-4)


def test_the_loss_is_the_log_of_the_best_filters_gain(assert_gradient):
    labels = np.arange(12) < 5
    z = gaussian(generator(0), (12, 2), complex) * np.where(labels, 3, 1)[:, None]
    losses, _ = search.best_filter_loss(z, labels)
    expected = -search.SLOPE * np.log(Fit.of(z[~labels], z[labels]).gains[0])
    assert (losses[labels].mean(), losses[~labels].mean()) == pytest.approx((expected, expected))
    assert_gradient(
        lambda z: search.best_filter_loss(z, labels)[0].sum(),
        lambda z: search.best_filter_loss(z, labels)[1],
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
    settings = Settings(1, 2000, 1.0, optimizer=sgd, loss=search.best_filter_loss, baseline=True)
    after = method(radar, channel, rng, replace(settings, **options)).radar
    return to_complex(radar.transmitter.theta - after.transmitter.theta)


def rerunning(reruns):
    return lambda *args: search.repeated_draws(*args, reruns=reruns)


def test_with_every_axis_repeated_draws_give_the_batchs_gradient(assert_gradient, monkeypatch):
    """The amplifier makes the echo no linear function of the pulse."""

    def amplified(rng, a, labels):
        return SMALL(rng, a / (1 + np.abs(a) ** 2), labels)

    def loss(u):
        u = u * np.exp(-1j * np.angle(np.vdot(y, u)))  # the overall phase is left as it is
        labels, seed = halves(2000), int(generator(0).integers(2**63))
        z = amplified(generator(seed), np.tile(normalize(u), (2000, 1)), labels)
        return search.best_filter_loss(z, labels)[0].mean()

    monkeypatch.setattr(search, "NUDGE", 1e-8)
    y = normalize(np.array([1, 2j, -1, 0.5]))
    assert_gradient(loss, lambda y: step_of(rerunning(8), amplified, generator(0), y), y)


@pytest.mark.parametrize(("method", "v"), [(rerunning(1), 0.5), (simultaneous, 0.02)])
def test_the_sampled_gradients_agree_with_the_known_channels(same_mean, method, v):
    scenario, rng, y = Scenario(2, clutter_db=-3), generator(0), normalize(np.array([1, 0.5j]))
    ours, known = (
        np.array([step_of(m, scenario, rng, y, policy_variance=v) for _ in range(100)])
        for m in (method, known_channel)
    )
    assert same_mean(ours, known) > 1e-4 > same_mean(2 * ours, known)


def quantised(rng, a, labels):
    return np.round(SMALL(rng, a, labels))


def photons(rng, a, labels):
    """How many random numbers it draws depends on the pulse."""
    rng.poisson(5 * np.abs(a))
    return SMALL(rng, a, labels)


def with_a_weak_part_that_is_fresh():
    own = generator(1)
    return lambda rng, a, labels: SMALL(rng, a, labels) + gaussian(own, a.shape, a.dtype, 1e-4)


@pytest.mark.parametrize(
    ("channel", "gradient"),
    [
        (SMALL, "repeated draws"),
        (quantised, "repeated draws"),
        (with_own_generator(SMALL), "policy gradient"),
        (with_a_weak_part_that_is_fresh(), "policy gradient"),
        (photons, "policy gradient"),
    ],
)
@pytest.mark.parametrize("pulses", [search.least_pulses(4), 50_000])
def test_the_channel_is_tried_and_its_pulses_are_counted(channel, gradient, pulses):
    sent, told = [], []

    def counting(rng, a, labels):
        sent.append(len(a))
        return channel(rng, a, labels)

    assert search.search(task_for(counting, on_sent=told.append), pulses, 20).gradient == gradient
    assert 0.7 * pulses < sum(sent) == sum(told) <= pulses


@pytest.mark.parametrize(("limits", "chips"), [(Limits(), 1), (Limits(3), 0)])
def test_a_single_chip_is_a_start_only_where_the_limits_allow_it(limits, chips):
    starts = search.plain_pulses(task_for(SMALL, limits=limits))
    assert (len(starts), sum(np.count_nonzero(y) == 1 for y in starts)) == (9, chips)
    assert all(map(limits.met_by, starts))


def test_training_that_makes_things_worse_leaves_the_best_plain_pulse(monkeypatch):
    monkeypatch.setattr(search, "RATE", 1e3)
    y = search.search(task_for(Scenario(16), 16), 400_000, 3).waveform
    assert max(abs(np.vdot(y, shifted_chirp(16, f / 8))) for f in range(8)) == pytest.approx(1)
    assert pd(y, Scenario(16)) > 0.84  # one of the three best shifts; the chirp has 0.795


def test_deep_nulls_are_found():
    y = search.search(task_for(NULLS), 300_000, 200).waveform
    assert pd(y, NULLS) > pd(optimal_waveform(NULLS, generator(0), starts=6), NULLS) - 0.01


def test_a_weight_means_what_it_does_in_the_papers_loss():
    penalty = Penalty(spectrum_weight=0.2)
    task = replace(task_for(SMALL, penalty=penalty), scenario=SMALL, method="known-channel")
    exact = penalized_optimum(SMALL, penalty, generator(0))
    ratio = interference(search.search(task, 400_000, 200).waveform) / interference(exact)
    assert 0.7 < ratio < 1.4  # half the weight, or twice, would move it by over a factor of 2


@pytest.mark.slow
@pytest.mark.parametrize(("channel", "least"), [(GAP, 0.75), (with_own_generator(GAP), 0.7)])
def test_a_par_limit_beside_strong_clutter(channel, least):
    """The optimum has 0.792, and the chirp 0.016. The policy gradient gets 0.74 to 0.76."""
    found = search.search(task_for(channel, 12, Limits(3)), 1_800_000, 1200)
    assert pd(found.waveform, GAP) > least


@pytest.mark.slow
def test_under_a_cap_the_policy_gradient_still_ends_with_little_exploration():
    """Its first stage alone leaves the policy's noise in the nulls, and the start's Pd of 0.015."""
    own = with_own_generator(GAP)
    design = train_design(own, Limits(3), chips=12, transmissions=1_000_000, pfa=0.05)
    assert pd(design.waveform, GAP) > 0.5


@pytest.mark.slow
def test_a_short_search_under_a_limit_never_stays_at_its_start(monkeypatch):
    def worst_pd():
        tasks = [task_for(GAP, 12, Limits(3), rng=generator(seed)) for seed in range(8)]
        return min(pd(search.search(task, 266_000, 1200).waveform, GAP) for task in tasks)

    assert worst_pd() > 0.3  # the start has 0.015, and ten seeds get 0.53 to 0.70
    monkeypatch.setattr(search, "WARM_UP", 0)
    assert worst_pd() < 0.3

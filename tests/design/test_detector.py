from dataclasses import replace

import numpy as np
import pytest

from npradar.analysis import (
    Limits,
    simulate_roc,
)
from npradar.analysis.fitting import Fit
from npradar.design import (
    PhaseBlindReceiver,
    square_law_design,
    train_design,
)
from npradar.design.channels.simulator import Simulator
from npradar.design.recipes.task import Task
from npradar.design.recipes.tuned import detector
from npradar.learn import transmit
from npradar.radar import (
    Penalty,
    Scenario,
    chirp,
    gaussian,
    generator,
)


def task_for(channel, chips):
    setting = Simulator.of(channel, chips)
    return Task(setting, Limits(), chirp(chips), Penalty(), "", 0.002, generator(0), lambda n: None)


def two_signatures(rng, a, labels):
    other = np.where(rng.random((len(a), 1)) < 0.5, a, a * [1, -1, 1, -1])
    return labels[:, None] * gaussian(rng, (len(a), 1), a.dtype, 30) * other + gaussian(
        rng, a.shape, a.dtype
    )


@pytest.mark.parametrize(
    ("channel", "enough"),
    [
        (Scenario(4), True),
        (Scenario(1), True),
        (Scenario(32, snr_db=-10), True),
        (Scenario(4, clutter_shape=1, clutter_db=-6), False),
        (Scenario(4, clutter_shape=0.5, clutter_db=(0, *[-200] * 6), rho=0), False),
        (two_signatures, False),
    ],
)
def test_when_one_filter_is_best(channel, enough):
    K, rng = getattr(channel, "chips", 4), generator(0)
    absent, present = (transmit(channel, rng, chirp(K), np.full(20_000, i)) for i in (False, True))
    assert detector.one_filter_is_best(Fit.of(absent, present), absent) == enough


@pytest.mark.parametrize(("errors", "enough"), [(3.9, True), (4.1, False), (-4.1, False)])
def test_echoes_pass_for_gaussian_within_four_standard_errors(errors, enough):
    n = 10_000
    mean_square = 2 + errors * (8 / n) ** 0.5  # of the power, which is that or zero
    absent = (np.arange(n)[:, None] < n / mean_square).astype(complex)
    assert detector.one_filter_is_best(Fit.of(absent, 2 * absent), absent) == enough


def test_thinning_keeps_the_false_alarm_rates(same_mean):
    scenario, y = Scenario(2, clutter_shape=0.5), chirp(2)
    task, levels = task_for(scenario, 2), np.array([0.5, 3, 10])

    def draw(target):
        return task.send(y, np.full(5000, target))

    fit = Fit.of(draw(False), draw(True))
    thinned, unweighted, whole = [], [], []
    for _ in range(20):
        z, labels, weights = detector._gather(task, y, fit, draw(False), draw(True), 10_000)
        assert weights[labels].sum() / weights[~labels].sum() == pytest.approx(0.02, rel=0.25)
        assert np.sum(~labels) < 1500
        above = np.abs(z[~labels, :1]) ** 2 > levels
        thinned.append(np.average(above, 0, weights[~labels].astype(float)))
        unweighted.append(above.mean(axis=0))
        whole.append(np.mean(np.abs(draw(False)[:, :1]) ** 2 > levels, axis=0))
    assert same_mean(thinned, whole) > 1e-4 > same_mean(unweighted, whole)


@pytest.mark.parametrize(
    "channel",
    [two_signatures, pytest.param(Scenario(4, clutter_shape=0.25), marks=pytest.mark.slow)],
)
def test_the_network_beats_one_filter_where_it_can(channel):
    options = {"pfa": 0.001}
    network = train_design(channel, chips=4, method="receiver-only", iterations=250, **options)
    rival = square_law_design(chirp(4), channel, **options)
    ours, theirs = (
        simulate_roc(d.score, d.waveform, channel, generator(1)).at(0.001) for d in (network, rival)
    )
    assert ours.pd_interval[0] > theirs.pd_interval[1]
    assert (len(network.detector.filters), network.transmissions) == (24, 250 * 1080)


def test_a_network_that_loses_to_the_filter_is_not_delivered(monkeypatch):
    def untrained(rng, *_):
        return PhaseBlindReceiver.new(rng, 4, 24, np.float32), np.ones(1)

    monkeypatch.setattr(detector, "_train", untrained)
    task = task_for(Scenario(4, clutter_shape=0.5), 4)
    receiver, losses = detector.learn_detector(task, chirp(4), 100_000)
    assert (len(receiver.filters), len(losses)) == (1, 1)


def test_the_network_is_whitened_for_the_ordinary_echo_and_not_for_the_spikes(monkeypatch):
    def spikes(rng, a, labels):
        level = np.where(rng.random((len(a), 1)) < 0.02, 100, 1)
        return 3 * labels[:, None] * a + level * gaussian(rng, a.shape, a.dtype)

    fits = []

    def spy(rng, fit, *_):
        fits.append(fit)
        return PhaseBlindReceiver.new(rng, 2, 3, np.float32), np.ones(1)

    monkeypatch.setattr(detector, "_train", spy)
    detector.learn_detector(task_for(spikes, 2), chirp(2), 30_000)
    # With the spikes it would be 200. Leaving out the largest ordinary echoes takes off a little.
    np.testing.assert_allclose(fits[0].covariance, np.eye(2), atol=0.2)


def test_six_hidden_units_start_out_bending_along_the_best_filters_output():
    targets = gaussian(generator(0), (1000, 3), complex, 10)
    targets = targets[np.argsort(np.abs(targets[:, 0]))]
    receiver = detector._first_guess(generator(1), targets)
    W, b = receiver.mlp.weights[0]
    inputs = np.log1p(np.abs(targets @ receiver.filters.T) ** 2) @ W[:6].T + b[:6]
    assert np.all(np.diff(inputs, axis=0) > 0)
    bends = np.mean(inputs < 0, axis=0)  # the share of the targets below each unit's bend
    np.testing.assert_allclose(bends, [0.1, 0.3, 0.5, 0.75, 0.9, 0.99], atol=1e-3)


def test_new_filters_have_unit_norm_on_average():
    filters = PhaseBlindReceiver.new(generator(0), 50, 50, np.float32).filters
    mean, error = np.sum(np.abs(filters) ** 2) / 50, 1 / 50  # of 2,500 exponentials
    assert abs(mean - 1) < 4 * error < abs(mean - 1.2)


@pytest.mark.parametrize(("pfa", "lowest"), [(0.02, 0.02), (1e-6, 0.01)])
def test_detectors_are_ranked_on_a_decade_of_rates_that_the_echoes_resolve(pfa, lowest):
    """With targets no different from the rest, Pd is Pfa. 1,000 echoes resolve 0.01."""
    z = np.tile(np.arange(1000.0), 2)[:, None].astype(np.complex64)
    echoes = detector.Echoes(z, np.arange(2000) < 1000, np.full(2000, 0.25))
    power = detector._square_law(Fit(np.eye(1), np.eye(1), np.ones(1)))
    expected = lowest * np.geomspace(1, 10, 8).mean()
    assert detector._merit(power, echoes, pfa) == pytest.approx(expected, abs=1e-3)


def test_echoes_are_gathered_in_blocks_of_bounded_size():
    sent, y = [], chirp(8)
    task = replace(task_for(Scenario(), 8), on_sent=sent.append)
    absent, present = (task.send(y, np.full(100, target)) for target in (False, True))
    detector._gather(task, y, Fit.of(absent, present), absent, present, 70_000)
    assert (sum(sent), max(sent)) == (70_200, 2**16)


@pytest.mark.parametrize(("second_gain", "enough"), [(1.2, True), (1.4, False)])
def test_a_faint_second_signature_is_noticed(second_gain, enough):
    absent = gaussian(generator(0), (20_000, 2), complex)
    fit = Fit.of(absent, absent * [5, second_gain**0.5])
    assert detector.one_filter_is_best(fit, absent) == enough


def test_echoes_are_hard_only_by_what_a_target_would_add():
    """The second filter gains nothing from a target, so its output must not count."""
    absent = gaussian(generator(0), (1000, 2), complex)
    fit = Fit(np.eye(2), np.eye(2), np.array([5.0, 1]))
    z, labels, weights = detector._gather(
        task_for(Scenario(2), 2), chirp(2), fit, absent, absent[:1], 0
    )
    hard = z[~labels][weights[~labels] == weights[~labels].min()]
    assert set(hard[:, 0]) == set(absent[np.argsort(np.abs(absent[:, 0]))[-30:], 0])


def test_the_networks_learning_rate_falls_to_a_hundredth(monkeypatch):
    rates = []
    monkeypatch.setattr(detector, "BATCH", 8)
    monkeypatch.setattr(detector, "adam", lambda x, _, m, rate: rates.append(rate) or (x, m))
    z = gaussian(generator(0), (60, 1), np.complex64)
    echoes = detector.Echoes(z, np.arange(60) < 30, np.ones(60, np.float32))
    detector._train(generator(1), Fit.of(z, 2 * z), echoes, 100)
    assert np.all(np.diff(rates) < 0)
    assert (rates[0], rates[-1]) == pytest.approx((detector.RATE, detector.RATE / 100), rel=0.03)

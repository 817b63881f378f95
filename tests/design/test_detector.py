from dataclasses import replace

import numpy as np
import pytest

from npradar.analysis import Limits, simulate_roc
from npradar.analysis.fitting import Fit
from npradar.design import PhaseBlindReceiver, SquareLaw, square_law_design, train_design
from npradar.design.channels.simulator import Simulator
from npradar.design.recipes import Task
from npradar.design.recipes.tuned import detector, em, network
from npradar.radar import Penalty, Scenario, chirp, gaussian, generator


def task_for(channel, chips):
    setting = Simulator.of(channel, chips)
    return Task(setting, Limits(), chirp(chips), Penalty(), "", 0.002, generator(0), lambda n: None)


def two_signatures(rng, a, labels):
    other = np.where(rng.random((len(a), 1)) < 0.5, a, a * [1, -1, 1, -1])
    return labels[:, None] * gaussian(rng, (len(a), 1), a.dtype, 30) * other + gaussian(
        rng, a.shape, a.dtype
    )


def known_phase(rng, a, labels):
    return labels[:, None] * 2 * a + gaussian(rng, a.shape, a.dtype)


def hopping_jammer(rng, a, labels):
    tones = np.exp(2j * np.pi * np.outer(rng.random(len(a)), np.arange(4)))
    return Scenario(4)(rng, a, labels) + gaussian(rng, (len(a), 1), a.dtype, 100) * tones


def test_thinning_keeps_the_false_alarm_rates(same_mean):
    scenario, y = Scenario(2, clutter_shape=0.5), chirp(2)
    task, levels = task_for(scenario, 2), np.array([0.5, 3, 10])

    def draw(target):
        return task.send(y, np.full(5000, target))

    thinned, unweighted, whole = [], [], []
    for _ in range(20):
        z, labels, weights = network.training_set(
            task.rng, draw(False), draw(True), [draw(False), draw(False)]
        )
        assert weights[labels].sum() / weights[~labels].sum() == pytest.approx(0.02, rel=0.25)
        assert np.sum(~labels) < 1500
        above = np.abs(z[~labels, :1]) ** 2 > levels
        thinned.append(np.average(above, 0, weights[~labels].astype(float)))
        unweighted.append(above.mean(axis=0))
        whole.append(np.mean(np.abs(draw(False)[:, :1]) ** 2 > levels, axis=0))
    assert same_mean(thinned, whole) > 1e-4 > same_mean(unweighted, whole)


@pytest.mark.parametrize(
    "channel",
    [
        known_phase,
        pytest.param(two_signatures, marks=pytest.mark.slow),
        pytest.param(hopping_jammer, marks=pytest.mark.slow),
        pytest.param(Scenario(4, clutter_shape=0.25), marks=pytest.mark.slow),
    ],
)
def test_the_learned_detector_beats_one_filter_where_it_can(channel, monkeypatch):
    monkeypatch.setattr(network, "BATCH", 1024)
    learned = train_design(channel, chips=4, method="receiver-only", iterations=40, pfa=0.002)
    rival = square_law_design(chirp(4), channel, pfa=0.002)
    ours, theirs = (
        simulate_roc(d.score, d.waveform, channel, generator(1)).at(0.002) for d in (learned, rival)
    )
    assert ours.pd_interval[0] > theirs.pd_interval[1]


@pytest.mark.parametrize(
    ("pds", "winner"),
    [([0.5, 0.4, 0.4, 0.4], 0), ([0.5, 0.501, 0.4, 0.4], 0), ([0.5, 0.6, 0.5, 0.61], 3)],
)
def test_the_simplest_detector_that_is_as_good_as_any_is_delivered(monkeypatch, pds, winner):
    tried = []
    monkeypatch.setattr(network, "MIN_STEPS", 1)
    monkeypatch.setattr(em, "ABSENT_STEPS", 1)
    monkeypatch.setattr(
        detector, "held_out_pds", lambda _, y, each, n: tried.extend(each) or np.array(pds)
    )
    choice = detector.learn_detector(task_for(Scenario(2), 2), chirp(2), 3000, 0)
    assert (len(tried), len(tried[0].w), choice.detector) == (4, 2, tried[winner])


def test_new_filters_have_unit_norm_on_average():
    filters = PhaseBlindReceiver.new(generator(0), 50, 50, np.float32).filters
    mean, error = np.sum(np.abs(filters) ** 2) / 50, 1 / 50  # of 2,500 exponentials
    assert abs(mean - 1) < 4 * error < abs(mean - 1.2)


@pytest.mark.parametrize(("pfa", "lowest"), [(0.04, 0.04), (1e-6, 0.02)])
def test_detectors_are_ranked_on_a_decade_of_rates_that_the_echoes_resolve(pfa, lowest):
    """With targets no different from the rest, Pd is Pfa. 1,000 echoes resolve 0.02."""
    task = task_for(lambda rng, a, labels: rng.permutation(len(a))[:, None] / len(a), 1)
    (pd,) = detector.held_out_pds(replace(task, pfa=pfa), chirp(1), [SquareLaw(np.ones(1))], 1200)
    assert pd == pytest.approx(lowest * np.geomspace(1, 10, 8).mean(), abs=1 / 200)


def test_echoes_are_gathered_in_blocks_of_bounded_size():
    sent = []
    task = replace(task_for(Scenario(), 8), on_sent=sent.append)
    detector.held_out_pds(task, chirp(8), [SquareLaw(chirp(8))], 120_000)
    assert sum(sent) == 120_000
    assert max(sent) <= 2**16


def test_echoes_are_hard_only_by_what_a_target_would_add(monkeypatch):
    """The second filter gains nothing from a target, so its output must not count."""
    absent = gaussian(generator(0), (1000, 2), complex)
    monkeypatch.setattr(Fit, "of", lambda *_: Fit(np.eye(2), np.eye(2), np.array([5.0, 1])))
    z, labels, weights = network.training_set(generator(1), absent, absent[:1], [])
    hard = z[~labels][weights[~labels] == weights[~labels].min()]
    assert set(hard[:, 0]) == set(absent[np.argsort(np.abs(absent[:, 0]))[-30:], 0])

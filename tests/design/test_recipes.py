import re
from dataclasses import replace

import numpy as np
import pytest

import npradar
from npradar import InputError
from npradar.analysis import (
    InfeasibleError,
    Limits,
    autocorrelation,
    covariance,
    decibels,
    detection_bound,
    optimal_waveform,
    sinr,
    square_law_pd,
)
from npradar.design import (
    evaluate,
    train_design,
)
from npradar.design.model import describe
from npradar.design.recipes import Task
from npradar.design.recipes.tuned import joint, parts
from npradar.design.recipes.tuned import plan as tuned
from npradar.design.recipes.tuned.detector import Choice
from npradar.design.storage.model_file import model_bytes
from npradar.learn import METHODS, Radar, Settings, train
from npradar.nn import Moments
from npradar.radar import (
    Band,
    Penalty,
    Scenario,
    chirp,
    generator,
    interference,
    par,
)

SMALL = Scenario(chips=4)


def filter_sinr(design):
    """That of the waveform with the design's own filter, from the model."""
    y, w, scenario = design.waveform, design.detector.filters[0].conj(), design.scenario
    noise = np.vdot(w, covariance(y, scenario) @ w).real
    return scenario.target_power * abs(np.vdot(w, y)) ** 2 / noise


def test_the_paper_recipe_is_the_published_method():
    rng, penalty = generator(3), Penalty(par_weight=0.1)
    radar, losses, _ = train(Radar.new(rng), Scenario(), rng, Settings(25, penalty=penalty))
    design = train_design(recipe="paper", iterations=25, par_weight=0.1, seed=3, pfa=0.01)
    np.testing.assert_array_equal(design.losses, losses)
    np.testing.assert_array_equal(design.detector.theta, radar.receiver.theta)
    np.testing.assert_allclose(design.waveform, radar.waveform, atol=1e-6)


def test_impossible_limits_are_refused_before_training():
    with pytest.raises(InfeasibleError, match="closest"):
        train_design(Scenario(2), Limits(None, -50), on_progress=pytest.fail)


def test_under_limits_the_paper_recipe_delivers_the_receiver_that_it_retrained(monkeypatch):
    runs = []

    def spy(*args):
        runs.append(train(*args))
        return runs[-1]

    monkeypatch.setattr("npradar.design.recipes.train", spy)
    design = train_design(SMALL, Limits(0.5), recipe="paper", iterations=8, pfa=0.05)
    assert [len(run.losses) for run in runs] == [8, 2]
    np.testing.assert_array_equal(design.detector.theta, runs[-1].radar.receiver.theta)
    np.testing.assert_allclose(design.waveform, runs[-1].radar.waveform, atol=1e-6)


@pytest.mark.parametrize(
    "method",
    [
        "simultaneous",
        *(pytest.param(m, marks=pytest.mark.slow) for m in ("alternating", "known-channel")),
    ],
)
def test_the_tuned_recipe_nears_the_optimum(method):
    limits, shares = Limits(None, -12), []
    options = {"method": method, "iterations": 200, "pfa": 0.05, "on_progress": shares.append}
    design = train_design(SMALL, limits, **options)
    best = sinr(optimal_waveform(SMALL, generator(0), limits, 6), SMALL)
    y = design.waveform
    assert filter_sinr(design) > 0.97 * best
    assert (limits.met_by(y), design.waveform_dropped, len(design.losses)) == (True, False, 200)
    assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize("recipe", ["paper", "tuned"])
@pytest.mark.parametrize("method", METHODS)
def test_limits_hold_however_short_the_training(recipe, method):
    limits = Limits(0, -12, [Band(0.1, 0.2, 2), (0.6, 0.65)], -4)
    y = train_design(SMALL, limits, recipe=recipe, method=method, iterations=3, pfa=0.05).waveform
    assert (np.linalg.norm(y), par(y)) == pytest.approx((1, 1), abs=1e-12)
    assert decibels(interference(y, limits.bands)) <= -12
    assert 20 * np.log10(autocorrelation(y)[:3].max()) <= -4


@pytest.mark.parametrize("recipe", ["paper", "tuned"])
def test_receiver_only_keeps_the_chirp(recipe):
    design = train_design(SMALL, recipe=recipe, method="receiver-only", iterations=2, pfa=0.05)
    np.testing.assert_allclose(design.waveform, chirp(4), atol=1e-6)


def test_the_tuned_recipe_heeds_the_soft_penalties():
    free, flat, notched = (
        train_design(iterations=100, pfa=0.05, **weight).waveform
        for weight in ({}, {"par_weight": 0.1}, {"spectrum_weight": 1})
    )
    assert par(flat) < 1.2 < par(free)
    assert interference(notched) < interference(free) / 10


@pytest.mark.parametrize(
    ("recipe", "method", "cap", "least"),
    [
        ("tuned", "simultaneous", 192, 192),
        ("tuned", "simultaneous", 5001, 4000),
        ("tuned", "alternating", 12_345, 10_000),
        ("tuned", "receiver-only", 3000, 900),
        ("paper", "simultaneous", 60_000, 60_000 - 2 * 8192),
        ("paper", "alternating", 60_000, 60_000 - 3 * 8192),
    ],
)
def test_every_pulse_is_counted_and_capped(recipe, method, cap, least):
    sent, plan = [], {}

    def counting(rng, a, labels):
        sent.append(len(a))
        return SMALL(rng, a, labels)

    options = {"recipe": recipe, "method": method, "transmissions": cap, "on_plan": plan.update}
    design = train_design(counting, Limits(1), chips=4, pfa=0.05, **options)
    assert sum(sent) == design.transmissions + plan["calibration"]
    assert design.transmissions <= plan["training"] <= cap
    assert plan["training"] >= least


@pytest.mark.parametrize("recipe", ["paper", "tuned"])
def test_too_few_transmissions_are_refused_with_the_least_that_will_do(recipe):
    options = {"recipe": recipe, "pfa": 0.05}
    with pytest.raises(InputError, match="transmissions must be at least") as error:
        train_design(SMALL, transmissions=1, on_plan=pytest.fail, **options)
    least = int(re.search(r"at least ([\d,]+)", str(error.value))[1].replace(",", ""))
    with pytest.raises(InputError, match=f"at least {least:,}"):
        train_design(SMALL, transmissions=least - 1, on_plan=pytest.fail, **options)
    assert train_design(SMALL, transmissions=least, **options).transmissions == least


def default_task(chips=8, method="simultaneous"):
    return Task(Scenario(chips), Limits(), chirp(chips), Penalty(), method, 5e-4, None, None)


def test_the_default_plans_under_16_million_pulses_and_a_cap_never_adds_any():
    free, capped = (tuned.plan(default_task(), None, cap).pulses for cap in (None, 10**9))
    assert 14e6 < free == capped < 14.5e6


@pytest.mark.parametrize("method", ["simultaneous", "alternating", "known-channel"])
@pytest.mark.parametrize("kind", ["network", "mixture"])
@pytest.mark.parametrize("phase_reference", [0.0, 1.5])
def test_joint_training_is_the_cores_method(monkeypatch, method, kind, phase_reference):
    calls, sent, core = [], [], METHODS[method]
    monkeypatch.setitem(METHODS, method, lambda *args: calls.append(args) or core(*args))
    task = replace(default_task(2, method), rng=generator(0), on_sent=sent.append)
    monkeypatch.setattr("npradar.design.recipes.tuned.em.ABSENT_STEPS", 2)
    y, losses = joint.train_jointly(
        replace(task, phase_reference=phase_reference), chirp(2), kind == "mixture", 13 * 8192
    )
    assert len(calls) == len(losses) >= 2
    assert 10 * 8192 < sum(sent) <= 13 * 8192
    assert np.linalg.norm(y - chirp(2)) > 0.01


@pytest.mark.parametrize(("warm_up", "first"), [(0, 1.0), (0.2, 0.5)])
def test_the_rate_falls_in_a_straight_line(warm_up, first):
    optimizer, theta, moments, steps = parts.scheduled_adam(10, warm_up), np.zeros(1), Moments(), []
    for _ in range(10):
        new, moments = optimizer(theta, np.ones(1), moments, 1.0)
        steps.append(-new[0])
    np.testing.assert_allclose(steps, [first, *np.arange(9, 0, -1) / 10], rtol=1e-6)


@pytest.mark.parametrize(("pds", "kept"), [((0.5, 0.499), 1), ((0.5, 0.49), 0)])
def test_joint_training_is_undone_if_it_made_things_worse(monkeypatch, pds, kept):
    waveforms, scores = (chirp(2), np.array([1, 0j])), iter(pds)

    def learn(task, y, *_):
        return Choice(y, y, False, next(scores), np.empty(0))

    monkeypatch.setattr(tuned, "learn_detector", learn)
    monkeypatch.setattr(joint, "train_jointly", lambda *_: (waveforms[1], []))
    spiky = Scenario(2, clutter_shape=0.25)
    task = replace(default_task(2), scenario=spiky, rng=generator(0), on_sent=int)
    trained = tuned.run(task, tuned.Budget(0, 5000, 1, 1, 1, 1), 1)
    np.testing.assert_allclose(trained.waveform, waveforms[kept])
    assert trained.detector is trained.waveform


def test_dropping_the_trained_waveform_is_said_and_recorded(monkeypatch, tmp_path):
    monkeypatch.setattr("npradar.design.recipes.nearest_within", lambda y, _: np.eye(4)[0])
    with pytest.warns(UserWarning, match="no waveform near the trained one") as caught:
        design = train_design(SMALL, Limits(1), iterations=1, pfa=0.05)
    assert caught[0].filename == __file__
    assert par(design.waveform) == pytest.approx(1)  # a shifted chirp
    (tmp_path / "model.npz").write_bytes(model_bytes(design))
    design = npradar.load(tmp_path)
    assert describe(design)["waveform_dropped"] is True
    assert "untrained starting waveform" in evaluate(design).summary()["warnings"][0]


@pytest.mark.slow
def test_400_000_pulses_come_near_the_optimum():
    scenario = Scenario()
    designs = [train_design(transmissions=400_000, seed=seed, pfa=0.05) for seed in range(5)]
    reached = np.median([filter_sinr(design) for design in designs])
    best = sinr(optimal_waveform(scenario, generator(0)), scenario)
    assert square_law_pd(reached, 5e-4) > square_law_pd(best, 5e-4) - 0.005


@pytest.mark.slow
def test_the_defaults_come_near_the_bound_in_mixed_clutter():
    design, spiky = (
        train_design(Scenario(clutter_shape=(0.25, 0.5, 0.75, 1))),
        Scenario(clutter_shape=0.3),
    )
    assert (
        evaluate(design, spiky).roc.at(5e-4).pd_interval[1]
        > detection_bound(spiky, 5e-4, monotone=True) - 0.02
    )


def test_a_generous_cap_adds_no_iterations_to_the_paper_recipe():
    design = train_design(SMALL, recipe="paper", iterations=2, transmissions=10**6, pfa=0.05)
    assert len(design.losses) == 2

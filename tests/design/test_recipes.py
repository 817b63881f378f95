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
from npradar.design.storage.model_file import model_bytes
from npradar.learn import METHODS, Radar, Settings, train
from npradar.radar import (
    Band,
    Penalty,
    Scenario,
    chirp,
    gaussian,
    generator,
    interference,
    par,
)

SMALL = Scenario(chips=4)


def filter_sinr(design):
    """That of the waveform with the design's own filter, from the model."""
    y, w, scenario = design.waveform, design.detector.w, design.scenario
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


def test_under_limits_the_paper_recipe_ends_by_training_the_receiver_alone():
    design = train_design(SMALL, Limits(0.5), recipe="paper", iterations=8, pfa=0.05)
    assert (len(design.losses), design.transmissions) == (10, 10 * Settings.batch)


def test_the_default_plans_under_15_million_pulses_and_a_cap_never_adds_any():
    plans = []

    def stop(plan):
        plans.append(plan["training"])
        raise KeyboardInterrupt

    for cap in (None, 10**9):
        with pytest.raises(KeyboardInterrupt):
            train_design(transmissions=cap, on_plan=stop)
    assert 14e6 < plans[0] == plans[1] < 14.5e6


def hopping_jammer(rng, a, labels):
    tones = np.exp(2j * np.pi * np.outer(rng.random(len(a)), np.arange(2)))
    return Scenario(2)(rng, a, labels) + gaussian(rng, (len(a), 1), a.dtype, 100) * tones


def known_phase_in_spikes(rng, a, labels):
    return Scenario(2, clutter_shape=0.3)(rng, a, labels & False) + 2 * labels[:, None] * a


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channel", "method"),
    [
        (hopping_jammer, "simultaneous"),
        (hopping_jammer, "alternating"),
        (known_phase_in_spikes, "simultaneous"),
        (Scenario(2, clutter_shape=0.3), "known-channel"),
    ],
)
def test_joint_training_keeps_to_its_plan_and_does_not_lose_to_the_chirp(channel, method):
    plan, options = {}, {"chips": 2, "iterations": 230, "pfa": 0.005}
    design = train_design(channel, method=method, on_plan=plan.update, **options)
    assert 0.98 * plan["training"] < design.transmissions <= plan["training"]
    rival = train_design(channel, method="receiver-only", **options | {"iterations": 60})
    ours, theirs = (evaluate(each).roc.at(0.005).pd_interval for each in (design, rival))
    assert ours[1] > theirs[0]


def test_a_dropped_waveform_is_recorded_and_reported(tmp_path):
    design = replace(train_design(SMALL, iterations=1, pfa=0.05), waveform_dropped=True)
    (tmp_path / "model.npz").write_bytes(model_bytes(design))
    assert "untrained starting" in evaluate(npradar.load(tmp_path)).summary()["warnings"][0]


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

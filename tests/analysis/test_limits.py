import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from npradar import InputError
from npradar.analysis import (
    InfeasibleError,
    Limits,
    autocorrelation,
    decibels,
    optimal_waveform,
    sidelobe,
    sinr,
    solver,
)
from npradar.analysis.limits import ParLimit
from npradar.analysis.solver import LimitPenalty, any_within, nearest_within, starting_points
from npradar.nn import normalize, to_complex
from npradar.radar import Scenario, chirp, gaussian, generator, interference, par

rngs = st.integers(0, 2**32).map(generator)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def random_waveform(rng, K):
    return normalize(gaussian(rng, (1, K), complex)[0])


@given(rngs, st.integers(2, 6))
def test_limit_penalty_gradient(assert_gradient, rng, K):
    penalty = LimitPenalty(Limits(0.5, -20, max_sidelobe_db=-30), 2.0, rng.random(2 * K))
    assert_gradient(penalty.value, penalty.gradient, random_waveform(rng, K))


@pytest.mark.parametrize(
    "limits",
    [
        Limits(),
        Limits(0.5),
        Limits(None, -15),
        slow(Limits(1, -12)),
        slow(Limits(max_sidelobe_db=-15)),
    ],
)
def test_optimum_against_another_solver(limits):
    scenario, rng = Scenario(chips=4), generator(0)

    def room(x):
        y = normalize(to_complex(x))
        peaks = 10 ** ((limits.max_par_db or 99) / 10) - 4 * np.abs(y) ** 2
        lobes = 10 ** ((limits.max_sidelobe_db or 99) / 10) - autocorrelation(y)[:3] ** 2
        return np.r_[
            peaks, lobes, 10 ** ((limits.max_interference_db or 99) / 10) - interference(y)
        ]

    def cost(x):
        return -sinr(normalize(to_complex(x)), scenario)

    constraints = {"type": "ineq", "fun": room}
    runs = [minimize(cost, x, constraints=constraints) for x in rng.normal(size=(12, 8))]
    y = optimal_waveform(scenario, rng, limits, 12)
    assert limits.met_by(y)
    assert sinr(y, scenario) == pytest.approx(-min(r.fun for r in runs if r.success), rel=1e-4)


@given(rngs, st.integers(2, 40), st.sampled_from([0.0, 1e-6, 0.17, 2.0]))
def test_clipping_meets_the_par_limit_exactly(rng, K, limit):
    y = ParLimit(limit).project(normalize(random_waveform(rng, K) * (np.arange(K) % 3 != 1)))
    assert np.linalg.norm(y) == pytest.approx(1)
    assert decibels(par(y)) <= limit + 1e-9


@given(rngs)
def test_the_nearest_waveform_meets_every_limit(rng):
    y = nearest_within(random_waveform(rng, 8), Limits(1.0, -15, max_sidelobe_db=-6))
    assert decibels(sidelobe(y)) <= -6
    assert decibels(par(y)) <= 1 + 1e-9
    assert decibels(interference(y)) <= -15


def test_the_nearest_waveform_against_its_closed_form():
    """Two chips with the moduli cos t and sin t have the sidelobe sin(2 t) / 2, at any phases."""
    phases, t = np.exp([0.3j, -2j]), np.arcsin(2 * 0.1) / 2
    y = nearest_within([0.8, 0.6] * phases, Limits(max_sidelobe_db=-20))
    np.testing.assert_allclose(y, [np.cos(t), np.sin(t)] * phases, atol=1e-4)


@pytest.mark.parametrize(
    ("K", "max_db"),
    [(36, -29), *(slow(K, max_db) for K, max_db in ((64, -33), (64, -35), (100, -36), (256, -40)))],
)
def test_the_polyphase_codes_lead_to_low_sidelobes_at_constant_modulus(monkeypatch, K, max_db):
    monkeypatch.setattr(solver, "nearest_within", lambda y, limits: y)  # the chirp gets no help
    y = any_within([chirp(K)], Limits(0, max_sidelobe_db=max_db))
    np.testing.assert_allclose(np.abs(y), K**-0.5)
    assert 20 * np.log10(autocorrelation(y)[: K - 1].max()) <= max_db


@pytest.mark.slow
def test_the_optimum_improves_on_the_code_that_it_starts_from():
    scenario, limits = Scenario(64), Limits(0, max_sidelobe_db=-33)
    y, code = optimal_waveform(scenario, generator(0), limits, 1), any_within([chirp(64)], limits)
    assert limits.met_by(y)
    assert sinr(y, scenario) > 1.001 * sinr(code, scenario)


@pytest.mark.parametrize(
    ("K", "limits", "loosened"),
    [
        (3, Limits(0, -60), ["interference"]),
        slow(6, Limits(0, -60, max_sidelobe_db=-15), ["interference", "sidelobe"]),
        slow(64, Limits(0, max_sidelobe_db=-36), ["sidelobe"]),
    ],
)
def test_the_closest_value_reported_can_be_asked_for(K, limits, loosened):
    with pytest.raises(InfeasibleError, match="closest reached has") as error:
        optimal_waveform(Scenario(K), generator(0), limits, starts=1)
    reported = dict(re.findall(r"(interference|sidelobe) (-?[\d.]+) dB", str(error.value)))
    assert list(reported) == loosened
    asked = replace(limits, **{f"max_{name}_db": float(db) for name, db in reported.items()})
    solver._attainable.cache_clear()
    assert asked.met_by(optimal_waveform(Scenario(K), generator(1), asked, starts=1))
    if K == 64:  # the end chips allow -36.12 dB
        assert asked.max_sidelobe_db < -35


@pytest.mark.parametrize(("K", "par_db", "floor"), [(64, 0, "-36.12"), (2, 1, "-6.32")])
def test_a_limit_that_the_end_chips_rule_out_is_refused_without_a_search(
    monkeypatch, K, par_db, floor
):
    monkeypatch.delattr(solver, "minimize")
    limits = Limits(par_db, -10, max_sidelobe_db=float(floor) - 0.01)
    with pytest.raises(InfeasibleError, match=f"proven, .* at least {floor} dB"):
        optimal_waveform(Scenario(K), generator(0), limits)


@pytest.mark.parametrize(("K", "par_db"), [(2, 1), (3, 0), (3, 0.5)])
def test_the_floor_of_the_sidelobes_is_reached_by_short_pulses(K, par_db):
    limits = Limits(par_db, max_sidelobe_db=Limits(par_db).sidelobe_floor_db(K) + 0.01)
    y = any_within([chirp(K)], limits)
    assert limits.met_by(y)
    assert decibels(sidelobe(y)) >= limits.sidelobe_floor_db(K) - 1e-9


@pytest.mark.parametrize(
    ("limits", "blamed"),
    [
        # The last lag of a constant-modulus pulse is always 1 / K.
        (Limits(0, -1, max_sidelobe_db=-12), "meets PAR <= 0 dB together with sidelobe <= -12 dB;"),
        (Limits(3, -60, max_sidelobe_db=-1), "meets interference <= -60 dB;"),
    ],
)
def test_only_the_limits_that_cannot_be_met_are_blamed(limits, blamed):
    with pytest.raises(InfeasibleError, match=blamed):
        optimal_waveform(Scenario(chips=2), generator(0), limits, starts=2)


def test_each_limit_is_met_up_to_its_own_figure_and_no_further():
    y = normalize(np.array([2, 1j, -1]))
    figures = {
        "max_par_db": par(y),
        "max_interference_db": interference(y),
        "max_sidelobe_db": sidelobe(y),
    }
    for name, ratio in figures.items():
        assert Limits(**{name: decibels(ratio)}).met_by(y)
        assert not Limits(**{name: decibels(ratio) - 1e-6}).met_by(y)
    assert (Limits().active, Limits().met_by(y), Limits(0).active) == (False, True, True)


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("max_par_db", 0, 100), ("max_interference_db", -100, 100), ("max_sidelobe_db", -100, 0)],
)
def test_a_limit_outside_its_range_is_refused(name, low, high):
    for inside, outside in ((low, low - 1), (high, high + 1)):
        assert Limits(**{name: inside}).active
        with pytest.raises(InputError, match=rf"{name} .* \[{low}, {high}\]; got {outside}"):
            Limits(**{name: outside})


def test_the_multipliers_move_toward_the_slopes():
    y = np.array([0.8, 0.6])
    penalty = LimitPenalty(Limits(0), 10.0, np.array([1.0, 0.5])).adjusted(y, 0.25)
    np.testing.assert_allclose(penalty.multipliers, [1 + 2.5 * (0.8 - 0.5**0.5), 0.375])


def test_long_pulses_get_fewer_starts():
    assert [len(starting_points(generator(0), K, None)) for K in (8, 64, 1024)] == [40, 8, 2]


def test_no_waveform_near_the_optimum_is_better():
    scenario, limits = Scenario(4), Limits(0.5)
    y = optimal_waveform(scenario, generator(0), limits, starts=1)
    nudged = y + 1e-3 * gaussian(generator(1), (500, 4), complex)
    best_nearby = max(sinr(limits.project(normalize(x)), scenario) for x in nudged)
    assert best_nearby < (1 + 1e-5) * sinr(y, scenario)  # it stops within 1e-5 of the limit


def test_the_solver_stops_as_soon_as_the_limits_hold(monkeypatch):
    rounds = []

    def spy(*args, **options):
        rounds.append(1)
        return minimize(*args, **options)

    monkeypatch.setattr("npradar.analysis.solver.minimize", spy)
    optimal_waveform(Scenario(2), generator(0), starts=3)
    assert len(rounds) == 3

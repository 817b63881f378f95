"""The exact value of eq. 21, and its minimum."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize

from npradar import InputError
from npradar.analysis import (
    Limits,
    exact_loss,
    optimal_waveform,
    penalized_optimum,
    shifted_chirp,
    sinr,
    square_law_pd,
)
from npradar.analysis.optimum import least_cross_entropy
from npradar.analysis.solver import PeakPenalty
from npradar.analysis.theory import covariance
from npradar.learn import Radar, Settings, draw_labels, train, transmit
from npradar.nn import cross_entropy, normalize, to_complex
from npradar.radar import Penalty, Scenario, chirp, generator, interference, par

PAPER = Scenario()


def measured_loss(score, y, scenario, n=200_000):
    """The mean cross-entropy on fresh echoes, and its standard error."""
    rng = generator(1)
    labels = draw_labels(rng, n)
    losses = cross_entropy(score(transmit(scenario, rng, y, labels)), labels)
    return losses.mean(), losses.std() / math.sqrt(n)


@pytest.mark.parametrize("scenario", [PAPER, Scenario(3, 3, -0.4, (-3, -9, 0, -20, 2))])
def test_the_quadrature_against_the_likelihood_ratio_of_simulated_echoes(scenario):
    y = chirp(scenario.chips)
    R0 = covariance(y, scenario)
    R1 = R0 + scenario.target_power * np.outer(y, y.conj())

    def logit(z):
        quadratic = np.sum(z.conj() * (z @ (np.linalg.inv(R0) - np.linalg.inv(R1)).T), axis=1)
        return quadratic.real + np.linalg.slogdet(R0)[1] - np.linalg.slogdet(R1)[1]

    mean, error = measured_loss(logit, y, scenario)
    planted = least_cross_entropy(1.2 * sinr(y, scenario))[0]
    assert abs(mean - exact_loss(y, scenario)) < 4 * error < abs(mean - planted)


@pytest.mark.parametrize("S", [1e-6, 0.3, 50, 1e4, 1e9])
def test_the_quadrature_and_its_slope_at_any_sinr(S):
    def integrand(log_t):
        t = math.exp(log_t)
        x = S * t / (1 + S) - math.log1p(S)
        absent, present = math.exp(-t), math.exp(-t / (1 + S)) / (1 + S)
        return t * (absent * np.logaddexp(0, x) + present * np.logaddexp(0, -x)) / 2

    loss, slope = least_cross_entropy(S)
    assert loss == pytest.approx(quad(integrand, -40, 6, epsabs=1e-13, limit=200)[0], abs=1e-9)
    if S > 1e-3:  # below, rounding swamps the difference
        above, below = (least_cross_entropy(S * factor)[0] for factor in (1.0001, 0.9999))
        assert slope == pytest.approx((above - below) / (2e-4 * S), rel=1e-5)


def test_a_trained_receiver_comes_close_to_the_exact_loss_from_above():
    scenario, rng = Scenario(2), generator(0)
    radar = train(Radar.new(rng, 2), scenario, rng, Settings(400, 1024, 0.02)).radar
    mean, error = measured_loss(radar.score, radar.waveform, scenario)
    exact = exact_loss(radar.waveform, scenario)
    assert exact - 4 * error < mean < 1.1 * exact - 4 * error  # so a floor 10% too high would fail


@pytest.mark.parametrize(
    "penalty", [Penalty(0.01), Penalty(0.1), Penalty(0, 0.2), Penalty(0.02, 0.5, [(0.1, 0.4)])]
)
def test_the_minimum_against_another_solver(penalty):
    """SLSQP with no gradients, and a bound on every chip's power as one more variable."""
    scenario, smooth = Scenario(4), Penalty(0, penalty.spectrum_weight, penalty.bands)

    def waveform(x):
        return normalize(to_complex(x[:-1]))

    other = minimize(
        lambda x: exact_loss(waveform(x), scenario, smooth) + penalty.par_weight * x[-1],
        np.r_[generator(0).normal(size=8), 4],
        constraints={"type": "ineq", "fun": lambda x: x[-1] - 4 * np.abs(waveform(x)) ** 2},
        tol=1e-10,
    )
    y = penalized_optimum(scenario, penalty, generator(0), starts=4)
    assert np.linalg.norm(y) == pytest.approx(1)
    assert other.fun - 1e-4 < exact_loss(y, scenario, penalty) < other.fun + 1e-7


def test_a_list_of_penalties_is_their_sum():
    parts = [Penalty(0.004, 0.3, [(0.3, 0.35)]), Penalty(0.006, 0.3, [(0.5, 0.6)])]
    together = Penalty(0.01, 0.3)
    y, same = (penalized_optimum(PAPER, p, generator(0), starts=2) for p in (parts, together))
    assert exact_loss(y, PAPER, parts) == pytest.approx(exact_loss(same, PAPER, together))
    extra = 0.01 * par(y) + 0.3 * interference(y)
    assert exact_loss(y, PAPER, parts) == pytest.approx(exact_loss(y, PAPER) + extra)


def test_any_heavy_weight_gives_the_best_constant_modulus():
    light, heavy = (penalized_optimum(PAPER, Penalty(w), generator(0), 2) for w in (0.1, 1e6))
    assert par(heavy) == pytest.approx(1, abs=1e-12)
    assert exact_loss(heavy, PAPER) == pytest.approx(exact_loss(light, PAPER), abs=1e-6)


@pytest.mark.parametrize(("snr_db", "clutter_db"), [(-60, -11.7), (-60, 20), (-35, 0), (60, -60)])
@pytest.mark.slow
def test_where_the_loss_is_flat_the_minimum_is_still_the_highest_sinr(snr_db, clutter_db):
    scenario = Scenario(4, snr_db, clutter_db=clutter_db)
    for penalty, limits in [(None, None), (Penalty(1), Limits(0))]:
        y = penalized_optimum(scenario, penalty, generator(0), 4)
        best = optimal_waveform(scenario, generator(0), limits, 4)
        assert sinr(y, scenario) / sinr(best, scenario) > 1 - 1e-4


def test_a_pulse_without_unit_energy_has_no_exact_loss():
    with pytest.raises(InputError, match="unit energy"):
        exact_loss(chirp(8) * 8**0.5, PAPER)


@pytest.mark.parametrize("scenario", [Scenario(257), Scenario(129, clutter_db=range(-200, 57))])
def test_a_pulse_that_would_take_minutes_is_refused(scenario):
    with pytest.raises(InputError, match=f"chips must be .* to {scenario.chips - 1};"):
        penalized_optimum(scenario, None, generator(0))


def test_the_peak_penaltys_gradient(assert_gradient):
    penalty = PeakPenalty(0.7, 0.3, np.array([0.1, 0.4, 0, 0.2]))
    assert_gradient(penalty.value, penalty.gradient, normalize(np.array([1, 2j, -0.3, 1 + 1.5j])))


class OtherClutter(Scenario):
    clutter_covariance = np.eye(15)

    def draw_clutter(self, rng, n, dtype):
        return np.ones((n, 15), dtype)


class OtherPenalty(Penalty):
    def gradient(self, y):
        return y


@pytest.mark.parametrize(
    ("scenario", "penalty", "said"),
    [
        (Scenario(clutter_shape=(2, 0.5)), Penalty(), "only in Gaussian clutter"),
        (OtherClutter(), Penalty(), "OtherClutter overrides"),
        (lambda rng, a, labels: a, Penalty(), "not a simulator"),
        (PAPER, [Penalty(), OtherPenalty()], "got OtherPenalty"),
        (PAPER, 0.1, "got float"),
    ],
)
def test_what_has_no_formula_is_refused(scenario, penalty, said):
    with pytest.raises(InputError, match=said):
        penalized_optimum(scenario, penalty, generator(0))
    with pytest.raises(InputError, match=said):
        exact_loss(chirp(8), scenario, penalty)


def test_a_shifted_chirp_moves_its_spectrum_and_leaves_the_noise():
    y = shifted_chirp(8, 0.25)
    np.testing.assert_allclose(np.fft.fft(y), np.roll(np.fft.fft(chirp(8)), 2), atol=1e-12)
    assert square_law_pd(sinr(y, PAPER), 5e-4) > square_law_pd(sinr(chirp(8), PAPER), 5e-4) + 0.06

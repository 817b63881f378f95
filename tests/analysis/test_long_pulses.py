"""The quick routes to R agree with its definition, and reach the longest pulse."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.stats import ks_2samp

from npradar import InputError
from npradar.analysis import (
    covariance,
    decibels,
    optimal_waveform,
    shifted_chirp,
    sinr,
    square_law,
    square_law_pd,
)
from npradar.analysis.disturbance import least_noise
from npradar.analysis.filter_outputs import FilterOutputs
from npradar.design import MeasuredScenario, evaluate, square_law_design
from npradar.learn import transmit
from npradar.nn import normalize
from npradar.radar import MAX_CHIPS, Scenario, chirp, gaussian, generator


def by_definition(y, scenario):
    """The sum over g of power_g J_g y y^H J_g^H, plus Omega_n."""
    K = len(y)
    Y = np.array([np.eye(K, k=-g) @ y for g in range(1 - K, K)]).T
    return Y * scenario.clutter_power @ Y.conj().T + scenario.noise_covariance


class Jammed(Scenario):
    @property
    def noise_covariance(self):
        tone = np.exp(1j * np.arange(self.chips))
        return np.eye(self.chips) + 10 * np.outer(tone, tone.conj())


@pytest.mark.parametrize("K", [1, 2, 8, 33, 260])
@pytest.mark.parametrize("spread_db", [0, 40], ids=["equal cells", "unequal cells"])
@pytest.mark.parametrize(
    ("kind", "rho", "clutter_db"), [(Scenario, 0.7, -11.7), (Scenario, -0.9999, 60), (Jammed, 0, 0)]
)
def test_each_route_against_the_definition(K, spread_db, kind, rho, clutter_db):
    rng = generator(K)
    scenario = kind(K, rho=rho, clutter_db=clutter_db - spread_db * rng.random(2 * K - 1))
    y, z = normalize(gaussian(rng, (1, K), complex)[0]), gaussian(rng, (3, K), complex)
    R = by_definition(y, scenario)
    w = np.linalg.solve(R, y)
    np.testing.assert_allclose(covariance(y, scenario), R, atol=1e-12 * np.abs(R).max())
    assert sinr(y, scenario) == pytest.approx(scenario.target_power * np.vdot(y, w).real, rel=1e-9)
    np.testing.assert_allclose(square_law(y, scenario)(z), np.abs(z @ w.conj()) ** 2, rtol=1e-8)


@pytest.mark.parametrize("K", [1, 3, 40])
def test_correlated_cells_against_the_definition(K):
    white = gaussian(generator(K), (4, 200), complex)
    scenario = MeasuredScenario(K, clutter_db=10, clutter=white[:, 1:] + 1j * white[:, :-1])
    Y = np.array([np.eye(K, k=-g) @ chirp(K) for g in range(1 - K, K)]).T
    R = Y @ scenario.clutter_covariance @ Y.conj().T + scenario.noise_covariance
    np.testing.assert_allclose(covariance(chirp(K), scenario), R, atol=1e-10)


@pytest.mark.parametrize(("edge_db", "rho"), [(10, 0), (60, 0.99)])
def test_a_clutter_edge_whether_or_not_conjugate_gradients_converge(edge_db, rho):
    K = 260
    scenario = Scenario(K, rho=rho, clutter_db=np.where(np.arange(1 - K, K) > 5, edge_db, -20))
    w = np.linalg.solve(covariance(chirp(K), scenario), chirp(K))
    np.testing.assert_allclose(square_law(chirp(K), scenario).w, w, atol=1e-6 * np.abs(w).max())


def test_levinsons_recursion_where_r_is_nearly_singular():
    """A smooth pulse in the strongest clutter and the narrowest noise."""
    scenario, y = Scenario(200, rho=0.9999, clutter_db=60), normalize(np.hanning(200) * chirp(200))
    R = by_definition(y, scenario)
    assert np.linalg.cond(R) > 1e10
    expected = scenario.target_power * np.vdot(y, np.linalg.solve(R, y)).real
    assert sinr(y, scenario) == pytest.approx(expected, rel=1e-5)


def test_a_noise_covariance_that_is_a_field_is_used():
    @dataclass(frozen=True, eq=False)
    class Given(Scenario):
        noise_covariance: np.ndarray

    scenario = Given(2, 0, clutter_db=-200, noise_covariance=4 * np.eye(2))
    assert sinr(chirp(2), scenario) == pytest.approx(1 / 4)


def test_the_longest_pulse_against_its_spectrum():
    """As K grows, y^H R^-1 y tends to the mean of S / (c S + N) over the frequencies."""
    scenario, y = Scenario(MAX_CHIPS, rho=0), shifted_chirp(MAX_CHIPS, 0.3)
    S = np.abs(np.fft.fft(y, 2 * MAX_CHIPS)) ** 2
    limit = scenario.target_power * np.mean(S / (scenario.clutter_power[0] * S + 1))
    assert 0.99 * limit < sinr(y, scenario) < limit


def test_a_fit_to_a_simulator_refuses_a_long_pulse_before_it_sends_any():
    with pytest.raises(InputError, match="may have 1,024 chips; got 1,025"):
        sinr(chirp(1025), lambda *_: pytest.fail("a pulse was sent"))


@pytest.mark.parametrize("K", [1, 2, 3, 40])
@pytest.mark.parametrize("rho", [0, 0.7, -0.9999])
def test_the_least_noise_is_the_smallest_eigenvalue(K, rho):
    scenario = Scenario(K, rho=rho)
    assert least_noise(scenario) == pytest.approx(np.linalg.eigvalsh(scenario.noise_covariance)[0])


@pytest.mark.parametrize("target", [False, True])
@pytest.mark.parametrize("shapes", [(2,), (0.5, 2)])
def test_drawn_outputs_are_those_of_filtered_echoes(shapes, target):
    rng, labels = generator(0), np.full(20_000, target)
    scenario = Scenario(3, 6, -0.6, (5, -20, -9, 0, -3), shapes)
    systems = [(normalize(y), w) for y, w in gaussian(rng, (4, 3), complex).reshape(2, 2, 3)]
    outputs = FilterOutputs(scenario, systems).draw(rng, labels)
    for (y, w), drawn in zip(systems, np.abs(outputs.T), strict=True):
        filtered = np.abs(transmit(scenario, rng, y, labels) @ w.conj())
        assert ks_2samp(drawn, filtered).pvalue > 1e-4 > ks_2samp(1.1 * drawn, filtered).pvalue


@pytest.mark.slow
def test_a_long_pulse_in_measured_clutter_is_tested_on_the_test_rows():
    clutter = gaussian(generator(0), (8, 3000), complex) * np.array([[1]] * 6 + [[2]] * 2)
    scenario = MeasuredScenario(257, clutter_db=20, clutter=clutter)
    design = square_law_design(chirp(257), scenario, pfa=0.05)
    pfa = evaluate(design).summary()["pfa_at_threshold"]
    z = transmit(
        replace(scenario, part="test"), generator(1), design.waveform, np.zeros(4000, bool)
    )
    assert pfa > 0.3  # the calibration rows would give 0.05
    assert pfa == pytest.approx(design.detect(z).mean(), abs=0.035)  # four standard errors


@pytest.mark.slow
def test_a_long_scan_in_spiky_clutter_holds_its_pfa():
    scenario, rng = Scenario(257, rho=0, clutter_db=10, clutter_shape=0.5), generator(0)
    design = square_law_design(
        np.eye(257)[0], scenario, pfa=0.01
    )  # a chip, so cells are independent
    x = scenario.draw_clutter(rng, 400, complex) + gaussian(rng, (400, 513), complex)
    scan = design.scan(x, rule="mean")
    assert np.mean(scan.exceeds) == pytest.approx(0.01, rel=0.15)  # four standard errors
    with pytest.raises(InputError, match="too long to simulate"):
        design.scan(x, pfa=1e-6)


def test_the_optimum_refuses_a_long_pulse_if_r_has_no_structure():
    with pytest.raises(InputError, match="from 1 to 256; got 257"):
        optimal_waveform(Jammed(257), generator(0))


def test_a_pfa_that_would_take_hours_is_refused_before_any_pulse_is_sent():
    with pytest.raises(InputError, match="give a pfa of 2e-05 or more"):
        square_law_design(chirp(1000), lambda *_: pytest.fail("a pulse was sent"), pfa=1e-6)
    design = square_law_design(chirp(1000), Scenario(1000), pfa=1e-6)
    with pytest.raises(InputError, match="too long to simulate"):
        evaluate(design, Scenario(1000, clutter_shape=0.5))


@pytest.mark.slow
def test_a_long_pulses_evaluation_against_the_closed_forms():
    scenario, pfa = Scenario(1349), 0.05
    summary = evaluate(square_law_design(chirp(1349), scenario, pfa=pfa)).summary()
    S = sinr(chirp(1349), scenario)
    low, high = summary["pd_interval"]
    width = high - low  # about four standard errors
    assert abs(summary["pd"] - square_law_pd(S, pfa)) < width
    assert abs(summary["pd"] - square_law_pd(S / 1.3, pfa)) > width
    gain, _, spikier = summary["mismatch"]
    assert gain["pfa"] == pytest.approx(pfa ** (10**-0.1), abs=4 * np.sqrt(0.1 / 5000))
    assert (spikier["case"], spikier["pfa_normalized"]) == ("clutter shape 0.5", None)
    needed = scenario.snr_db + decibels((np.log(pfa) / np.log(0.9) - 1) / S)
    assert summary["snr_db_for_pd_90"] == pytest.approx(needed, abs=0.8)  # four standard errors

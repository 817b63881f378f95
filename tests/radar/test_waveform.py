import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from npradar.nn import normalize, normalize_backward
from npradar.radar import (
    PAPER_BANDS,
    Band,
    Penalty,
    chirp,
    gaussian,
    generator,
    interference,
    interference_gradient,
    interference_matrix,
    par,
    par_gradient,
)

waveforms = st.builds(
    lambda seed, K: gaussian(generator(seed), (1, K), complex)[0],
    st.integers(0, 2**32),
    st.sampled_from([8, 2, 3, 5, 9]),
)
band = st.builds(
    lambda low, width, weight: Band(low, low + width, weight),
    st.floats(0, 0.6),
    st.floats(0.02, 0.4),
    st.floats(0.1, 5),
)
bands = st.lists(band, min_size=1, max_size=3).map(tuple)


def test_chirp_is_eq_40():
    rate, sampling = 100e3 / 40e-6, 200e3
    expected = np.exp(1j * np.pi * rate * (np.arange(8) / sampling) ** 2) / np.sqrt(8)
    np.testing.assert_allclose(chirp(8), expected)


def test_the_default_is_no_penalty_and_the_papers_bands():
    assert Penalty() == Penalty(par_weight=0, spectrum_weight=0, bands=PAPER_BANDS)
    assert Penalty() == Penalty(bands=[(0.3, 0.35), (0.5, 0.6, 1)])


def test_par_runs_from_one_to_k():
    assert par(chirp(5)) == pytest.approx(1)
    assert par(np.array([0, 0, 3j, 0])) == 4


@given(waveforms)
def test_par_gradient_is_right_along_the_sphere(assert_gradient, u):
    assert_gradient(par, lambda u: normalize_backward(u, par_gradient(normalize(u))), u)
    with pytest.raises(AssertionError):  # by itself, eq. A.2 lacks the radial term
        assert_gradient(par, par_gradient, normalize(u))


@given(waveforms)
def test_par_gradient_at_a_tie_is_a_subgradient(other):
    y = np.resize([1, 1j, -1], len(other)) / np.sqrt(len(other))
    assert np.flatnonzero(par_gradient(y)).tolist() == [0]

    def peak(y):
        return len(y) * np.max(np.abs(y) ** 2)

    assert peak(other) >= peak(y) + np.vdot(par_gradient(y), other - y).real


@given(waveforms, bands)
def test_omega_against_quadrature(y, bands):
    def density(f):
        return abs(y @ np.exp(-2j * np.pi * f * np.arange(len(y)))) ** 2

    energy = sum(band.weight * quad(density, band.low, band.high)[0] for band in bands)
    assert interference(y, bands) == pytest.approx(energy, rel=1e-9)


@pytest.mark.parametrize("whole", [(Band(0, 1),), [(0, 1)], np.array([[0, 0.4], [0.4, 1]])])
def test_omega_of_the_whole_spectrum_is_the_identity(whole):
    np.testing.assert_allclose(interference_matrix(5, whole), np.eye(5), atol=1e-15)


@given(waveforms, bands)
def test_interference_gradient(assert_gradient, y, bands):
    assert_gradient(lambda y: interference(y, bands), lambda y: interference_gradient(y, bands), y)


@given(waveforms, bands, st.floats(0.01, 2), st.floats(0.01, 2))
def test_both_penalties_together(assert_gradient, u, bands, par_weight, spectrum_weight):
    penalty = Penalty(par_weight, spectrum_weight, bands)
    assert_gradient(
        lambda u: penalty.value(normalize(u)),
        lambda u: normalize_backward(u, penalty.gradient(normalize(u))),
        u,
    )

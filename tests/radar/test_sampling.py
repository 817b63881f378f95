from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.special import gamma

from npradar.radar import gaussian, generator, weibull, weibull_modulus

LEVEL = 1e-4  # of each Kolmogorov-Smirnov or chi-squared test


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("shape", [0.25, 0.7, 2.0])
def test_weibull_against_scipy(shape, dtype):
    values = weibull(generator(0), (20_000, 5), dtype, shape, 3.0)
    assert values.dtype == dtype
    scale = np.sqrt(3.0 / stats.weibull_min(shape).moment(2))
    modulus = np.abs(values).ravel()
    assert stats.kstest(modulus, stats.weibull_min(shape, scale=scale).cdf).pvalue > LEVEL
    assert stats.kstest(modulus, stats.weibull_min(1.03 * shape, scale=scale).cdf).pvalue < LEVEL


@pytest.mark.parametrize(
    "source",
    [np.random.SFC64, pytest.param(np.random.PCG64, marks=pytest.mark.slow), np.random.MT19937],
)
def test_gaussian_parts_are_normal_with_any_bit_source(source):
    values = gaussian(np.random.Generator(source(1)), (33_333, 3), np.complex64, 2.0).ravel()
    for part in (values.real, values.imag, (values.real + values.imag) / np.sqrt(2)):
        assert stats.kstest(part, "norm").pvalue > LEVEL
        assert stats.kstest(1.05 * part, "norm").pvalue < LEVEL


def test_phase_is_uniform_and_independent_of_the_modulus():
    values = gaussian(generator(2), (1_000_000, 1), np.complex64).ravel()
    u = np.exp(-(np.abs(values) ** 2))

    def pvalue(turns):
        counts, *_ = np.histogram2d(u, (turns + 2**-13) % 1, bins=16, range=[[0, 1], [0, 1]])
        return stats.chisquare(counts.ravel()).pvalue

    turns = np.angle(values) / (2 * np.pi)
    assert pvalue(turns) > LEVEL
    assert pvalue(np.where(u < 0.01, np.abs(turns), turns)) < LEVEL


def test_the_uniforms_reach_far_enough_into_the_tail():
    def lost_power(bits):
        """The share of the power at shape 0.25 that lies beyond the largest modulus."""
        largest = weibull_modulus(np.float32([0.5 * 2.0**-bits]), 0.25, gamma(9))[0]
        return stats.gamma(9).sf(largest**0.25)

    assert lost_power(32) < 5e-4 < 5e-3 < lost_power(24)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_the_uniforms_use_all_32_bits(dtype):
    """The smallest words make the largest spikes. With 24 bits, the first three would be equal."""
    words = np.array([0, 1, 255, 256, 2**20, 2**31], np.uint32)
    rigged = SimpleNamespace(bit_generator=None, integers=lambda *_, **__: words.copy())
    modulus = np.abs(weibull(rigged, (6, 1), dtype, 0.25, gamma(9)))[:, 0]
    expected = stats.weibull_min(0.25).isf((words + 0.5) / 2**32)
    np.testing.assert_allclose(modulus, expected, rtol=1e-5)


def test_the_quick_bit_source_gives_two_words_from_each_of_its_own():
    words = generator(0).bit_generator.random_raw(5).view(np.uint32)[:9]
    power = np.abs(gaussian(generator(0), (3, 3), complex)) ** 2
    np.testing.assert_allclose(power.T.ravel(), -np.log((words + 0.5) / 2**32))


def test_any_run_of_words_has_its_phases_spread_around_the_circle():
    """Otherwise the largest spikes, which come from the smallest words, would share a phase."""
    rigged = SimpleNamespace(bit_generator=None, integers=lambda *_, **__: np.arange(4096))
    values = gaussian(rigged, (4096, 1), complex)[:, 0]
    phasors = values / np.abs(values)
    steps = np.round(np.angle(phasors) / (2 * np.pi) * 4096) % 4096
    assert sorted(steps) == list(range(4096))
    assert set(np.diff(steps) % 4096) == {1565}  # the golden angle: 0.382 of a turn
    assert np.abs(np.convolve(phasors, np.ones(8) / 8, "valid")).max() < 0.15


def test_streams_repeat_and_differ():
    assert generator(1, 2).random() == generator(1, 2).random()
    assert len({generator(*key).random() for key in [(1,), (1, 0), (1, 1), (2,)]}) == 4

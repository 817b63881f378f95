"""The two measurements that every verdict rests on: the noise in f, and a slope's error bar."""

import math

import numpy as np
import pytest

from npradar.check.numeric.rounding import POINTS, scatter
from npradar.check.numeric.slopes import Steps, both_slopes


def test_scatter_ignores_a_cubic_and_measures_noise():
    rng, cubic = np.random.default_rng(0), 5 + POINTS - POINTS**3
    assert scatter(cubic) < 1e-11
    variances = [scatter(cubic + 0.1 * rng.normal(size=len(POINTS))) ** 2 for _ in range(2000)]
    error = np.std(variances) / math.sqrt(len(variances))
    assert abs(np.mean(variances) - 0.01) < 4 * error < 0.001


@pytest.mark.parametrize("ratio", [2, 4, 256])
@pytest.mark.parametrize("noise", [1e-15, 1e-9])
def test_the_error_bar_holds_the_slope(noise, ratio):
    rng = np.random.default_rng(1)
    for rate in 10 ** rng.uniform(-1, 1, 20):

        def line(t, rate=rate):
            return math.expm1(rate * t) + noise * rng.normal()

        for slope in both_slopes(line, Steps(noise, 1, ratio, noise, 1e-6), 1):
            assert abs(slope.value - rate) <= slope.error < 0.02 * rate


def test_a_kink_has_two_slopes_and_a_sawtooth_its_short_one():
    steps = Steps(1e-15, 1, 4, 1e-16, 1e-12)
    assert [s.value for s in both_slopes(abs, steps, 1)] == [-1, 1]
    for slope in both_slopes(lambda t: t + math.remainder(t, 1e-6), steps, 1):
        assert abs(slope.value - 2) <= slope.error < 1e-8

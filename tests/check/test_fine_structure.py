"""Wraps, moduli, quantisers and ripples: structure that a long step would stride over."""

import numpy as np
import pytest

from npradar import check_gradient

# name: (a term that repeats every p, its slope, its slope on average)
TERMS = {
    "wrap": (lambda x, p: np.angle(np.exp(1j * x / p)) * p, lambda x, p: 1, 0),
    "modulus": (np.mod, lambda x, p: 1, 0),
    "quantiser": (lambda x, p: np.round(x / p) * p, lambda x, p: 0, 1),
    "ripple": (lambda x, p: np.sin(x / p) * p, lambda x, p: np.cos(x / p), 0),
}


def statuses(name, x, period):
    term, slope, average = TERMS[name]
    gradients = (lambda x: np.ones_like(x) + slope(x, period), lambda x: 1 + average + 0 * x)
    return [check_gradient(lambda x: np.sum(x + term(x, period)), g, x).status for g in gradients]


@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize(("n", "size", "period"), [(3, 1000, 0.7), (100, 1, 1e-3)])
def test_short_steps_decide(name, n, size, period):
    x = size * np.random.default_rng(0).uniform(1, 2, n)
    assert statuses(name, x, period) == ["ok", "failed"]


@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize(("size", "period"), [(1e9, 0.7), (1, 1e-9)])
def test_the_average_slope_is_not_ok_even_if_float32_could_make_such_stairs(name, size, period):
    x = size * np.random.default_rng(0).uniform(1, 2, 2)
    assert statuses(name, x, period) == ["ok", "inconclusive"]


def test_the_phase_of_an_echo():
    ranges, k = np.random.default_rng(1).uniform(5, 10, 8), 4 * np.pi / 0.03

    def phase(ranges):
        return np.angle(np.exp(1j * k * ranges)).sum()

    assert check_gradient(phase, lambda r: np.full(8, k), ranges).ok
    assert check_gradient(phase, np.zeros_like, ranges).causes == ("zero",)


def test_a_quantiser_alone_has_no_gradient():
    x = np.array([0.3142, -1.2718, 2.5771])
    assert check_gradient(lambda x: np.round(x, 1).sum(), np.zeros_like, x).ok
    assert not check_gradient(lambda x: np.round(x, 1).sum(), np.ones_like, x).ok


def test_rounding_inside_f_is_not_taken_for_a_quantiser():
    def narrow(x):
        return 0.7 * np.sin((3 * x).astype(np.float32)).sum(dtype=float)

    x = np.random.default_rng(2).normal(size=2)
    assert check_gradient(lambda x: np.sin(x + 1e3).sum(), lambda x: np.cos(x + 1e3), x).ok
    assert check_gradient(narrow, lambda x: 2.1 * np.cos(3 * x), x).status != "failed"
    assert not check_gradient(narrow, np.zeros_like, x).ok


@pytest.mark.parametrize("tiny", [1e-310, 5e-324])
def test_a_subnormal_entry_beside_a_kink(tiny):
    x = np.array([tiny])
    assert check_gradient(lambda x: abs(x).sum(), np.sign, x).status != "failed"
    assert not check_gradient(lambda x: abs(x).sum(), lambda x: -np.sign(x), x).ok

"""Wraps, moduli, quantisers and ripples: structure that a long step would stride over."""

from functools import partial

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


def single(values):
    return values.astype(np.float32).astype(float)


ROUNDED = {
    "1e5": (lambda x: np.sin(x + 1e5), lambda x: np.cos(x + 1e5)),
    "1e7": (lambda x: np.sin(x + 1e7), lambda x: np.cos(x + 1e7)),
    "float32 before": (lambda x: np.sin(single(3 * x)), lambda x: 3 * np.cos(3 * x)),
    "float32 after": (lambda x: single(np.sin(x)) / 3, lambda x: np.cos(x) / 3),
}


@pytest.mark.parametrize("name", ROUNDED)
@pytest.mark.parametrize("n", [1, 30])
def test_stairs_on_a_binary_grid_or_that_shrink_with_x_are_rounding(name, n):
    (term, slope), x = ROUNDED[name], np.random.default_rng(n).normal(size=n)
    gradients = [lambda x, c=c: c * slope(x) + 0.1 for c in (1, 1.03, 0)]
    reports = [check_gradient(lambda x: np.sum(term(x) + 0.1 * x), g, x) for g in gradients]
    assert [report.status for report in reports] == ["ok", "failed", "failed"]


@pytest.mark.parametrize(("size", "step"), [(1, 2.0**-24), (1, 1e-7), (1e-3, 1e-10), (1e9, 1)])
@pytest.mark.parametrize(
    ("term", "slope"), [(np.sqrt, lambda x: x**-0.5 / 2), (np.log, np.reciprocal)]
)
def test_a_quantiser_as_fine_as_float32_is_not_rounding(size, step, term, slope):
    x = size * np.random.default_rng(3).uniform(1, 2, 2)

    def f(x):
        return np.sum(term(x) + slope(float(size)) * np.round(x / step) * step)

    assert check_gradient(f, slope, x).ok
    assert not check_gradient(f, lambda x: slope(x) + slope(float(size)), x).ok


def test_other_float32_inside_f_is_settled_by_giving_x_as_float32():
    def check(x):
        return check_gradient(lambda x: single(np.exp(x)).sum() / 3, lambda x: np.exp(x) / 3, x)

    x = np.array([0.3, -1.1, 0.7])
    assert "narrowest dtype" in check(x).message
    assert check(x.astype(np.float32)).ok


@pytest.mark.parametrize(("size", "period"), [(1e-6, 1e-12), (1, 1.3e-9)])
def test_a_few_jumps_in_a_small_array_are_not_taken_for_the_noise_of_a_steep_one(size, period):
    x = [size, size * np.random.default_rng(0).uniform(1, 2, 20)]

    def f(x):
        return x[0] ** 3 / size**2 / 3 + 1e-3 * np.sum(x[1] + x[1] % period)

    def grad(x, slope):
        return [(x[0] / size) ** 2, np.full(20, 1e-3 * slope)]

    for seed in range(4):
        right, average = (check_gradient(f, partial(grad, slope=s), x, seed=seed) for s in (2, 1))
        assert right.status != "failed"
        assert not average.ok


@pytest.mark.parametrize("tiny", [1e-310, 5e-324])
def test_a_subnormal_entry_beside_a_kink(tiny):
    x = np.array([tiny])
    assert check_gradient(lambda x: abs(x).sum(), np.sign, x).status != "failed"
    assert not check_gradient(lambda x: abs(x).sum(), lambda x: -np.sign(x), x).ok

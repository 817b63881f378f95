"""Calls of f are few where it is smooth."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from npradar import check_backward, check_gradient


def counted(f):
    def wrapper(x):
        wrapper.calls += 1
        return f(x)

    wrapper.calls = 0
    return wrapper


@pytest.mark.parametrize("n", [1, 2, 4, 5, 16, 256, 257, 20_000])
def test_a_smooth_function_costs_at_most_8n_plus_50_calls(n):
    x = np.random.default_rng(n).normal(size=n)
    for checker, function, gradient in [
        (check_gradient, lambda x: np.sin(x).sum(), np.cos),
        (check_gradient, logsumexp, softmax),
        (check_gradient, lambda y: np.sum((y - x) ** 2), lambda y: 2 * (y - x)),
        (check_backward, np.tanh, lambda x, dy: dy / np.cosh(x) ** 2),
    ]:
        f = counted(function)
        assert checker(f, gradient, x).ok
        assert f.calls <= min(8 * n + 50, 120)

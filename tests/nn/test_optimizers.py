from math import sqrt

import numpy as np

from npradar.nn import Moments, adam, sgd


def test_sgd():
    theta, _ = sgd(np.array([1.0, 2.0]), np.array([10.0, -4.0]), Moments(), 0.25)
    np.testing.assert_array_equal(theta, [-1.5, 3.0])


def test_adam_worked_example():
    # Gradients 2, -1, 4 give m = 0.2, 0.08, 0.472 and v = 0.004, 0.004996, 0.020991004.
    ratios = [
        (0.2 / 0.1) / (sqrt(0.004 / 0.001) + 1e-8),
        (0.08 / 0.19) / (sqrt(0.004996 / 0.001999) + 1e-8),
        (0.472 / 0.271) / (sqrt(0.020991004 / 0.002997001) + 1e-8),
    ]
    theta, moments = np.array([1.0]), Moments()
    for gradient, expected in zip([2.0, -1.0, 4.0], 1 - 0.1 * np.cumsum(ratios), strict=True):
        theta, moments = adam(theta, np.array([gradient]), moments, 0.1)
        np.testing.assert_allclose(theta, expected, rtol=1e-13)


def test_adam_adds_epsilon_last():
    theta, _ = adam(np.zeros(1), np.array([1e-8]), Moments(), 1.0)
    np.testing.assert_allclose(theta, -0.5)

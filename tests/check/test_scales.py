"""Each array is judged on its own scale, in all three checkers."""

import numpy as np
import pytest

from npradar import check_backward, check_estimator, check_gradient

FACTORS = (1, -1, 0, 1.03)


def point(dtype=float):
    rng = np.random.default_rng(0)
    return {name: rng.normal(size=6).astype(dtype) for name in ("head", "layer")}


def check(share, factor, dtype=float):
    return check_gradient(
        lambda p: np.sin(p["head"]).sum() + share * np.sin(p["layer"]).sum(),
        lambda p: {"head": np.cos(p["head"]), "layer": factor * share * np.cos(p["layer"])},
        point(dtype),
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("share", [1e-3, 1e-8])
def test_a_small_gradient(share, dtype):
    right, *wrong = (check(share, factor, dtype) for factor in FACTORS)
    assert right.ok
    assert [report.causes for report in wrong] == [("sign",), ("zero",), ("scale",)]
    assert not any("rtol" in report.message for report in wrong)


def test_an_array_that_is_lost_in_rounding_is_named():
    report = check(1e-20, -1)
    assert report.status == "inconclusive"
    assert "could hide in x['layer']\n" in report.message


def test_a_small_backward_pass():
    def status(factor):
        return check_backward(
            lambda p: p["head"] ** 2 + 1e-7 * p["layer"] ** 2,
            lambda p, dy: {"head": 2 * p["head"] * dy, "layer": factor * 2e-7 * p["layer"] * dy},
            point(),
        ).status

    assert [status(factor) for factor in FACTORS] == ["ok", "failed", "failed", "failed"]


def test_a_small_estimate():
    exact = {"w": np.array([100.0, -80]), "b": np.array([1e-3, -8e-4]), "unused": np.zeros(2)}

    def report(factor, noise):
        def sample(rng):
            b = factor * exact["b"] + noise * rng.normal(size=2)
            return {"w": exact["w"] + rng.normal(size=2), "b": b, "unused": rng.normal(size=2)}

        return check_estimator(sample, exact, draws=300)

    assert [report(factor, 1e-5).status for factor in FACTORS] == ["ok", *["failed"] * 3]
    assert str(report(-1, 1.0)).startswith("INCONCLUSIVE: x['b'] is too noisy")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_bias_that_is_subtracted_again_has_no_gradient(dtype):
    def centred(p):
        y = p["w"] + p["bias"]
        return y - y.mean()

    def grad(p, error=0.0):
        dy = np.cos(centred(p)) - np.cos(centred(p)).mean()
        return {"w": dy, "bias": dy.sum() + error}

    def f(p):
        return np.sin(centred(p)).sum()

    x = {"w": point(dtype)["head"], "bias": dtype(0.3)}
    report = check_gradient(f, grad, x)
    assert (report.ok, "vanishes in x['bias']" in report.message) == (True, True)
    assert check_gradient(f, lambda p: grad(p, 1e-3), x).status == "failed"


def test_zero_passes_at_a_minimum_and_not_beside_it():
    x = point()["head"]
    assert check_gradient(lambda y: np.sum((y - x) ** 2), np.zeros_like, x).ok
    assert (
        check_gradient(lambda y: np.sum((y - x) ** 2), np.zeros_like, x + 1e-5).status == "failed"
    )

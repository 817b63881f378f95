"""The usual mistakes in a policy gradient are named, and those that do not fit are not."""

import re

import numpy as np
import pytest

from npradar import check_estimator

MEAN = np.array([1.0, -2.0, 0.5])
WORDS = {"sign": "the sign", "sum": "a sum", "sigma": "sigma in", "own": "baseline", "clip": "clip"}


def estimator(mistake, n=32, sigma=0.7):
    """For a Gaussian policy and the reward |a|^2, whose gradient is 2 MEAN."""

    def sample(rng):
        a = MEAN + sigma * rng.normal(size=(n, 3))
        reward = (a**2).sum(axis=1)
        baseline = reward.mean() if mistake == "own" else (reward.sum() - reward) / (n - 1)
        a = a.clip(-2, 1.2) if mistake == "clip" else np.tanh(a) if mistake == "tanh" else a
        total = (reward - baseline) @ (a - MEAN) / sigma ** (1 if mistake == "sigma" else 2)
        offset = np.array([1.0, 0, 0]) * (mistake == "offset")
        return total / {"sum": 1, "sign": -n}.get(mistake, n) + offset

    return sample


@pytest.mark.parametrize(
    ("mistake", "options", "suspects"),
    [
        ("sign", {}, {"sign"}),
        ("sum", {}, {"sum"}),
        ("sigma", {"sigma": 1.5, "n": 128}, {"sigma"}),
        ("sigma", {"sigma": np.array([0.3, 0.6, 1.5])}, {"sigma", "clip"}),
        ("own", {"n": 20, "sigma": 0.1}, {"own"}),
        ("clip", {"sigma": 0.2}, {"clip"}),
        ("tanh", {}, {"clip"}),
        ("offset", {}, set()),
    ],
)
def test_suspects(mistake, options, suspects):
    report = check_estimator(estimator(mistake, **options), 2 * MEAN, draws=3000)
    assert report.status == "failed"
    assert {name for name, word in WORDS.items() if word in report.message} == suspects


def test_a_batch_mean_baseline_of_64_is_found_by_default(monkeypatch):
    monkeypatch.setattr("npradar.check.estimator.SECONDS", 1e6)  # however slow this machine is
    right, wrong = (check_estimator(estimator(m, 64, 0.3), 2 * MEAN) for m in (None, "own"))
    assert right.ok
    assert right.resolution < 0.01 * 4
    low, high = re.search(r"baseline.*from (\d+) to (\d+)", wrong.message).groups()
    assert int(low) <= 64 <= int(high)


def test_a_slow_estimator_is_drawn_only_as_often_as_rtol_needs(monkeypatch):
    monkeypatch.setattr("npradar.check.estimator.SECONDS", 0)
    assert "\n  1,000 draws" in check_estimator(estimator(None, 64), 2 * MEAN).message

"""A mistake in a policy gradient is named only if the evidence singles it out.

``python tests/check/test_policy_gradients.py 2000`` checks that many random right estimators, and
as many with importance weights, with 1,000 draws each or with a number that is given next.
"""

import os
import re
import sys

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import binom

from npradar import check_estimator

MEAN = np.array([1.0, -2.0, 0.5])
WORDS = ("a sum", "division", "baseline", "sigma", "clip", "tanh")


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
    ("mistake", "options", "cause", "named"),
    [
        ("sign", {}, "sign", []),
        ("sum", {}, "scale", []),
        ("own", {"n": 20, "sigma": 0.1}, "scale", ["baseline"]),
        ("sigma", {"sigma": 1.5, "n": 128}, "scale", []),
        ("sigma", {"sigma": np.array([0.3, 0.6, 1.5])}, "unexplained", []),
        ("clip", {"sigma": 0.2}, "unexplained", []),
        ("tanh", {}, "unexplained", []),
        ("offset", {}, "unexplained", []),
    ],
)
def test_what_is_blamed(mistake, options, cause, named):
    report = check_estimator(estimator(mistake, **options), 2 * MEAN, draws=3000)
    assert (report.status, report.causes) == ("failed", (cause,))
    assert [word for word in WORDS if word in report.message] == named


@pytest.mark.slow
def test_a_batch_mean_baseline_of_64_is_found_by_default():
    right, wrong = (check_estimator(estimator(m, 64, 0.3), 2 * MEAN) for m in (None, "own"))
    assert right.ok
    assert right.resolution < 0.01 * 4
    low, high = re.search(r"baseline.*from (\d+) to (\d+)", wrong.message).groups()
    assert int(low) <= 64 <= int(high)


def reinforce(p, reward, batch=64, noise=0.0, baseline=0.0):
    """The exact estimator for a softmax policy, and the gradient with respect to its logits."""
    p, reward = np.array(p), np.array(reward, float)

    def sample(rng):
        counts = rng.multinomial(batch, p)
        totals = counts * (reward - baseline) + noise * np.sqrt(counts) * rng.normal(size=len(p))
        return (totals - totals.sum() * p) / batch

    return sample, p * (reward - p @ reward)


@pytest.mark.parametrize(
    ("p", "reward", "options", "status"),
    [
        ([0.7, 0.3 - 1e-6, 1e-6], [1, 0, 2], {}, "ok"),
        ([0.7, 0.3 - 1e-6, 1e-6], [1, 0, 2e4], {}, "inconclusive"),
        ([1 - 2e-7, 1e-7, 1e-7], [1, 0, 3], {}, "inconclusive"),
        ([1 - 2e-7, 1e-7, 1e-7], [1, 0, 3], {"noise": 1.0}, "inconclusive"),
    ],
)
def test_an_action_that_is_never_taken_is_no_bias(p, reward, options, status):
    assert check_estimator(*reinforce(p, reward, **options), draws=1000).status == status


def test_a_rare_action_hides_no_real_bias():
    sample, exact = reinforce([0.7, 0.3 - 1e-6, 1e-6], [1, 0, 2])
    for factor in (1.05, 0, np.array([1, 0, 1])):
        report = check_estimator(lambda rng, c=factor: c * sample(rng), exact, draws=2000)
        assert report.status == "failed"


def random_estimator(seed):
    """An unbiased estimator and its mean. Half are softmax policies, many with rare actions."""
    rng = np.random.default_rng([seed, 7])
    size, unit = rng.choice([2, 3, 5, 10, 30]), 10 ** rng.uniform(-1, 1)
    if seed % 2:
        p = softmax(rng.choice([1, 3, 6, 10]) * rng.normal(size=size))
        noise, baseline = unit * rng.choice([0, 1], 2) * rng.uniform(0, 2, 2)
        return reinforce(p, unit * rng.normal(size=size), rng.choice([1, 8, 64]), noise, baseline)
    mean, spread = rng.normal(size=size), 10 ** rng.uniform(-2, 0, size)
    noise = [
        lambda rng: rng.normal(size=size),
        lambda rng: rng.exponential(size=size) - 1,
        lambda rng: rng.lognormal(size=size) - np.exp(0.5),
        lambda rng: rng.standard_t(3, size),
        lambda rng: (rng.random(size) < 0.005) - 0.005,
    ][seed // 2 % 5]
    return lambda rng: unit * (mean + spread * noise(rng)), unit * mean


def weighted_estimator(seed):
    """An importance-weighted mean of 1, with weights from mild to extreme, and at times a base."""
    rng = np.random.default_rng([seed, 8])
    shift, batch = 10 ** rng.uniform(-0.5, 1), rng.choice([1, 16])
    size, base, steps = rng.choice([1, 4]), rng.choice([0, 0, 3]), rng.choice([0, 40])

    def sample(rng):
        if steps:  # a coin that is tossed with probability 1/2, and weighted to that of p
            p, heads = 0.5 + shift / 25, rng.binomial(steps, 0.5, batch)
            weights = (2 * p) ** heads * (2 - 2 * p) ** (steps - heads)
        else:
            weights = np.exp(shift * rng.normal(size=batch) - shift**2 / 2)
        return base + weights @ rng.normal(size=(batch, size)) ** 2 / batch

    return sample, np.full(size, base + 1.0)


def test_extreme_weights_are_inconclusive_and_mild_ones_hide_no_bias():
    def report(shift, factor):
        def sample(rng):
            return factor * np.exp(shift * rng.normal(size=16) - shift**2 / 2).mean()

        return check_estimator(sample, 1.0, draws=1000)

    assert [report(0.5, factor).status for factor in (1, 1.1)] == ["ok", "failed"]
    assert str(report(7, 1)).startswith("INCONCLUSIVE: a few draws carry the mean")
    assert failures(range(12), make=weighted_estimator, draws=300) == []


def failures(seeds, factor=1.0, make=random_estimator, **options):
    def fails(seed):
        sample, exact = make(seed)
        report = check_estimator(lambda rng: factor * sample(rng), exact, seed=seed, **options)
        return report.status == "failed"

    return [seed for seed in seeds if fails(seed)]


def test_random_right_estimators_fail_no_more_often_than_stated():
    runs = 300 if os.environ.get("NPRADAR_FULL_TESTS") else 40
    limit = binom.isf(1e-3, runs, 1e-3)
    assert len(failures(range(runs), draws=300)) <= limit < len(failures(range(20), 1.2, draws=300))


if __name__ == "__main__":
    runs, draws = map(int, [*sys.argv[1:], 1000][:2])
    for make in (random_estimator, weighted_estimator):
        failed = failures(range(runs), make=make, draws=draws)
        print(f"{make.__name__}: {len(failed)} of {runs:,} right ones failed, at seeds {failed}")

import time

import numpy as np
import pytest
from scipy.stats import binom

from npradar import InputError, check_estimator

TRUTH = np.array([1.0 + 0.5j, -2.0j, 0.7])


def noisy(mean, spread=1.0):
    return lambda rng: mean + spread * rng.normal(size=np.shape(mean))


def test_an_unbiased_estimator_passes_and_states_its_resolution():
    report = check_estimator(noisy(TRUTH), TRUTH)
    assert (report.ok, report.causes) == (True, ())
    assert report.resolution < 0.05 * 2
    assert f"{report.resolution:.3g}" in str(report)


@pytest.mark.parametrize(
    ("mean", "cause"),
    [
        (TRUTH / 2, "scale"),
        (-TRUTH, "sign"),
        (TRUTH.conj(), "conjugate"),
        (TRUTH + np.array([0, 0, 0.5]), "unexplained"),
        (TRUTH * np.nan, "nan"),
        (TRUTH[:2], "shape"),
    ],
)
def test_a_bias_is_named(mean, cause):
    # The default would make up to 50,000 draws for each, and these biases need far fewer.
    report = check_estimator(noisy(mean), TRUTH, draws=2000)
    assert (report.status, report.causes) == ("failed", (cause,))


def test_too_much_noise_is_inconclusive():
    for report in (
        check_estimator(noisy(TRUTH, 1000), TRUTH),
        check_estimator(noisy(TRUTH), TRUTH, draws=20),
        check_estimator(noisy(TRUTH), noisy(TRUTH, 1000), draws=2000),
    ):
        assert (report.ok, report.status) == (False, "inconclusive")


def test_a_noisy_reference_and_nested_estimates():
    def nested(shift):
        return lambda rng: {"a": noisy(TRUTH)(rng), "b": [noisy(np.eye(2) + shift)(rng)]}

    assert check_estimator(nested(0), nested(0), draws=1500, rtol=0.15).ok
    assert "x['b'][0]" in str(check_estimator(nested(0.5), nested(0), draws=500))


def test_a_rare_event_is_not_taken_for_a_bias():
    for seed in range(2):
        report = check_estimator(lambda rng: 1e3 * (rng.random() < 1e-3), 1.0, seed=seed)
        assert report.status == "inconclusive"
    assert "never varied" in str(check_estimator(lambda rng: 0.0, 1.0, draws=10))


def test_exact_float32_estimates_pass():
    assert check_estimator(lambda rng: TRUTH.astype(np.complex64), TRUTH).ok


@pytest.mark.parametrize("draw", ["standard_normal", "standard_exponential"])
def test_the_false_alarm_rate_holds_over_many_coordinates(draw):
    runs, rate, mean = 150, 0.1, np.full(40, float(draw == "standard_exponential"))

    def alarms(false_alarm):
        options = {"draws": 60, "false_alarm": false_alarm}
        reports = [
            check_estimator(lambda rng: getattr(rng, draw)(40), mean, seed=seed, **options)
            for seed in range(runs)
        ]
        return sum(report.status == "failed" for report in reports)

    assert alarms(rate) <= binom.isf(1e-3, runs, rate) < alarms(0.99)


@pytest.mark.slow
def test_a_bias_as_large_as_the_resolution_is_usually_caught():
    runs, size = 100, check_estimator(noisy(1.0), 1.0, draws=300).resolution

    def caught(bias):
        reports = [check_estimator(noisy(1 + bias), 1.0, draws=300, seed=s) for s in range(runs)]
        return sum(report.status == "failed" for report in reports)

    assert caught(size / 2) < binom.ppf(1e-3, runs, 0.9) <= caught(size)


def test_the_draws_do_not_depend_on_the_clock(monkeypatch):
    for clock in ("perf_counter", "monotonic", "process_time"):
        monkeypatch.setattr(time, clock, None)
    report = check_estimator(noisy(TRUTH, 0.01), TRUTH)
    monkeypatch.undo()
    assert "\n  1,000 draws" in report.message


def test_bad_arguments():
    with pytest.raises(InputError, match="function"):
        check_estimator(TRUTH, TRUTH)
    with pytest.raises(InputError, match="false_alarm"):
        check_estimator(noisy(TRUTH), TRUTH, false_alarm=0)


@pytest.mark.parametrize(("unused", "ok"), [(np.zeros(3), True), (None, True), (np.ones(3), False)])
def test_a_gradient_of_none_is_zero(unused, ok):
    expected = {"w": 1.0, "unused": unused}
    report = check_estimator(lambda rng: {"w": 1.0, "unused": None}, expected, draws=10)
    assert (report.ok, report.causes) == (ok, () if ok else ("zero",))

"""A recorded step's draws: a sampler written apart from the core passes, and each slip is named."""

import inspect
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from npradar.learn import Settings
from npradar.radar import Scenario
from npradar.vectors import check_step


def batch(rng, n, scenario, v, prior):
    K, rho = scenario.chips, scenario.rho

    def normal(*shape):
        return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / math.sqrt(2)

    y = np.exp(2j * np.pi * rng.random(K)) * (0.5 + rng.random(K))
    y /= np.linalg.norm(y)
    dither = normal(n, K)
    a = math.sqrt(1 - v) * y + math.sqrt(v / K) * dither
    labels = rng.random(n) < prior

    alpha = 10 ** (scenario.snr_db / 20) * normal(n, 1)
    beta = rng.choice(scenario.clutter_shape, (n, 1))
    nu = np.sqrt(scenario.clutter_power / np.vectorize(math.gamma)(1 + 2 / beta))
    moduli = nu * rng.exponential(size=(n, 2 * K - 1)) ** (1 / beta)
    gamma = moduli * np.exp(2j * np.pi * rng.random((n, 2 * K - 1)))
    clutter = sum(gamma[:, [g + K - 1]] * (a @ np.eye(K, k=g)) for g in range(1 - K, K))
    omega = rho ** np.abs(np.subtract.outer(range(K), range(K)))
    noise = normal(n, K) @ np.linalg.cholesky(omega).T
    z = labels[:, None] * alpha * a + clutter + noise
    return {"a": a, "labels": labels, "z": z}


def checked(*edits, seed=0, n=8192, v=10**-1.5, prior=0.5, **scenario):
    source = inspect.getsource(batch)
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in source
        source = source.replace(old, new)
    exec(source, scope := {"np": np, "math": math, "lfilter": lfilter})
    scenario = Scenario(**scenario)
    step = scope["batch"](np.random.default_rng(seed), n, scenario, v, prior)
    return check_step(step, scenario, Settings(policy_variance=v, target_prior=prior))


NOISE, ALPHA = "normal(n, K) @ np.linalg.cholesky(omega).T", "normal(n, 1)"
PHASE, DITHER = "np.exp(2j * np.pi * rng.random((n, 2 * K - 1)))", "dither = normal(n, K)"
RIGHT = {
    "as written": (),
    "a symmetric root": (
        NOISE,
        "(lambda w, U: normal(n, K) @ (U * w**0.5) @ U.T)(*np.linalg.eigh(omega))",
    ),
    "mirrored cells": ("k=g", "k=-g"),
    "sorted labels": ("rng.random(n) < prior", "np.arange(n) < n / 2"),
    "the policy off": ("math.sqrt(1 - v) * y + math.sqrt(v / K) * dither", "np.tile(y, (n, 1))"),
    "any waveforms": ("math.sqrt(1 - v) * y + math.sqrt(v / K) * dither", "dither / K**0.5"),
    "no targets": ("< prior", "< 0"),
    "reals in turn": ('"z": z', '"z": z.copy().view(float)'),
    "stacked reals": ('"z": z', '"z": np.hstack([z.real, z.imag])'),
    "a column a sample": ('"a": a', '"a": a.T', '"z": z', '"z": z.T'),
    "four decimals": ('"a": a', '"a": a.round(4)', '"z": z', '"z": z.round(4)'),
}


@pytest.mark.parametrize("edits", RIGHT.values(), ids=RIGHT)
@pytest.mark.slow
def test_any_sampler_with_the_right_distribution_passes(edits):
    checked(*edits, n=2048).require()


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


WRONG = [
    slow("target_power", ("snr_db / 20", "snr_db / 20 + 0.05"), {}),
    slow("target_power", ("snr_db / 20", "snr_db / 20 - 0.05"), {"clutter_shape": 0.25}),
    slow("target_power", ("snr_db / 20", "snr_db / 10"), {"chips": 1}),
    slow("noise_power", (NOISE, f"10**0.05 * {NOISE}"), {}),
    slow("noise_power", (NOISE, f"10**-0.05 * {NOISE}"), {"clutter_shape": 0.5}),
    slow("noise_power", (NOISE, f"2**0.5 * {NOISE}"), {"chips": 32, "n": 2048}),
    slow("noise_correlation", ("omega = rho", "omega = 0.0"), {}),
    slow("noise_correlation", ("cholesky(omega).T", "cholesky(omega)"), {}),
    slow("noise_correlation", ("np.linalg.cholesky(omega).T", "omega"), {}),
    slow("clutter_power", (" / np.vectorize(math.gamma)(1 + 2 / beta)", ""), {"clutter_shape": 1}),
    slow("clutter_power", ("moduli = nu", "moduli = nu**2"), {}),
    slow("clutter_power", ("moduli = nu", "moduli = 0 * nu"), {}),
    slow("clutter_power", ("moduli = nu", "moduli = 4 * nu"), {"clutter_shape": 0.25}),
    slow("clutter_shape", ("scenario.clutter_shape", "[2.0]"), {"clutter_shape": 0.5}),
    slow("clutter_shape", ("scenario.clutter_shape", "[0.5]"), {}),
    slow("clutter_shape weibull_exponent", ("** (1 / beta)", "** beta"), {}),
    slow("target_power noise_power", (" / math.sqrt(2)", "", "v / K", "v / K / 2"), {}),
    ("not_circular", (PHASE, f"np.sign({PHASE}.real)"), {}),
    ("not_circular", (PHASE, PHASE.replace("2j * np.pi", "1j")), {}),
    ("not_circular", (NOISE, f"2**0.5 * ({NOISE}).real"), {}),
    ("not_circular", (ALPHA, f"2**0.5 * {ALPHA}.real"), {}),
    ("not_circular", (ALPHA, f"abs({ALPHA})"), {}),
    ("not_circular", (DITHER, f"{DITHER}.real * 2**0.5"), {}),
    ("rows_dependent", (NOISE, "lfilter([0.51**0.5], [1, -rho], normal(n, K), axis=0)"), {}),
    ("rows_dependent", (NOISE, f"({NOISE})[0]"), {}),
    ("rows_dependent", (NOISE, f"np.tile(({NOISE})[: n // 2], (2, 1))"), {}),
    ("rows_dependent", (NOISE, NOISE.replace("normal(n, K)", "dither")), {}),
    ("rows_dependent", ("gamma[:, [", "gamma[:1, ["), {}),
    ("rows_dependent steady_target", (ALPHA, "normal(1, 1)"), {}),
    ("steady_target", (ALPHA, "1"), {}),
    slow("steady_target", (ALPHA, "np.exp(2j * np.pi * rng.random((n, 1)))"), {}),
    slow("clutter_follows_label", ("+ clutter", "+ labels[:, None] * clutter"), {}),
    slow("clutter_follows_label", ("+ clutter", "+ ~labels[:, None] * clutter"), {}),
    slow("clutter_follows_label", ("+ noise", "+ (1 + labels[:, None] / 3) * noise"), {}),
    slow("shift_wraps", ("(a @ np.eye(K, k=g))", "np.roll(a, g, 1)"), {}),
    slow("shift_transposed", ("k=g", "k=-g"), {"clutter_db": np.linspace(-20, 0, 15)}),
    slow("tries_not_used", ("alpha * a", "alpha * y", "(a @", "(y @"), {}),
    slow("tries_not_used", ("alpha * a", "alpha * y", "(a @", "(y @"), {"v": 1e-3}),
    slow("draw_shape", (ALPHA, "normal(n, K)"), {}),
    slow("draw_shape", ("[g + K - 1]", "[0]"), {}),
    slow("clutter_power", ("moduli = nu", "moduli = 200 * nu"), {"clutter_shape": 0.25}),
    slow("clutter_power", ("moduli = nu", "moduli = 30 * nu"), {}),
    slow("labels", ('"labels": labels', '"labels": ~labels'), {}),
    ("target_prior", ("< prior", "< 0.45"), {}),
    ("variance_per_part", ("v / K", "2 * v / K"), {}),
    ("policy_variance", ("math.sqrt(v / K)", "v / K"), {}),
    ("policy_variance", ("v / K", "v"), {}),
    ("policy_variance", (DITHER, "dither = normal(n, 1)"), {}),
    (
        "policy_variance",
        ("    labels =", "    a /= np.linalg.norm(a, axis=1)[:, None]; labels ="),
        {},
    ),
    ("policy_mean", ("math.sqrt(1 - v) * y", "y"), {}),
]


@pytest.mark.parametrize(("causes", "edits", "options"), WRONG)
def test_a_mistake_is_named_and_nothing_else_is(causes, edits, options):
    report = checked(*edits, **options)
    assert (report.status, set(report.causes)) == ("failed", set(causes.split()))


@pytest.mark.slow
def test_a_subclass_is_held_to_its_own_echoes():
    class Reflector(Scenario):
        def draw_clutter(self, rng, n, dtype):
            return super().draw_clutter(rng, n, dtype) + 0.5 * (np.arange(self.n_cells) == 5)

    step = batch(rng := np.random.default_rng(0), 2048, Scenario(), 10**-1.5, 0.5)
    for channel, causes in ((Reflector(), ()), (Reflector(snr_db=16), ("target_power",))):
        z = channel(rng, step["a"], step["labels"])
        assert check_step(step | {"z": z}, Reflector()).causes == causes


@pytest.mark.slow
def test_the_figures_show_what_the_batch_has_with_honest_errors():
    figures = checked(NOISE, f"2**0.5 * {NOISE}", n=4096).figures
    for name, truth in {"SNR, dB": 9.49, "noise power, dB": 3.01, "noise correlation": 0.7}.items():
        assert abs(figures[name].value - truth) < 4 * figures[name].error < 0.1 * truth


@pytest.mark.parametrize("n", [1, 2, 7, 150, 600])
def test_too_few_rows_are_inconclusive(n):
    report = checked(n=n)
    assert (report.status, report.ok, report.causes) == ("inconclusive", False, ())


def test_the_causes_are_documented():
    page = (Path(__file__).parents[2] / "docs" / "vectors.md").read_text("utf-8")
    causes = {cause for case in WRONG for cause in getattr(case, "values", case)[0].split()}
    assert [cause for cause in causes if f"`{cause}`" not in page] == []


def varied(seed):
    """A size and a scenario at random."""
    rng = np.random.default_rng([1, seed])
    shapes = [2, 2, 1, 0.5, 0.25, (0.25, 0.5, 0.75, 1)]
    chips = int(rng.choice([1, 2, 3, 8, 8, 8, 13, 20]))
    return {
        "seed": seed,
        "n": int(rng.choice([500, 1024, 2048, 8192])),
        "v": 10 ** rng.uniform(-4, -0.3),
        "prior": rng.choice([0.5, 0.5, 0.25]),
        "chips": chips,
        "snr_db": rng.uniform(-5, 35),
        "rho": rng.choice([0.7, 0, -0.5, 0.99]),
        "clutter_db": rng.uniform(-30, 20) + rng.choice([0, 5]) * rng.normal(size=2 * chips - 1),
        "clutter_shape": shapes[rng.integers(len(shapes))],
    }


@pytest.mark.slow
def test_right_steps_fail_at_the_stated_rate():
    failures = sum(checked(**varied(seed)).status == "failed" for seed in range(200))
    assert stats.binomtest(failures, 200, 0.001, "greater").pvalue > 0.001

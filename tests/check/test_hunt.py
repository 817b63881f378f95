"""A seeded hunt for false passes and false alarms.

``python tests/check/test_hunt.py 5250`` runs that many cases and prints the table in the docs.
"""

import importlib
import os
import sys
from collections import Counter

import numpy as np
import pytest

from npradar import check_gradient

FRAMEWORKS = ("torch", "jax.numpy", "torch", *["numpy"] * 18)
DTYPES = ("float64", "float64", "float32", "float32", "float32", "float16", "bfloat16")

# name: (f, its gradient), in terms of a framework m, a point u, a matrix A and a vector b
FUNCTIONS = {
    "squares": (
        lambda m, u, A, b: ((A @ u - b) ** 2).sum(),
        lambda m, u, A, b: 2 * A.T @ (A @ u - b),
    ),
    "tanh": (
        lambda m, u, A, b: b @ m.tanh(A @ u),
        lambda m, u, A, b: A.T @ (b / m.cosh(A @ u) ** 2),
    ),
    "relu": (
        lambda m, u, A, b: b @ ((A @ u + b) * (A @ u + b > 0)),
        lambda m, u, A, b: A.T @ (b * (A @ u + b > 0)),
    ),
    "logsumexp": (
        lambda m, u, A, b: m.log(m.exp(A @ u).sum()),
        lambda m, u, A, b: A.T @ m.exp(A @ u) / m.exp(A @ u).sum(),
    ),
    "exp": (lambda m, u, A, b: (m.exp(u) - 1).sum(), lambda m, u, A, b: m.exp(u)),
    "sine": (lambda m, u, A, b: m.sin(8 * u).mean(), lambda m, u, A, b: 8 * m.cos(8 * u) / len(u)),
    "norm": (
        lambda m, u, A, b: m.sqrt((u * u).sum()),
        lambda m, u, A, b: u / m.sqrt((u * u).sum()),
    ),
    "log": (lambda m, u, A, b: m.log(abs(u)).sum(), lambda m, u, A, b: 1 / u),
    "abs": (lambda m, u, A, b: abs(u).sum(), lambda m, u, A, b: m.sign(u)),
    "power": (
        lambda m, u, A, b: (abs(u) ** 1.5).sum(),
        lambda m, u, A, b: 1.5 * m.sign(u) * abs(u) ** 0.5,
    ),
}


def planted(rng, truth):
    """A factor and a shift that spoil a gradient by 1.2% of its largest entry or more."""
    n, top = len(truth), np.abs(truth).max()
    size = rng.choice([-1, 1]) * 10 ** rng.uniform(np.log10(0.012), 0)
    one = np.arange(n) == rng.integers(n)
    clear = np.arange(n) == rng.choice(np.flatnonzero(np.abs(truth) > 0.02 * top))
    return [
        (1 + size, 0),
        (-1, 0),
        (1, size * top * one),
        (1, size * top * (one - 1.0 * np.roll(one, 1) * (n > 1))),
        (1, size * top * rng.choice([-1, 1], n)),
        (1 - 2 * clear, 0),
        (1 - clear, 0),
    ][rng.integers(7)]


def hunt(seed):
    """Check one right gradient and one wrong one. Returns the kind of case and both statuses."""
    rng = np.random.default_rng(seed)
    framework, dtype = FRAMEWORKS[seed % len(FRAMEWORKS)], str(rng.choice(DTYPES))
    dtype = "float16" if (framework, dtype) == ("numpy", "bfloat16") else dtype
    m, name = importlib.import_module(framework), str(rng.choice(list(FUNCTIONS)))
    function, gradient = FUNCTIONS[name]
    n = int(rng.choice([1, 3, 8, 40, 300, 3000], p=[0.15, 0.35, 0.3, 0.06, 0.08, 0.06]))

    def native(values, like=None):
        return m.asarray(np.array(values, float), dtype=like or getattr(m, dtype))

    def exact(values):
        return np.array(values.tolist())

    span = 1 if "16" in dtype else 6
    unit = 10 ** (rng.uniform(-span, span) + rng.uniform(-span, span, n) / 2 * rng.integers(2))
    gain, offset = 2.0 ** int(rng.integers(-3 * span, 3 * span)), float(rng.choice([0, 0, 0, 100]))
    gain = np.float64(gain) if seed % 2 and m is np else gain  # which hides the dtype of f
    u = rng.normal(size=n)
    if rng.random() < 0.3 and n > 1 and name not in ("log", "abs"):
        u[rng.integers(n)] = rng.choice([0, 1e-5, -2e-16, 1e-30])
    A, b = rng.normal(size=(4, n)) / n**0.5, rng.normal(size=4)
    x, unit, A, b = map(native, (u * unit, unit, A, b))
    stubborn = dtype != "float64" and rng.random() < 0.3  # f casts x back to its own dtype

    def inputs(x):
        if stubborn:
            x = m.asarray(x, dtype=unit.dtype)
        return m, x / unit, A, b

    def f(x):
        return gain * (function(*inputs(x)) + offset)

    def right(x):
        return gain * gradient(*inputs(x)) / unit

    truth = gain * gradient(np, exact(x) / exact(unit), exact(A), exact(b)) / exact(unit)
    if not (truth.any() and np.isfinite(exact(right(x))).all() and np.isfinite(float(f(x)))):
        return None
    factor, shift = planted(rng, truth)
    only_narrow = rng.random() < 0.3  # the mistake goes away in float64

    def wrong(x):
        if only_narrow and x.dtype != unit.dtype:
            return right(x)
        return right(x) * native(factor, x.dtype) + native(shift, x.dtype)

    statuses = []
    for grad in (right, wrong):
        report = check_gradient(f, grad, x, seed=seed)
        error = np.abs(exact(grad(x)) - truth).max() / np.abs(truth).max()
        case = (
            f"seed {seed}: {name}, {framework}, {dtype}, {n} entries, off by {error:.2g}\n{report}"
        )
        assert not (report.ok and error > 0.01), f"false pass, {case}"
        assert not (report.status == "failed" and grad is right), f"false alarm, {case}"
        statuses.append(report.status)
    return dtype + " (f casts x back)" * stubborn, *statuses


def results(seeds):
    for seed in seeds:
        with np.errstate(all="ignore"):
            if FRAMEWORKS[seed % len(FRAMEWORKS)] == "jax.numpy":
                jax = importlib.import_module("jax")
                with jax.enable_x64(np.random.default_rng(seed).choice(DTYPES) == "float64"):
                    result = hunt(seed)
            else:
                result = hunt(seed)
        if result:
            yield result


@pytest.mark.parametrize(
    "framework",
    ["numpy", *(pytest.param(name, marks=pytest.mark.slow) for name in ("torch", "jax.numpy"))],
)
def test_wrong_is_never_ok_and_right_is_never_failed(framework, needs):
    needs(framework.split(".")[0])
    count = 630 if os.environ.get("NPRADAR_FULL_TESTS") else 42
    found = list(
        results(seed for seed in range(count) if FRAMEWORKS[seed % len(FRAMEWORKS)] == framework)
    )
    ordinary = [statuses for kind, *statuses in found if kind in ("float64", "float32")]
    assert ordinary.count(["ok", "failed"]) >= 0.9 * len(ordinary) > 0


if __name__ == "__main__":
    tally = Counter()
    for kind, right, wrong in results(range(int(sys.argv[1]))):
        tally[kind, "cases"] += 1
        tally[kind, "right"] += right == "inconclusive"
        tally[kind, "wrong"] += wrong == "inconclusive"
    print("| x | Cases | Right, inconclusive | Wrong, inconclusive |\n|---|---|---|---|")
    for kind in sorted({kind for kind, _ in tally}):
        cases, right, wrong = (tally[kind, column] for column in ("cases", "right", "wrong"))
        print(f"| {kind} | {cases:,} | {right / cases:.1%} | {wrong / cases:.1%} |")

"""A seeded hunt for false passes and false alarms.

``python tests/check/test_hunt.py 5700`` tries that many seeds and prints a table like the docs'.
A dtype after the number keeps only the cases of that dtype.
"""

import importlib
import os
import sys
from collections import Counter
from contextlib import ExitStack
from itertools import count, islice
from types import SimpleNamespace

import numpy as np
import pytest

from npradar import check_gradient

FRAMEWORKS = ("torch", "jax.numpy", "torch", *["numpy"] * 81)
TAU = 2 * np.pi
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
# name: (a term with a jump every p, its slope between the jumps, its average slope)
JUMPS = {
    "wrap": (
        lambda m, u, p: m.arctan2(m.sin(u * (TAU / p)), m.cos(u * (TAU / p))) * (p / TAU),
        1,
        0,
    ),
    "modulus": (lambda m, u, p: u % p, 1, 0),
    "round": (lambda m, u, p: m.round(u / p) * p, 0, 1),
    "floor": (lambda m, u, p: m.floor(u / p) * p, 0, 1),
}
LARGE = ("squares", "sine", "norm", "log", "abs", "power")  # these can take large arguments


def planted(rng, truth, average):
    """A factor and a shift that spoil a gradient by 1.2% of its largest entry or more."""
    n, top = len(truth), np.abs(truth).max()
    if abs(average) > 0.012 * top and rng.random() < 0.7:
        return 1, np.full(n, average)
    size = rng.choice([-1, 1]) * 10 ** rng.uniform(np.log10(0.012), 0)
    one = np.arange(n) == rng.integers(n)
    clear = np.arange(n) == rng.choice(np.flatnonzero(np.abs(truth) > 0.02 * top))
    return [
        (1 + size, 0),
        (-1, 0),
        (0, 0),
        (1, size * top * one),
        (1, size * top * (one - 1.0 * np.roll(one, 1) * (n > 1))),
        (1, size * top * rng.choice([-1, 1], n)),
        (1 - 2 * clear, 0),
        (1 - clear, 0),
    ][rng.integers(8)]


def exact(values):
    return np.array(values.tolist())


def term(rng, m, dtype, gain, stubborn):
    """One array of x, with a function of it and that function's gradient."""
    name = str(rng.choice(list(FUNCTIONS)))
    function, gradient = FUNCTIONS[name]
    n = int(rng.choice([1, 3, 8, 40, 300, 3000], p=[0.15, 0.38, 0.35, 0.07, 0.04, 0.01]))
    span, digits = {"float64": (6, 9), "float32": (6, 4)}.get(dtype, (1, 0))
    jumps = str(rng.choice(list(JUMPS))) if digits and rng.random() < 0.35 else ""
    spread = rng.uniform(-span, span, n) / 2 * (rng.integers(2) and not jumps)
    unit, u = 10 ** (rng.uniform(-span, span) + spread), rng.normal(size=n)
    size = 10 ** rng.uniform(0, digits) if name in LARGE and rng.random() < 0.4 else 1.0
    if rng.random() < 0.3 and n > 1 and name not in ("log", "abs"):
        u[rng.integers(n)] = rng.choice([0, 1e-5, -2e-16, 1e-30])
    A, b = rng.normal(size=(4, n)) / n**0.5, rng.normal(size=4)
    x, unit, A, b = (m.asarray(a, dtype=getattr(m, dtype)) for a in (size * u * unit, unit, A, b))
    smooth = gradient(np, exact(x) / exact(unit), exact(A), exact(b))

    # The jumps are up to 1e9 times closer together than x is large, and half lie on a binary grid.
    jagged, slope, average = JUMPS.get(jumps, (lambda m, u, p: 0 * u, 0, 0))
    period = size * 10 ** -rng.uniform(0, digits)
    period = float(2 ** np.ceil(np.log2(period)) if rng.random() < 0.5 else period)
    weight = float(np.abs(smooth).max() * 10 ** rng.uniform(-1, 1)) if jumps else 0.0

    def scaled(x):
        return (m.asarray(x, dtype=unit.dtype) if stubborn else x) / unit

    def f(x):
        value = function(m, scaled(x), A, b)
        return gain * (value + weight * jagged(m, scaled(x), period).sum() if jumps else value)

    return SimpleNamespace(
        x=x,
        f=f,
        grad=lambda x: gain * (gradient(m, scaled(x), A, b) + weight * slope) / unit,
        truth=gain * (smooth + weight * slope) / exact(unit),
        average=gain * weight * (average - slope) / exact(unit)[0],
        jump=abs(gain) * weight * period if jumps else np.inf,
        text=f"{name} of {n} entries of size {size:.0e}"
        + f", {jumps} at {period:.0e}" * bool(jumps),
    )


def case(seed):
    """A function of one to three arrays, with a right and a wrong gradient, or None."""
    rng = np.random.default_rng(seed)
    framework, dtype = FRAMEWORKS[seed % len(FRAMEWORKS)], str(rng.choice(DTYPES))
    dtype = "float16" if (framework, dtype) == ("numpy", "bfloat16") else dtype
    m, span = importlib.import_module(framework), 1 if "16" in dtype else 6
    stubborn = dtype != "float64" and rng.random() < 0.3  # f casts x back to its own dtype
    gain, offset = 2.0 ** int(rng.integers(-3 * span, 3 * span)), float(rng.choice([0, 0, 0, 100]))
    gain = np.float64(gain) if seed % 2 and m is np else gain  # which hides the dtype of f
    terms = [term(rng, m, dtype, gain, stubborn)]
    for _ in range(rng.choice([0, 1, 2], p=[0.6, 0.3, 0.1])):
        # The same term is made twice, to find the gain that gives it the wanted share of f.
        key, share = rng.integers(2**32), 10 ** -rng.uniform(0, 2 if "16" in dtype else 8)
        trial = term(np.random.default_rng(key), m, dtype, 1.0, stubborn)
        first, this = (np.abs(t.truth * exact(t.x)).sum() for t in (terms[0], trial))
        factor = float(2 ** np.ceil(np.log2(share * first / this)))
        terms.append(term(np.random.default_rng(key), m, dtype, factor, stubborn))
    x = [t.x for t in terms]

    def f(x):
        return sum(t.f(a) for t, a in zip(terms, x, strict=True)) + gain * offset

    def right(x):
        return [t.grad(a) for t, a in zip(terms, x, strict=True)]

    values = [*map(exact, right(x)), *(t.truth for t in terms), float(f(x))]
    if not (all(t.truth.any() for t in terms) and all(np.isfinite(a).all() for a in values)):
        return None
    # No step can see a jump, or the whole effect of an array, that is lost in the rounding of f.
    effects = [np.abs(t.truth * exact(t.x)).max() for t in terms]
    rounding = (abs(values[-1]) + max(effects)) * (m.finfo(x[0].dtype).eps if stubborn else 2e-16)
    if min(t.jump for t in terms) < 1000 * float(rounding) or min(effects) < 10 * float(rounding):
        return None
    spoilt, only_narrow = rng.integers(len(terms)), rng.random() < 0.3
    factor, shift = planted(rng, terms[spoilt].truth, terms[spoilt].average)

    def wrong(x):
        arrays, given = right(x), x[spoilt].dtype
        if not only_narrow or given == terms[spoilt].x.dtype:  # or it goes away in float64
            a, b = (m.asarray(np.array(v, float), dtype=given) for v in (factor, shift))
            arrays[spoilt] = arrays[spoilt] * a + b
        return arrays

    kind = dtype + " (f casts x back)" * stubborn
    text = f"seed {seed}: {framework}, {kind}; " + "; ".join(t.text for t in terms)
    return SimpleNamespace(f=f, right=right, wrong=wrong, x=x, terms=terms, kind=kind, text=text)


def outcome(c, grad, seed):
    """The status, or what is wrong with it."""
    report = check_gradient(c.f, grad, c.x, seed=seed)
    pairs = zip(map(exact, grad(c.x)), (t.truth for t in c.terms), strict=True)
    error = max(np.abs(got - truth).max() / np.abs(truth).max() for got, truth in pairs)
    if report.ok and error > 0.01:
        return "false pass"
    return "false alarm" if report.status == "failed" and grad is c.right else report.status


def dtype_of(seed):
    return np.random.default_rng(seed).choice(DTYPES)


def results(seeds):
    for seed in seeds:
        with ExitStack() as stack:
            stack.enter_context(np.errstate(all="ignore"))
            if FRAMEWORKS[seed % len(FRAMEWORKS)] == "jax.numpy":
                is_double = dtype_of(seed) == "float64"
                stack.enter_context(importlib.import_module("jax").enable_x64(is_double))
            c = case(seed)
            outcomes = c and (outcome(c, c.right, seed), outcome(c, c.wrong, seed))
        if c:
            yield c, *outcomes


@pytest.mark.parametrize(
    "framework",
    ["numpy", *(pytest.param(name, marks=pytest.mark.slow) for name in ("torch", "jax.numpy"))],
)
def test_wrong_is_never_ok_and_right_is_never_failed(framework, needs):
    needs(framework.split(".")[0])
    in_ci, quick = {"numpy": (243, 27), "torch": (60, 0), "jax.numpy": (30, 0)}[framework]
    seeds = (seed for seed in count() if FRAMEWORKS[seed % len(FRAMEWORKS)] == framework)
    found = list(results(islice(seeds, in_ci if os.environ.get("NPRADAR_FULL_TESTS") else quick)))
    assert [c.text for c, *outcomes in found if "false" in "".join(outcomes)] == []
    ordinary = [outcomes for c, *outcomes in found if c.kind in ("float64", "float32")]
    assert ordinary.count(["ok", "failed"]) >= 0.8 * len(ordinary) > 0


@pytest.mark.parametrize("seed", [201071, 401180, 600015])
@pytest.mark.slow
def test_long_steps_over_fine_structure_fail_no_right_gradient(seed):
    ((_, right, wrong),) = results([seed])
    assert "false" not in right + wrong


if __name__ == "__main__":
    tally = Counter()
    seeds, dtypes = int(sys.argv[1]), sys.argv[2:] or DTYPES
    for c, right, wrong in results(seed for seed in range(seeds) if dtype_of(seed) in dtypes):
        tally.update([(c.kind, "cases"), (c.kind, "right", right), (c.kind, "wrong", wrong)])
        tally.update([right, wrong])
        if "false" in right + wrong:
            print(f"{right}, {wrong}: {c.text}", flush=True)
    print(f"{tally['false pass']} false passes and {tally['false alarm']} false alarms")
    print("| x | Cases | Right, inconclusive | Wrong, inconclusive |\n|---|---|---|---|")
    for kind in sorted(key[0] for key in tally if key[1:] == ("cases",)):
        cases = tally[kind, "cases"]
        right, wrong = (tally[kind, which, "inconclusive"] / cases for which in ("right", "wrong"))
        print(f"| {kind} | {cases:,} | {right:.1%} | {wrong:.1%} |")

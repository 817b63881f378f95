"""A seeded hunt for wrong verdicts where a copy of the problem could differ from the user's.

``python tests/check/test_hunt_inputs.py 1200`` tries that many seeds, and counts the verdicts.
Dtypes after the number take the place of float32.
"""

import importlib
import os
import sys
import warnings
from collections import Counter

import numpy as np
import pytest

from npradar import check_gradient

FRAMEWORKS = ("torch", "numpy", "numpy", "numpy", "numpy")


def exact(values):
    return np.array((values.to_dense() if hasattr(values, "to_dense") else values).tolist())


def layout_case(rng, m, dtype):
    """The wrong gradient reads the memory of x as if it were contiguous, or its indices swapped."""
    layouts = {
        "transposed": lambda a: a[:, :, 0].T,
        "permuted": lambda a: m.moveaxis(a, 0, -1),
        "sliced": lambda a: a[:, ::2],
        "column": lambda a: a[:, 1, 1],
        "broadcast": lambda a: m.broadcast_to(a[0, 0], (3, 4)),
    }
    if m is np:
        layouts["reversed"] = lambda a: a[0, :, ::-1]
        layouts["windows"] = lambda a: np.lib.stride_tricks.sliding_window_view(a.ravel()[:6], 3)
    else:
        layouts["offset"] = lambda a: a[1:]
        layouts["windows"] = lambda a: a.ravel()[:6].unfold(0, 3, 1)
        layouts["COO"] = lambda a: a[0].triu().to_sparse()
        layouts["CSR"] = lambda a: a[0].triu().to_sparse_csr()
        layouts["CSC"] = lambda a: a[0].triu().to_sparse_csc()
        layouts["BSR"] = lambda a: a[0].triu().to_sparse_bsr(2)
    name = rng.choice(list(layouts))
    x = layouts[name](m.asarray(rng.normal(size=(3, 4, 4)), dtype=dtype))
    is_sparse, weights = name.isupper(), m.asarray(rng.uniform(1, 2, x.shape), dtype=dtype)

    def dense(a):
        assert getattr(a, "layout", None) == getattr(x, "layout", None)
        return a.to_dense() if is_sparse else a

    def misread(a):
        if is_sparse:
            return dense(a).T
        if m is not np:
            size = a.untyped_storage().nbytes() // a.element_size()
            return a.as_strided((size,), (1,), 0)[m.arange(a.numel()) % size].view(a.shape)
        return a.ravel("K").reshape(a.shape) if a.strides[-1] > 0 and 0 not in a.strides else -a

    def f(a):
        return (weights * m.sin(dense(a))).sum()

    stored = m.asarray(exact(x) != 0)
    gradients = [lambda a, read=read: weights * m.cos(read(a)) for read in (dense, misread)]
    truth = exact(weights) * np.cos(exact(x))
    return name, f, *gradients, x, lambda got: np.abs(got - truth)[stored].max() / abs(truth).max()


def dtype_case(rng, m, dtype):
    """f has a constant c that depends on the dtype. The wrong gradient takes that of float64."""
    n, eps, seed = int(rng.choice([1, 4, 16, 200])), float(m.finfo(dtype).eps), rng.integers(2**31)
    tiny, fast = 10 ** rng.uniform(-0.5, 2), 1 + 10 ** rng.uniform(-2, 0)

    def noise(dtype):
        if m is np:
            drawn = np.float64 if dtype == np.float64 else np.float32
            return np.random.default_rng(seed).standard_normal(n, drawn).astype(dtype)
        return m.rand(n, dtype=dtype, generator=m.Generator().manual_seed(int(seed))) * 4 - 2

    kinds = {  # name: (the size of x, c, a function of u and c, its slope)
        "eps in a norm": (
            tiny * eps**0.5,
            lambda dtype: float(m.finfo(dtype).eps),
            lambda m, u, c: u / m.sqrt(u * u + c),
            lambda m, u, c: c / (u * u + c) / m.sqrt(u * u + c),
        ),
        "eps in a logarithm": (
            tiny * eps,
            lambda dtype: float(m.finfo(dtype).eps),
            lambda m, u, c: m.log(abs(u) + c),
            lambda m, u, c: m.sign(u) / (abs(u) + c),
        ),
        "fast path": (
            1.0,
            lambda dtype: 1.0 if dtype == m.float64 else fast,
            lambda m, u, c: m.tanh(c * u),
            lambda m, u, c: c / m.cosh(c * u) ** 2,
        ),
        "seeded noise": (1.0, noise, lambda m, u, c: m.sin(u + c), lambda m, u, c: m.cos(u + c)),
        "seeded dropout": (
            1.0,
            lambda dtype: noise(dtype) > -1,
            lambda m, u, c: u + m.sin(u) * c / 2,
            lambda m, u, c: 1 + m.cos(u) * c / 2,
        ),
    }
    name = rng.choice(list(kinds))
    size, constant, function, slope = kinds[name]
    x, w = (m.asarray(scale * rng.normal(size=n), dtype=dtype) for scale in (size, 1))
    offset, follows_dtype = rng.choice([0.0, 0.0, 10.0]).item(), rng.random() < 0.5
    own, wide = constant(dtype), constant(m.float64)
    truth = exact(w) * slope(np, exact(x), own if isinstance(own, float) else exact(own))

    def f(a):
        return (w * function(m, a, constant(a.dtype))).sum() + offset

    def right(a):
        return w * slope(m, a, constant(a.dtype) if follows_dtype else own)

    def wrong(a):
        return m.asarray(w * slope(m, a, wide), dtype=a.dtype)

    return name, f, right, wrong, x, lambda got: np.abs(got - truth).max() / np.abs(truth).max()


def results(seeds, dtypes=("float32",)):
    """For each seed, the kind of case and the outcomes for its right and its wrong gradient."""
    for seed in seeds:
        rng, m = np.random.default_rng(seed), importlib.import_module(FRAMEWORKS[seed % 5])
        make = dtype_case if seed % 3 else layout_case
        dtype = rng.choice(dtypes if seed % 3 else ["float32", "float64"])
        outcomes = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            name, f, right, wrong, x, error = make(rng, m, getattr(m, dtype))
            for grad in (right, wrong):
                status, off = check_gradient(f, grad, x, seed=seed).status, error(exact(grad(x)))
                if status == "ok" and off > 0.01:
                    status = "false pass"
                elif status == "failed" and grad is right and off < 0.01:
                    status = "false alarm"
                outcomes.append(status if grad is right or not off <= 0.01 else "harmless")
        yield seed, f"{name if seed % 3 else 'layouts'}, {dtype}", *outcomes


@pytest.mark.parametrize("framework", ["numpy", pytest.param("torch", marks=pytest.mark.slow)])
def test_wrong_is_never_ok_and_right_is_never_failed(framework, needs):
    needs(framework)
    count = 150 if os.environ.get("NPRADAR_FULL_TESTS") else 25
    found = list(results(seed for seed in range(count) if FRAMEWORKS[seed % 5] == framework))
    assert [row for row in found if "false" in row[2] + row[3]] == []
    decided = [row for row in found if "inconclusive" not in row]
    assert len(decided) >= 0.8 * len(found)


if __name__ == "__main__":
    tally = Counter()
    for seed, kind, right, wrong in results(range(int(sys.argv[1])), sys.argv[2:] or ["float32"]):
        tally[kind, right, wrong] += 1
        if "false" in right + wrong:
            print(f"seed {seed}, {kind}: {right}, {wrong}", flush=True)
    for (kind, right, wrong), cases in sorted(tally.items()):
        print(f"{cases:5} {kind}: right {right}, wrong {wrong}")

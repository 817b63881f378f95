"""A seeded hunt for wrong verdicts on layers with padding, ties, or mistakes with memory.

``python tests/check/test_hunt_layers.py 600`` tries that many seeds, and counts the verdicts.
"""

import importlib
import os
import sys
from collections import Counter

import numpy as np
import pytest

from npradar import check_backward


def rows(m, a):
    return a.sum(-1)[..., None]


def normalize(m, x, dy, eps):
    size = m.sqrt(rows(m, x * x) + eps)
    y = x / size
    return y, (dy - y * rows(m, y * dy)) / size


def layer_norm(m, x, dy, eps):
    y, dx = normalize(m, x - rows(m, x) / x.shape[-1], dy, eps)
    return y, dx - rows(m, dx) / x.shape[-1]


STEEP_AT_ZERO = {  # each gives y and dx
    "normalize": normalize,
    "layer norm": layer_norm,
    "ReLU of a norm": lambda m, x, dy, eps: (
        normalize(m, x, dy, eps)[0] * (x > 0),
        normalize(m, x, dy * (x > 0), eps)[1],
    ),
    "arcsinh": lambda m, x, dy, eps: (m.arcsinh(x / eps**0.5), dy / m.sqrt(x * x + eps)),
    "root": lambda m, x, dy, eps: (
        m.sqrt(abs(x) + eps),
        dy * m.sign(x + eps) / m.sqrt(abs(x) + eps) / 2,
    ),
}


def padding_case(rng, m, dtype):
    """Up to 39 of 40 rows are padding. The wrong pass is 20% to 90% off in the real rows alone."""
    name = rng.choice(list(STEEP_AT_ZERO))
    real, padded, width = rng.choice([1, 3, 12]), rng.choice([1, 1, 3, 39]), rng.choice([4, 8, 32])
    eps = 1e-4 if dtype == m.float16 else float(rng.choice([1e-24, 1e-12, 1e-6]))
    filler = rng.choice([0, 0, 1.0]) if name == "layer norm" and eps > 1e-20 else 0
    x = np.vstack([rng.normal(size=(real, width)), np.full((padded, width), filler)])
    is_real = np.arange(len(x))[:, None] < real
    factor = 1 + is_real * rng.choice([-1, 1]) * rng.uniform(0.2, 0.9)
    x, factor = (m.asarray(a, dtype=dtype) for a in (x, factor))
    gain = float(rng.choice([1, 1, 2.0**-6]))

    def right(x, dy):
        return gain * STEEP_AT_ZERO[name](m, x, dy, eps)[1]

    def f(x):
        return gain * STEEP_AT_ZERO[name](m, x, x, eps)[0]

    def wrong(x, dy):
        return factor * right(x, dy)

    is_harmless = name == "ReLU of a norm" and not (x > 0).any()
    return f"padding, {name}", f, right, None if is_harmless else wrong, x


def tie_case(rng, m, dtype):
    """The right pass breaks ties in a random order. The wrong one gives each tied entry all."""
    n = int(rng.choice([4, 7, 12, 30]))
    windows = np.arange(n - 2)[:, None] + np.arange(3)
    name, (groups, ranks) = list(
        {
            "sort": (np.arange(n)[None], np.arange(n)),
            "top 3": (np.arange(n)[None], [-1, -2, -3]),
            "median": (np.arange(n)[None], [n // 2]),
            "maximum": (np.arange(n)[None], [-1]),
            "overlapping pooling": (windows, [-1]),
            "median filter": (windows, [1]),
        }.items()
    )[rng.integers(6)]
    x, order = rng.integers(3, size=n) - rng.integers(2), rng.permutation(n)
    shift = rng.integers(4, size=n) * rng.choice([0, 0, 1])  # so that the tie is not one of x
    inner = [np.positive, np.abs, lambda x: np.maximum(x, 0)][rng.choice(3, p=[0.6, 0.2, 0.2])]

    def chosen(x):
        values = inner(x + shift.astype(x.dtype))
        places = np.lexsort((order[groups], values[groups]))[:, ranks]
        return values, np.take_along_axis(groups, places, 1)

    def slope(x):
        return np.sign(inner(x + shift)) * np.sign(x + shift) if inner is not np.positive else 1

    def right(x, dy):
        return (np.bincount(chosen(x)[1].ravel(), dy.ravel(), n) * slope(x)).astype(x.dtype)

    def wrong(x, dy):
        values, places = chosen(x)
        is_tied = values[groups][:, None] == values[places][..., None]
        each = np.einsum("gr,grw->gw", dy, is_tied)
        return (np.bincount(groups.ravel(), each.ravel(), n) * slope(x)).astype(x.dtype)

    x = (x - shift).astype(dtype)
    dy = rng.uniform(1, 2, (len(groups), len(ranks)))
    is_harmless = np.allclose(right(x, dy), wrong(x, dy), rtol=0.01)
    return f"ties, {name}", lambda x: np.take(*chosen(x)), right, None if is_harmless else wrong, x


def memory_case(rng, m, dtype):
    """The wrong pass is right for a contiguous dy, and the first time that it is called."""
    shape = tuple(rng.integers(2, 6, rng.integers(2, 5)).tolist())

    def as_if_contiguous(a):
        if m is np:
            return a.ravel("K").reshape(shape)
        size = a.untyped_storage().nbytes() // a.element_size()
        return a.as_strided((size,), (1,), 0)[m.arange(a.numel()) % size].view(shape)

    def right(x, dy):
        return m.cos(x) * dy

    mistakes = {
        "layout of dy": lambda x, dy: right(x, as_if_contiguous(dy)),
        "dy overwritten": lambda x, dy: m.multiply(m.cos(x), dy, out=dy),
        "x overwritten": lambda x, dy: m.cos(x, out=x) * dy,
    }
    name = rng.choice(list(mistakes))
    return name, m.sin, right, mistakes[name], m.asarray(rng.normal(size=shape), dtype=dtype)


def results(seeds, framework):
    """For each seed, the kind of case and the outcomes for its right and its wrong pass."""
    m = importlib.import_module(framework)
    makers = [padding_case, memory_case, tie_case] if m is np else [padding_case, memory_case]
    for seed in seeds:
        rng = np.random.default_rng(seed)
        dtype = rng.choice(["float64", "float32", "float16" if m is np else "bfloat16"])
        name, f, right, wrong, x = makers[seed % len(makers)](rng, m, getattr(m, dtype))
        first = check_backward(f, right, x, seed=seed).status
        second = check_backward(f, wrong, x, seed=seed).status if wrong else "harmless"
        outcomes = first.replace("failed", "false alarm"), second.replace("ok", "false pass")
        yield seed, name, str(dtype), *outcomes


@pytest.mark.parametrize("framework", ["numpy", pytest.param("torch", marks=pytest.mark.slow)])
def test_wrong_is_never_ok_and_right_is_never_failed(framework, needs):
    needs(framework)
    found = list(results(range(60 if os.environ.get("NPRADAR_FULL_TESTS") else 3), framework))
    assert [row for row in found if "false" in row[3] + row[4]] == []
    assert len([row for row in found if "inconclusive" not in row]) >= 0.6 * len(found)


def test_a_tie_of_moduli_that_few_orders_break_so_is_no_false_alarm():
    ((*_, right, wrong),) = results([600677], "numpy")
    assert "false" not in right + wrong


if __name__ == "__main__":
    tally, count = Counter(), int(sys.argv[1])
    for framework, seeds in (("numpy", range(count * 4 // 5)), ("torch", range(count // 5))):
        for seed, name, dtype, right, wrong in results(seeds, framework):
            tally[name, right, wrong] += 1
            if "false" in right + wrong:
                print(f"seed {seed}, {framework}, {name}, {dtype}: {right}, {wrong}", flush=True)
    for (name, right, wrong), cases in sorted(tally.items()):
        print(f"{cases:5} {name}: right {right}, wrong {wrong}")

"""Planted mistakes in backward passes, given to check_backward and to PyTorch's and JAX's checkers.

All get the same NumPy functions in float64, and use their default tolerances.
"""

import statistics
from collections.abc import Callable
from typing import Any, NamedTuple

import npradar.one_thread

import jax
import numpy as np
import torch
from jax.test_util import check_grads

from npradar import check_backward

Function = Callable[..., Any]


class Case(NamedTuple):
    """A layer y = f(*x). ``right(dy, *x)`` and ``wrong(dy, *x)`` give a gradient for each array."""

    x: tuple[Any, ...]
    f: Function
    right: Function
    wrong: Function


def elementwise(x: Any, f: Function, right: Function, wrong: Function) -> Case:
    """A layer that acts on each entry alone, from its right and its wrong derivative."""
    return Case((x,), f, lambda dy, x: [right(x) * dy], lambda dy, x: [wrong(x) * dy])


def cases() -> dict[str, Case]:
    rng = np.random.default_rng(0)
    x, b, many = rng.normal(size=16), rng.normal(size=16), rng.normal(size=1000)
    k, ranges = 4 * np.pi / 1.55e-6, rng.uniform(5, 10, 16)  # a laser's echo from 5 to 10 m
    return {
        "Flipped sign": elementwise(x, np.sin, np.cos, lambda x: -np.cos(x)),
        "3% too large": elementwise(x, np.sin, np.cos, lambda x: 1.03 * np.cos(x)),
        "0.05% too large": elementwise(x, np.sin, np.cos, lambda x: 1.0005 * np.cos(x)),
        "One entry in 1,000 is zero": elementwise(
            many, np.sin, np.cos, lambda x: np.cos(x) * (np.arange(1000) != 500)
        ),
        "Missing conjugate": elementwise(
            x + 1j * b, np.square, lambda z: 2 * z.conj(), lambda z: 2 * z
        ),
        "`dy` ignored": Case(
            (x,), np.sin, lambda dy, x: [np.cos(x) * dy], lambda dy, x: [np.cos(x)]
        ),
        "Flipped sign in an array 1e-7 times the other": Case(
            (x, b),
            lambda x, b: np.sin(x) + 1e-7 * b,
            lambda dy, x, b: [np.cos(x) * dy, 1e-7 * dy],
            lambda dy, x, b: [np.cos(x) * dy, -1e-7 * dy],
        ),
        "Factor 2 in 1/x, at x near 1e-6": elementwise(
            1e-7 * ranges, np.reciprocal, lambda x: -1 / x**2, lambda x: -2 / x**2
        ),
        "Zero for a laser's wrapped phase": elementwise(
            ranges, lambda r: np.angle(np.exp(1j * k * r)), lambda r: k, lambda r: 0
        ),
        "Slope 1 for rounding to 4 decimals": elementwise(
            x, lambda x: x**2 + x.round(4), lambda x: 2 * x, lambda x: 2 * x + 1
        ),
        "Slope 1 for a ReLU that is off, with inputs at 0": elementwise(
            x.round(), lambda x: x.clip(0), lambda x: x > 0, lambda x: 1
        ),
        "3% too large in sin(x + 1e6)": elementwise(
            x,
            lambda x: np.sin(x + 1e6),
            lambda x: np.cos(x + 1e6),
            lambda x: 1.03 * np.cos(x + 1e6),
        ),
    }


def with_npradar(f: Function, backward: Function, x: tuple[Any, ...]) -> str:
    return check_backward(lambda x: f(*x), lambda x, dy: backward(dy, *x), x).status


def with_torch(f: Function, backward: Function, x: tuple[Any, ...], fast: bool = False) -> str:
    def forward(context: Any, *tensors: Any) -> Any:
        context.x = [tensor.numpy(force=True).copy() for tensor in tensors]
        return torch.tensor(f(*context.x))

    def carry(context: Any, dy: Any) -> Any:
        return tuple(map(torch.tensor, backward(dy.numpy(force=True), *context.x)))

    methods = {"forward": staticmethod(forward), "backward": staticmethod(carry)}
    layer: Any = type("Layer", (torch.autograd.Function,), methods)
    tensors = tuple(torch.tensor(a, requires_grad=True) for a in x)
    passed = torch.autograd.gradcheck(layer.apply, tensors, raise_exception=False, fast_mode=fast)
    return "ok" if passed else "failed"


def with_jax(f: Function, backward: Function, x: tuple[Any, ...]) -> str:
    def carry(x: Any, dy: Any) -> Any:  # JAX's cotangents are the conjugates of ours
        return tuple(map(np.conj, backward(np.conj(np.asarray(dy)), *map(np.asarray, x))))

    layer = jax.custom_vjp(lambda *x: f(*map(np.asarray, x)))
    layer.defvjp(lambda *x: (f(*map(np.asarray, x)), x), carry)
    with jax.enable_x64(True):
        try:
            check_grads(layer, x, order=1, modes=["rev"])  # type: ignore[no-untyped-call]
        except AssertionError:
            return "failed"
    return "ok"


CHECKERS: dict[str, Function] = {
    "`check_backward`": with_npradar,
    "`gradcheck`": with_torch,
    "`gradcheck`, fast mode": lambda *case: with_torch(*case, fast=True),  # type: ignore[misc]
    "`check_grads`": with_jax,
}


def trial(checker: Function, case: Case) -> tuple[str, str, int]:
    """The verdicts on the right and the wrong backward pass, and the calls of f for the right."""
    calls = 0

    def counted(*x: Any) -> Any:
        nonlocal calls
        calls += 1
        return case.f(*x)

    return checker(counted, case.right, case.x), checker(case.f, case.wrong, case.x), calls


def describe(right: str, wrong: str, calls: int) -> str:
    on_wrong = {"failed": "caught", "ok": "**missed**", "inconclusive": "undecided"}[wrong]
    on_right = {"failed": ", **false alarm**", "ok": "", "inconclusive": ", right one undecided"}
    return f"{on_wrong}{on_right[right]} ({calls:,})"


def main() -> None:
    results = {name: [trial(c, case) for c in CHECKERS.values()] for name, case in cases().items()}
    columns = list(zip(*results.values(), strict=True))
    rows = [["Planted mistake", *CHECKERS], ["---"] * (len(CHECKERS) + 1)]
    rows += [[name, *(describe(*result) for result in row)] for name, row in results.items()]
    totals: dict[str, Function] = {
        "Caught, with no false alarm": lambda c: sum(r != w == "failed" for r, w, _ in c),
        "Missed": lambda c: sum(w == "ok" for _, w, _ in c),
        "False alarms": lambda c: sum(r == "failed" for r, _, _ in c),
        "Median calls": lambda c: statistics.median_high(calls for _, _, calls in c),
    }
    rows += [[f"**{name}**", *(str(total(c)) for c in columns)] for name, total in totals.items()]
    for row in rows:
        print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main()

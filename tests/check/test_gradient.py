import copy
import math
from collections import namedtuple

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from npradar import InputError, check_gradient
from npradar.nn import normalize, normalize_backward, to_real
from npradar.radar import chirp, par, par_gradient

FAMILIES = ("quadratic", "sine", "log", "logsumexp", "tanh", "complex", "relu", "norm", "fit")


def correct_case(seed, dtype=None):
    """A function, its true gradient and a point: often badly scaled, in float32 half the time."""
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    single = rng.random() < 0.5 if dtype is None else dtype == np.float32
    real, cplx = (np.float32, np.complex64) if single else (np.float64, np.complex128)
    n = 300 if seed % 50 == 0 else int(rng.integers(1, 6))
    unit = (10.0 ** (rng.uniform(-6, 6) + rng.uniform(-3, 3, n) * rng.integers(2))).astype(real)
    gain = real(10.0 ** rng.uniform(-8, 8))
    offset = real(rng.choice([0, 0, 100]))
    A, u = rng.normal(size=(n + 1, n)).astype(real), rng.normal(size=n).astype(real)
    b = A @ u if family == "fit" else rng.normal(size=n + 1).astype(real)
    if family == "complex":
        A, u = (A + 1j * A[::-1]).astype(cplx), (u + 1j * rng.normal(size=n)).astype(cplx)
    least_squares = (
        lambda u: np.sum(np.abs(A @ u - b) ** 2),
        lambda u: 2 * A.conj().T @ (A @ u - b),
    )
    f, grad = {
        "quadratic": least_squares,
        "complex": least_squares,
        "fit": least_squares,  # at its minimum, where the gradient is all rounding
        "sine": (lambda u: np.sum(np.sin(30 * u)), lambda u: 30 * np.cos(30 * u)),
        "log": (lambda u: np.sum(np.log(np.abs(u))), lambda u: 1 / u),
        "logsumexp": (lambda u: logsumexp(5 * A @ u), lambda u: 5 * A.T @ softmax(5 * A @ u)),
        "tanh": (lambda u: b @ np.tanh(A @ u), lambda u: A.T @ (b * (1 - np.tanh(A @ u) ** 2))),
        "relu": (lambda u: b @ np.maximum(A @ u, 0), lambda u: A.T @ (b * (A @ u > 0))),
        "norm": (np.linalg.norm, lambda u: u / np.linalg.norm(u)),
    }[family]
    # Half the float32 functions stay in float32 whatever they are given.
    cast = (lambda x: x.astype(u.dtype)) if rng.random() < 0.5 else (lambda x: x)
    return (
        lambda x: gain * (f(cast(x) / unit) + offset),
        lambda x: gain * grad(cast(x) / unit) / unit,
        u * unit,
    )


def test_a_thousand_correct_cases_raise_no_alarm():
    reports = {seed: check_gradient(*correct_case(seed)) for seed in range(1000)}
    assert {seed: str(report) for seed, report in reports.items() if not report.ok} == {}


def test_an_error_of_a_thousandth_is_caught_in_float64():
    for seed in range(90):
        f, grad, x = correct_case(seed, np.float64)
        worst = np.argmax(np.abs(grad(x) * x))
        if FAMILIES[seed % len(FAMILIES)] != "fit" and grad(x).any():
            factor = np.where(np.arange(len(x)) == worst, 1.001, 1)
            report = check_gradient(f, lambda x, g=grad, c=factor: c * g(x), x)
            assert report.status == "failed", seed


def test_one_wrong_entry_among_many_is_found():
    x = np.random.default_rng(0).normal(size=(100, 200))
    factor = np.ones_like(x)
    factor[37, 151] = 1.001
    calls = []

    def f(x):
        calls.append(1)
        return np.sum(np.sin(x))

    assert check_gradient(f, np.cos, x).ok
    assert len(calls) < x.size / 5
    report = check_gradient(f, lambda x: factor * np.cos(x), x)
    assert report.causes == ("unexplained",)
    assert "x[37, 151]" in str(report)


@pytest.mark.parametrize("size", [4, 20], ids=["coordinates", "directions"])
@pytest.mark.parametrize(
    ("spoil", "causes"),
    [
        (np.conj, ("conjugate",)),
        (np.negative, ("sign",)),
        (lambda g: 2 * g, ("scale",)),
        (lambda g: g / 2, ("scale",)),
        (lambda g: 64 * g, ("scale",)),
        (lambda g: -3 * g, ("sign", "scale")),
        (lambda g: g.conj() / 2, ("conjugate", "scale")),
        (np.transpose, ("transposed",)),
        (lambda g: np.ascontiguousarray(to_real(g)).view(complex), ("interleaved",)),
        (lambda g: g + 0.1, ("unexplained",)),
        (lambda g: g[1:], ("shape",)),
        (lambda g: 0 * g, ("zero",)),
        (lambda g: g * np.nan, ("nan",)),
    ],
)
def test_causes_are_named(size, spoil, causes):
    rng = np.random.default_rng(1)
    x, c = rng.normal(size=(2, size, size, 2)).view(complex)[..., 0]
    report = check_gradient(lambda x: np.sum(np.abs(x - c) ** 2), lambda x: spoil(2 * (x - c)), x)
    assert not report.ok
    assert report.causes == causes


def test_one_wrong_entry_among_many_is_found_in_float32():
    x = np.linspace(-2, 1, 20_000, dtype=np.float32)
    report = check_gradient(lambda x: np.sum(x**2), lambda x: 2 * x * (x < 1), x)
    assert report.status == "failed"
    assert "x[19999]" in str(report)


def test_real_mistakes_are_named():
    rng = np.random.default_rng(2)
    C, c, x = rng.normal(size=(3, 5)), rng.normal(size=6), rng.normal(size=6)
    assert check_gradient(lambda W: np.sum(C * W), lambda W: C.T, C).causes == ("transposed",)
    interleaved = c.reshape(2, 3).T.ravel()
    assert check_gradient(lambda x: c @ x, lambda x: interleaved, x).causes == ("interleaved",)
    for wrong in (lambda x: c, lambda x: c / np.linalg.norm(x)):
        assert check_gradient(lambda x: c @ normalize(x), wrong, x).causes == ("projection",)


def test_a_single_number_is_not_blamed_on_an_odd_factor():
    assert check_gradient(math.sin, lambda x: 0.3, 1.0).causes == ("unexplained",)
    assert check_gradient(math.sin, lambda x: 2 * math.cos(x), 1.0).causes == ("scale",)


def test_nested_inputs_are_left_unchanged_and_the_wrong_leaf_is_named():
    Pair = namedtuple("Pair", "W b")
    x = {"layers": [Pair(np.arange(1, 7).reshape(2, 3), 0.5)], "z": (np.array([1j, 2]),)}
    before = copy.deepcopy(x)

    def f(p):
        (W, b), z = p["layers"][0], p["z"][0]
        value = np.sum(W**2) * b + np.sum(np.abs(z) ** 2)
        W += 1
        return value

    def grad(p, c=1):
        W, b = p["layers"][0]
        return {"z": [2 * p["z"][0]], "layers": [(c * 2 * b * W, c * np.sum(W**2))]}

    assert check_gradient(f, grad, x).ok
    np.testing.assert_equal(x, before)
    report = check_gradient(f, lambda p: grad(p, 7), x)
    assert report.causes == ("scale",)
    assert "x['layers'][0][0][1, 2]" in str(report)
    assert "x['z']" not in str(report)


@pytest.mark.parametrize("n", [3, 2000])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_kinks(n, dtype):
    x = np.linspace(1, 2, n, dtype=dtype)
    x[::2] = 0

    def check(at_zero, bump=0.0):
        error = bump * (np.arange(n) == 2 * (n // 3) - 1)
        return check_gradient(
            lambda x: np.abs(x).sum(), lambda x: np.where(x, np.sign(x), at_zero) + error, x
        )

    for valid in (0.0, 1.0, -0.4):
        assert (check(valid).ok, check(valid).causes) == (True, ("kink",))
    assert not check(1.5).ok
    assert not check(0.0, bump=0.5).ok


def test_a_tie_may_be_shared_but_not_counted_twice():
    x = np.array([2.0, 2.0, 1.0])
    for gradient, valid in [([1, 0, 0], True), ([0.5, 0.5, 0], True), ([1, 1, 0], False)]:
        assert check_gradient(np.max, lambda x, g=gradient: g, x).ok == valid


def test_the_chirp_is_a_kink_of_the_par():
    report = check_gradient(par, lambda u: normalize_backward(u, par_gradient(u)), chirp(8))
    assert (report.ok, report.causes) == (True, ("kink",))


def test_a_point_close_to_a_kink_or_to_the_edge_of_the_domain():
    x = np.array([1e-9, -1e-12, 3.0])
    assert check_gradient(lambda x: np.abs(x).sum(), np.sign, x).causes == ()
    assert check_gradient(math.log, lambda x: 1 / x, 1e-20).ok


def test_float32_hidden_inside_a_float64_function():
    x = np.random.default_rng(3).normal(size=5)

    def f(x):
        return float(np.sum(np.sin(x.astype(np.float32))))

    assert check_gradient(f, np.cos, x).ok
    assert check_gradient(f, lambda x: 1.1 * np.cos(x), x).causes == ("scale",)


def test_no_verdict_without_evidence():
    rng, x = np.random.default_rng(4), np.ones(3)
    assert check_gradient(lambda x: x.sum() + rng.normal(), lambda x: x, x).status == "inconclusive"
    assert check_gradient(lambda x: x.sum() + 1e20, lambda x: -x, x).status == "inconclusive"
    assert check_gradient(lambda x: np.nan, lambda x: x, x).causes == ("nan",)
    assert not check_gradient(lambda y: 0.0 if (y == x).all() else np.nan, lambda x: 0 * x, x).ok
    assert check_gradient(lambda x: 1.0, lambda x: 0 * x, x).ok


@pytest.mark.parametrize(
    ("f", "grad", "x", "message"),
    [
        (np.sin, np.cos, np.ones(2), "real scalar"),
        (np.sum, np.cos, np.ones(2) * 1j, "real scalar"),
        (np.sum, np.ones(2), np.ones(2), "functions"),
        (np.sum, np.cos, "text", "must hold numbers"),
        (np.sum, np.cos, [], "no numbers"),
        (lambda p: p["a"], lambda p: {}, {"a": 1.0}, r"nothing at x\['a'\]"),
    ],
)
def test_bad_arguments(f, grad, x, message):
    with pytest.raises(InputError, match=message):
        check_gradient(f, grad, x)


def test_check_gradient_hands_tensors_to_pytorch_functions(needs):
    needs("torch")
    import torch

    def loss(x):
        return torch.sum(x.abs() ** 3)

    x = torch.tensor([1 + 2j, -0.5j], requires_grad=True)
    assert check_gradient(loss, lambda x: torch.autograd.grad(loss(x), x)[0], x).ok
    assert check_gradient(loss, lambda x: (3 * x.abs() * x).conj(), x).causes == ("conjugate",)

import copy
import math
from collections import namedtuple
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.special import logsumexp, softmax

from npradar import InputError, check_backward, check_gradient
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


@pytest.mark.parametrize(
    "seeds", [range(45), pytest.param(range(45, 1000), marks=pytest.mark.slow)]
)
def test_a_thousand_correct_cases_raise_no_alarm(seeds):
    reports = {seed: check_gradient(*correct_case(seed)) for seed in seeds}
    # These two stay in float32, with 300 entries 1e6 apart: noise hides 1% of the smallest.
    undecided = {seed: "inconclusive" for seed in (400, 600) if seed in seeds}
    assert {seed: report.status for seed, report in reports.items() if not report.ok} == undecided


@pytest.mark.parametrize("seeds", [range(27), pytest.param(range(27, 90), marks=pytest.mark.slow)])
def test_an_error_of_a_thousandth_is_caught_in_float64(seeds):
    for seed in seeds:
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


@pytest.mark.parametrize("n", [3, 400])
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
    for grad in (np.zeros_like, np.ones_like):
        report = check_gradient(lambda x: 1e20 + np.sin(x).sum(), grad, x)
        assert report.status == "inconclusive"
        assert "never changed" in report.message


@pytest.mark.parametrize(
    ("f", "grad", "x", "message"),
    [
        (np.sin, np.cos, np.ones(2), "real scalar"),
        (np.sum, np.cos, np.ones(2) * 1j, "real scalar"),
        (np.sum, np.ones(2), np.ones(2), "functions"),
        (np.sum, np.cos, "text", "must hold numbers"),
        (np.sum, np.cos, sparse.eye_array(2), "sparse matrix, pass its .data"),
        (np.sum, np.cos, [], "no numbers"),
        (lambda p: p["a"], lambda p: {}, {"a": 1.0}, r"nothing at x\['a'\]"),
    ],
)
def test_bad_arguments(f, grad, x, message):
    with pytest.raises(InputError, match=message):
        check_gradient(f, grad, x)


def test_ok_bounds_the_error_and_says_what_was_probed():
    x = np.linspace(-1, 1, 1000, dtype=np.float16)
    report = check_gradient(lambda x: np.sin(x).sum(), np.cos, x)
    assert np.abs(np.cos(x) - np.cos(x.astype(float))).max() <= report.resolution <= 0.01
    assert "of 1,000 entries were probed alone" in report.message


def test_a_fault_in_float32_alone_is_not_overruled():
    def grad(x):
        return np.nan_to_num(np.exp(x) / (1 + np.exp(x)))

    for n in (4, 1000):
        x = np.r_[np.ones(n - 1), 95].astype(np.float32)
        assert check_gradient(lambda x: np.logaddexp(x, 0).sum(), grad, x).status == "failed"


@pytest.mark.parametrize("tiny", [0, -2e-16, 1e-100])
def test_a_tiny_entry_is_checked(tiny):
    x = np.array([1, tiny, 2])
    report = check_gradient(lambda x: np.exp(x).sum(), lambda x: np.exp(x) * [1, -1, 1], x)
    assert report.status == "failed"
    assert "x[1]" in report.message


@pytest.mark.parametrize("n", [3, 257, pytest.param(5000, marks=pytest.mark.slow)])
def test_any_number_of_ties(n):
    def check(gradient):
        return check_gradient(np.max, lambda x: gradient(x == x.max()), np.ones(n)).status

    assert check(lambda top: top / top.sum()) == "ok"
    assert check(lambda top: 1.0 * (np.arange(n) == top.argmax())) == "ok"
    assert check(lambda top: 1.0 * top * (top.sum() == 1)) == "failed"
    assert check(lambda top: 1.0 * top) == "failed"


def test_ties_in_a_sort_are_no_false_alarm():
    def backward(x, dy):
        return dy[np.argsort(np.argsort(x, kind="stable"))]

    x = np.array([1.0, 0, 1, 1, 0, 1, 2])
    assert check_backward(np.sort, backward, x).ok
    assert check_backward(np.sort, lambda x, dy: dy, x).status == "failed"


@pytest.mark.parametrize("n", [2, 1000])
def test_the_edge_of_a_domain_whatever_f_raises_beyond_it(n):
    def f(x):
        if x.min() < 0:
            raise RuntimeError
        return np.sum(x**2.5)

    x = np.resize([0, 1.0], n)
    assert check_gradient(f, lambda x: 2.5 * x**1.5, x).ok
    assert check_gradient(f, lambda x: 2.5 * x**1.5 + (x == 0), x).status == "failed"
    with pytest.raises(RuntimeError):
        check_gradient(f, np.sign, -x)


def test_a_term_in_lower_precision_is_not_overlooked():
    x = np.random.default_rng(5).normal(size=5)

    def f(x):
        return x @ x + x.astype(np.float32).sum(dtype=float)

    assert check_gradient(f, lambda x: 2 * x + 1, x).ok
    assert check_gradient(f, lambda x: 2 * x, x).status == "failed"


@pytest.mark.parametrize("n", [2, 1000])
def test_a_tiny_entry_is_not_on_the_kink_at_zero(n):
    x = np.r_[1e-17, np.linspace(1, 2, n - 1)]
    assert check_gradient(lambda x: np.abs(x).sum(), np.sign, x).ok
    assert not check_gradient(lambda x: np.abs(x).sum(), lambda x: np.sign(x - 1e-3), x).ok


def test_a_wrong_array_is_found_beside_a_much_steeper_one():
    x = [np.linspace(0, 1, n, dtype=np.float32) for n in (5000, 6)]
    report = check_gradient(
        lambda x: 1e4 * np.sin(x[0]).sum() + np.sin(x[1]).sum(),
        lambda x: [1e4 * np.cos(x[0]), -np.cos(x[1])],
        x,
    )
    assert report.causes == ("sign",)


def test_an_integer_with_a_gradient_is_a_variable():
    x = {"a": 2, "b": 0.5}
    assert check_gradient(lambda p: p["a"] * p["b"], lambda p: {"a": 0.5, "b": 2}, x).ok
    assert not check_gradient(lambda p: p["a"] * p["b"], lambda p: {"a": 0.0, "b": 2}, x).ok


def test_a_term_that_rounds_away_at_a_tiny_x_is_not_overlooked():
    def f(x):
        return np.sum(np.exp(x) - 1 + 2 * x)

    x = np.array([1e-21, -1e-21, 6e-21])
    assert check_gradient(f, lambda x: np.exp(x) + 2, x).ok
    assert check_gradient(f, lambda x: np.full(3, 2.0), x).status == "failed"


def test_a_dead_zone_is_not_taken_for_rounding():
    def excess(x):
        return np.maximum(np.abs(x) - 0.01, 0)

    x = np.array([0.001, -0.004, 1])
    assert check_gradient(lambda x: excess(x).sum(), lambda x: 1.0 * (excess(x) > 0), x).ok
    assert check_gradient(lambda x: excess(x).sum(), np.sign, x).status == "failed"


def test_rtol_accepts_an_inexact_gradient_but_never_loosens_ok():
    def check(factor, **options):
        x = np.arange(3.0)
        return check_gradient(lambda x: x @ x, lambda x: 2 * factor * x, x, **options)

    assert "rtol=" in check(1.0001).message
    assert check(1.0001, rtol=1e-3).ok
    assert check(1.005, rtol=1e-3).status == "failed"
    assert check(1.05, rtol=0.1).status == "inconclusive"
    with pytest.raises(InputError, match="rtol"):
        check(1, rtol=-1)


def test_extra_arguments_and_scipys_form():
    def both(x, a, b=1):
        return a * x @ x, 2 * a * b * x

    x = np.arange(3.0)
    assert check_gradient(both, True, x, args=3).ok
    assert check_gradient(both, True, x, args=(3, -1)).causes == ("sign",)
    assert check_backward(lambda x, a: a * x, lambda x, dy, a: a * dy, x, args=(3,)).ok
    with pytest.raises(InputError, match="grad=True"):
        check_gradient(both, both, x, args=3)
    with pytest.raises(InputError, match="pair"):
        check_gradient(np.sum, True, x)


def test_a_backward_pass_must_use_its_upstream_gradient():
    x = np.array([0.3, -1, 2])
    assert check_backward(np.sin, lambda x, dy: np.cos(x) * dy, x).ok
    for misuse in (np.ones_like, np.abs, np.sign, np.mean, np.flip):
        report = check_backward(np.sin, lambda x, dy, m=misuse: np.cos(x) * m(dy), x)
        assert report.status == "failed"
    for seed in range(4):
        assert not check_backward(np.sum, lambda x, dy: abs(dy) + 0 * x, x, seed=seed).ok
    assert check_backward(np.fft.fft, lambda x, dy: 3 * np.fft.ifft(dy), x + 1j).ok
    assert check_backward(lambda x: np.exp(x, out=x), lambda x, dy: np.exp(x) * dy, x).ok


def test_require_and_repr_keep_the_diagnosis():
    check_gradient(np.sum, np.ones_like, np.ones(2)).require()
    report = check_gradient(np.sum, np.negative, np.ones(2))
    assert repr(report).startswith("<FAILED (sign)")
    with pytest.raises(AssertionError) as raised:
        report.require()
    assert str(raised.value) == str(report)


def test_leaves_that_are_not_differentiated():
    @dataclass(frozen=True)
    class Model:
        w: object
        unused: object
        rows: object = None
        name: str = "model"
        bias: object = None

    def f(p):
        return np.sum(p.w[p.rows] ** 2)

    x = Model(np.arange(3.0), np.ones(2), np.array([1, 2]))
    report = check_gradient(f, lambda p: Model(2 * p.w * [0, 1, 1], None), x)
    assert report.ok
    assert "held fixed: x.rows" in report.message
    assert "x.w[2]" in check_gradient(f, lambda p: Model(None, None), x).message


def test_the_gradient_at_integers_is_the_one_that_is_judged():
    x = np.array([2, 3, 5])
    assert check_gradient(lambda x: np.log(x).sum(), np.reciprocal, x).status == "failed"  # all 0
    assert check_gradient(lambda x: np.log(x).sum(), lambda x: 1 / x, x).ok
    assert check_gradient(lambda x: np.log(x).sum(), lambda x: x**-1, x).ok  # it refuses integers


def test_a_gradient_for_an_object_that_cannot_be_opened_is_never_ok():
    def f(p):
        return (p.W @ p.b).sum()

    x = SimpleNamespace(W=sparse.csr_array(np.eye(2)), b=np.ones(2))
    report = check_gradient(f, lambda p: SimpleNamespace(W=-7 * p.W, b=np.ones(2)), x)
    assert (report.status, "x.W (csr_array)" in report.message) == ("inconclusive", True)
    assert check_gradient(f, lambda p: SimpleNamespace(W=None, b=np.ones(2)), x).ok


@pytest.mark.filterwarnings("ignore:the matrix subclass")
def test_x_keeps_its_class_its_mask_and_its_memory_order():
    def squares(x):
        return (x * x).sum()

    masked = np.ma.array([1.0, 2, 3], mask=[0, 1, 0])
    assert check_gradient(squares, lambda x: 2 * x, masked).ok
    assert check_gradient(squares, lambda x: 2 * x.data, masked).status == "failed"
    x = np.array([[1.0, 2], [3, 4]])
    assert check_gradient(squares, lambda x: 2 * x, x.view(np.matrix)).status == "failed"
    c = np.arange(4.0)
    assert check_gradient(lambda x: c @ x.ravel("K"), lambda x: c.reshape(2, 2).T, x.T).ok


def test_minus_infinity_as_a_mask():
    def causal(x):
        return np.where(np.tri(3), x, -np.inf)

    assert check_backward(causal, lambda x, dy: np.tri(3) * dy, np.ones((3, 3))).ok
    assert check_backward(causal, lambda x, dy: dy, np.ones((3, 3))).status == "failed"
    assert check_gradient(logsumexp, softmax, np.array([0, -np.inf])).status == "inconclusive"


def test_a_missing_conjugate_in_a_backward_pass_is_named():
    A = np.random.default_rng(0).normal(size=(3, 4, 2)).view(complex)[..., 0]
    z = A[0].conj() + 1
    assert check_backward(lambda z: A @ z, lambda z, dy: A.conj().T @ dy, z).ok
    assert check_backward(lambda z: A @ z, lambda z, dy: A.T @ dy, z).causes == ("conjugate",)
    assert check_backward(np.square, lambda z, dy: 2 * z * dy, z).causes == ("conjugate",)


@pytest.mark.parametrize("factor", [-1, 0])
def test_no_rtol_is_offered_that_would_hide_a_small_entrys_sign_or_zero(factor):
    c = np.array([1, 2, 1e-4])
    report = check_gradient(lambda x: c @ x, lambda x: c * [1, 1, factor], np.ones(3))
    assert (report.status, "rtol" in report.message) == ("failed", False)


@pytest.mark.parametrize("n", [1, 5, 1000])
def test_a_smooth_float64_gradient_is_resolved_to_2e_8(n):
    x = np.random.default_rng(n).normal(size=n)
    right, wrong = (
        check_gradient(lambda x: np.sin(x).sum(), lambda x, c=c: c * np.cos(x), x)
        for c in (1, 1 + 1e-7)
    )
    assert (right.ok, right.resolution < 2e-8, wrong.status) == (True, True, "failed")


@pytest.mark.parametrize(
    ("term", "slope", "tiny"),
    [
        (np.sqrt, lambda x: 0.5 / np.sqrt(x), 1e-70),
        (np.cbrt, lambda x: np.cbrt(x) ** -2 / 3, -1e-90),
        (lambda x: np.sqrt(x + 1e-80), lambda x: 0.5 / np.sqrt(x + 1e-80), 0),
    ],
)
def test_a_point_too_steep_to_measure_does_not_fail(term, slope, tiny):
    assert check_gradient(lambda x: term(x).sum(), slope, np.array([tiny, 2])).status != "failed"


def test_a_hinge_that_is_zero_all_around_passes():
    def hinge(x):
        return np.maximum(x - 100, 0).sum()

    assert check_gradient(hinge, np.zeros_like, np.ones(3)).ok
    assert not check_gradient(hinge, np.ones_like, np.ones(3)).ok


@pytest.mark.parametrize(("misuse", "word"), [(np.ones_like, "ignored"), (np.square, "misused")])
def test_a_misuse_of_dy_is_not_called_a_factor(misuse, word):
    report = check_backward(np.sum, lambda x, dy: misuse(dy) + 0 * x, np.ones(3))
    assert (report.causes, f"dy is {word}" in report.message) == (("dy",), True)
    assert "times the right value" not in report.message


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("is_finite", [False, True])
def test_masked_outputs_that_depend_on_x(dtype, is_finite):
    x = np.random.default_rng(0).normal(size=4).astype(dtype)
    mask = np.array([0, 0, 0, np.finfo(dtype).min if is_finite else -np.inf], dtype)

    def check(factor):
        return check_backward(
            lambda x: x + mask - logsumexp(x + mask),
            lambda x, dy: dy - factor * softmax(x + mask) * dy.sum(),
            x,
        )

    assert (check(1).status, check(1.1).status) == ("ok", "failed")


def test_strides_and_flags_reach_both_functions():
    x, labels = np.arange(12.0).reshape(3, 4)[::-1, ::2], np.arange(6)[::2]
    x.flags.writeable = False
    seen = set()

    def f(p):
        seen.add((p[0].strides, p[0].flags.writeable, p[1].strides))
        return np.sin(p[0][p[1] // 2])

    assert check_backward(f, lambda p, dy: (0 * f(p) + np.cos(p[0]) * dy, None), (x, labels)).ok
    assert seen == {(x.strides, False, labels.strides)}


def test_mistakes_that_fit_equally_well_are_both_given():
    report = check_gradient(lambda z: z.imag.sum(), lambda z: -1j + 0 * z, np.ones(2) * 1j)
    assert ("conjugate" in report.message, "the sign" in report.message) == (True, True)

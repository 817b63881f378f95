"""Padding, ties, memory and low precision: what layers meet every day."""

import itertools
import sys
import time

import numpy as np
import pytest

from npradar import InputError, check_backward, check_estimator, check_gradient


@pytest.mark.parametrize(("padding", "dtype"), [(1, np.float32), (40, np.float64)])
def test_padding_hides_no_error_in_the_other_rows(padding, dtype):
    x = np.pad(np.random.default_rng(0).normal(size=(2, 5)), [(0, padding), (0, 0)]).astype(dtype)

    def length(x):
        return np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-12)

    def f(x):
        return x / length(x)

    def right(x, dy):
        return (dy - f(x) * np.sum(f(x) * dy, axis=1, keepdims=True)) / length(x)

    assert check_backward(f, right, x).ok
    assert check_backward(f, lambda x, dy: dy / length(x), x).causes == ("projection",)


@pytest.mark.parametrize("factor", [0, 1.5])
def test_each_row_of_padding_may_have_its_own_value(factor):
    centres = np.arange(1.0, 62)[:, None] / 32
    x = np.repeat(centres, 4, axis=1).astype(np.float32)
    x[0] = np.random.default_rng(0).normal(size=4)
    factors = np.where(x == centres, 1, factor)

    def f(x):
        return np.arcsinh(1e6 * (x - centres))

    def right(x, dy):
        return dy / np.hypot(x - centres, 1e-6)

    assert check_backward(f, right, x).ok
    assert check_backward(f, lambda x, dy: factors * right(x, dy), x).status == "failed"


def test_padding_hides_no_fault_of_a_16_bit_path(torch):
    x = torch.cat([torch.randn(2, 4), torch.zeros(1, 4)]).bfloat16()

    def check(factor):
        def backward(x, dy):
            dx = dy / (x * x + 1e-12).sqrt()
            return dx * torch.where(x != 0, factor if x.element_size() == 2 else 1, 1).to(dx)

        return check_backward(lambda x: (1e6 * x).arcsinh(), backward, x)

    assert (check(1.0).ok, check(1.5).ok) == (True, False)


@pytest.mark.parametrize(("factor", "status"), [(1, "ok"), (1.2, "failed")])
def test_a_large_finite_mask_leaves_16_bits_decided(factor, status):
    x, kept = np.linspace(-1, 2, 6, dtype=np.float16), np.arange(6) < 4

    def backward(x, dy):
        return factor * kept * dy / np.cosh(x) ** 2

    assert check_backward(lambda x: np.where(kept, np.tanh(x), -1e4), backward, x).status == status


@pytest.mark.parametrize("term", [(np.tanh, lambda x: np.cosh(x) ** -2), (np.sin, np.cos)])
def test_one_large_input_fails_no_right_pass_that_stays_in_16_bits(term):
    def f(x):
        return term[0](x.astype(np.float16)) + 100

    def backward(x, dy):
        return (term[1](x.astype(float)) * dy).astype(np.float16)

    for seed in range(3):
        x = np.r_[-1000, np.random.default_rng(seed).normal(size=7)].astype(np.float16)
        assert check_backward(f, backward, x).status != "failed"


def test_a_router_passes_with_a_row_of_padding(torch):
    def f(x):
        weights = x.softmax(-1).topk(2)[0]
        return weights / weights.sum(-1, True)

    x = torch.cat([torch.randn(5, 4), torch.zeros(1, 4)]).double().requires_grad_()
    for seed in range(4):
        assert check_backward(f, lambda x, dy: torch.autograd.grad(f(x), x, dy), x, seed=seed).ok


def test_ties_that_count_several_times_in_several_rows_are_no_factor():
    def backward(x, dy):
        return (x == x.max(axis=1, keepdims=True)) * dy[:, None]

    x = np.array([[2.0, 2, 0, 1], [2, 2, 2, 0], [1, 2, 2, 2]])
    for seed in range(4):
        report = check_backward(lambda x: x.max(axis=1), backward, x, seed=seed)
        assert not report.ok
        assert not {"sign", "scale"} & set(report.causes)


def test_entries_that_a_huge_value_of_f_hides_are_not_ok():
    report = check_gradient(lambda x: np.exp(x).sum(), np.exp, np.array([50.0, 0.3, 1]))
    assert report.status == "inconclusive"


@pytest.mark.parametrize("chosen", [0, 2])
def test_any_way_of_breaking_a_tie_is_right(chosen):
    # At x, each entry has slope 0 on both sides. The gradient is a stored value.
    report = check_gradient(np.median, lambda x: np.eye(3)[chosen], np.ones(3))
    assert report.status != "failed"


def test_a_tie_that_counts_thrice_is_not_blamed_on_a_batch():
    report = check_backward(np.max, lambda x, dy: dy * (x == x.max()), np.array([5.0, 5, 0, 5]))
    assert "likely cause: it is 3 times the right value\n" in report.message


def test_a_fault_at_a_kink_of_one_entry_still_fails():
    def backward(x, dy):
        return dy * ((x > 0) + 0.1 * (x < 0))  # 0 is not between 0.1 and 1

    x = np.array([0.0, 1, 0, -1])
    assert check_backward(lambda x: np.maximum(x, 0.1 * x), backward, x).status == "failed"


def test_a_norm_at_zero_has_no_gradient_longer_than_one():
    assert not check_gradient(np.linalg.norm, lambda x: np.full(3, 0.9), np.zeros(3)).ok


@pytest.mark.parametrize(
    ("backward", "status", "cause"),
    [
        (lambda x, dy: np.multiply(dy, 2 * x, out=dy), "failed", "overwrite"),
        (lambda x, dy: np.multiply(x, 2 * dy, out=x), "failed", "overwrite"),
        (lambda x, dy: 2 * x * dy.ravel("A").reshape(2, 3), "failed", "layout"),
        (lambda x, dy: 2 * x * np.frombuffer(dy).reshape(2, 3), "inconclusive", "layout"),
    ],
)
def test_mistakes_with_memory(backward, status, cause):
    report = check_backward(np.square, backward, np.arange(1.0, 7).reshape(2, 3))
    assert (report.status, report.causes) == (status, (cause,))


def test_an_input_that_the_forward_pass_saved_may_not_be_overwritten():
    saved = []

    def f(x):
        saved[:] = [x]
        return x * x

    report = check_backward(f, lambda _, dy: np.multiply(*saved, 2 * dy, out=saved[0]), np.ones(2))
    assert report.causes == ("overwrite",)


@pytest.mark.slow
def test_a_layer_that_works_in_place(torch):
    layer, x = torch.nn.ELU(inplace=True), torch.randn(3, requires_grad=True)

    def through_its_edge(x, dy):
        edge = torch.autograd.graph.get_gradient_edge(x)
        return torch.autograd.grad(layer(x), edge, dy)

    assert check_backward(layer, lambda x, dy: torch.autograd.grad(layer(x.clone()), x, dy), x).ok
    assert check_backward(layer, through_its_edge, 2 * x).ok


@pytest.mark.parametrize("factor", [1.1, 2])
def test_a_factor_is_named_in_bfloat16(torch, factor):
    def f(x):
        return torch.nn.functional.layer_norm(x, (8,))

    x = torch.randn(2, 8).bfloat16().requires_grad_()
    report = check_backward(f, lambda x, dy: factor * torch.autograd.grad(f(x), x, dy)[0], x)
    assert report.causes == ("scale",)


def test_float8_is_refused(torch):
    with pytest.raises(InputError, match="too few digits"):
        check_gradient(torch.sum, lambda x: x.to(torch.float8_e5m2), torch.ones(2))


def test_an_entry_may_underflow_in_float16():
    slopes = np.array([2e-8, 1e-6, 2e-6], np.float32)
    report = check_gradient(lambda x: slopes @ x, lambda x: slopes.astype(np.float16), np.ones(3))
    assert report.status != "failed"


def test_an_eps_from_float16_that_the_gradient_lacks_is_not_ok():
    def f(x):
        return np.log(x + float(np.finfo(x.dtype).eps)).sum() + 10

    assert not check_gradient(f, np.reciprocal, np.array([0.04], np.float16)).ok


@pytest.mark.parametrize(("seconds", "shown"), [(1e-4, False), (0.3, True)])
def test_only_a_slow_check_shows_progress(monkeypatch, capsys, seconds, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(time, "monotonic", itertools.count(1, seconds).__next__)
    check_gradient(lambda x: np.sin(x).sum(), np.cos, np.ones(3))
    assert ("%" in capsys.readouterr().err) == shown
    check_estimator(lambda rng: rng.normal(), 0.0, draws=50)
    assert ("%" in capsys.readouterr().err) == shown

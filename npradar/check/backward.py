"""``check_backward``: judge a layer as the loss Re <dy, f(x)>, then try other forms of dy."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg.blas import dnrm2 as norm

from npradar.arrays import Real
from npradar.check import frameworks, trees
from npradar.check.causes import CAUSES, NOT_CONJUGATED
from npradar.check.gradient import judge
from npradar.check.numeric.problem import BFLOAT, EPS, HALF, SINGLE
from npradar.check.report import Report
from npradar.check.subject import Function, Loss, Subject, checking
from npradar.errors import InputError

LOWEST = {EPS: -1.79e308, SINGLE: -3.4e38, HALF: -65504.0, BFLOAT: -3.38e38}  # by dtype


def check_backward(
    f: Function, backward: Function, x: Any, *, args: Any = (), rtol: float = 0.0, seed: int = 0
) -> Report:
    """Does ``backward(x, dy, *args)`` carry dy back through ``y = f(x, *args)``?

    y is an array or a nest of arrays. This is ``check_gradient`` for the loss Re <dy, y>, with a
    random dy. The pass must also be linear in dy, take it in any layout, and overwrite nothing.
    """
    if not (callable(f) and callable(backward)):
        raise InputError("f and backward must both be functions")
    with checking(x, args, rtol) as (x, args, counter):
        layer = Layer(lambda x: f(x, *args), lambda x, dy: backward(x, dy, *args), seed)
        subject = Subject(layer.loss, layer.gradient, x, counter)
        report, margin = judge(subject, rtol, seed)
        if "nan" in report.causes:
            return report

        once, again = layer.carry(subject), layer.carry(subject, factor=-4)
        # After a sharp check of a backward pass that is linear in dy, a second shows nothing new.
        if report.ok and not (np.array_equal(-4 * once, again) and report.resolution < 1e-3):
            layer.dy *= -4 * 2.0 ** layer.rng.integers(-1, 1, len(layer.dy))
            subject = Subject(layer.loss, layer.gradient, x, counter)
            report, margin = judge(subject, rtol, seed)

        if report.status != "failed":
            if overwritten := _overwritten(layer, subject):
                message = CAUSES["overwrite"].format(overwritten)
                return Report("failed", ("overwrite",), message, math.inf)
            report = _in_other_layouts(report, layer, subject, margin)
        elif misuse := _misuse_of_dy(layer, subject):
            return _with_cause(report, "dy", misuse)
        elif "unexplained" in report.causes and _lacks_conjugate(layer, subject, rtol, seed):
            return _with_cause(report, "conjugate", NOT_CONJUGATED)
    if masked := np.count_nonzero(layer.dy == 0):
        note = f"{masked:,} masked outputs have no slope, so their dy was zero"
        return replace(report, message=f"{report.message}\n  {note}")
    return report


def _unchanged(array: Any) -> Any:
    return array


class Layer:
    """A forward and a backward pass, as a loss and its gradient. The first call draws ``dy``."""

    def __init__(self, f: Function, backward: Function, seed: int) -> None:
        self.f, self.backward, self.rng = f, backward, np.random.default_rng([seed, 1])
        self.dy: Real = np.zeros(0)

    def forward(self, x: Any) -> trees.Nest:
        if not self.dy.size:
            self._draw_dy(x)
        return self._run(x)

    def loss(self, x: Any) -> Loss:
        y = self.forward(x)
        terms = self.dy * np.where(self.masked, 0, y.vector())
        return float(terms.sum()), float(y.precision().max()), norm(terms)

    def gradient(self, x: Any, change: Function = _unchanged, factor: int = 1) -> Any:
        y = self.forward(_copy(x))  # f may work in place, or keep a state for the backward pass
        return self.backward(_copy(x), trees.each(change, y.build(factor * self.dy)))

    def carry(self, subject: Subject, change: Function = _unchanged, factor: int = 1) -> Real:
        """The gradient at x as a vector, after a change to each array of dy."""
        return subject.read_gradient(lambda x: self.gradient(x, change, factor), subject.x)

    def _run(self, x: Any) -> trees.Nest:
        y = self.f(trees.each(frameworks.non_leaf, x))
        return trees.Nest(trees.each(frameworks.compact, y))

    def _draw_dy(self, x: Any) -> None:
        y = self._run(_copy(x))
        if not y.leaves:
            raise InputError("f must return floating-point numbers")
        values, eps = y.vector(), y.precision()
        # Sizes from 1/4 to 2, with so few digits that y's dtype holds them exactly.
        one = 2**7 if eps.max() > 1e-4 else 2**20
        sizes = self.rng.integers(one // 4, 2 * one, len(eps)) / one
        self.dy = sizes * self.rng.choice([-1, 1], len(eps))

        # A masked output may depend on x, as after a log-softmax, though no step can show it.
        # So it gets no dy, unless it stays the same even where x is NaN or infinite.
        lowest = np.select([eps == key for key in LOWEST], list(LOWEST.values()))
        self.masked = np.isinf(values) | (values < 0.49 * lowest)
        self.masked |= np.isclose(values, LOWEST[SINGLE], rtol=0.01)
        nest, is_constant = trees.Nest(x), np.zeros(len(eps), bool)
        with suppress(Exception):
            points = [nest.build(nest.vector() + v) for v in (np.nan, np.inf) if self.masked.any()]
            is_constant = np.all([self._run(p).vector() == values for p in points], axis=0)
        self.dy[self.masked & ~is_constant] = 0


def _copy(tree: Any) -> Any:
    return trees.each(frameworks.duplicate, tree)


def _with_cause(report: Report, cause: str, text: str) -> Report:
    lines = [line for line in report.message.split("\n") if "likely cause" not in line]
    lines.insert(2, f"    likely cause: {text}")
    return replace(report, causes=(cause,), message="\n".join(lines))


def _misuse_of_dy(layer: Layer, subject: Subject) -> str:
    """Where the gradient for -4 dy is clearly not -4 times that for dy, or ""."""
    once, repeated, again = (layer.carry(subject, factor=factor) for factor in (1, 1, -4))
    for leaf in subject.nest.leaves:
        a, b = once[leaf.span], again[leaf.span]
        is_nonlinear = np.abs(b + 4 * a).max() > 0.05 * np.abs(b).max() + 1e-3 * np.abs(again).max()
        is_ignored = a.any() and np.array_equal(a, b)
        if (is_nonlinear or is_ignored) and np.array_equal(a, repeated[leaf.span]):
            return CAUSES["dy"].format("ignored" if is_ignored else "misused", leaf.name)
    return ""


def _lacks_conjugate(layer: Layer, subject: Subject, rtol: float, seed: int) -> bool:
    """Whether the backward pass is right in the other complex convention."""

    def gradient(x: Any) -> Any:
        return trees.each(frameworks.conjugate, layer.gradient(x, frameworks.conjugate))

    other = Subject(layer.loss, gradient, subject.nest.tree, subject.counter)
    is_same = all(map(np.array_equal, other.gradients, subject.gradients))
    return not is_same and judge(other, rtol, seed)[0].ok


def _overwritten(layer: Layer, subject: Subject) -> str:
    """What the backward pass changes, if anything: dy, its x, or the x that f may have saved."""
    saved, x = subject.nest.build(subject.x), subject.nest.build(subject.x)
    dy = layer.forward(saved).build(layer.dy)
    before = [trees.Nest(tree).vector() for tree in (dy, saved, x)]
    layer.backward(x, dy)
    after = [trees.Nest(tree).vector() for tree in (dy, saved, x)]
    keeps_dy, keeps_saved, keeps_x = map(np.array_equal, before, after)
    ran_f_in_place = np.array_equal(after[2], before[1])
    if not keeps_dy:
        return "dy"
    return "" if keeps_saved and (keeps_x or ran_f_in_place) else "its input x"


def _in_other_layouts(report: Report, layer: Layer, subject: Subject, margin: Real) -> Report:
    """The report, unless the gradient changes with how dy lies in memory."""
    for name in frameworks.LAYOUTS:
        view = partial(frameworks.view, name)
        usual = layer.carry(subject, lambda dy, view=view: frameworks.compact(view(dy)))
        try:
            change = np.abs(layer.carry(subject, view) - usual)
        except Exception as error:
            message = f"backward raises if dy is {name}, as autograd's often is: {error!r}"
            return Report("inconclusive", ("layout",), message, math.inf)
        is_same = change <= margin + math.sqrt(subject.grad_eps) * np.abs(usual)
        is_repeatable = is_same.all() or np.array_equal(layer.carry(subject), layer.carry(subject))
        if is_repeatable and not is_same[np.isfinite(usual)].all():
            return Report("failed", ("layout",), CAUSES["layout"].format(name), math.inf)
    return report

"""``check_backward``: judge a layer as the loss Re <dy, f(x)>, then try other forms of dy."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.linalg.blas import dnrm2 as norm

from npradar.arrays import Array, Real
from npradar.check import frameworks, trees
from npradar.check.causes import CAUSES, NOT_CONJUGATED
from npradar.check.gradient import judge
from npradar.check.numeric.problem import BFLOAT, EPS, HALF, SINGLE
from npradar.check.report import Report
from npradar.check.subject import Function, Loss, Subject, checking
from npradar.errors import InputError

LOWEST = {EPS: -1.79e308, SINGLE: -3.4e38, HALF: -65504.0, BFLOAT: -3.38e38}  # by dtype
IN_PLACE = "f works in place: if backward runs it again for autograd, give it x.clone() there"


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
        rng = np.random.default_rng([seed, 1])
        layer = Layer(lambda x: f(x, *args), lambda x, dy: backward(x, dy, *args), rng)
        subject = Subject(layer.loss, layer.gradient, x, counter)
        report, margin = judge(subject, rtol, seed)
        if "nan" in report.causes:
            return report

        def judged(layer: Layer) -> Report:
            return judge(Subject(layer.loss, layer.gradient, x, counter), rtol, seed)[0]

        once, again = layer.carry(subject), replace(layer, dy=-4 * layer.dy).carry(subject)
        # After a sharp check of a backward pass that is linear in dy, a second shows nothing new.
        if report.ok and not (np.array_equal(-4 * once, again) and report.resolution < 1e-3):
            report = judged(replace(layer, dy=-4 * np.copysign(np.roll(layer.dy, 1), layer.dy)))

        if report.status != "failed":
            mistake = _overwriting(layer, subject)
            report = _layouts(layer, subject, margin, report) if mistake is None else mistake
        elif misuse := _misuse_of_dy(layer, subject, once, again):
            return _with_cause(report, "dy", misuse)
        elif (
            "unexplained" in report.causes
            and layer.is_complex(subject)
            and judged(layer.conjugated()).ok
        ):
            return _with_cause(report, "conjugate", NOT_CONJUGATED)
        elif layer.works_in_place(subject):
            report = replace(report, message=f"{report.message}\n  {IN_PLACE}")
    if masked := np.count_nonzero(layer.dy == 0):
        note = f"{masked:,} masked outputs have no slope, so their dy was zero"
        return replace(report, message=f"{report.message}\n  {note}")
    return report


@dataclass
class Layer:
    """A forward and a backward pass, as a loss and its gradient. The first call sets the rest."""

    f: Function
    backward: Function
    rng: np.random.Generator
    dy: Real = field(default_factory=lambda: np.zeros(0))
    masked: Array = field(
        default_factory=lambda: np.zeros(0, bool)
    )  # outputs, left out of the loss

    def forward(self, x: Any) -> trees.Nest:
        y = trees.Nest(trees.each(frameworks.compact, self.f(trees.each(frameworks.non_leaf, x))))
        if not y.leaves:
            raise InputError("f must return floating-point numbers")
        return y

    def loss(self, x: Any) -> Loss:
        y = self._first_call(x) if self.dy.size == 0 else self.forward(x)
        terms = self.dy * np.where(self.masked, 0, y.vector())
        return float(terms.sum()), float(y.precision().max()), norm(terms)

    def gradient(self, x: Any) -> Any:
        # f may work in place, or keep a state for the backward pass.
        y = self._first_call(_copy(x)) if self.dy.size == 0 else self.forward(_copy(x))
        return self.backward(_copy(x), y.build(self.dy))

    def _first_call(self, x: Any) -> trees.Nest:
        """Draw dy, and find the outputs that are infinite, or half the dtype's minimum or less."""
        start = trees.Nest(_copy(x))
        y = self.forward(x)
        values, eps = y.vector(), y.precision()
        lowest = np.select([eps == key for key in LOWEST], list(LOWEST.values()))
        self.masked = np.isinf(values) | (values < 0.49 * lowest)
        self.masked |= np.isclose(values, LOWEST[SINGLE], rtol=0.01)
        # Sizes from 1/4 to 2, with so few digits that y's dtype holds them exactly.
        one = 2**7 if eps.max() > 1e-4 else 2**20
        sizes = self.rng.integers(one // 4, 2 * one, len(eps)) / one
        self.dy = sizes * self.rng.choice([-1, 1], len(eps))
        # A masked output may depend on x, as after a log-softmax, though no step can show it.
        # So it gets no dy, unless it stays the same even where x is NaN or infinite.
        is_constant = np.zeros(len(eps), bool)
        if self.masked.any():
            with suppress(Exception):
                points = (start.build(start.vector() + value) for value in (np.nan, np.inf))
                is_constant = np.all([self.forward(p).vector() == values for p in points], axis=0)
            y = self.forward(start.tree)
        self.dy[self.masked & ~is_constant] = 0
        return y

    def carry(self, subject: Subject, change: Callable[[Any], Any] = lambda dy: dy) -> Real:
        """The gradient at x as a vector, after a change to each array of dy."""
        changed = replace(self, backward=lambda x, dy: self.backward(x, trees.each(change, dy)))
        return subject.read_gradient(changed.gradient, subject.x)

    def conjugated(self) -> "Layer":
        """The layer with a backward pass in the other complex convention."""
        return replace(self, backward=lambda x, dy: _conj(self.backward(x, _conj(dy))))

    def is_complex(self, subject: Subject) -> bool:
        y = self.forward(subject.nest.build(subject.x))
        return any(np.iscomplexobj(leaf.array) for leaf in subject.nest.leaves + y.leaves)

    def works_in_place(self, subject: Subject) -> bool:
        self.forward(x := subject.nest.build(subject.x))
        return not np.array_equal(trees.Nest(x).vector(), subject.x)


def _copy(tree: Any) -> Any:
    return trees.each(frameworks.duplicate, tree)


def _conj(tree: Any) -> Any:
    return trees.each(lambda a: a.conj() if frameworks.is_array(a) else a, tree)


def _with_cause(report: Report, cause: str, text: str) -> Report:
    lines = [line for line in report.message.split("\n") if "likely cause" not in line]
    lines.insert(2, f"    likely cause: {text}")
    return replace(report, causes=(cause,), message="\n".join(lines))


def _misuse_of_dy(layer: Layer, subject: Subject, once: Real, again: Real) -> str:
    """Where the gradient for -4 dy is clearly not -4 times that for dy, or ""."""
    repeated = layer.carry(subject)
    for leaf in subject.nest.leaves:
        a, b = once[leaf.span], again[leaf.span]
        is_nonlinear = np.abs(b + 4 * a).max() > 0.05 * np.abs(b).max() + 1e-3 * np.abs(again).max()
        is_ignored = a.any() and np.array_equal(a, b)
        if (is_nonlinear or is_ignored) and np.array_equal(a, repeated[leaf.span]):
            return CAUSES["dy"].format("ignored" if is_ignored else "misused", leaf.name)
    return ""


def _overwriting(layer: Layer, subject: Subject) -> Report | None:
    """A failure if the backward pass changes dy, its x, or the x that f may have saved."""
    saved, x = subject.nest.build(subject.x), subject.nest.build(subject.x)
    dy = layer.forward(saved).build(layer.dy)
    before = [trees.Nest(tree).vector() for tree in (dy, saved, x)]
    layer.backward(x, dy)
    after = [trees.Nest(tree).vector() for tree in (dy, saved, x)]
    keeps_dy, keeps_saved, keeps_x = map(np.array_equal, before, after)
    ran_f_in_place = np.array_equal(after[2], before[1])
    if keeps_dy and keeps_saved and (keeps_x or ran_f_in_place):
        return None
    message = CAUSES["overwrite"].format("its input x" if keeps_dy else "dy")
    return Report("failed", ("overwrite",), message, math.inf)


def _layouts(layer: Layer, subject: Subject, margin: Real, report: Report) -> Report:
    """The report, unless the gradient changes with how dy lies in memory."""
    usual = layer.carry(subject, frameworks.contiguous)
    if not np.array_equal(usual, layer.carry(subject, frameworks.contiguous)):
        margin = margin + 4 * subject.problem().array_max(usual - layer.carry(subject))  # random
    for name, layout in frameworks.LAYOUTS.items():
        if name == "broadcast":  # which changes the values too
            usual = layer.carry(subject, lambda dy: frameworks.contiguous(frameworks.broadcast(dy)))
        try:
            change = np.abs(layer.carry(subject, layout) - usual)
        except Exception as error:
            message = f"backward raises if dy is {name}, as autograd's often is: {error!r}"
            return Report("inconclusive", ("layout",), message, math.inf)
        is_changed = ~(change <= margin + math.sqrt(subject.grad_eps) * np.abs(usual))
        for leaf in subject.nest.leaves:
            if is_changed[leaf.span].any() and np.isfinite(usual).all():
                message = CAUSES["layout"].format(leaf.name, name)
                return Report("failed", ("layout",), message, math.inf)
    return report

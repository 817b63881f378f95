"""The user's function and gradient, seen as functions of one real float64 vector."""

import copy
import math
import warnings
from collections.abc import Callable, Iterator, ValuesView
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

import numpy as np

from npradar.arrays import Real
from npradar.check import frameworks, trees
from npradar.check.numeric.problem import EPS, Problem
from npradar.check.progress import CallCounter
from npradar.errors import InputError, require_number

Function = Callable[..., Any]
Loss = tuple[float, float, float]  # a value of f, its precision, and the size of its terms


@contextmanager
def checking(x: Any, args: Any, rtol: float) -> Iterator[tuple[Any, tuple[Any, ...], CallCounter]]:
    """x may be ``model.parameters()``, and a lone extra argument needs no tuple, as in SciPy."""
    require_number("rtol", rtol, 0, 1, "[)")
    x = list(x) if isinstance(x, Iterator | ValuesView) else x
    with np.errstate(all="ignore"), CallCounter(100) as counter:  # about a smooth function's calls
        yield x, args if isinstance(args, tuple) else (args,), counter


def read_loss(result: Any) -> Loss:
    """What f returned, which must be one real number."""
    if isinstance(result, float):  # the usual case, and called often
        return float(result), EPS, abs(float(result))
    if isinstance(result, tuple) and len(result) == 2:
        raise InputError("f returned a pair; if that is the value and gradient, pass grad=True")
    value = frameworks.as_array(result, "f(x)")
    if value.size != 1 or abs(value.item().imag) > 1e-6 * abs(value.item().real):
        got = f"{value.dtype} of shape {value.shape}"
        raise InputError(f"f must return a real scalar; got {got}. For that, use check_backward")
    return float(value.item().real), frameworks.precision(result), float(abs(value.item()))


class Subject:
    """``f`` and ``grad`` around x. What they raise at x is the user's to see; elsewhere it is NaN.

    ``gradients`` is what grad returns at x, and ``grad_eps`` is the coarsest precision that went in
    or came out. ``wrong_shapes`` lists the leaves whose gradient has the wrong shape or kind.
    """

    def __init__(self, f: Callable[[Any], Loss], grad: Function, x: Any, counter: CallCounter):
        self.f, self.grad, self.counter = f, grad, counter
        self.f_changed, self.dtype_note = False, ""
        self.float64_mode: Function | None = None  # a context for each call, once x is widened
        self.nest = self._nest(x)
        self.x, self.eps = self.nest.vector(), self.nest.precision()
        loss: Loss = f(self.nest.build(self.x)) if np.isfinite(self.x).all() else (math.nan, 0, 0)
        self.f0, self.f_eps, self.f_size = loss
        result = self._at_x() if math.isfinite(self.f0) else None
        self.gradients, self.grad_eps = self.nest.read(result, "grad(x)")
        self.grad_eps = max(self.grad_eps, self.f_eps, float(self.eps.max()))
        self.unchecked = list(self._opaque_with_gradient(result))
        fits = map(trees.Leaf.fits, self.nest.leaves, self.gradients)
        self.wrong_shapes = [i for i, is_right in enumerate(fits) if not is_right]

    def problem(self) -> Problem:
        gradient, spans = self.nest.vector(self.gradients), [leaf.span for leaf in self.nest.leaves]
        precision = self.eps, max(self.f_eps, float(self.eps.max())), self.f_size
        return Problem(self.value, self.gradient_at, self.x, self.f0, gradient, spans, *precision)

    def widened(self, keep_defaults: bool) -> "Subject | None":
        """The same at a float64 copy of x, if f accepts one and returns more digits for it."""
        wide = copy.copy(self)
        wide.float64_mode = lambda: frameworks.double_precision(keep_defaults)
        wide.eps = np.full(len(self.x), EPS)
        wide.dtype_note = "the slopes were measured with x widened to float64"
        try:
            wide.f0, wide.f_eps, wide.f_size = wide._call(self.f, self.x)
        except Exception:
            return None
        if not self.wrong_shapes and np.isfinite(gradient := wide.gradient_at(self.x)).all():
            wide.gradients = [leaf.unflatten(gradient) for leaf in self.nest.leaves]
        return wide if math.isfinite(wide.f0) and wide.f_eps < self.grad_eps else None

    def in_float32(self) -> float:
        try:
            return self.f(self.nest.build(self.x.astype(np.float32), wide=True))[0]
        except Exception:
            return math.nan

    @contextmanager
    def away_from_x(self) -> Iterator[None]:
        """For calls whose warnings are not the user's. A model that f loads is then left at x."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                yield
            finally:
                self.gradient_at(self.x)
                self.value(self.x)

    def rounded(self, vector: Real) -> Real:
        """The nearest point that x's dtypes can hold."""
        return self.nest.vector(self.nest.read(self.nest.build(vector), "")[0])

    def value(self, vector: Real) -> float:
        try:
            value = float(self._call(self.f, vector)[0])
        except Exception:  # a step left f's domain
            return math.nan
        self.f_changed |= value != self.f0
        return value if math.isfinite(value) else math.nan

    def gradient_at(self, vector: Real) -> Real:
        try:
            return self.read_gradient(self.grad, vector)
        except Exception:
            return np.full(len(vector), math.nan)

    def read_gradient(self, grad: Function, vector: Real) -> Real:
        result = self._call(lambda x: _unwrapped(grad, x), vector)
        return self.nest.vector(self.nest.read(result, "")[0])

    def _call(self, function: Function, vector: Real) -> Any:
        self.counter.count()
        with (self.float64_mode or nullcontext)():
            return function(self.nest.build(vector, wide=self.float64_mode is not None))

    def _at_x(self) -> Any:
        """Steps make floats of integers. At x they stay as they are, if grad takes them so."""
        if any(leaf.is_integer for leaf in self.nest.leaves):
            with suppress(Exception):
                result = _unwrapped(self.grad, self.nest.build(self.x, integers=True))
                self.nest.read(result, "")
                return result
        return _unwrapped(self.grad, self.nest.build(self.x))

    def _opaque_with_gradient(self, result: Any) -> Iterator[str]:
        for path in self.nest.opaque:
            with suppress(InputError):  # it has no gradient
                found, given = trees.find(result, path, ""), self.nest.found[path]
                is_text = isinstance(given, str | bytes | None)
                if not (found is None or found is given or is_text or frameworks.is_key(given)):
                    yield f"{trees.path_name(path)} ({type(given).__name__})"

    def _nest(self, x: Any) -> trees.Nest:
        nest = trees.Nest(x)
        if nest.held:
            nest = trees.Nest(x, frozenset(self._variables(x, nest) if nest.leaves else nest.held))
        if hasattr(x, "named_parameters"):
            raise InputError("x must hold numbers; for a module, pass dict(x.named_parameters())")
        if hasattr(x, "tocsr"):
            raise InputError("x must hold numbers; for a SciPy sparse matrix, pass its .data")
        if not nest.leaves:
            raise InputError(f"x must hold numbers; got {type(x).__name__}, which has no numbers")
        return nest

    def _variables(self, x: Any, nest: trees.Nest) -> list[trees.Path]:
        """The integers that have a gradient and that f takes as floats. The rest are labels."""
        try:
            result = _unwrapped(self.grad, nest.build(nest.vector()))
        except (TypeError, ValueError):  # NumPy's complaints about integers
            return nest.held
        variables = []
        for path in nest.held:
            with suppress(Exception):  # it is left out, None, JAX's float0, an index or a key
                found = trees.find(result, path, "grad(x)")
                if frameworks.as_array(found, "").any() or not frameworks.is_integer(found):
                    freed = trees.Nest(x, frozenset([path]))
                    self.f(freed.build(freed.vector()))
                    variables.append(path)
        return variables


def _unwrapped(grad: Function, x: Any) -> Any:
    """torch.autograd.grad and jax.vjp wrap one argument's gradient in a tuple."""
    result, is_single = grad(x), isinstance(x, list | tuple) and len(x) == 1
    return result[0] if type(result) is tuple and len(result) == 1 and not is_single else result

"""The user's function and gradient, seen as functions of one real float64 vector."""

import copy
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from npradar.arrays import Array, Real
from npradar.check import frameworks, trees
from npradar.errors import InputError

Function = Callable[..., Any]


@dataclass(frozen=True)
class Leaf:
    """One array of a nest, and where its real coordinates lie in the vector."""

    path: trees.Path
    original: Any
    array: Array
    span: slice
    is_whole: bool

    @property
    def name(self) -> str:
        return trees.path_name(self.path)

    def flatten(self, array: Array) -> Real:
        """Its coordinates of ``array``, or zeros if that has another size."""
        array = array if array.size == self.array.size else np.zeros(self.array.shape)
        return trees.flatten(array, self.array.dtype.kind == "c")


class Nest:
    """Between a nest and a vector. Integers are held fixed, except at the paths in ``free``."""

    def __init__(self, tree: Any, free: frozenset[trees.Path] = frozenset()) -> None:
        self.found, self._build = trees.take_apart(tree)
        self.leaves: list[Leaf] = []
        self.held: list[trees.Path] = []
        self.opaque: list[trees.Path] = []  # objects that cannot be opened, and are passed along
        end = 0
        for path, value in self.found.items():
            if not frameworks.is_numeric(value):
                self.opaque.append(path)
                continue
            array = frameworks.as_array(value, trees.path_name(path))
            if (is_whole := frameworks.is_whole(value)) and path not in free:
                self.held.append(path)
            elif array.size:
                start, end = end, end + array.size * (2 if array.dtype.kind == "c" else 1)
                self.leaves.append(Leaf(path, value, array, slice(start, end), is_whole))

    def vector(self, arrays: list[Array]) -> Real:
        return np.concatenate([a.flatten(b) for a, b in zip(self.leaves, arrays, strict=True)])

    def spread(self, values: list[float]) -> Real:
        """One value for each leaf, repeated over its coordinates."""
        return np.repeat(values, [leaf.span.stop - leaf.span.start for leaf in self.leaves])

    def copy(self) -> Any:
        return self.build(self.vector([leaf.array for leaf in self.leaves]))

    def build(self, vector: Real, wide: bool = False, whole: bool = False) -> Any:
        """A fresh nest that holds the numbers of ``vector``: as floats, unless ``whole``."""
        new = {}
        for a in self.leaves:
            array = trees.unflatten(vector[a.span], a.array)
            new[a.path] = frameworks.like(a.original, array, wide or (a.is_whole and not whole))
        return self._build(
            new[path] if path in new else frameworks.duplicate(value)
            for path, value in self.found.items()
        )


class Subject:
    """``f`` and ``grad`` around x. What they raise at x is the user's to see; elsewhere it is NaN.

    ``f0`` and ``claims`` are what they return at x, and ``f_eps`` and ``grad_eps`` the coarsest
    precision that went in or came out. ``unchecked`` names the opaque objects with a gradient.
    """

    def __init__(self, f: Function, grad: Function, x: Any) -> None:
        self.f, self.grad, self.wide, self.calls = f, grad, False, 0
        self.nest = self._nest(x)
        leaves = self.nest.leaves
        self.x = self.nest.vector([leaf.array for leaf in leaves])
        self.eps = self.nest.spread([frameworks.precision(leaf.original) for leaf in leaves])
        self.size = self.nest.spread([np.abs(self.x[leaf.span]).max() or 1.0 for leaf in leaves])
        self.scale = np.where(self.x == 0, self.size, np.abs(self.x))
        self.claims: list[Array] = []
        self.unchecked: list[str] = []
        self.f0, self.f_eps, self.grad_eps = math.nan, 0.0, 0.0
        if np.isfinite(self.x).all():
            self.f0, self.f_eps = self._value(self.x)
        if math.isfinite(self.f0):
            result = self._at_x()
            self.claims, self.grad_eps = self._claims(result)
            self.unchecked = self._unchecked(result)
        self.f_eps = max(self.f_eps, float(self.eps.max()))
        self.grad_eps = max(self.grad_eps, self.f_eps)

    def widened(self) -> "Subject | None":
        """The same at a float64 copy of x, if f accepts one and does not round it back."""
        wide = copy.copy(self)
        wide.wide, wide.eps = True, np.full(len(self.x), frameworks.EPS)
        try:
            wide.f0, wide.f_eps = wide._value(self.x)
        except Exception:
            return None
        nudges = [self.eps * self.x * share for share in (1 / 5, -1 / 5)]
        if self.x.any() and all(wide.value(self.x + nudge) == wide.f0 for nudge in nudges):
            return None
        if np.isfinite(gradient := wide.gradient(self.x)).all():
            wide.claims = [
                trees.unflatten(gradient[leaf.span], leaf.array) if self.fits(i) else self.claims[i]
                for i, leaf in enumerate(self.nest.leaves)
            ]
        return wide if math.isfinite(wide.f0) else None

    def fits(self, i: int) -> bool:
        """Whether the gradient of leaf i has its shape, and is real if the leaf is."""
        array, claim = self.nest.leaves[i].array, self.claims[i]
        stray = array.dtype.kind != "c" and claim.dtype.kind == "c" and np.abs(claim.imag).max()
        return claim.shape == array.shape and bool(stray <= 1e-6 * np.abs(claim).max())

    def value(self, vector: Real) -> float:
        self.calls += 1
        try:
            return self._value(vector)[0]
        except Exception:  # a step left f's domain
            return math.nan

    def gradient(self, vector: Real) -> Real:
        try:
            result = self._call_grad(self.nest.build(vector, self.wide))
            return self.nest.vector(self._claims(result)[0])
        except Exception:
            return np.full(len(vector), math.nan)

    def entry_name(self, index: int) -> str:
        leaf = next(leaf for leaf in self.nest.leaves if index < leaf.span.stop)
        return trees.coordinate_name(leaf.name, leaf.array, index - leaf.span.start)

    def _value(self, vector: Real) -> tuple[float, float]:
        result = self.f(self.nest.build(vector, self.wide))
        if isinstance(result, tuple) and len(result) == 2:
            raise InputError("f returned a pair; if that is the value and gradient, pass grad=True")
        value = frameworks.as_array(result, "f(x)")
        if value.size != 1 or abs(value.item().imag) > 1e-6 * abs(value.item().real):
            raise InputError(
                f"f must return a real scalar; got {value.dtype} of shape {value.shape}. "
                "For any other output, use check_backward"
            )
        return float(value.item().real), frameworks.precision(result)

    def _at_x(self) -> Any:
        """Steps make floats of integers. At x they stay as they are, if grad takes them so."""
        if any(leaf.is_whole for leaf in self.nest.leaves):
            with suppress(Exception):
                result = self._call_grad(self.nest.build(self.x, whole=True))
                self._claims(result)
                return result
        return self._call_grad(self.nest.build(self.x))

    def _unchecked(self, result: Any) -> list[str]:
        names = []
        for path in self.nest.opaque:
            with suppress(InputError):  # it has no gradient
                found, given = trees.find(result, path, ""), self.nest.found[path]
                if not (found is None or found is given or isinstance(given, str | bytes | None)):
                    names.append(f"{trees.path_name(path)} ({type(given).__name__})")
        return names

    def _claims(self, result: Any) -> tuple[list[Array], float]:
        claims, eps = [], 0.0
        for leaf in self.nest.leaves:
            try:
                found = trees.find(result, leaf.path, "grad(x)")
            except InputError as error:
                raise InputError(f"{error}; if that is no parameter, leave it out of x") from None
            found = np.zeros(leaf.array.shape) if found is None else found  # an unused parameter
            found = found.filled(0) if np.ma.isMaskedArray(found) else found
            claim = frameworks.as_array(found, f"the gradient of {leaf.name}")
            if claim.squeeze().shape == leaf.array.squeeze().shape:
                claim = claim.reshape(leaf.array.shape)
            claims.append(claim.astype(np.promote_types(claim.dtype, float), copy=False))
            eps = max(eps, frameworks.precision(found))
        return claims, eps

    def _call_grad(self, x: Any) -> Any:
        result = self.grad(x)
        # torch.autograd.grad and jax.vjp wrap one argument's gradient in a tuple.
        is_wrapped = type(result) is tuple and len(result) == 1
        if is_wrapped and isinstance(x, list | tuple):
            is_wrapped = len(x) > 1
        return result[0] if is_wrapped else result

    def _nest(self, x: Any) -> Nest:
        nest = Nest(x)
        if nest.held:
            nest = Nest(x, frozenset(self._variables(x, nest) if nest.leaves else nest.held))
        if nest.leaves:
            return nest
        if hasattr(x, "named_parameters"):
            raise InputError("x must hold numbers; for a module, pass dict(x.named_parameters())")
        if list(nest.found) == [()] and not frameworks.is_numeric(x):
            raise InputError(f"x must hold numbers; got {type(x).__name__}")
        raise InputError("x holds no numbers")

    def _variables(self, x: Any, nest: Nest) -> list[trees.Path]:
        """The integers that have a gradient and that f takes as floats. The rest are labels."""
        try:
            result = self._call_grad(nest.copy())
        except (TypeError, ValueError):  # NumPy's complaints about integers
            return nest.held
        variables = []
        for path in nest.held:
            with suppress(Exception):  # it is left out, None, JAX's float0, or an index
                found = trees.find(result, path, "grad(x)")
                if frameworks.as_array(found, "").any() or not frameworks.is_whole(found):
                    self.f(Nest(x, frozenset([path])).copy())
                    variables.append(path)
        return variables

"""Between a nest of arrays and one real float64 vector.

A nest is made of mappings, lists, tuples, dataclasses, namespaces and classes registered with JAX.
"""

import copy
import dataclasses
import sys
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Number
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from npradar.arrays import Array, Real
from npradar.check import frameworks
from npradar.errors import InputError
from npradar.nn import to_complex

Path = tuple[Any, ...]
Branch = tuple[dict[Any, Any], Callable[[dict[Any, Any]], Any]]  # children, and how to join them


class Leaf(NamedTuple):
    """One array of a nest, and where its real coordinates lie in the vector."""

    path: Path
    original: Any
    array: Array
    span: slice
    is_integer: bool
    name: str

    def fits(self, gradient: Array) -> bool:
        """Whether the gradient has this array's shape, and is real if the array is."""
        stray = self.array.dtype.kind != "c" and np.abs(gradient.imag).max(initial=0)
        return gradient.shape == self.array.shape and not stray > 1e-6 * np.abs(gradient).max()

    def flatten(self, array: Array) -> Real:
        """All real parts and then all imaginary parts, or zeros if ``array`` has another size."""
        flat = array.ravel() if array.size == self.array.size else np.zeros(self.array.size)
        parts = [flat.real, flat.imag] if self.array.dtype.kind == "c" else [flat.real]
        return np.concatenate(parts, dtype=float)

    def unflatten(self, vector: Real) -> Array:
        """This leaf's part of the whole vector, in its own shape."""
        part = to_complex(vector[self.span]) if self.array.dtype.kind == "c" else vector[self.span]
        return part.reshape(self.array.shape)

    def entry_name(self, index: int) -> str:
        """Such as Im x[2, 0], for an index into the whole vector."""
        part, index = divmod(index - self.span.start, self.array.size)
        position = [int(i) for i in np.unravel_index(index, self.array.shape)]
        name = f"{self.name}{position or ''}"
        return f"{('Re', 'Im')[part]} {name}" if self.array.dtype.kind == "c" else name


class Nest:
    """Integers are held fixed, except at the paths in ``free``."""

    def __init__(self, tree: Any, free: frozenset[Path] = frozenset()) -> None:
        self.tree, self.found = tree, dict[Path, Any]()
        apply(self.found.setdefault, tree)
        self.leaves: list[Leaf] = []
        self.held: list[Path] = []
        self.opaque: list[Path] = []  # objects that cannot be opened, and are passed along
        end = 0
        for path, value in self.found.items():
            if not frameworks.is_numeric(value):
                self.opaque.append(path)
                continue
            name = path_name(path) + ".values()" * frameworks.is_sparse(value)
            array = frameworks.as_array(frameworks.stored(value), name)
            if (is_integer := frameworks.is_integer(value)) and path not in free:
                self.held.append(path)
            elif array.size:
                start, end = end, end + array.size * (2 if array.dtype.kind == "c" else 1)
                self.leaves.append(Leaf(path, value, array, slice(start, end), is_integer, name))

    def vector(self, arrays: list[Array] | None = None) -> Real:
        """The coordinates of one array for each leaf: by default, of the leaves themselves."""
        arrays = arrays or [leaf.array for leaf in self.leaves]
        parts = [leaf.flatten(array) for leaf, array in zip(self.leaves, arrays, strict=True)]
        return np.concatenate(parts or [np.zeros(0)])

    def read(self, tree: Any, owner: str) -> tuple[list[Array], float]:
        """What another nest holds for each leaf, and its coarsest precision. None is zeros."""
        arrays, eps = [], 0.0
        for leaf in self.leaves:
            found = find(tree, leaf.path, owner)
            found = np.zeros(leaf.array.shape) if found is None else found
            found = found.filled(0) if isinstance(found, np.ma.MaskedArray) else found
            array = frameworks.as_array(found, owner)
            if frameworks.is_sparse(leaf.original) and array.shape == leaf.original.shape:
                array = frameworks.at_stored(leaf.original, array)
            if array.squeeze().shape == leaf.array.squeeze().shape:
                array = array.reshape(leaf.array.shape)
            arrays.append(array.astype(np.promote_types(array.dtype, float), copy=False))
            eps = max(eps, frameworks.precision(found))
        return arrays, eps

    def precision(self) -> Real:
        """The machine epsilon of each coordinate."""
        each = [frameworks.precision(leaf.original) for leaf in self.leaves]
        return np.repeat(each, [leaf.span.stop - leaf.span.start for leaf in self.leaves])

    def build(self, vector: Real, wide: bool = False, integers: bool = False) -> Any:
        """A fresh nest that holds the numbers of ``vector``: as floats, unless ``integers``."""
        new = {path: frameworks.duplicate(self.found[path]) for path in self.held}
        for a in self.leaves:
            as_float64 = wide or (a.is_integer and not integers)
            new[a.path] = frameworks.like(a.original, a.unflatten(vector), as_float64)
        return apply(new.get, self.tree)


class _Field(str):
    """A key that is an attribute's name."""


def apply(function: Callable[[Path, Any], Any], tree: Any, path: Path = ()) -> Any:
    """The same nest, with ``function(path, leaf)`` in place of each leaf."""
    if (branch := _branch(tree)) is None:
        return function(path, tree)
    children, join = branch
    return join({key: apply(function, child, (*path, key)) for key, child in children.items()})


def each(function: Callable[[Any], Any], tree: Any) -> Any:
    return apply(lambda _, leaf: function(leaf), tree)


def _branch(tree: Any) -> Branch | None:
    """None for a leaf, which a list of plain numbers is."""
    if tree is None or (hasattr(tree, "shape") and not isinstance(tree, tuple | Mapping)):
        return None
    if isinstance(tree, tuple) and hasattr(tree, "_fields"):
        return dict(enumerate(tree)), lambda new: type(tree)(*new.values())
    if isinstance(tree, list | tuple) and not all(isinstance(item, Number) for item in tree):
        return dict(enumerate(tree)), lambda new: type(tree)(list(new.values()))
    if isinstance(tree, Mapping):
        return dict(tree), partial(_mapping_like, tree)
    return None if isinstance(tree, list | tuple) else _object_branch(tree)


def _object_branch(tree: Any) -> Branch | None:
    if jax := sys.modules.get("jax"):
        pairs, form = jax.tree_util.tree_flatten_with_path(tree, lambda node: node is not tree)
        if pairs and pairs[0][0]:
            keys = [getattr(path[0], "name", None) for path, _ in pairs]
            children = {_Field(key) if key else i: pairs[i][1] for i, key in enumerate(keys)}
            return children, lambda new: form.unflatten(new.values())
    is_dataclass = dataclasses.is_dataclass(tree) and not isinstance(tree, type)
    if not (is_dataclass or isinstance(tree, SimpleNamespace)):
        return None
    names = [field.name for field in dataclasses.fields(tree)] if is_dataclass else vars(tree)
    return {_Field(name): getattr(tree, name) for name in names}, partial(_with_fields, tree)


def _mapping_like(tree: Any, items: dict[Any, Any]) -> Any:
    try:
        return type(tree)(items)
    except TypeError:  # such as a defaultdict
        return items


def _with_fields(instance: Any, fields: dict[_Field, Any]) -> Any:
    instance = copy.copy(instance)
    for name, value in fields.items():
        object.__setattr__(instance, str(name), value)  # it may be frozen
    return instance


def find(tree: Any, path: Path, owner: str) -> Any:
    """What the nest holds at ``path``. None stands for everything below it."""
    for key in path:
        branch = None if isinstance(tree, Mapping | list | tuple) else _branch(tree)
        try:
            tree = None if tree is None else (branch[0] if branch else tree)[key]
        except (KeyError, IndexError, TypeError):
            raise InputError(f"{owner} has nothing at {path_name(path)}") from None
    return tree


def path_name(path: Path) -> str:
    """Such as x['W'][0]."""
    return "x" + "".join(f".{key}" if isinstance(key, _Field) else f"[{key!r}]" for key in path)

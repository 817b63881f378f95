"""Nests of arrays, and complex arrays seen as real vectors.

A nest is made of mappings, lists, tuples, dataclasses, namespaces and classes registered with JAX.
"""

import copy
import dataclasses
import sys
from collections.abc import Callable, Iterator, Mapping
from numbers import Number
from types import SimpleNamespace
from typing import Any

import numpy as np

from npradar.arrays import Array, Real
from npradar.check.frameworks import as_array
from npradar.errors import InputError

Path = tuple[Any, ...]
Builder = Callable[[Iterator[Any]], Any]


class _Field(str):
    """A key that is an attribute's name."""


def take_apart(tree: Any, path: Path = ()) -> tuple[dict[Path, Any], Builder]:
    """The leaves by path, and a function that builds the same nest from other leaves."""
    branch = _branch(tree)
    if branch is None:
        return {path: tree}, next
    children, join = branch
    parts = [take_apart(child, (*path, key)) for key, child in children.items()]
    found = {p: leaf for part, _ in parts for p, leaf in part.items()}
    return found, lambda items: join([build(items) for _, build in parts])


def _branch(tree: Any) -> tuple[dict[Any, Any], Callable[[list[Any]], Any]] | None:
    """A branch's children and how to join them. A list of plain numbers is a leaf."""
    if isinstance(tree, list | tuple):
        if hasattr(tree, "_fields"):
            return dict(enumerate(tree)), lambda items: type(tree)(*items)
        is_leaf = all(isinstance(item, Number) for item in tree)
        return None if is_leaf else (dict(enumerate(tree)), type(tree))
    if isinstance(tree, Mapping):
        return dict(tree), lambda items: _mapping_like(tree, dict(zip(tree, items, strict=True)))
    if tree is None or hasattr(tree, "shape"):
        return None
    if jax := sys.modules.get("jax"):
        pairs, form = jax.tree_util.tree_flatten_with_path(tree, lambda node: node is not tree)
        if pairs and pairs[0][0]:
            keys = [getattr(path[0], "name", None) for path, _ in pairs]
            children = {_Field(key) if key else i: pairs[i][1] for i, key in enumerate(keys)}
            return children, form.unflatten
    if isinstance(tree, SimpleNamespace):
        names = list(vars(tree))
    elif dataclasses.is_dataclass(tree) and not isinstance(tree, type):
        names = [field.name for field in dataclasses.fields(tree)]
    else:
        return None
    fields = {_Field(name): getattr(tree, name) for name in names}
    return fields, lambda items: _with_fields(tree, dict(zip(fields, items, strict=True)))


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
        if tree is None:
            break
        branch = None if isinstance(tree, Mapping | list | tuple) else _branch(tree)
        try:
            tree = (branch[0] if branch else tree)[key]
        except (KeyError, IndexError, TypeError):
            raise InputError(f"{owner} has nothing at {path_name(path)}") from None
    return tree


def leaves(tree: Any) -> dict[Path, Array]:
    """A copy of every array in the nest, by path."""
    found = take_apart(tree)[0]
    return {p: as_array(leaf, path_name(p)) for p, leaf in found.items() if leaf is not None}


def pick(tree: Any, path: Path, owner: str) -> Array:
    """A copy of the array at ``path``."""
    return as_array(find(tree, path, owner), f"{owner} at {path_name(path)}" if path else owner)


def flatten(array: Array, is_complex: bool) -> Real:
    """The real coordinates in float64: all real parts, then all imaginary parts if complex."""
    flat = array.ravel()
    return np.concatenate([flat.real, flat.imag] if is_complex else [flat.real], dtype=float)


def unflatten(vector: Real, like: Array) -> Array:
    """Undo ``flatten``, to the shape of ``like``."""
    if like.dtype.kind == "c":
        return (vector[: like.size] + 1j * vector[like.size :]).reshape(like.shape)
    return vector.reshape(like.shape)


def path_name(path: Path) -> str:
    """Such as x['W'][0]."""
    return "x" + "".join(f".{key}" if isinstance(key, _Field) else f"[{key!r}]" for key in path)


def coordinate_name(name: str, like: Array, index: int) -> str:
    """Such as Im x[2, 0], for an index into ``flatten(like)``."""
    part, index = divmod(index, like.size)
    if like.ndim:
        name += str([int(i) for i in np.unravel_index(index, like.shape)])
    return f"{('Re', 'Im')[part]} {name}" if like.dtype.kind == "c" else name

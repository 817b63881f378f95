"""Nested dicts, lists and tuples of arrays, and complex arrays seen as real vectors."""

from collections.abc import Iterator, Mapping
from numbers import Number
from typing import Any

import numpy as np

from npradar.arrays import Array, Real
from npradar.errors import InputError

Path = tuple[Any, ...]


def leaves(tree: Any, path: Path = ()) -> dict[Path, Array]:
    """A copy of every array in the tree, by path. A list of plain numbers is one array."""
    if not _is_branch(tree):
        return {path: as_array(tree, path_name(path))}
    keys = tree if isinstance(tree, Mapping) else range(len(tree))
    return {p: leaf for key in keys for p, leaf in leaves(tree[key], (*path, key)).items()}


def rebuild(tree: Any, arrays: Iterator[Array]) -> Any:
    """A tree of the same structure, with copies of ``arrays`` as its leaves."""
    if hasattr(tree, "new_tensor") and (tree.is_floating_point() or tree.is_complex()):
        return tree.new_tensor(next(arrays), requires_grad=tree.requires_grad)  # PyTorch's
    if not _is_branch(tree):
        return next(arrays).copy()[()]
    if isinstance(tree, Mapping):
        return {key: rebuild(value, arrays) for key, value in tree.items()}
    items = [rebuild(item, arrays) for item in tree]
    return type(tree)(*items) if hasattr(tree, "_fields") else type(tree)(items)


def pick(tree: Any, path: Path, owner: str) -> Array:
    """The array at ``path``."""
    for key in path:
        try:
            tree = tree[key]
        except (KeyError, IndexError, TypeError):
            raise InputError(f"{owner} has nothing at {path_name(path)}") from None
    return as_array(tree, f"{owner} at {path_name(path)}" if path else owner)


def as_array(value: Any, name: str) -> Array:
    """A floating-point copy of a number or an array, PyTorch's and JAX's included."""
    if hasattr(value, "detach"):
        value = value.detach().cpu().resolve_conj().resolve_neg().numpy()
    try:
        array = np.array(value, order="C")
    except ValueError:
        raise InputError(f"{name} must be an array, but its rows differ in length") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers; got {type(value).__name__}")
    return array if array.dtype.kind in "fc" else array.astype(float)


def _is_branch(tree: Any) -> bool:
    if isinstance(tree, list | tuple):
        return hasattr(tree, "_fields") or not all(isinstance(item, Number) for item in tree)
    return isinstance(tree, Mapping)


def flatten(array: Array, is_complex: bool) -> Real:
    """The real coordinates in float64: all real parts, then all imaginary parts if complex."""
    flat = array.ravel()
    return np.concatenate([flat.real, flat.imag] if is_complex else [flat.real], dtype=float)


def unflatten(vector: Real, like: Array) -> Array:
    """Undo ``flatten``, to the shape and dtype of ``like``."""
    if like.dtype.kind == "c":
        return (
            (vector[: like.size] + 1j * vector[like.size :]).reshape(like.shape).astype(like.dtype)
        )
    return vector.reshape(like.shape).astype(like.dtype)


def path_name(path: Path) -> str:
    """Such as x['W'][0]."""
    return "x" + "".join(f"[{key!r}]" for key in path)


def coordinate_name(name: str, like: Array, index: int) -> str:
    """Such as Im x[2, 0], for an index into ``flatten(like)``."""
    part, index = divmod(index, like.size)
    if like.ndim:
        name += str([int(i) for i in np.unravel_index(index, like.shape)])
    return f"{('Re', 'Im')[part]} {name}" if like.dtype.kind == "c" else name

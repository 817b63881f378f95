"""The numbers inside NumPy, PyTorch, JAX and pandas values. Only NumPy is imported here."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from numbers import Number
from typing import Any

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError

TENSOR = "torch", "Tensor"
BITS = {"bfloat": 7, "float16": 10, "half": 10, "float32": 23, "complex64": 23, "floattensor": 23}
LAYOUTS: dict[str, Callable[..., Any]] = {  # in terms of a library, an array and its channel axis
    "transposed": lambda m, a, c: compact(a.swapaxes(0, -1)).swapaxes(0, -1),
    "channels-last": lambda m, a, c: m.moveaxis(compact(m.moveaxis(a, c, -1)), -1, c),
    "a slice": lambda m, a, c: compact(m.stack([-a, a], -1))[..., 1],
    "broadcast": lambda m, a, c: m.broadcast_to(a[:1], a.shape),
}


def is_numeric(value: Any) -> bool:
    """Whether this is a number, a list of numbers or an array of them."""
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "biufc" or "float" in value.dtype.name
    if is_jax(value):
        return not is_key(value)
    is_list = isinstance(value, list | tuple)
    return is_list or isinstance(value, Number) or hasattr(value, "__array__")


def is_jax(value: Any) -> bool:
    return _is(value, "jax", "Array")


def is_key(value: Any) -> bool:
    """Whether it is one of JAX's random keys, which are arrays too."""
    return is_jax(value) and str(value.dtype).startswith("key")


def is_integer(value: Any) -> bool:
    """Whether a numeric value holds integers or booleans."""
    if _is(value, *TENSOR):
        return not (value.is_floating_point() or value.is_complex())
    return np.asarray(value).dtype.kind in "biu"


def as_array(value: Any, name: str) -> Array:
    """A dense floating-point copy. Types that NumPy lacks, such as bfloat16, are widened."""
    if _is(value, *TENSOR):
        value = (_widened(value) if precision(value) > 1e-4 else value).to_dense().numpy(force=True)
    elif hasattr(value, "todense"):
        value = value.todense()
    elif isinstance(value, list | tuple) and any(_is(item, *TENSOR) for item in value):
        value = [as_array(item, name) for item in value]
    try:
        array = np.array(value, order="C")
    except ValueError:
        raise InputError(f"{name} must be an array, but its rows differ in length") from None
    if not is_numeric(array):
        raise InputError(f"{name} must hold numbers; got {type(value).__name__}")
    return array if np.issubdtype(array.dtype, np.inexact) else array.astype(float)


def precision(value: Any) -> float:
    """The machine epsilon of a value's dtype, and at least that of float64."""
    value = value.to_numpy() if hasattr(value, "iloc") else value  # pandas
    # A tensor is asked for its type, because ``double_precision`` disguises its dtype.
    dtype = stored(value).type() if _is(value, *TENSOR) else getattr(value, "dtype", "")
    name = dtype.type.__name__ if isinstance(dtype, np.dtype) else str(dtype)
    if re.search(r"e\dm\d", name):  # such as float8_e4m3fn
        raise InputError(f"{name} has too few digits to check: give the values before that cast")
    return 2.0 ** -next((bits for part, bits in BITS.items() if part in name.lower()), 52)


def like(original: Any, array: Array, wide: bool) -> Any:
    """A copy of ``array`` that is like ``original`` in every way, but in its dtype if ``wide``."""
    if _is(original, *TENSOR):
        values = sys.modules["torch"].from_numpy(array)
        values = values.to(original.device, values.dtype if wide else original.dtype, copy=True)
        return _tensor_like(original, values)
    is_plain = not (hasattr(original, "dtype") or hasattr(original, "iloc") or is_integer(original))
    array = array.astype(array.dtype if wide or is_plain else np.asarray(original).dtype)
    if isinstance(original, np.ndarray):
        return _array_like(original, array)
    if hasattr(original, "iloc"):  # pandas
        return type(original)(array, *original.axes)
    if is_jax(original):
        return sys.modules["jax"].numpy.asarray(array, array.dtype if wide else None)
    return array[()]


def duplicate(value: Any) -> Any:
    """A copy of an array that could be changed in place. Anything else is returned as it is."""
    if _is(value, *TENSOR):
        return _tensor_like(value, stored(value).detach().clone())
    if isinstance(value, np.ndarray) and is_numeric(value):
        return _array_like(value, np.asarray(value))
    return value.copy() if isinstance(value, np.ndarray | list) else value


def compact(value: Any) -> Any:
    """A contiguous copy of an array, that may be written to."""
    if _is(value, *TENSOR) and not is_sparse(value):
        return value.resolve_conj().resolve_neg().contiguous().clone()
    return value.copy("C") if isinstance(value, np.ndarray) else value


def conjugate(value: Any) -> Any:
    return value.conj() if is_numeric(value) and hasattr(value, "conj") else value


def view(layout: str, value: Any) -> Any:
    """An array in one of the ``LAYOUTS``. What has no strides is returned as it is."""
    is_tensor = _is(value, *TENSOR) and not is_sparse(value)
    if not ((is_tensor or type(value) is np.ndarray) and value.ndim):
        return value
    return LAYOUTS[layout](sys.modules["torch"] if is_tensor else np, value, 1 % value.ndim)


def _array_like(original: Array, values: Array) -> Array:
    """The values with the class, mask, strides and flags of ``original``.

    Entries that share memory, as after broadcasting, can keep doing so only while they are equal.
    """
    copy = np.empty_like(original, values.dtype)
    np.asarray(copy)[...] = values
    if not original.flags.forc:
        strides = np.array(original.strides) * values.itemsize // original.itemsize
        reach = strides * (np.array(values.shape) - 1)  # in bytes, along each axis
        memory = np.zeros(np.abs(reach).sum() + values.nbytes, np.uint8)
        view = np.ndarray(values.shape, values.dtype, memory.data, -reach[reach < 0].sum(), strides)
        view[...] = values
        if np.array_equal(view, values):
            copy = view.view(type(original))
            copy.__array_finalize__(original)
    copy.flags.writeable = original.flags.writeable
    return copy


def _tensor_like(original: Any, values: Any) -> Any:
    """The same for a tensor, which may also be sparse, or a lazy conjugate or negative."""
    torch = sys.modules["torch"]
    if is_sparse(original):
        values = _sparse_like(original, values)
    elif _view_of(values) != _view_of(original):
        count = original.untyped_storage().nbytes() // original.element_size()
        memory = torch.from_numpy(np.zeros(count * values.element_size(), np.uint8))
        memory = memory.view(values.dtype).to(values.device)
        view = memory.as_strided(original.shape, original.stride(), original.storage_offset())
        view = view.conj() if original.is_conj() else view
        view = torch._neg_view(view) if original.is_neg() else view
        distinct = tuple(slice(None if stride else 1) for stride in original.stride())
        view[distinct] = values[distinct]
        values = view.detach() if (view == values).all() else values
    if type(original) is not torch.Tensor:  # such as nn.Parameter
        values = torch.Tensor._make_subclass(type(original), values)
    vars(values).update(vars(original))
    values.requires_grad_(original.requires_grad)
    return values if original.is_leaf else non_leaf(values)


def non_leaf(value: Any) -> Any:
    """A tensor's memory as an activation, which autograd lets a layer change in place."""
    torch = sys.modules.get("torch")
    if torch and type(value) is torch.Tensor and value.requires_grad and value.is_leaf:
        with torch.enable_grad(), suppress(RuntimeError):  # it is sparse, or entries share memory
            value = value.detach().copy_(value)
            value.retain_grad()
    return value


def _view_of(tensor: Any) -> tuple[Any, ...]:
    return tensor.stride(), tensor.storage_offset(), tensor.is_conj(), tensor.is_neg()


def is_sparse(value: Any) -> bool:
    """Whether it is a tensor in one of PyTorch's sparse layouts."""
    return _is(value, *TENSOR) and "sparse" in str(value.layout)


def stored(value: Any) -> Any:
    """The values that a sparse tensor stores, which are its variables. Anything else as it is."""
    if not is_sparse(value):
        return value
    return value._values() if value.is_sparse else value.detach().values()


def at_stored(sparse: Any, dense: Array) -> Array:
    """The entries of ``dense`` at the places of ``stored(sparse)``."""
    if sparse.is_sparse:  # COO, which may store one place several times
        return np.asarray(dense[tuple(sparse._indices().numpy(force=True))])
    values = stored(sparse)
    numbers = sys.modules["torch"].arange(1, values.numel() + 1, device=values.device)
    places = _sparse_like(sparse, numbers.view(values.shape)).to_dense().numpy(force=True)
    in_order = dense[places > 0][np.argsort(places[places > 0])]
    return np.asarray(in_order).reshape(values.shape)


def _sparse_like(original: Any, values: Any) -> Any:
    torch, options = sys.modules["torch"], {"size": original.shape, "check_invariants": False}
    if original.is_sparse:
        options["is_coalesced"] = original.is_coalesced()
        return torch.sparse_coo_tensor(original._indices().clone(), values, **options)
    if original.layout in (torch.sparse_csr, torch.sparse_bsr):
        indices = original.crow_indices().clone(), original.col_indices().clone()
    else:
        indices = original.ccol_indices().clone(), original.row_indices().clone()
    return torch.sparse_compressed_tensor(*indices, values, layout=original.layout, **options)


@contextmanager
def double_precision(keep_defaults: bool) -> Iterator[None]:
    """Let float64 spread through a computation in JAX or PyTorch, as it does in NumPy.

    JAX's usual switch also makes float64 the default, so that a key gives other random numbers.
    Recent versions have another switch, which can ``keep_defaults``.
    """
    with ExitStack() as stack:
        if (jax := sys.modules.get("jax")) and keep_defaults:
            switch = "jax_explicit_x64_dtypes"
            stack.callback(jax.config.update, switch, getattr(jax.config, switch))
            jax.config.update(switch, "allow")
        elif jax:
            home = jax if hasattr(jax, "enable_x64") else import_module("jax.experimental")
            stack.enter_context(home.enable_x64(True))
        if torch := sys.modules.get("torch"):
            methods = {"__torch_function__": _promoting}
            stack.enter_context(type("Promote", (torch.overrides.TorchFunctionMode,), methods)())
        yield


def _promoting(mode: Any, operation: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
    """PyTorch refuses to multiply a float32 matrix by a float64 one: try again with both wide.

    Some modules, such as nn.LSTM, compare dtypes first, so every tensor reports the wide one.
    """
    kwargs = kwargs or {}
    if getattr(operation, "__self__", None) is sys.modules["torch"].Tensor.dtype:
        return _widened(args[0].new_empty(0)).dtype
    try:
        return operation(*args, **kwargs)
    except RuntimeError:
        name = operation.__name__
        if "out" in kwargs or (name.endswith("_") and "matmul" not in name):
            raise  # it works in place, so the result would be lost with the wide copy
        return operation(*_widened(args), **{key: _widened(v) for key, v in kwargs.items()})


def _widened(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_widened, value))
    if _is(value, *TENSOR) and not is_integer(value):
        return value.cdouble() if value.is_complex() else value.double()
    return value


def _is(value: Any, module: str, name: str) -> bool:
    """Whether it is of a class from a module that may not be installed."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))

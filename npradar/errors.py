"""The errors that npradar raises on purpose, and the range checks behind most of them."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from inspect import getfullargspec, isclass, isfunction
from numbers import Integral, Real

__all__ = ["DivergenceError", "InputError"]


class InputError(ValueError):
    """A setting or a file cannot be used. The message says which, and why."""


class DivergenceError(ArithmeticError):
    """Training blew up."""


@contextmanager
def on_failure_say(kept: Callable[[], str]) -> Iterator[None]:
    """If the block fails or is interrupted, tell the user what has been kept."""
    try:
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt(kept()) from None
    except InputError as error:
        separator = "\n" if "\n" in str(error) else "; "
        raise InputError(f"{error}{separator}{kept()}") from error
    except Exception:
        warnings.warn(kept(), stacklevel=3)
        raise


def _shown(value: object) -> str:
    return str(value) if isinstance(value, Real) else repr(value)


def require_number(name: str, value: object, low: float, high: float, ends: str = "[]") -> None:
    """Refuse a value outside the interval from ``low`` to ``high``, with the given brackets."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        above = number >= low if ends[0] == "[" else number > low
        below = number <= high if ends[1] == "]" else number < high
        if above and below:
            return
    interval = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
    raise InputError(f"{name} must be a number in {interval}; got {_shown(value)}")


def require_count(name: str, value: object, low: int, high: int) -> None:
    """Refuse anything but a whole number from ``low`` to ``high``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be an integer from {low:,} to {high:,}; got {_shown(value)}")


def require_methods(name: str, part: object, *methods: str) -> None:
    """Refuse a part that lacks one of these methods."""
    for method in methods:
        if not callable(function := getattr(part, method, None)):
            raise InputError(f"{name} must have a method .{method}(); got {part!r}")
        if isclass(part) and isfunction(function) and "self" in getfullargspec(function).args:
            raise InputError(f"{name} must be an object, as in {part.__name__}(); got the class")


def require_shape(rule: str, shape: tuple[int, ...], expected: tuple[int, ...]) -> None:
    """Refuse another shape, which NumPy would broadcast or report without a name."""
    if shape != expected:
        raise InputError(f"{rule} {expected}; got {shape}")


def require_one_waveform(shape: tuple[int, ...]) -> None:
    """Refuse a batch where a formula is for one."""
    require_shape("a waveform must be one vector", shape, shape[-1:])


def require_copyable(part: object) -> None:
    """Refuse a subclass of which ``dataclasses.replace`` would make only a partial copy."""
    kind: type = type(part)
    _require_only_fields(kind, *vars(part))


@cache  # as training asks in every iteration
def _require_only_fields(kind: type, *attributes: str) -> None:
    builder = next(base for base in kind.__mro__ if "__init__" in vars(base))
    fields = vars(builder).get("__dataclass_fields__", {})
    others = set(attributes) - fields.keys()
    if not fields or not all(isinstance(getattr(kind, n, None), cached_property) for n in others):
        raise InputError(
            f"training copies a {kind.__name__} by its fields: make it a dataclass with a field "
            "for all that it holds, and no __init__ of its own"
        )

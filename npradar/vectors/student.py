"""Calling one of a student's functions, and saying in the course's words what is wrong with it."""

import copy
import inspect
import traceback
from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from npradar.arrays import Array
from npradar.vectors.checking import check_answers
from npradar.vectors.edition import PARTS
from npradar.vectors.suite import reference_vectors

Function = Callable[..., Any]

AGAIN = "Hold it against its docstring, mend it, and run this file again."
SHAPES = """Print the shape of each value. NumPy makes (Q, Q) of a (Q, 1) and a (Q,) without a word.
x[:, 0] makes a column a vector, x[:, None] makes a vector a column, and x[None] makes it a row."""
UNEXPLAINED = """None of the usual mistakes gives that. Check that each term is there, with its own
factors, and that each call has its arguments in order. Then print the shapes along the way."""


class Wrong(Exception):
    """A function is blank, crashes or gives a wrong answer. The message says which."""


def check(function: Function, arguments: tuple[Any, ...], **outputs: Any) -> Any:
    """Call the function, grade what it returns, and return that.

    Each keyword is a result, in order. Its value is the name of the right answer in the reference
    vectors; or, for a result that is not graded by itself, an example with the right shapes.
    """
    name, result = function.__name__, call(function, *arguments)
    results = result if len(outputs) > 1 else [result]
    if not isinstance(results, list | tuple) or len(results) != len(outputs):
        raise Wrong(f"{name} must return {', '.join(outputs)}. It returned {_describe(result)}.")
    graded = {}
    for (label, right), got in zip(outputs.items(), results, strict=True):
        if isinstance(right, str):
            graded[label] = right, got
            right = shaped_like(right)
        wanted, found = _describe(right, "real "), _describe(got, "real ")
        if found != wanted:
            raise Wrong(f"{name}: {label} must be {wanted}, but is {found}.")
    grade(name, graded)
    return result


def call(function: Function, *arguments: Any) -> Any:
    """Run the function on copies of the arguments, which it must leave as they are."""
    name, given = function.__name__, copy.deepcopy(arguments)
    try:
        with np.errstate(all="ignore"):
            result = function(*given)
    except NotImplementedError as error:
        blank = traceback.extract_tb(error.__traceback__)[-1]
        raise Wrong(f"Next, write {blank.name}, in place of line {blank.lineno}.") from None
    except Exception as error:
        raise Wrong(_crash_report(function, error)) from None
    before, after = _arrays_in(arguments), _arrays_in(given)
    if len(before) != len(after) or not all(map(np.array_equal, before, after)):
        raise Wrong(f"{name} changed an argument. Make a new array or list: x = x + 1, not x += 1.")
    return result


def grade(name: str, results: dict[str, tuple[str, Any]]) -> None:
    """``results`` has, under the course's name for each, its name in the vectors and its value."""
    report = check_answers(dict(results.values()), chips=3, width=4, layout="stacked")
    if failure := report.first_failure:
        where, cause = failure.message.splitlines()[:2]
        for label, (theirs, _) in results.items():  # a network's arrays end in _W1, _b1 and so on
            where = where.replace(f" {theirs}_", f" {label}'s d").replace(f" {theirs}", f" {label}")
        if failure.causes == ("unexplained",):
            cause = UNEXPLAINED
        raise Wrong(f"{name} gives a wrong answer:\n{where}\n{cause}\n{AGAIN}")


@cache
def suite() -> dict[str, Array]:
    """The reference vectors, which every step of the course shares."""
    return reference_vectors()


def shaped_like(name: str) -> Array | list[Array]:
    """An example with an answer's shapes. A network's gradient is a list, like the network."""
    if "dtheta" not in name:
        return suite()[name]
    network = "t" if name.startswith("transmitter") or name.endswith("_t") else "r"
    return [suite()[f"in_theta_{network}_{part}"] for part in PARTS]


def same(first: object, second: object) -> bool:
    """Whether two values hold the same numbers, up to rounding."""
    a, b = (np.concatenate(_arrays_in(value), axis=None) for value in (first, second))
    return a.shape == b.shape and np.allclose(a, b, atol=1e-6)


def _describe(value: object, real: str = "") -> str:
    """A value's kind and shape, in words. ``real`` is the word for one that is not complex."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(_describe(item, real) for item in value)}]"
    if value is None:
        return "None"
    if not isinstance(value, np.ndarray | np.number | float | int):
        return getattr(value, "__name__", f"a {type(value).__name__}")
    kind = "complex " if np.iscomplexobj(value) else real
    return f"{kind}{np.shape(value) or 'number'}"


def _arrays_in(value: object) -> list[Array]:
    """The arrays in a value and in any lists or namespaces within it."""
    if isinstance(value, SimpleNamespace):
        value = list(vars(value).values())
    if isinstance(value, list | tuple):
        return [array for item in value for array in _arrays_in(item)]
    return [value] if isinstance(value, np.ndarray) else []


def _crash_report(function: Function, error: Exception) -> str:
    """The traceback, and then the arguments of each of the student's functions that was running."""
    assert error.__traceback__ is not None
    trace = error.__traceback__.tb_next  # without the grader's own frame
    calls = []
    for frame, _ in traceback.walk_tb(trace):
        if frame.f_globals is function.__globals__ and frame.f_code.co_name.isidentifier():
            names, _args, _kwargs, values = inspect.getargvalues(frame)
            shapes = ", ".join(f"{name}: {_describe(values.get(name))}" for name in names)
            calls.append(f"  {frame.f_code.co_name}({shapes})")
    where = "".join(traceback.format_exception(type(error), error, trace))
    lines = [f"{function.__name__} crashed.", where, "The arguments at that moment:", *calls]
    if len(calls) > 1:
        lines.append("If a function's arguments do not fit its docstring, its caller is at fault.")
    if isinstance(error, ValueError | IndexError):
        lines.append(SHAPES)
    return "\n".join(lines)

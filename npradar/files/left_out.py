"""What a table's other columns say about the rows of the signal: their order, or their shape."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.looks import is_counter
from npradar.files.names import may_count, role_of, words
from npradar.files.request import Request
from npradar.files.sources import Source
from npradar.files.stored import Stored

PULSE_WORDS = {"pulse", "sweep", "ping", "azimuth", "slow"}
CELL_WORDS = {"cell", "bin", "gate", "range", "fast"}


def arranged(picked: list[Stored], source: Source, request: Request) -> list[Stored]:
    """The picked columns, as a matrix if other columns give each row's pulse and range cell."""
    if not source.table:
        return picked
    others = [a for a in source.arrays.values() if all(a.name != p.name for p in picked)]
    if request.is_clutter and (order := _grid(others, request)) is not None:
        return [_in_order(column, order) for column in picked]
    if not request.variables:
        is_polar = any(role_of(column.name).startswith(("mag", "phase")) for column in picked)
        for column in others:
            _doubt(column, is_polar or column.name == next(iter(source.arrays)), request)
    return picked


def _grid(columns: list[Stored], request: Request) -> Array | None:
    """The row that holds each pulse and range cell, (pulses, cells)."""
    axes = [
        [c for c in columns if set(words(c.name)) & known] for known in (PULSE_WORDS, CELL_WORDS)
    ]
    if not all(axes) or axes[0][0] is axes[1][0]:
        return None
    pulse, cell = (np.unique(axis[0].load().ravel(), return_inverse=True)[1] for axis in axes)
    cells = cell.max() + 1
    place = pulse * cells + cell
    if len(place) % cells == 0 and np.array_equal(np.sort(place), np.arange(len(place))):
        return np.argsort(place).reshape(-1, cells)
    request.doubts.append(
        f"its columns {axes[0][0].name!r} and {axes[1][0].name!r} do not give every range cell of "
        "every pulse exactly once, so the rows were taken as they stand; are some missing?"
    )
    return None


def _in_order(column: Stored, order: Array) -> Stored:
    return replace(column, shape=order.shape, load=lambda: column.load().ravel()[order])


def _doubt(column: Stored, may_be_an_axis: bool, request: Request) -> None:
    role, problem = role_of(column.name), ""
    if role == "other" and may_be_an_axis:
        problem = "suggests that the rows are not samples in time"
    elif (role == "index" or may_count(column.name)) and not request.is_clutter:
        with suppress(InputError):  # such as dates
            values = column.load().real.ravel()
            if (role == "index" or is_counter(values)) and np.any(np.diff(values) < 0):
                problem = "is out of order or starts again, and the rows were not sorted"
    if problem:
        request.doubts.append(
            f"its column {column.name!r} {problem}; if they are right as they stand, name the "
            f"signal's columns with {request.variable_flag}"
        )

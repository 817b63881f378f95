"""The columns of a table that together are one array, as a matrix of clutter is."""

import re
from collections.abc import Iterable

import numpy as np

from npradar.files.formats.contents import Variable, Variables, complex_names, subset, without
from npradar.files.interpret.index import grid_axes, is_index
from npradar.files.request import Request
from npradar.files.vocabulary.forms import LEFT_OUT
from npradar.files.vocabulary.names import iq_pairs, is_placeholder, polar_pairs, with_role


def without_row_labels(columns: Variables) -> Variables:
    real = without(columns, complex_names(columns))
    return without(columns, with_role(real, "row labels")) or columns


def listed_by_form(columns: Variables, request: Request) -> Variables:
    """The columns, if the form has a role for each. It may count the row labels or not."""
    if len(request.roles) == len(data := without_row_labels(columns)):
        return data
    return columns if len(request.roles) == len(columns) and request.roles[0] in LEFT_OUT else {}


def grouped(columns: Variables, request: Request) -> Variables:
    """The table's arrays: one for each column, unless the columns are range cells or chips."""
    columns = without_row_labels(columns)
    if all(map(is_placeholder, columns)):
        return stacked("", columns, columns)
    first = next(iter(columns.values()))
    pairs, is_one_row = iq_pairs(columns), first.shape[0] == 1
    if len(pairs) > 2 - is_one_row and all(re.search(r"\d", i) for i, _ in pairs):
        i, q = zip(*pairs, strict=True)  # of I0,Q0,I1,Q1 and so on
        return stacked(f"{i[0]} to {i[-1]}", columns, i) | stacked(f"{q[0]} to {q[-1]}", columns, q)
    if pairs or polar_pairs(columns):
        return columns
    real = without(columns, complex_names(columns))
    labels = with_role(real, "index", "label") + grid_axes(real) + [first.name] * is_index(first)
    cells = without(columns, labels)
    # Two real columns are more likely the parts of one record.
    is_matrix = request.is_clutter and (len(cells) > 2 or real.keys().isdisjoint(cells))
    return stacked("", columns, cells) if len(cells) > 1 and (is_one_row or is_matrix) else columns


def stacked(name: str, columns: Variables, names: Iterable[str]) -> Variables:
    """Some of the columns, side by side under one name."""
    chosen = list(subset(columns, names).values())
    dtype = np.result_type(*{column.dtype for column in chosen})
    shape = (chosen[0].shape[0], len(chosen))
    return {name: Variable(name, shape, dtype, lambda: np.hstack([c.load() for c in chosen]))}

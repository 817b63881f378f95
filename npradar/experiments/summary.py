"""The trials of each curve, summed up as the rows of a table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real as Number
from typing import Any

import numpy as np
import scipy

from npradar._support.console import table
from npradar.arrays import Real
from npradar.errors import InputError
from npradar.experiments.trial import Result

Row = dict[str, Any]
Results = Mapping[Any, Sequence[Result]]  # the trials of each curve
Names = str | Sequence[str]  # one name, or several
_USUAL = {  # key: heading and decimals
    "pd": ("Pd at Pfa 5e-4", 4),
    "par_db": ("PAR, dB", 2),
    "interference_db": ("interference, dB", 2),
    "sidelobe_db": ("peak sidelobe, dB", 2),
    "loss": ("training loss", 4),
}


def column(results: Sequence[Result], key: str) -> Real:
    """One quantity from every trial, trials first."""
    return np.array([result[key] for result in results])


def metrics(results: Sequence[Result]) -> list[str]:
    """The quantities that are one real number in every trial."""
    return [key for key in results[0] if all(isinstance(r.get(key), Number) for r in results)]


def listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def text_of(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def labels_of(key: object, label: Names) -> Row:
    """The parameters in a curve's name: the name itself, or with several labels, its parts."""
    names = listed(label)
    if len(names) == 1:
        return {names[0]: key}
    if not isinstance(key, tuple) or len(key) != len(set(names)):
        raise InputError(f"each curve's name must be a tuple of {', '.join(names)}; got {key!r}")
    return dict(zip(names, key, strict=True))


def shown_metrics(results: Results, label: Names, show: Names | None) -> list[str]:
    """Those in ``show``, or all, but for any that only repeats a label."""
    found = list(dict.fromkeys(key for trials in results.values() for key in metrics(trials)))
    shown = listed(show or found)
    for key, trials in results.items():
        for name, value in labels_of(key, label).items():
            if name in shown and any(trial.get(name, value) != value for trial in trials):
                raise InputError(f"{name} is both a label and a result: choose another label")
    shown = [name for name in shown if name not in listed(label)]
    if not shown or not set(shown) <= set(found):
        raise InputError(
            f"cannot show {', '.join(shown) or 'anything'}: the results that are one number in "
            f"every trial are {', '.join(found) or 'none'}"
        )
    return shown


def half_interval(values: Real) -> float:
    """Half the width of the mean's 95% interval, by Student's t. One value gives 0."""
    if (n := len(values)) == 1:
        return 0.0
    return float(scipy.special.stdtrit(n - 1, 0.975) * values.std(ddof=1) / math.sqrt(n))


def summarize(results: Sequence[Result], /, **labels: Any) -> Row:
    """The labels, and each metric's mean, standard deviation and 95% interval of the mean.

    Where a label or a metric has the name of one of our columns, ours gains an underscore.
    """
    values = {k: column(results, k).astype(float) for k in metrics(results) if k not in labels}

    def free(name: str) -> str:
        taken = _longest(name, [*labels, *values])
        return f"{taken}_" if taken else name

    row: Row = labels | {free("trials"): len(results)}
    for key, x in values.items():
        row[key], half = x.mean(), half_interval(x)
        row[free(f"{key}_std")] = x.std(ddof=1) if len(x) > 1 else None
        row[free(f"{key}_interval")] = [x.mean() - half, x.mean() + half] if len(x) > 1 else None
    return row


def _longest(name: str, keys: Iterable[str]) -> str:
    """Of the keys that are ``name`` and any underscores, the longest, or "". In a row, ours."""
    return max((key for key in keys if str(key).rstrip("_") == name), key=len, default="")


def _spread_keys(row: Row, key: str) -> list[str]:
    """The keys of a metric's standard deviation and interval. A label has none."""
    keys = [_longest(f"{key}_{end}", row) for end in ("std", "interval")]
    return keys if all(keys) else []


def summary_table(title: str, rows: Sequence[Row], columns: Mapping[str, str] | None = None) -> str:
    """``columns`` maps keys to headings, and "" stands for the usual one. The default is all."""
    count = _longest("trials", rows[0])
    ours = {count} | {name for row in rows for key in row for name in _spread_keys(row, key)}
    columns = columns or {key: "" for row in rows for key in row if key not in ours}
    header = [heading or _USUAL.get(key, (key, 0))[0] for key, heading in columns.items()]
    body = table(header, [[_cell(row, key) for key in columns] for row in rows])
    trials = rows[0].get(count)
    has_spread = any(_spread_keys(row, key) for row in rows for key in columns)
    spread = " +- 95% interval (standard deviation)" if has_spread else ""
    note = {None: "", 1: "One trial."}.get(trials, f"Mean{spread} of {trials} trials.")
    return f"\n{title}\n{body}\n{note}\n"


def _cell(row: Row, key: str) -> str:
    value = row.get(key)
    if value is None:
        return "-"
    if not (keys := _spread_keys(row, key)):
        return f"{value:.4g}" if isinstance(value, float) else str(value)
    std, interval = (row[name] for name in keys)
    half = interval[1] - value if interval else 0.0
    # Enough decimals for two digits of the spread, or for four of a value that does not vary.
    scale = min(half, std) if half > 1e-9 * abs(value) else abs(value) / 100 or 1
    form = f".{max(1 - math.floor(math.log10(scale)), 0)}f"
    if key in _USUAL and (key.endswith("_db") or 0.01 <= abs(value) < 1e12):
        form = f".{_USUAL[key][1]}f"
    elif 0 < max(abs(value), half) < 1e-4 or abs(value) > 1e12:
        form = ".3e"
    return f"{value:{form}} +- {half:{form}} ({std:{form}})" if interval else f"{value:{form}}"

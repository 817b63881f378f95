"""Reasons to doubt a reading that the user did not ask for. Each function gives one, or "".

They look at comments and values, which can stop a reading but never choose one. The thresholds are
round numbers, set on the seeded files of tests/files/test_corpus.py.
"""

import re

import numpy as np

from npradar.arrays import Array
from npradar.files.choose import Choice
from npradar.files.formats.contents import Variable, is_numeric
from npradar.files.names import SIGNAL_WORDS, axis_of, quantity_of, words

NOT_I_AND_Q = re.compile(
    r"(?i)phase|angle|\bdeg|\brad(ian)?s?\b|(?<!i)mag|polar\b|spectrum|fft|golay|complementary"
    r"|(?<![a-z])(q|im|imag\w*)(?![a-z]).*(?<![a-z])(i|re|real)(?![a-z])|\bqi\b"
)
# "amplitude in dB" is about a magnitude, and "sidelobes at -22 dB" is not.
IN_DECIBELS = (
    r"(?im)\b(mag|amp|unit|{})[^\d,;\n]{{0,16}}(db|decibel|squared)|0 ?\*? ?log|^(in )?db$"
)
SPECTRUM_WORDS = {"spectrum", "spec", "fft", "dft", "psd", "acf", "freq", "frequency", "hz", "mhz"}


def about_pair(parts: list[Array], comments: str) -> str:
    """Why two parts with no names may not be I and Q, which have both signs and are alike."""
    first, second = (part.ravel() for part in parts)
    if word := NOT_I_AND_Q.search(comments):
        return f"it says {word[0]!r}, so its two parts may not be I and Q"
    if np.all(first[1:] > first[:-1]) or np.all(second[1:] > second[:-1]):
        return "one of its two parts always rises, as an index does"
    if any(abs(part.sum()) >= 0.7 * abs(part).sum() for part in parts):
        return "one of its two parts seldom changes sign, so it may be a magnitude or a phase"
    if np.ptp(abs(first)) == np.ptp(abs(second)) == 0:
        return "each of its two parts is a binary code, as in a Golay pair"
    means = np.array([abs(first).mean(), abs(second).mean()])
    peaks = np.array([abs(first).max(), abs(second).max()])
    # Phases fill a turn evenly, where I and Q thin out or reach the same peak.
    fills_a_turn = any(np.any((peaks < 1.001 * pi) & (means > pi / 3)) for pi in (np.pi, 180))
    has_phase = fills_a_turn and len(first) > 3 and peaks.max() > 1.05 * peaks.min()
    if has_phase or means.max() > 3 * means.min():
        return "its two parts differ in size, as decibels and phases do"
    return _last_is_summary(parts)


def about_named(parts: list[Array], roles: list[str], choice: Choice, comments: str) -> str:
    """Why the parts may not be what their names say."""
    for part, role, variable in zip(parts, roles, choice.signal, strict=True):
        name = variable.name
        in_decibels = IN_DECIBELS.format(rf"{re.escape(name)}\b")
        if role in ("mag", "power") and (part.min() < 0 or re.search(in_decibels, comments)):
            return f"{name!r} may be in dB, by a comment or a negative value"
        if role == "phase-deg" and abs(part).max() < 7 and np.any(part % 1):
            return f"{name!r} is in degrees, but its values look like radians"
        if role == "phase-rad" and abs(part).max() > 44 and not np.any(part % 0.5):
            return f"{name!r} is in radians, but its values look like degrees"
    are_counts = all(part.min() >= 0 and np.ptp(part) and not np.any(part % 1) for part in parts)
    are_alike = np.isclose(parts[0].max(), parts[-1].max(), rtol=0.1)
    if "i" in roles and parts[0].size >= 8 and are_counts and are_alike:
        return "I and Q are never negative, so they may be bits or unsigned, and need centring"
    return _is_spectrum(choice) or _last_is_summary(parts)


def about_complex(values: Array, choice: Choice) -> str:
    """Why complex values may not all be samples in time."""
    if values.ndim == 2 and values.imag.any():
        for edge in (values[0], values[:, 0]):
            if not edge.imag.any() and np.all(np.diff(edge.real[1:]) > 0):
                return "its first row or column is real and rises, so it may be labels"
    return _is_spectrum(choice) or _last_is_summary([values])


def _is_spectrum(choice: Choice) -> str:
    """By its own name, or by that of the only array beside it that could be its axis."""
    beside = [v for v in choice.others if v.size == choice.signal[0].size]
    has_time = any(axis_of(v.name) for v in beside)
    axes = [v for v in beside if words(v.name) & {"freq", "frequency"} and not has_time]
    for name in (variable.name for variable in choice.signal + axes):
        if words(name) & SPECTRUM_WORDS and words(name) <= SPECTRUM_WORDS | SIGNAL_WORDS:
            return f"the name {name!r} suggests a spectrum, and not samples in time"
    return ""


def _last_is_summary(parts: list[Array]) -> str:
    """A spreadsheet's row of totals or means may have no label."""
    if parts[0].ndim == 1 and 4 < len(parts[0]) < 2**16:
        rows = np.column_stack(parts)
        others, last = rows[:-1], rows[-1]
        margin = 1e-3 * abs(last).max()
        # The last chip of a code may equal a sum by chance, but it is like the other chips.
        is_new = np.any(abs(abs(others) - abs(last)).min(axis=0) > margin)
        for summary in (others.sum(axis=0), others.mean(axis=0)):
            if is_new and abs(last - summary).max() < margin:
                return "its last row is the total or mean of the others (if so, delete it)"
    return ""


def about_rows(others: list[Variable]) -> str:
    """Why a table's rows may not be one signal in order, by its other columns."""
    for column in others:
        values = column.load().ravel()
        labels, counts = np.unique(values, return_counts=True)
        if labels[0] == "" and len(labels) > 2 and words(column.name) <= SIGNAL_WORDS:
            return f"{column.name!r} names several signals (save one alone)"  # as merged cells do
        if quantity_of(column.name) in ("q", "phase", "size") or len(labels) < 2 or labels[0] == "":
            continue
        falls = values[1:][values[1:] < values[:-1]]
        starts_again = len(labels) > 4 and np.all(falls == values[0])
        if is_numeric(column) and len(falls) and (starts_again or axis_of(column.name)):
            return f"{column.name!r} is out of order or starts again (save one signal, in order)"
        is_in_runs = np.count_nonzero(values[1:] != values[:-1]) < len(labels) and counts.min() > 2
        is_in_turns = counts.min() == counts.max() > 1 and not str(labels[0]).startswith("-")
        if is_in_runs or is_in_turns:
            return f"{column.name!r} divides its rows into {len(labels)} groups (save one alone)"
        if is_numeric(column) and _skips(column.name, values):
            return f"{column.name!r} does not rise evenly, so rows may be missing or repeated"
    return ""


def _skips(name: str, values: Array) -> bool:
    """Whether an index or a time has an odd step. Labels, such as pandas', may be anything."""
    if not axis_of(name) or words(name) & {"unnamed", "id"}:
        return False
    if not np.isfinite(values).all():
        return True
    steps = np.diff(values.real)
    return bool(np.any(abs(steps - np.median(steps)) > 0.75 * np.median(steps)))


def about_clutter(matrix: Array) -> str:
    """What else a matrix may hold that would pass for echoes. Zeros may be blanked samples."""
    sample = np.asarray(matrix.flat[:: matrix.size // 2**17 | 1], complex)  # which is enough
    if not len(sizes := abs(sample[sample != 0])):
        return ""
    for end in (matrix.real.min(), matrix.real.max()):
        if abs(end) > (10 if abs(end) in (999, 9999, 99999) else 1e9) * np.median(sizes):
            return f"it holds {end:g}, which may be a fill value (if so, cut it out)"
    # Echoes that are rounded or clipped recur too, but then so do their neighbours.
    values, counts = np.unique(sample[sample != 0], return_counts=True)
    *repeats, most = np.sort(counts)[-21:] - 1
    if len(values) > 20 and most >= max(3, len(sample) / 200, 3 * sum(repeats)):
        return f"{values[counts.argmax()]:g} recurs, and may be a fill value (if so, cut it out)"
    # The mean of n independent values has 1/n of their power, and pulses need not be independent.
    share = abs(np.mean(sample / sizes.max())) ** 2 / np.mean(abs(sample / sizes.max()) ** 2)
    if share > np.clip(10 / matrix.shape[1], 0.5, 0.9):
        return f"its mean, {sample.mean():.4g}, may be an offset (if so, subtract it)"
    if len(matrix) >= 8 and np.any(matrix.real.any(axis=0) & ~matrix.imag.any(axis=0)):
        return "Q is zero throughout a range cell, which may hold labels (if so, cut it out)"
    return ""

"""A scan from end to end: check the request, choose the window, scan the lines, and warn."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from npradar.analysis import cfar
from npradar.analysis.metrics import range_m
from npradar.arrays import Array, Complex, blocks, reuse_memory
from npradar.design.scan.calibration import Calibration, Setup, calibrate
from npradar.design.scan.result import Detection, Scan
from npradar.design.scan.scanner import Scanner
from npradar.design.scan.tail import Tail
from npradar.errors import InputError, require_count, require_number

MAX_REFERENCE = 4096
BLOCK_SAMPLES = 2**16  # in all the lines that are worked on at once
MIN_PFA = 1e-12  # for the square law in Gaussian clutter; other thresholds have a higher limit
MOST_EXCESS = 3  # more than this many times the false alarms asked for, and Pfa is not held

# The share that correlation may add to the variance of the reference level. The first lets
# Barker's codes and chirps over 80% of the band use adjacent cells, at a cost of under 0.01 in Pd.
# The second is for a threshold from the channel's echoes, whose correction is only approximate.
MAX_ADDED_VARIANCE, MAX_ADDED_IF_INEXACT = 0.3, 0.1


def scan_lines(
    setup: Setup,
    x: ArrayLike,
    *,
    reference: int,
    rule: str,
    pfa: float,
    guard: int | None,
    spacing: int | None,
    chip_rate: float | None,
) -> Scan:
    """The work of ``Design.scan``."""
    _require_options(reference, rule, pfa, guard, spacing)
    x = _as_lines(x)
    lines, K = np.atleast_2d(x), len(setup.waveform)
    _require_finite(lines)
    length = lines.shape[1] - K + 1
    adjacent = cfar.Window(int(reference), rule, pfa=float(pfa))
    window = replace(adjacent, guard=int(guard or 0), spacing=int(spacing or 1))
    _require_room(lines, K, window)
    calibration = calibrate(setup, adjacent)

    # What was not given grows to its default, as far as the line has room: the guard first.
    default = _default_window(calibration, adjacent)
    if guard is None:
        room = (length - window.shortest_line) // 2
        window = replace(window, guard=min(default.guard, room))
    if spacing is None:
        room = 1 + (length - window.shortest_line) // (window.cells - 1)
        window = replace(window, spacing=min(default.spacing, room))
    scanner = Scanner.of(calibration, window)
    reuse_memory()

    score, threshold = np.empty((2, len(lines), length))
    detections, tails = [], []
    overlap = window.shortest_line + 2 * K  # as far as a cell's threshold and its sidelobes reach
    n_rows = max(BLOCK_SAMPLES // lines.shape[1], 1)
    stretches = blocks(length, max(BLOCK_SAMPLES, 16 * overlap))
    for rows, cells in product(blocks(len(lines), n_rows), stretches):
        first = max(cells.start - overlap, 0)
        part = lines[rows, first : cells.stop + overlap + K]
        inner = slice(cells.start - first, cells.stop - first)
        score[rows, cells], threshold[rows, cells], targets, tail = scanner.run(part, inner)
        tails.append(tail)
        for row, cell, margin_db in targets:
            distance = range_m(cells.start + cell, chip_rate) if chip_rate else None
            detections.append(Detection(rows.start + row, cells.start + cell, margin_db, distance))

    tail = Tail(*np.array(tails).sum(axis=0).tolist())
    shape = *x.shape[:-1], length
    scan = Scan(
        score=score.reshape(shape),
        threshold=threshold.reshape(shape),
        exceeds=(score > threshold).reshape(shape),
        detections=detections,
        pfa=pfa,
        is_square_law=scanner.score is None,
        guard=window.guard,
        spacing=window.spacing,
        expected_false_alarms=tail.expected_false_alarms(pfa),
    )
    for warning in (*calibration.warnings, *_warnings_about(scan, scanner, default)):
        warnings.warn(warning, stacklevel=3)
    return scan


def _default_window(calibration: Calibration, window: cfar.Window) -> cfar.Window:
    """With the guard and the spacing that suit the design, on a line that has room."""
    is_exact = calibration.thresholds is None
    spacing = calibration.response.spacing(MAX_ADDED_VARIANCE if is_exact else MAX_ADDED_IF_INEXACT)
    return replace(window, guard=calibration.response.guard(window.rule, spacing), spacing=spacing)


def _is_strongly_correlated(window: cfar.Window, correlation: Complex) -> bool:
    """Within these limits, the order statistic held Pfa to 15% on chirps and short codes."""
    mean, pfa = replace(window, rule="mean"), window.pfa
    unguarded = mean.multiplier(pfa, correlation)
    guarded = replace(mean, guard=10**6).multiplier(pfa, correlation)
    with_each_other = guarded > 1.35 * mean.multiplier(pfa)
    with_the_tested_cell = unguarded < 0.97 * guarded
    return with_each_other or with_the_tested_cell


def _warnings_about(scan: Scan, scanner: Scanner, default: cfar.Window) -> Iterator[str]:
    is_narrowed = scan.guard < default.guard or scan.spacing < default.spacing
    if is_narrowed and _is_strongly_correlated(scanner.window, scanner.response.correlation):
        yield (
            f"with a guard of {scan.guard} and a spacing of {scan.spacing}, the cells are strongly "
            "correlated, so the threshold is high and depends on the design's noise and clutter; "
            f"if the line has room, widen them to {default.guard} and {default.spacing}"
        )
    size, tested = scan.score.size, scan.tested
    if tested < size:
        yield (
            f"{size - tested:,} of {size:,} cells were not tested, because runs of zeros cover "
            "them or leave too few reference cells"
        )
    asked = scan.pfa * tested
    if scan.expected_false_alarms > MOST_EXCESS * asked:
        excess = scan.expected_false_alarms / asked
        yield (
            f"Pfa is not held: the recording's own tail gives about {excess:,.0f} times the false "
            "alarms asked for. Unless it is crowded with targets, its clutter is spikier than the "
            "design's. To list fewer spikes, design for this clutter or lower Pfa"
        )


def _require_options(
    reference: int, rule: str, pfa: float, guard: int | None, spacing: int | None
) -> None:
    require_count("reference", reference, 2, MAX_REFERENCE)
    if not isinstance(rule, str) or rule not in cfar.RULES:
        raise InputError(f"rule must be one of {', '.join(cfar.RULES)}; got {rule!r}")
    require_number("pfa", pfa, MIN_PFA, 0.5)
    if guard is not None:
        require_count("guard", guard, 0, 10**6)
    if spacing is not None:
        require_count("spacing", spacing, 1, 10**6)


def _require_room(lines: Array, chips: int, window: cfar.Window) -> None:
    (pulses, length), needed = lines.shape, window.shortest_line + chips - 1
    if length < needed:
        fitting = window.cells + (length - needed) // window.spacing
        advice = f", and at most {fitting} fit" if fitting >= 2 else ""
        if pulses >= needed:
            advice += "; if the lines are the columns, transpose them"
        raise InputError(
            f"a line of {length:,} samples is too short: with {chips} chips, a guard of "
            f"{window.guard} and a spacing of {window.spacing}, {window.cells} reference cells "
            f"need {needed:,}{advice}"
        )


def _as_lines(x: ArrayLike) -> Array:
    try:
        x = np.asarray(np.ma.filled(x, 0))  # masked samples count as blanked
    except ValueError:
        raise InputError("x must hold lines of equal length") from None
    if x.ndim not in (1, 2) or x.dtype.kind not in "iufc" or not x.size:
        raise InputError(f"x must be numbers of shape (N,) or (pulses, N); got {x.dtype} {x.shape}")
    return x


def _require_finite(lines: Array) -> None:
    is_finite = np.isfinite(lines)
    if not is_finite.all():
        pulse, sample = np.unravel_index(np.argmin(is_finite), lines.shape)
        raise InputError(
            f"sample {sample} of pulse {pulse} is NaN or infinite; replace a gap in a recording "
            "with zeros"
        )

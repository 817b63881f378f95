"""What real numbers look like: an index, a binary code, bits, phases, or magnitude and phase."""

import numpy as np

from npradar.arrays import Array


def is_ramp(values: Array) -> bool:
    """Whether three or more real values rise in even steps, give or take their rounding."""
    if values.ndim != 1 or len(values) < 3 or values.imag.any() or not np.isfinite(values).all():
        return False
    first, last = values.real[[0, -1]].astype(float)
    line, step = np.linspace(first, last, len(values), retstep=True)
    return bool(step > 0 and np.abs(values - line).max() < 0.05 * step)


def is_counter(values: Array) -> bool:
    """Whether the values count from 0 or 1, in any order, each as often as the others."""
    distinct, counts = np.unique(values, return_counts=True)
    return is_ramp(distinct) and distinct[:2].tolist() in ([0, 1], [1, 2]) and not np.ptp(counts)


def is_code(values: Array) -> bool:
    """Whether real values differ only in sign."""
    sizes = np.abs(values.astype(float))
    return bool(np.all(sizes == sizes.flat[0]))


def is_scaled_code(values: Array) -> bool:
    """Whether they are a binary code of size 1, of unit energy, or too large to be an angle."""
    size = abs(float(values.flat[0]))
    is_usual = size > 360 or np.isclose(size, [1, values.size**-0.5], rtol=0.01).any()
    return bool(values.min() < 0 and is_code(values) and is_usual)


def is_bits(values: Array) -> bool:
    return bool(np.isin(values, (0, 1)).all())


def phase_unit(values: Array) -> str:
    """The role of phases that make sense in only one unit, or else ""."""
    values = values[np.isfinite(values)].astype(float)
    peak = np.abs(values).max(initial=0)
    if peak == 0 or (peak >= 45 and np.all(values % 7.5 == 0)):
        return "phase-deg"
    if peak > 1e6:
        return ""
    eighths = 8 * values / np.pi
    if peak > 1 and np.allclose(eighths, eighths.round(), rtol=0, atol=1e-3):
        return "phase-rad"
    is_round = any(np.allclose(n * values, (n * values).round(), atol=1e-3) for n in range(1, 17))
    return "phase-rad" if 2 < peak < 6.2832 and not is_round else ""


def may_be_time(values: Array) -> bool:
    """Whether the values count down evenly, or rise unevenly for long."""
    if values.ndim > 1 or values.min() < 0:
        return False
    return is_ramp(-values) or (len(values) > 7 and bool(np.all(np.diff(values) > 0)))


def may_be_polar(size: Array, phase: Array) -> bool:
    """Whether two real parts are more like a magnitude and a phase than like I and Q."""
    modulus, peak = np.hypot(size, phase), np.abs(phase).max()
    if size.min() < 0 or np.ptp(modulus) <= 0.01 * modulus.max():  # a phase code in I and Q
        return False
    if np.ptp(size) <= 0.02 * size.max():
        return True
    spans_a_turn = 2.5 < peak < 6.2832 or 90 <= peak <= 360
    unlike = not 1 / 1.5 < peak / size.max() < 1.5
    if size.size > 7 and (phase.min() < 0 or phase.min() < 0.2 * peak):
        return True
    return bool(size.size > 3 and spans_a_turn and unlike)

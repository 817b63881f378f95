"""What real numbers look like: an index, a code, a window, phases, or magnitude and phase.

These are the only guesses from values. Their thresholds were set on the ordinary files of
tests/files/test_corpus.py, so that almost none of those is taken for something else.
"""

import numpy as np

from npradar.arrays import Array
from npradar.files.vocabulary.units import ANGLE_UNITS

TURN = 6.2832  # 2 pi, rounded up as a file may round it


def is_ramp(values: Array) -> bool:
    """Whether three or more real values rise in even steps, give or take their rounding."""
    if not values.size == len(values) >= 3 or not np.all(np.isfinite(values) & np.isreal(values)):
        return False
    first, last = values.real[[0, -1]].astype(float)
    line, step = np.linspace(first, last, len(values), retstep=True)
    return bool(np.abs(values - line).max() < 0.05 * step)


def is_straight(values: Array) -> bool:
    """Whether the values rise or fall in even steps."""
    return is_ramp(values * np.sign(values.flat[-1] - values.flat[0]))


def rises(values: Array) -> bool:
    """Whether the values rise evenly, or unevenly for too long to be chance."""
    return is_ramp(values) or (values.size == len(values) > 5 and bool(np.all(np.diff(values) > 0)))


def is_counter(values: Array) -> bool:
    """Whether the values count from 0 or 1, as 1 2 3, 3 1 2, 1 2 3 1 2 3 or 1 1 2 2 3 3 do."""
    distinct, counts = np.unique(values, return_counts=True)
    if not is_ramp(distinct) or distinct[:2].tolist() not in ([0, 1], [1, 2]) or np.ptp(counts):
        return False
    return bool(counts[0] == 1 or -1 not in np.diff(values.astype(float)))  # not 1 2 3 3 2 1


def is_bits(values: Array) -> bool:
    return bool(np.isin(values, (0, 1)).all())


def is_code(values: Array) -> bool:
    """Whether real values differ only in sign."""
    return bool(np.ptp(np.abs(values.astype(float))) == 0)


def is_signed_code(values: Array) -> bool:
    return is_code(values) and bool(values.min() < 0)


def is_usual_angle(size: float) -> bool:
    """Whether plus and minus this are the phases of a code, and hardly its amplitudes."""
    return bool(np.isclose(size, [45, 90, 120, np.pi / 2, 2 * np.pi / 3], rtol=1e-3).any())


def is_window(sizes: Array) -> bool:
    """Whether sizes are flat, or symmetric and largest in the middle, as a pulse's envelope is."""
    sizes = np.trim_zeros(sizes.ravel())
    if not sizes.size:
        return False
    # A periodic window has one more value at its start.
    asymmetry = min(abs(s - s[::-1]).max(initial=0) for s in (sizes, sizes[1:]))
    return bool(max(asymmetry, sizes.max() - sizes[len(sizes) // 2]) <= 0.02 * sizes.max())


def has_envelope(i: Array, q: Array) -> bool:
    """Whether two parts, taken as I and Q, make a pulse of constant or tapered modulus."""
    return is_window(np.hypot(i, q))


def is_rough(values: Array) -> bool:
    """Whether neighbouring values are about as far apart as any two are."""
    return bool(np.mean(np.diff(values) ** 2) > values.var())


def is_round(values: Array) -> bool:
    """Whether the values are all multiples of one fraction, down to sixteenths."""
    return any(map(_are_whole, np.outer(range(1, 17), values.flat[:4096])))


def _are_whole(values: Array) -> bool:
    return bool(np.allclose(values, values.round(), rtol=0, atol=1e-3))


def exact_phase_unit(values: Array) -> str:
    """The role of phases that are multiples of 7.5 degrees or of pi/8, or else ""."""
    peak = np.abs(values).max(initial=0)
    if peak == 0 or (peak >= 45 and np.all(values % 7.5 == 0)):
        return "phase-deg"
    return "phase-rad" if 1 < peak < 1e6 and _are_whole(8 * values / np.pi) else ""


def phase_unit(values: Array) -> str:
    """The role of phases that make sense in only one unit, or else ""."""
    values = values.astype(float)
    peak = np.abs(values).max()
    if unit := exact_phase_unit(values):
        return unit
    # Radians this large are unwrapped, and so smooth. Whole numbers may be a phase shifter's steps.
    if 90 < peak <= 360 and is_rough(values) and not _are_whole(values):
        return "phase-deg"
    return "phase-rad" if 2 < peak < TURN and not is_round(values) else ""


def likely_phase_units(values: Array) -> list[str]:
    """The roles to suggest for phases."""
    if unit := phase_unit(values):
        return [unit]
    return ["phase-deg", "phase-rad"] if np.abs(values).max() > 2 else list(ANGLE_UNITS)[1:]


def may_be_polar(size: Array, phase: Array) -> bool:
    """Whether two real parts are more like a magnitude and a phase than like I and Q."""
    peak = np.abs(phase).max()
    is_one_part = not 1e-6 * size.max() < peak < 1e6 * size.max()  # the other is rounding error
    if size.min() < 0 or is_one_part or size.size < 3:
        return False
    # A normalised magnitude, beside numbers that are too large to be normalised with it
    if size.max() <= 1 and peak > (2 if size.max() > 0.9 else 6):
        return True
    if has_envelope(size, phase):
        return False
    if size.size <= 4:
        return is_code(size)
    # I seldom has a pulse's envelope itself, or keeps its sign while Q jumps about.
    if is_window(size) or (size.size > 11 and is_rough(phase) and phase.min() < 0.2 * peak):
        return True
    spans_a_turn = 2.5 < peak < TURN or 90 <= peak <= 360
    ratio = max(peak / size.max(), size.max() / peak)  # I and Q have much the same size
    return bool(ratio > (1.5 if spans_a_turn else 10))


def may_be_axis(values: Array, other: Array) -> bool:
    """Whether one of two parts is an index or a time, and not the I or Q of a slow chirp."""
    modulus = np.hypot(values, other)
    if np.ptp(modulus) <= 0.01 * modulus.max() and not is_code(other):
        return False
    if len(values) <= 3:  # so few may be evenly spaced by chance
        return is_ramp(values) and values[0] in (0, 1)
    return is_straight(values) or (len(values) > 7 and values.min() >= 0 and rises(values))


def is_real_pulse(values: Array) -> bool:
    """Whether one row of numbers is plainly amplitudes: a code, a tapered one, or a real chirp."""
    peak = np.abs(values).max()
    is_tapered = is_window(abs(values))
    if values.min() * values.max() >= 0:  # with one sign it may be bits, or the phases of a P4 code
        return is_code(values) or (is_tapered and not is_bits(values) and 0 < values.max() <= 1)
    if is_code(values):
        return not is_usual_angle(peak)
    if is_tapered:
        return not exact_phase_unit(values)
    if is_round(values / max(peak, 1)) or _is_i_and_q(values):
        return False
    return bool(0.98 <= peak <= 1 or not (is_rough(values) or 1 < peak <= 360))


def _is_i_and_q(values: Array) -> bool:
    """Whether one row is like the parts of a pulse, interleaved or stacked."""
    if len(values) % 2:
        return False
    return has_envelope(values[::2], values[1::2]) or has_envelope(*np.split(values, 2))

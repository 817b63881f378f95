"""Whether slopes may be measured at a float64 copy of x."""

import numpy as np
from numpy.linalg import norm

from npradar.arrays import Real
from npradar.check import frameworks
from npradar.check.numeric.problem import EPS, HALF, SINGLE
from npradar.check.numeric.slopes import Prober
from npradar.check.subject import Subject

OWN_DTYPE = "f may be another function in float64, so it was judged in its own dtype"


def widest(subject: Subject, rng: np.random.Generator) -> tuple[Subject, Prober]:
    """The subject in float64 if f is the same function there, or else as it is, with a prober."""
    uses_jax = any(frameworks.is_jax(leaf.original) for leaf in subject.nest.leaves)
    for keep_defaults in (False, True) if uses_jax else (False,):
        if subject.grad_eps > EPS and (wide := subject.widened(keep_defaults)):
            prober = Prober(wide.problem(), rng)
            if _is_same_function(subject, prober):
                return wide, prober
            subject.dtype_note = OWN_DTYPE
    return subject, Prober(subject.problem(), rng)


def _is_same_function(subject: Subject, wide: Prober) -> bool:
    """Whether f in the user's dtype differs from f in float64 by rounding alone, at and near x.

    It need not: f may take an eps from the dtype, have a fast path, or draw other random numbers.
    If it is one formula, its noise is that in float64 times the ratio of the two precisions.
    """
    own, wide_eps = subject.problem(), wide.problem.f_eps
    eps = own.f_eps if own.f_eps > EPS else subject.grad_eps
    if wide_eps < SINGLE:  # so much noise comes from a part of f that stays in float32
        wide_eps = SINGLE if wide.noise > SINGLE / 64 * max(own.f_size, 1) else EPS
    noise, everything = wide.noise * eps / wide_eps, np.arange(len(own.x))
    most = 4 if eps < HALF else 2  # 1.6 times the 99th percentile in tests/check/test_hunt.py

    def differs(point: Real) -> bool:
        value = wide.problem.f(point := subject.rounded(point))
        gap = abs(own.f(point) - value)
        if not gap > most * noise:
            return False
        # f may be larger or steeper here than at x, and so noisier.
        moved = wide.problem.f(point * (1 + eps * wide.random_weights(everything)))
        return gap > most * (noise + eps * abs(value - wide.problem.f0) + abs(moved - value))

    for distance in (2.0**-20, 2.0**-14, 2.0**-8, 2.0**-4, 2.0**-2):
        step = distance * own.magnitude * wide.random_weights(everything)
        # Rounding can put one point on the other side of a jump, but seldom both.
        if differs(own.x + step) and differs(own.x - step):
            return False
    # At x itself, as for log(0 + tiny). One value alone needs a wider margin.
    if abs(own.f0 - wide.problem.f0) > 4 * most * noise:
        return False
    if eps < HALF:
        return True

    # In 16 bits, several percent of a slope can hide in the rounding. An eps from the dtype stands
    # out at a smaller x, and matters unless grad follows the dtype as f does.
    small = subject.rounded(own.x / 16)
    gradient = wide.problem.grad(small)
    follows = norm((own.grad(small) - gradient) * small) > 0.1 * norm(gradient * small) + noise
    has_own_eps = differs(small) and not follows
    has_own_path = abs(subject.in_float32() - wide.problem.f0) > noise / 16
    # Nothing stands out if f rounds away all that x does to it. A layer's outputs are rounded one
    # by one, so a large one, such as a mask, leaves the others their digits.
    rounding, change = eps * own.f_size, abs(own.f(small) - own.f0)
    is_faint = np.abs(own.gradient) @ own.magnitude < rounding
    is_linear = np.array_equal(gradient, wide.problem.gradient)
    is_rounded_away = is_faint and not (is_linear or 0 < change < rounding / 4)
    return not (has_own_eps or has_own_path or is_rounded_away)

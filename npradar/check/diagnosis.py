"""Naming a mistake: undo each usual one, and see whether the result then fits the evidence."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from npradar.arrays import Array, Real
from npradar.check.causes import CAUSES, undo_each

Hints = dict[float, str] | None  # what a factor means, where the caller knows


class Evidence(NamedTuple):
    """What is known of the right answer: ``measure(right)`` is ``target``, within ``slack``."""

    measure: Callable[[Array], Real]
    target: Real
    slack: Real
    shape: tuple[int, ...]

    def fits(self, candidate: Array) -> bool:
        """Whether the candidate could be the right answer. NaN never fits."""
        return bool(np.all(np.abs(self.measure(candidate) - self.target) <= self.slack))

    def shows(self, candidate: Array) -> bool:
        """Whether it fits evidence that is sharp enough to rule out half of it."""
        return self.fits(candidate) and not self.fits(candidate / 2)


class Diagnosis(NamedTuple):
    """A cause's codes and its description."""

    causes: tuple[str, ...]
    text: str


UNEXPLAINED = Diagnosis(("unexplained",), CAUSES["unexplained"])


def diagnose(
    got: Array, evidence: Evidence, x: Array | None = None, hints: Hints = None
) -> Diagnosis:
    """Why ``got`` is wrong. ``x`` is the point that a missing projection would be about."""
    has_shape = got.shape == evidence.shape
    if not np.isfinite(got).all():
        return Diagnosis(("nan",), CAUSES["nan"])
    if has_shape and not got.any():
        return Diagnosis(("zero",), CAUSES["zero"])
    if has_shape and evidence.fits(got):  # such evidence cannot tell one mistake from another
        return UNEXPLAINED
    undone = [(cause, g) for cause, g in undo_each(got, x) if g.shape == evidence.shape]

    # One mistake alone. If several fit, the evidence does not choose between them.
    fitting = {cause: CAUSES[cause] for cause, g in undone if evidence.shows(g)}
    found = [Diagnosis((cause,), text) for cause, text in fitting.items()]
    if has_shape and (factor := _factor(got, evidence, needed=2)) is not None:
        found.insert(0 if factor > 0 else len(found), _with_factor({}, factor, hints))
    if found:
        return found[0]._replace(text="; or, which fits as well, ".join(d.text for d in found))

    for cause, g in undone:
        if (factor := _factor(g, evidence, needed=3)) is not None:
            return _with_factor({cause: CAUSES[cause]}, factor, hints)
    wrong_shape = Diagnosis(("shape",), CAUSES["shape"].format(got.shape, evidence.shape))
    return UNEXPLAINED if has_shape else wrong_shape


def _factor(candidate: Array, evidence: Evidence, needed: int) -> float | None:
    """The c for which candidate / c fits, if there is one and it is more than a coincidence."""
    clear = np.abs(evidence.target) > 3 * evidence.slack
    measured = evidence.measure(candidate)[clear]
    if not (clear.any() and measured.all()):  # rough evidence can still show a sign
        is_flipped = needed == 2 and evidence.fits(-candidate) and not evidence.fits(candidate)
        return -1.0 if is_flipped else None
    # Each clear measurement confines 1 / c to an interval. Take the middle of what they share.
    centre, radius = evidence.target[clear] / measured, evidence.slack[clear] / np.abs(measured)
    fitted = 2 / (np.max(centre - radius) + np.min(centre + radius))
    if not 1e-100 < abs(fitted) < 1e100:
        return None
    whole = float(round(fitted)) if abs(fitted) > 1 else 1 / round(1 / fitted)
    # Some factor fits any single number, so an odd factor has to fit several. A whole one may
    # stand alone if it is measured too sharply to be whole by chance.
    # Several that see the same combination of entries, as along a tie, count as one.
    a, b = np.random.default_rng(0).normal(size=(2, needed, *candidate.shape))
    varied = candidate * (a + 1j * b if candidate.dtype.kind == "c" else a)
    responses = [evidence.measure(g)[clear] / measured for g in varied]
    factors = [-1.0, 2.0, 0.5, whole, fitted]
    if np.linalg.matrix_rank(responses, 1e-9) < needed:
        sharp = np.min(radius / np.abs(centre)) * max(abs(whole), 1 / abs(whole)) < 1e-3
        factors = factors[: 4 if sharp else 3] if needed == 2 else []
    return next((float(c) for c in factors if c != 1 and evidence.fits(candidate / c)), None)


def _with_factor(found: dict[str, str], factor: float, hints: Hints) -> Diagnosis:
    """A factor alone shows no mistake: a 3 may be a batch size, three ties or a wrong exponent."""
    if factor < 0:
        found["sign"] = CAUSES["sign"]
    if (size := abs(factor)) != 1:
        digits = 6 if abs(size - 1) > 1e-4 else 9
        found["scale"] = CAUSES["scale"].format(f"{size:.{digits}g}")
        found["scale"] += f" ({hints[size]})" if hints and size in hints else ""
    return Diagnosis(tuple(found), ", and ".join(found.values()))

"""From a survey to a report. This is the only place where a gradient is called ok."""

import math

import numpy as np

from npradar.arrays import Array, Real
from npradar.check import trees
from npradar.check.causes import CAUSES
from npradar.check.diagnosis import UNEXPLAINED, Evidence, diagnose
from npradar.check.numeric.problem import DOUBLE, TOLERANCE
from npradar.check.numeric.slopes import Probe
from npradar.check.numeric.survey import Survey
from npradar.check.numeric.tolerances import Tolerances
from npradar.check.report import Report, Status
from npradar.check.subject import Subject


def verdict(subject: Subject, survey: Survey, tolerances: Tolerances, gap: Real) -> Report:
    """``gap`` is how far the user's gradient is from the surveyed one, entry by entry."""
    # The rounding of the user's dtype may be large for a small entry, but not for its array.
    beyond_rounding = survey.bounds + np.maximum(gap - tolerances.rounding, 0)
    largest = survey.problem.largest(survey.scale)
    shares = np.maximum(_share(beyond_rounding, survey.scale), _share(survey.bounds + gap, largest))
    resolution = float(shares.max())
    kinks = [probe for probe in (*survey.singles.values(), *survey.probes) if probe.is_kink]
    status: Status = "inconclusive"
    causes: tuple[str, ...] = ()
    if not (subject.f_changed or subject.wrong_shapes) and _is_plainly_constant(subject):
        status, resolution = "ok", 0.0
        lines = [f"f is {subject.f0:g} all around x, and grad is zero"]
    elif not (subject.f_changed or subject.wrong_shapes):
        lines = ["f never changed: it does not use the copy of x that it is given, or is constant"]
    elif survey.wrong or subject.wrong_shapes:
        status, (causes, lines) = "failed", _explain(subject, survey)
    elif not resolution <= TOLERANCE:
        lines = _obstacle(subject, survey, gap, ~(shares <= TOLERANCE))
    elif names := ", ".join(subject.unchecked):
        lines = [f"{names} has a gradient but cannot be opened: put its numbers in x as arrays"]
    else:
        status, lines = "ok", _summary(subject, survey, resolution, tolerances.vanishes)
    if kinks:
        causes += ("kink",)
        lines.append(CAUSES["kink"].format(_name(subject, kinks[0])))
    if subject.dtype_note:
        lines.append(subject.dtype_note)
    if held := subject.nest.held:
        lines.append(f"integers were held fixed: {', '.join(map(trees.path_name, held))}")
    if survey.wrong and any(leaf.is_integer for leaf in subject.nest.leaves):
        for_floats = subject.gradient_at(subject.x)
        if not np.allclose(for_floats, subject.nest.vector(subject.gradients), atol=0):
            lines.append("x holds integers, and grad gives another result for them as floats")
    return Report(status, causes, "\n  ".join(lines), resolution)


def _share(errors: Real, scale: Real) -> Real:
    return np.asarray(errors / np.maximum(scale - errors, 0))  # the scale may be that far off too


def _is_plainly_constant(subject: Subject) -> bool:
    """Such as a hinge loss of 0. Any other fixed value may be rounded, or come from ignoring x."""
    is_exact = subject.f0.is_integer() and abs(subject.f0) * subject.f_eps < DOUBLE
    return is_exact and not (subject.unchecked or any(a.any() for a in subject.gradients))


def _summary(subject: Subject, survey: Survey, resolution: float, vanishes: Array) -> list[str]:
    lines = [f"no entry is off by more than {1.5 * resolution:.0e} of its size, beyond rounding"]
    floors = survey.scale[(survey.scale > 1.01 * np.abs(survey.problem.gradient)) & ~vanishes]
    if floors.size:
        lines.append(f"{floors.size:,} small entries were given a size of up to {floors.max():.1g}")
    if len(survey.singles) < survey.n:
        alone = f"{len(survey.singles):,} of {survey.n:,} entries were probed alone"
        lines.append(f"{alone}, the rest along random directions")
    if names := _arrays(subject, vanishes):
        lines.append(f"the gradient vanishes in {names}, so a wrong sign or factor cannot show")
    return lines


def _arrays(subject: Subject, chosen: Array) -> str:
    names = [leaf.name for leaf in subject.nest.leaves if chosen[leaf.span].any()]
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _name(subject: Subject, probe: Probe) -> str:
    leaf = next((leaf for leaf in subject.nest.leaves if probe.within(leaf.span)), None)
    if leaf and len(probe.indices) == 1:
        return leaf.entry_name(int(probe.indices[0]))
    return f"a direction through {len(probe.indices):,} entries of {leaf.name if leaf else 'x'}"


def _obstacle(subject: Subject, survey: Survey, gap: Real, unbounded: Array) -> list[str]:
    """Why there is no verdict, and what would settle it."""
    probe = next((probe for i, probe in survey.singles.items() if unbounded[i]), None)
    has_kink = any(p.is_kink for p in survey.probes) or (probe and probe.confounder == "kink")
    if subject.value(subject.x) != subject.f0:
        why = "f gives different values at the same x: fix its seed inside it, or turn dropout off"
    elif np.any((gap > survey.bounds)[unbounded]):
        probe, why = None, "grad differs from its float64 result: look for overflow or cancellation"
    elif probe and probe.confounder in ("rounding", "jumps"):
        why = (
            "f has jumps or ripples close together, and grad gives its slope across them. That is "
            "wrong for a quantiser or a wrap. If they are rounding, let f compute in float64 "
            "without adding large numbers to x, or give x in the narrowest dtype that f uses"
        )
    elif has_kink and any(p.confounder == "kink" and p.distance > 0 for p in survey.probes):
        why = "x is at a tie, and no way of breaking it gave this gradient: check at another x"
    elif probe and probe.confounder == "bend":
        why = "f bends or jumps too close to x for any step to follow it: check at another x"
    elif probe and probe.bound > 3 * probe.sharper.error:
        why = "rounding, a kink or rtol might explain that: check in float64, or at another x"
    else:
        why = (
            f"a jump near x, or the noise in f (about {survey.prober.noise:.0e}), hides the slope: "
            "let f compute in float64, drop its large terms, or check at another x"
        )
    head = f"an error of {TOLERANCE:.0%} could hide in {_arrays(subject, unbounded)}"
    return [head, _finding(subject, probe), why] if probe else [head, why]


def _explain(subject: Subject, survey: Survey) -> tuple[tuple[str, ...], list[str]]:
    """The causes, and for each wrong array its worst probe and likely cause."""
    causes: list[str] = []
    lines = ["the gradient is wrong"]
    for i, (leaf, gradient) in enumerate(zip(subject.nest.leaves, subject.gradients, strict=True)):
        if i in subject.wrong_shapes:
            kinds = [f"{array.dtype} of shape {array.shape}" for array in (leaf.array, gradient)]
            finding = f"{leaf.name} is {kinds[0]}, but its gradient is {kinds[1]}"
        elif wrong := [probe for probe in survey.wrong if probe.within(leaf.span)]:
            finding = _finding(subject, min(wrong, key=lambda p: (len(p.indices), -p.bound)))
        else:
            continue
        diagnosis = diagnose(gradient, _evidence(subject, survey, leaf), leaf.array)
        causes += diagnosis.causes
        lines += [finding, f"  likely cause: {diagnosis.text}"]
    lines += _advice(survey) if causes else [_finding(subject, survey.wrong[0])]
    return tuple(dict.fromkeys(causes)) or UNEXPLAINED.causes, lines


def _advice(survey: Survey) -> list[str]:
    """An rtol that accepts small errors, unless it could hide a wrong sign or a zero."""
    rtol = 3 * max((p.bound / p.size for p in survey.wrong if len(p.indices) == 1), default=1)
    small = np.flatnonzero(np.abs(survey.problem.gradient) < 4 * rtol * survey.scale)
    probes = (survey.singles.get(int(i)) for i in small)
    is_safe = all(p and p.miss <= abs(p.predicted) / 10 + p.sharper.error for p in probes)
    advice = f"if f or grad is inexact, as an iterative solver is, rtol={rtol:.0e} accepts this"
    return [advice] if is_safe and rtol < TOLERANCE else []


def _evidence(subject: Subject, survey: Survey, leaf: trees.Leaf) -> Evidence:
    probes = [p for p in survey.probes if p.within(leaf.span) and math.isfinite(p.limits[0])]

    def measure(candidate: Array) -> Real:
        gradient = leaf.flatten(candidate)
        return np.array([gradient[p.indices - leaf.span.start] @ p.weights for p in probes])

    low, high = np.reshape([probe.limits for probe in probes], (-1, 2)).T
    slack = np.maximum((high - low) / 2, 2 * subject.grad_eps * np.abs(low + high))
    return Evidence(measure, (low + high) / 2, slack, leaf.array.shape)


def _finding(subject: Subject, probe: Probe) -> str:
    slope = f"{probe.sharper.value:.8g} +- {probe.sharper.error:.1g}"
    if probe.is_kink:
        slope = f"{probe.left.value:.8g} to the left and {probe.right.value:.8g} to the right"
    return f"at {_name(subject, probe)}: grad gives {probe.predicted:.8g}, and the slope is {slope}"

"""From a survey to a report. This is the only place where a gradient is called OK."""

import math

import numpy as np

from npradar.arrays import Array, Real
from npradar.check import trees
from npradar.check.diagnosis import UNEXPLAINED, Diagnosis, Evidence, diagnose
from npradar.check.frameworks import EPS
from npradar.check.probes import TOLERANCE, Probe
from npradar.check.report import Report, Status
from npradar.check.subject import Leaf
from npradar.check.survey import Survey


def verdict(survey: Survey, gap: Real, nearby: float) -> Report:
    """``gap`` is how far the user's gradient is from the surveyed one, entry by entry.

    ``nearby`` stands in for the largest entry of a gradient that is zero.
    """
    bounds, size = survey.bounds + gap, max(survey.largest, nearby)
    resolution = float(bounds.max()) / size if size else math.inf
    kinks = sorted(survey.kinks, key=lambda probe: len(probe.indices))
    causes = ("kink",) if kinks else ()
    notes = [f"kink: f has two slopes at {_name(survey, probe)}" for probe in kinks[:1]]
    if survey.subject.wide:
        notes.append("the slopes were measured with x widened to float64")
    if held := survey.subject.nest.held:
        notes.append(f"integers were held fixed: {', '.join(map(trees.path_name, held))}")
    if survey.wrong and any(leaf.is_whole for leaf in survey.subject.nest.leaves):
        notes.append(
            "x holds integers: see that grad does not round to them, as zeros_like(x) would"
        )

    def report(status: Status, causes: tuple[str, ...], *lines: str) -> Report:
        message = "\n  ".join([*lines, *notes])
        return Report(status, causes, message, resolution)

    if not (survey.prober.changed or nearby or survey.misfits) and _any_slope(survey):
        return report(
            "inconclusive",
            (),
            "f never changed: it does not depend on x, or rounding swallows its changes",
            "f must compute from the copy of x that it is given, not from a model outside it",
        )
    if survey.wrong or survey.misfits:
        found, lines = _explain(survey)
        return report("failed", found + causes, "the gradient is wrong", *lines)
    if not resolution <= TOLERANCE:
        return report("inconclusive", causes, *_obstacle(survey, gap, resolution))
    if unchecked := survey.subject.unchecked:
        return report(
            "inconclusive",
            causes,
            f"grad gives a gradient for {', '.join(unchecked)}, which cannot be opened",
            "put its numbers in x as dense arrays, and build it from them inside f",
        )
    yardstick = "the largest entry"
    if nearby > survey.largest:
        yardstick = f"{nearby:.2g}, the largest entry nearby (at x the gradient vanishes)"
        notes.append("a wrong sign or factor cannot show here: check at another x too")
    claim = f"no entry is off by more than {_rounded_up(resolution)} of {yardstick}"
    return report("ok", causes, claim, _coverage(survey))


def _any_slope(survey: Survey) -> bool:
    return any(math.isfinite(probe.sharper.error) for probe in survey.probes)


def _rounded_up(share: float) -> str:
    unit = 10.0 ** math.floor(math.log10(share or 1))
    return f"{math.ceil(share / unit) * unit:.0e}"


def _name(survey: Survey, probe: Probe) -> str:
    if len(probe.indices) == 1:
        return survey.subject.entry_name(int(probe.indices[0]))
    names = [leaf.name for leaf in survey.subject.nest.leaves if probe.within(leaf.span)]
    return f"a direction through {len(probe.indices):,} entries of {(names or ['x'])[0]}"


def _coverage(survey: Survey) -> str:
    alone = len(survey.singles)
    if alone == survey.n:
        return f"every entry was probed alone ({alone:,} in all)"
    where = "at x and just beside it" if survey.used_neighbours else "at x"
    rest = f"the rest along random directions {where}"
    return f"{alone:,} of {survey.n:,} entries were probed alone, {rest}"


def _obstacle(survey: Survey, gap: Real, resolution: float) -> list[str]:
    """Why there is no verdict, and what would settle it."""
    subject, prober = survey.subject, survey.prober
    worst = int(np.argmax(survey.bounds + gap))
    probe, where = survey.singles.get(worst), subject.entry_name(worst)
    head = f"an error of {TOLERANCE:.0%} of the largest entry could hide at {where}"
    if math.isfinite(resolution):
        head += f" (it is known only to {_rounded_up(resolution)} of it)"
    if subject.value(prober.x) != prober.f0:
        why = "f gives different values at the same x: fix its seed inside it, or turn dropout off"
    elif not _any_slope(survey) or (probe and math.isinf(probe.sharper.error)):
        why = "f raises, jumps or is not finite on both sides: check at another x"
    elif gap[worst] > survey.bounds[worst]:
        why = (
            f"grad gives {prober.claim[worst]:.6g} in float64, and differs by {gap[worst]:.2g} in "
            "the dtype of x: look for overflow or cancellation in it, or check in float64"
        )
    elif probe and probe.bound > 3 * probe.sharper.error:
        why = (
            f"grad gives {probe.claimed:.6g} and the slope is {probe.sharper.value:.6g}, which "
            "rounding, a kink or rtol might explain: check in float64, or at another x"
        )
    elif not survey.largest and not prober.claim.any():
        why = "no slope was seen and grad is zero, so nothing sets a scale: check at another x"
    else:
        why = f"the noise in f (about {prober.noise:.0e}), or a bend close to x, hides its slope: "
        if subject.f_eps > EPS:
            why += "let f compute in float64 when it is given float64, or convert the model, "
        why += "drop large constant terms, or check "
        why += "at another x" if probe else "fewer entries at a time"
    blurred = np.count_nonzero(survey.bounds + gap > TOLERANCE * survey.largest)
    return [head, why, f"{blurred:,} of {survey.n:,} entries are in doubt"]


def _explain(survey: Survey) -> tuple[tuple[str, ...], list[str]]:
    """The causes, and for each wrong array its worst probe and likely cause."""
    subject = survey.subject
    cases = [
        (leaf, claim, _evidence(survey, leaf))
        for i, (leaf, claim) in enumerate(zip(subject.nest.leaves, subject.claims, strict=True))
        if i in survey.misfits or any(probe.within(leaf.span) for probe in survey.wrong)
    ]
    if not cases:
        return UNEXPLAINED.causes, [_mismatch(survey, survey.wrong)]
    own = [diagnose(claim, ev, None if survey.kinks else leaf.array) for leaf, claim, ev in cases]
    # An array too small to explain itself may have the same fault as the others.
    shared = [d for d in own if set(d.causes) <= {"sign", "scale", "conjugate"}]
    diagnoses: list[Diagnosis] = []
    lines = []
    for (leaf, claim, evidence), diagnosis in zip(cases, own, strict=True):
        if diagnosis is UNEXPLAINED:
            diagnosis = next((d for d in shared if evidence.fits(d.undo(claim))), diagnosis)
        diagnoses.append(diagnosis)
        if claim.shape != leaf.array.shape:
            lines.append(f"{leaf.name} has shape {leaf.array.shape}, its gradient {claim.shape}")
        elif wrong := [probe for probe in survey.wrong if probe.within(leaf.span)]:
            lines.append(_mismatch(survey, wrong))
        else:
            lines.append(f"{leaf.name} is real, but its gradient is complex")
        lines.append(f"  likely cause: {diagnosis.text}")
    misses = [probe.bound / float(np.linalg.norm(probe.weights)) for probe in survey.wrong]
    if misses and (share := max(misses) / (survey.largest or math.nan)) < TOLERANCE / 2:
        lines.append(
            f"the differences are small: if f or grad is inexact, as an iterative solver is, "
            f"rtol={_rounded_up(2 * share)} accepts them"
        )
    return tuple(dict.fromkeys(cause for d in diagnoses for cause in d.causes)), lines


def _evidence(survey: Survey, leaf: Leaf) -> Evidence:
    probes = [p for p in survey.probes if p.within(leaf.span) and math.isfinite(p.limits[0])]

    def measure(candidate: Array) -> Real:
        gradient = leaf.flatten(candidate)
        return np.array([gradient[p.indices - leaf.span.start] @ p.weights for p in probes])

    low, high = np.reshape([probe.limits for probe in probes], (-1, 2)).T
    centre = (low + high) / 2
    slack = (high - low) / 2 + 4 * survey.subject.grad_eps * np.abs(centre)
    return Evidence(measure, centre, slack, leaf.array.shape)


def _mismatch(survey: Survey, wrong: list[Probe]) -> str:
    worst = max(wrong, key=lambda probe: (len(probe.indices) == 1, probe.bound))
    slope = f"{worst.sharper.value:.8g} +- {worst.sharper.error:.1g}"
    if worst.is_kink:
        slope = f"{worst.left.value:.8g} to the left and {worst.right.value:.8g} to the right"
    return f"at {_name(survey, worst)}: grad gives {worst.claimed:.8g}, but the slope is {slope}"

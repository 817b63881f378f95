"""``check_gradient``: compare a gradient with numerical slopes, and say what is wrong."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from npradar.arrays import Array, Real
from npradar.check import trees
from npradar.check.diagnosis import UNEXPLAINED, Diagnosis, Evidence, diagnose
from npradar.check.probes import MAX_COORDINATES, Probe, Prober
from npradar.check.report import Report
from npradar.errors import InputError

Function = Callable[[Any], Any]


def check_gradient(f: Function, grad: Function, x: Any, *, seed: int = 0) -> Report:
    """Is ``grad(x)`` the gradient of the real scalar ``f(x)``?

    x is a real or complex array, or nested dicts, lists and tuples of them, and is left unchanged.
    For complex entries the gradient is dL/dRe + j dL/dIm. ``seed`` fixes the random directions.
    """
    if not (callable(f) and callable(grad)):
        raise InputError("f and grad must both be functions of x")
    point = trees.leaves(x)
    if not any(leaf.size for leaf in point.values()):
        raise InputError("x holds no numbers")
    if not all(np.isfinite(leaf).all() for leaf in point.values()):
        return Report("failed", ("nan",), "x holds NaN or infinity", math.inf)

    with np.errstate(all="ignore"):
        report = _check(f, grad, x, point, seed)
        wide = {path: leaf.astype(np.result_type(leaf, float)) for path, leaf in point.items()}
        narrow = any(wide[path].dtype != leaf.dtype for path, leaf in point.items())
        if narrow and "nan" not in report.causes and not (report.ok and report.resolution < 0.002):
            # float32 may be too coarse to tell. If f takes float64, that settles it.
            with suppress(Exception):
                second = _check(f, grad, x, wide, seed)
                if second.resolution < report.resolution / 10:
                    message = f"{second.message}\n  (x was widened to float64 to tell)"
                    return Report(second.status, second.causes, message, second.resolution)
    return report


@dataclass(frozen=True)
class _Finding:
    """The evidence on one array of x."""

    name: str
    x: Array
    claimed: Array
    prober: Prober
    probes: list[Probe]  # those that bound the gradient
    kinks: list[Probe]

    @property
    def evidence(self) -> Evidence:
        def measure(candidate: Array) -> Real:
            gradient = trees.flatten(candidate, self.x.dtype.kind == "c")
            return np.array([probe.along(gradient) for probe in self.probes])

        target, slack = np.reshape([(p.centre, p.slack) for p in self.probes], (-1, 2)).T
        return Evidence(measure, target, slack, self.x.shape)

    def describe(self, probe: Probe) -> str:
        if len(probe.indices) > 1:
            return f"a direction through {len(probe.indices)} entries of {self.name}"
        return trees.coordinate_name(self.name, self.x, int(probe.indices[0]))


def _check(
    f: Function, grad: Function, x: Any, point: dict[trees.Path, Array], seed: int
) -> Report:
    value = trees.as_array(f(trees.rebuild(x, iter(point.values()))), "f(x)")
    if value.size != 1 or abs(value.imag.item()) > 1e-6 * abs(value.real.item()):
        raise InputError(f"f must return a real scalar; got {value.dtype} of shape {value.shape}")
    if not np.isfinite(value).all():
        return Report("failed", ("nan",), f"f(x) is {value.item()}", math.inf)
    gradient = grad(trees.rebuild(x, iter(point.values())))
    claims = {path: trees.pick(gradient, path, "grad(x)") for path in point if point[path].size}
    for path, claimed in claims.items():
        if not np.isfinite(claimed).all():
            where = trees.path_name(path)
            return Report("failed", ("nan",), f"grad(x) is NaN or infinite in {where}", math.inf)

    findings = []
    for path, claimed in claims.items():
        eps = max(float(np.finfo(a.dtype).eps) for a in (point[path], claimed, value, np.ones(1)))
        findings.append(_examine(f, x, point, path, claimed, eps, seed))
        if findings[-1].kinks and len(findings[-1].prober.x) > MAX_COORDINATES:
            # Kinks blur the random directions. Close by, f is smooth and nothing can hide.
            prober = findings[-1].prober
            moved = prober.x + 1e-3 * prober.scale * prober.rng.uniform(-1, 1, len(prober.x))
            near = point | {path: trees.unflatten(moved, point[path])}
            claimed = trees.pick(grad(trees.rebuild(x, iter(near.values()))), path, "grad(x)")
            if np.isfinite(claimed).all():
                findings.append(_examine(f, x, near, path, claimed, eps, seed))
    return _verdict(findings)


def _examine(
    f: Function,
    x: Any,
    point: dict[trees.Path, Array],
    path: trees.Path,
    claimed: Array,
    eps: float,
    seed: int,
) -> _Finding:
    leaf = point[path]

    def f_of_leaf(vector: Real) -> float:
        arrays = (point | {path: trees.unflatten(vector, leaf)}).values()
        try:
            return float(trees.as_array(f(trees.rebuild(x, iter(arrays))), "f(x)").real.item())
        except (ArithmeticError, ValueError):  # a step left f's domain
            return math.nan

    is_complex = leaf.dtype.kind == "c"
    vector = trees.flatten(leaf, is_complex)
    flat_claim = trees.flatten(claimed, is_complex) if claimed.size == leaf.size else 0 * vector
    prober = Prober(f_of_leaf, vector, flat_claim, eps, seed)
    probes = [probe for probe in prober.gather() if math.isfinite(probe.error)]
    kinks = [probe for probe in probes if probe.is_kink]
    # Across several kinks, the two slopes need not bracket every valid subgradient.
    probes = [probe for probe in probes if len(probe.indices) == 1 or not probe.is_kink]
    joint = prober.together([probe for probe in kinks if len(probe.indices) == 1])
    if joint and math.isfinite(joint.error):
        probes.append(joint)
        kinks.append(joint)
    if claimed.squeeze().shape == leaf.squeeze().shape:
        claimed = claimed.reshape(leaf.shape)
    return _Finding(trees.path_name(path), leaf, claimed, prober, probes, kinks)


def _verdict(findings: list[_Finding]) -> Report:
    probes = [(finding, probe) for finding in findings for probe in finding.probes]
    if {id(finding) for finding, _ in probes} != set(map(id, findings)):
        return Report("inconclusive", (), "f is not finite or not smooth around x", math.inf)
    resolution = _resolution(findings)
    kinks = [finding.describe(probe) for finding in findings for probe in finding.kinks]
    notes = [f"  kink: f has different slopes on the two sides of {kinks[0]}"] if kinks else []
    kink = ("kink",) if kinks else ()
    wrong = [finding for finding in findings if not _agrees(finding)]
    if wrong:
        diagnoses = _diagnoses(wrong)
        lines = [line for f, d in zip(wrong, diagnoses, strict=True) for line in _explain(f, d)]
        causes = tuple(dict.fromkeys([c for d in diagnoses for c in d.causes] + list(kink)))
        return Report(
            "failed", causes, "\n".join(["the gradient is wrong", *lines, *notes]), resolution
        )

    if resolution > 0.1 and any(map(_is_blind, findings)):
        message = "f's rounding or randomness hides its slope, so a wrong gradient would pass too"
        return Report("inconclusive", kink, message, resolution)
    message = f"the gradient agrees with the numerical slopes ({len(probes)} measured)"
    if math.isinf(resolution):
        message += ", but f never changed: it is flat here, or rounding swallows its changes"
    else:
        message += f", to about {resolution:.0e} of the largest entry"
    notes = [f"{note}, and the gradient lies between them" for note in notes]
    return Report("ok", kink, "\n".join([message, *notes]), resolution)


def _resolution(findings: list[_Finding]) -> float:
    """The typical error bar on one entry, as a share of the largest entry."""
    errors, unsampled, largest = [], 0.0, 0.0
    for finding in findings:
        size = finding.prober.size  # so that arrays in different units can be compared
        single = [probe for probe in finding.probes if len(probe.indices) == 1]
        errors += [size * probe.error for probe in single]
        largest = max([largest, *(size * max(abs(p.left), abs(p.right)) for p in single)])
        if len(finding.prober.x) > MAX_COORDINATES:  # most entries were seen only in a crowd
            wide = [p for p in finding.probes if len(p.indices) == len(finding.prober.x)]
            bars = [size * p.error / float(np.median(np.abs(p.weights))) for p in wide]
            unsampled = max(unsampled, min(bars, default=0.0))
    return max(float(np.median(errors)), unsampled) / largest if largest else math.inf


def _agrees(finding: _Finding) -> bool:
    stray = finding.x.dtype.kind != "c" and np.abs(finding.claimed.imag).max(initial=0)
    return finding.evidence.fits(finding.claimed) and stray <= 1e-6 * np.abs(finding.claimed).max()


def _is_blind(finding: _Finding) -> bool:
    """Whether the noise swamps f's changes, as opposed to f being flat or at an extremum."""
    prober = finding.prober
    steps = 0.1 * prober.size * prober.rng.normal(size=(4, len(prober.x)))
    change = np.fmax.reduce([abs(prober.f(prober.x + step) - prober.f0) for step in steps])
    if change == 0 and not prober.claimed.any():
        return False
    return bool(prober.noise > 1e-3 * change and prober.noise > 100 * prober.eps)


def _diagnoses(wrong: list[_Finding]) -> list[Diagnosis]:
    """An array too small to explain itself may have the same fault as the others."""
    own = [diagnose(finding.claimed, finding.evidence, finding.x) for finding in wrong]
    shared = [d for d in own if set(d.causes) <= {"sign", "scale", "conjugate"}]
    return [
        next((d for d in shared if f.evidence.fits(d.undo(f.claimed))), diagnosis)
        if diagnosis is UNEXPLAINED
        else diagnosis
        for f, diagnosis in zip(wrong, own, strict=True)
    ]


def _explain(finding: _Finding, diagnosis: Diagnosis) -> list[str]:
    claimed = finding.prober.claimed
    bad = [probe for probe in finding.probes if probe.excess(claimed) > 1]
    if finding.claimed.shape != finding.x.shape:
        where = f"{finding.name} has shape {finding.x.shape}, its gradient {finding.claimed.shape}"
    elif not bad:
        where = f"{finding.name} is real, but its gradient is complex"
    else:
        worst = max(bad, key=lambda p: (len(p.indices) == 1, abs(p.along(claimed) - p.centre)))
        slope = f"{worst.centre:.8g} +- {worst.slack:.1g}"
        if worst.is_kink:
            slope = f"{worst.left:.8g} to the left and {worst.right:.8g} to the right"
        where = (
            f"{len(bad)} of {len(finding.probes)} slopes differ; at {finding.describe(worst)}: "
            f"grad gives {worst.along(claimed):.8g}, but the slope is {slope}"
        )
    return [f"  {where}", f"    likely cause: {diagnosis.text}"]

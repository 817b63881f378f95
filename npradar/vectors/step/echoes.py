"""The echoes: are they the scenario's, and if not, which mistake in our channel gives the same?"""

import math
from typing import NamedTuple

import numpy as np
import scipy  # which loads its parts only when they are used

from npradar.arrays import Complex, Labels, Real
from npradar.radar import Scenario, generator
from npradar.vectors.step.channel import BY_LABEL, PARAMETERS, SLIPS, Channel, Fault
from npradar.vectors.step.report import LEVEL, VISIBLE, Figure, Finding
from npradar.vectors.step.summary import Splitter, Summary, Yardstick
from npradar.vectors.step.symmetry import broken_symmetry

SIMULATED = 2**17  # the fewest chips in a simulation, which also has twice the batch's rows or more
NUDGE = 0.05  # of a mistake's size, for slopes: far above float32's rounding
MOST_STEPS = 15  # of a fit
# Sizes to start a fit from. A Weibull scale without its gamma function is off by up to 11.
STARTS = (0.0, -3.0, 3.0, 7.0, 11.0)
AS_GOOD = 8  # a misfit that is larger by this much is still e^-4 as likely
DB = 10 / math.log(10)
Sizes = dict[Fault, float]  # the mistakes that are planted


def check_echoes(scenario: Scenario, a: Complex, labels: Labels, z: Complex) -> Finding:
    """Hold the echoes z (n, K) of the waveforms a (n, K) against the scenario."""
    a, z = a.astype(np.complex64), z.astype(np.complex64)
    split = Splitter(scenario, a, z)
    # First, as the other statistics' errors hold only for independent rows.
    problem = broken_symmetry(scenario, split, a, labels, z)
    if problem and type(scenario) is not Scenario:  # a subclass need not be symmetric itself
        own = scenario(generator(0, 2**32), a.copy(), labels.copy())
        problem = None if broken_symmetry(scenario, split, a, labels, own) else problem
    if problem:
        return Finding("echoes", "failed", problem.text, problem.causes)

    trial = Trial(scenario, Summary(split, a, labels, z), a, labels, z)
    residual = trial.yardstick(trial.right)
    slopes = trial.slopes({}, PARAMETERS, trial.yardstick)
    # Each parameter has a test of its own, which is sharper than the test of all statistics.
    information = np.linalg.norm(slopes, axis=0) + 1e-9
    largest = np.max(np.abs(residual @ slopes) / information)
    is_right = (
        2 * len(PARAMETERS) * scipy.stats.norm.sf(largest) >= LEVEL
        and trial.yardstick.chance(residual) >= LEVEL
    )
    if is_right:
        text = "They are as the scenario's in every statistic."
        text += "" if labels.any() else " No row has a target, so that was not checked."
        return Finding("echoes", "ok", text, (), _figures(scenario, {}, residual, slopes))

    fits, is_whole = _explain(trial)
    sizes, residual = fits[0]
    figures = _figures(scenario, sizes, residual, trial.slopes(sizes, PARAMETERS, trial.own))
    if not sizes:
        text = "They are not the scenario's, and none of the usual mistakes fits."
        return Finding("echoes", "failed", text, ("unexplained",), figures)
    causes = [cause for fit in fits for fault in fit.sizes for cause in fault.causes]
    text = "; or ".join(", and ".join(fault.text for fault in fit.sizes) for fit in fits)
    text = f"Likely cause: {text}." + ("" if is_whole else " That explains most, but not all.")
    return Finding("echoes", "failed", text, tuple(dict.fromkeys(causes)), figures)


class Fit(NamedTuple):
    """Mistakes, and what they leave unexplained."""

    sizes: Sizes
    residual: Real

    @property
    def misfit(self) -> float:
        return float(self.residual @ self.residual)


class Trial:
    """A recorded batch, beside simulations that have its waveforms and labels."""

    def __init__(
        self, scenario: Scenario, summary: Summary, a: Complex, labels: Labels, z: Complex
    ) -> None:
        self.summary, self.recorded = summary, summary(a, labels, z)
        copies = max(2, math.ceil(SIMULATED / max(a.size, 8 * len(a))))
        self.a, self.labels = np.asfortranarray(np.tile(a, (copies, 1))), np.tile(labels, copies)
        rng = generator(0, *z[0, :1].view(np.uint32).tolist())  # never the user's own draws
        runs = [summary(self.a, self.labels, scenario(rng, self.a, self.labels)) for _ in range(4)]
        self.right = [np.vstack(group) for group in zip(*runs, strict=True)]
        self.channel = Channel.new(rng, scenario, self.a, self.labels)
        # The verdict takes the spread of the right channel. Explanations take the batch's own.
        self.yardstick = Yardstick.new(self.recorded, self.right, self.right)
        if type(scenario) is not Scenario:  # mistakes are planted in the paper's channel
            groups = zip(self.recorded, self.simulate({}), self.right, strict=True)
            self.recorded = [rows + paper.mean(0) - right.mean(0) for rows, paper, right in groups]
        self.own = Yardstick.new(self.recorded, runs[0], self.recorded)

    def simulate(self, sizes: Sizes) -> list[Real]:
        """The statistics with these mistakes, always from the same draws."""
        channel = self.channel
        for fault, x in sizes.items():
            channel = fault.plant(channel, x)
        return self.summary(self.a, self.labels, channel.echoes())

    def slopes(self, sizes: Sizes, faults: tuple[Fault, ...], yardstick: Yardstick) -> Real:
        """How the residual falls as each fault grows: (statistics, faults)."""
        here = yardstick(self.simulate(sizes))
        nudged = (sizes | {fault: sizes.get(fault, 0) + NUDGE} for fault in faults)
        return np.column_stack([(here - yardstick(self.simulate(s))) / NUDGE for s in nudged])

    def best_start(self, fault: Fault) -> Sizes:
        """From 0, a fit may not find a mistake of tens of decibels."""
        starts = [Fit({fault: x}, self.own(self.simulate({fault: x}))) for x in STARTS]
        return min(starts, key=lambda fit: fit.misfit).sizes

    def fit(self, sizes: Sizes) -> Fit:
        """The sizes of these mistakes that fit best, by Levenberg's method."""
        best, damping = Fit(sizes, self.own(self.simulate(sizes))), 1.0
        free = tuple(fault for fault in sizes if fault.has_size)
        for _ in range(MOST_STEPS if free else 0):
            slopes = self.slopes(best.sizes, free, self.own)
            # With this damping no step passes sqrt(5), or 10 dB. It fades as the fit improves.
            curvature = slopes.T @ slopes + damping * best.misfit / 20 * np.eye(len(free))
            step = np.linalg.solve(curvature, slopes.T @ best.residual)
            if np.sum((slopes @ step) ** 2) < 0.5 + best.misfit / 300:  # too little to gain
                break
            moved = best.sizes | {f: best.sizes[f] + x for f, x in zip(free, step, strict=True)}
            fit = Fit(moved, self.own(self.simulate(moved)))
            if fit.misfit < best.misfit:
                best = fit
            else:
                damping *= 10
        return best

    def explains(self, fit: Fit) -> bool:
        """Whether the batch would pass, if the channel were meant to have those mistakes."""
        simulated = self.simulate(fit.sizes)
        yardstick = Yardstick.new(self.recorded, simulated, simulated)
        return yardstick.chance(yardstick(simulated)) >= LEVEL


def _explain(trial: Trial) -> tuple[list[Fit], bool]:
    """The fewest mistakes that give the batch's statistics, and whether they give them all.

    Any other explanation that is about as good follows the first.
    """
    nothing = trial.fit({})
    singles = [trial.fit(trial.best_start(fault)) for fault in PARAMETERS]
    singles += [trial.fit({fault: 0}) for fault in SLIPS]
    singles.sort(key=lambda fit: fit.misfit)
    if len(trial.recorded) == 2:  # these are rarer, so they must fit clearly better
        rarer = [trial.fit({fault: 0}) for fault in BY_LABEL]
        singles += [fit for fit in rarer if fit.misfit < singles[0].misfit - AS_GOOD]
        singles.sort(key=lambda fit: fit.misfit)
    best = singles[0]
    if trial.explains(best):
        limit = min(best.misfit + AS_GOOD, nothing.misfit - AS_GOOD)
        return [best] + [fit for fit in singles[1:] if fit.misfit < limit], True

    # Several of the scenario's numbers may be wrong, with or without a slip.
    slip = next(fit for fit in singles if not any(fault.has_size for fault in fit.sizes))
    for start in ({}, slip.sizes):
        joint = trial.fit(start | dict.fromkeys(PARAMETERS, 0.0))
        if trial.explains(joint):
            return [_needed(trial, joint)], True
    return [best if best.misfit < nothing.misfit / 3 else nothing], False


def _needed(trial: Trial, joint: Fit) -> Fit:
    """The same explanation, less each mistake that it can do without."""
    for fault in sorted(PARAMETERS, key=lambda fault: abs(joint.sizes[fault])):
        fewer = trial.fit({f: x for f, x in joint.sizes.items() if f is not fault})
        if fewer.misfit < joint.misfit + 2 * AS_GOOD:
            joint = fewer
    return joint


def _figures(scenario: Scenario, sizes: Sizes, residual: Real, slopes: Real) -> tuple[Figure, ...]:
    """The scenario's numbers, fitted together by one more step from the mistakes of ``sizes``."""
    covariance = np.linalg.inv(slopes.T @ slopes + 1e-6 * np.eye(len(PARAMETERS)))
    x = np.array([sizes.get(fault, 0) for fault in PARAMETERS]) + covariance @ slopes.T @ residual
    errors, alone = np.sqrt(np.diag(covariance)), 1 / (np.linalg.norm(slopes, axis=0) + 1e-9)
    snr_error = math.sqrt(covariance[0, 0] - 2 * covariance[0, 1] + covariance[1, 1])

    def figure(
        name: str, k: int, value: float, slope: float, expected: float, error: float = 0
    ) -> Figure:
        """Past an error of 1, a factor of e in a power, a straight line says nothing."""
        error = error or errors[k]
        unseen = VISIBLE * alone[k] * slope if alone[k] < 1 else math.inf
        return Figure(name, value, error * slope if error < 1 else math.inf, expected, unseen)

    rho = math.tanh(math.atanh(scenario.rho) + x[2])
    clutter_db = DB * math.log(scenario.clutter_power.mean())
    shape = float(np.mean(scenario.clutter_shape))
    fitted_shape = shape * math.exp(np.clip(x[4], -5, 5) / 2)
    shapes = figure("clutter shape", 4, fitted_shape, fitted_shape / 2, shape)
    # A lower shape shows ever more, about as 1 / beta, so a straight line would overstate this.
    shapes = shapes._replace(unseen=shape - shape / (1 + VISIBLE * alone[4] / 2))
    return (
        figure("SNR, dB", 0, scenario.snr_db + DB * (x[0] - x[1]), DB, scenario.snr_db, snr_error),
        figure("noise power, dB", 1, DB * x[1], DB, 0),
        figure("noise correlation", 2, rho, 1 - rho**2, scenario.rho),
        figure("clutter power, dB", 3, clutter_db + DB * x[3], DB, clutter_db),
        shapes,
    )

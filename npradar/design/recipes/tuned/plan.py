"""The tuned recipe from top to bottom, and how it shares its pulses among its steps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from npradar.analysis.fitting import Fit
from npradar.design.recipes import Plan, Task, Trained
from npradar.design.recipes.tuned import joint, network, search
from npradar.design.recipes.tuned.detector import (
    MARGIN,
    learn_detector,
    one_filter_is_best,
    phase_matters,
    square_law,
)
from npradar.design.recipes.tuned.parts import MIN_STEPS
from npradar.errors import InputError
from npradar.learn import Settings

# The effort is about where Pd stopped rising by more than its Monte Carlo error, at K = 8.
ITERATIONS = 1200
SEARCH_PULSES, LATER_PULSES = 1500, 10_500  # for each iteration: in step 1, and in all the others
TEST_ECHOES = 30_000  # of each label, for step 2
MAX_LATER_CHIPS = 2**28  # bounds the time for long pulses


class Budget(NamedTuple):
    """How many pulses each step may send."""

    search: int
    test: int  # of each label
    first_detector: int
    joint: int
    last_detector: int
    held_out: int  # for each of the detectors' comparisons


def run(task: Task, budget: Budget, iterations: int) -> Trained:
    """The recipe. docs/recipes.md gives the reasons for its steps."""
    # 1. Find the waveform that suits one linear filter best.
    y, dropped, losses, gradient = search.search(task, budget.search, iterations)

    # 2. Stop if no other detector could do better.
    absent, present = (task.send(y, np.full(budget.test, target)) for target in (False, True))
    fit = Fit.of(absent, present)
    one_filter, coherent = one_filter_is_best(fit, absent), phase_matters(fit, absent, present)
    if (one_filter and not coherent) or not budget.last_detector:
        # A filter from n echoes of each label loses K / n of the SINR, so long pulses need more.
        if (more := min(2048 * len(y), budget.last_detector)) > 2 * budget.test:
            fit = search.fit_filter(task, y, more)
        return Trained(y, dropped, square_law(fit), losses, gradient)
    if coherent:
        task = replace(task, phase_reference=float(np.abs(present).mean()))

    first, before = None, y
    if budget.joint and not one_filter:
        # 3. Find the kind of detector that suits these echoes.
        first = learn_detector(task, y, budget.first_detector, budget.held_out)
        # 4. Train the waveform together with that kind.
        trained, joint_losses = joint.train_jointly(task, y, first.is_mixture, budget.joint)
        trained, missed = task.deliver(trained)
        y = y if missed else trained
        losses = np.r_[losses, first.losses, joint_losses]

    # 5. Learn the detector for the final waveform. Go back to step 3's design if it was better.
    best = learn_detector(task, y, budget.last_detector, budget.held_out)
    losses = np.r_[losses, best.losses]
    if first and first.held_out_pd > best.held_out_pd + 2 * MARGIN:  # both figures have an error
        best = first
    dropped = dropped and best.waveform is before
    return Trained(best.waveform, dropped, best.detector, losses, gradient)


def plan(task: Task, iterations: int | None, transmissions: int | None) -> Plan:
    """Scale the effort to the iterations, and then down to the transmissions allowed."""
    steps = iterations or ITERATIONS
    budget = share_pulses(task, steps, transmissions)
    comparisons = bool(budget.first_detector) + bool(budget.last_detector)
    later = budget.first_detector + budget.joint + budget.last_detector
    pulses = budget.search + 2 * budget.test + later + comparisons * budget.held_out
    return Plan(pulses, lambda: run(task, budget, steps))


def share_pulses(task: Task, iterations: int, cap: int | None) -> Budget:
    """Under a cap, the search gets up to two thirds of the pulses, and the later steps the rest."""
    K, trains_waveform = len(task.start), task.method != "receiver-only"
    least_test = 16 * K  # a covariance needs several times K echoes
    searching = max(iterations * SEARCH_PULSES, search.least_pulses(K)) if trains_waveform else 0
    later = max(min(iterations * LATER_PULSES, MAX_LATER_CHIPS // K), 2 * least_test)
    if cap is not None:
        if cap < (least := 2 * least_test):
            raise InputError(f"transmissions must be at least {least:,} for {K} chips; got {cap:,}")
        searching = min(searching, cap * 2 // 3)
        if searching < search.least_pulses(K):
            searching = 0
        later = min(later, cap - searching)

    test = min(max(TEST_ECHOES, 128 * K), max(later // 6, least_test))
    rest = later - 2 * test
    if rest < network.BATCH:  # the filter is then the detector, and gets them all
        return Budget(searching, later // 2, 0, 0, 0, 0)
    percent = rest // 100
    if 57 * percent < MIN_STEPS * Settings.batch or not trains_waveform:
        return Budget(searching, test, 0, 0, rest - rest // 8, rest // 8)
    return Budget(searching, test, 5 * percent, 57 * percent, 32 * percent, 3 * percent)

"""The tuned recipe from top to bottom, and how it shares its pulses among its steps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from npradar.analysis.fitting import Fit
from npradar.design.recipes.task import Plan, Task, Trained
from npradar.design.recipes.tuned import joint, network, search
from npradar.design.recipes.tuned.detector import (
    MARGIN,
    learn_detector,
    one_filter_is_best,
    phase_matters,
    square_law,
)
from npradar.design.recipes.tuned.parts import MIN_STEPS
from npradar.design.recipes.tuned.tuning import Tuning
from npradar.errors import InputError
from npradar.learn import Settings

# The effort is about where Pd stopped rising by more than its Monte Carlo error, at K = 8.
ITERATIONS = 1200
SEARCH_PULSES, LATER_PULSES = 1500, 10_500  # for each iteration: in step 1, and in all the others
TEST_ECHOES = 30_000  # of each label, for step 2
MAX_LATER_CHIPS = 2**28  # bounds the time for long pulses
TUNED = Tuning()


class Budget(NamedTuple):
    """How many pulses each step may send."""

    search: int
    test: int  # of each label
    first_detector: int = 0
    joint: int = 0
    last_detector: int = 0
    held_out: int = 0  # for each of the detectors' comparisons


def run(task: Task, budget: Budget, iterations: int, tuning: Tuning) -> Trained:
    """The recipe. docs/recipes.md gives the reasons for its steps."""
    # 1. Find the waveform that suits one linear filter best.
    y, dropped, losses, gradient = search.search(task, budget.search, iterations, tuning)

    # 2. Stop if no other detector could do better.
    absent, present = (task.send(y, np.full(budget.test, target)) for target in (False, True))
    fit = Fit.of(absent, present)
    one_filter = one_filter_is_best(fit, absent)
    coherent = tuning.try_phase_reference and phase_matters(fit, absent, present)
    if (one_filter and not coherent) or not budget.last_detector:
        # A filter from n echoes of each label loses K / n of the SINR, so long pulses need more.
        more = min(2048 * len(y), budget.last_detector)
        if more > 2 * budget.test:
            fit = search.fit_filter(task, y, more)
        return Trained(y, dropped, square_law(fit), losses, gradient)
    if coherent:
        task = replace(task, phase_reference=float(np.abs(present).mean()))

    first, searched = None, y
    if budget.joint and not one_filter and tuning.train_jointly:
        # 3. Find the kind of detector that suits these echoes.
        first = learn_detector(task, y, budget.first_detector, budget.held_out, tuning)
        # 4. Train the waveform together with that kind.
        trained, joint_losses = joint.train_jointly(
            task, y, first.is_mixture, budget.joint, tuning.joint_odds
        )
        trained, missed = task.deliver(trained)
        y = y if missed else trained
        losses = np.r_[losses, first.losses, joint_losses]

    # 5. Learn the detector for the final waveform. Go back to step 3's design if it was better.
    best = learn_detector(task, y, budget.last_detector, budget.held_out, tuning)
    losses = np.r_[losses, best.losses]
    margin = 2 * MARGIN  # both figures have an error
    if first and tuning.keep_better_design and first.held_out_pd > best.held_out_pd + margin:
        best = first
    dropped = dropped and best.waveform is searched
    return Trained(best.waveform, dropped, best.detector, losses, gradient)


def plan(
    task: Task, iterations: int | None, transmissions: int | None, tuning: Tuning = TUNED
) -> Plan:
    """Scale the effort to the iterations, and then down to the transmissions allowed."""
    if not tuning.adjust_multipliers:
        task = replace(task, multiplier_step=0.0)
    steps = iterations or ITERATIONS
    budget = share_pulses(task, steps, transmissions, tuning)
    comparisons = bool(budget.first_detector) + bool(budget.last_detector)
    later = budget.first_detector + budget.joint + budget.last_detector
    pulses = budget.search + 2 * budget.test + later + comparisons * budget.held_out
    return Plan(pulses, lambda: run(task, budget, steps, tuning))


def share_pulses(task: Task, iterations: int, cap: int | None, tuning: Tuning) -> Budget:
    """Under a cap, the search gets up to two thirds of the pulses, and the later steps the rest."""
    K = len(task.start)
    trains_waveform = task.method != "receiver-only"
    least_search = search.least_pulses(K, tuning)
    least_test = 16 * K  # a covariance needs several times K echoes
    searching = max(iterations * SEARCH_PULSES, least_search) if trains_waveform else 0
    later = max(min(iterations * LATER_PULSES, MAX_LATER_CHIPS // K), 2 * least_test)
    if cap is not None:
        if cap < (least := 2 * least_test):
            raise InputError(f"transmissions must be at least {least:,} for {K} chips; got {cap:,}")
        searching = min(searching, cap * 2 // 3)
        if searching < least_search:
            searching = 0
        later = min(later, cap - searching)

    test = min(max(TEST_ECHOES, 128 * K), max(later // 6, least_test))
    rest = later - 2 * test
    if rest < network.BATCH:  # the filter is then the detector, and gets them all
        return Budget(searching, later // 2)
    percent = rest // 100
    if 57 * percent < MIN_STEPS * Settings.batch or not trains_waveform:
        return Budget(searching, test, last_detector=rest - rest // 8, held_out=rest // 8)
    return Budget(
        searching,
        test,
        first_detector=5 * percent,
        joint=57 * percent,
        last_detector=32 * percent,
        held_out=3 * percent,
    )

"""Steps 2, 3 and 5 of the tuned recipe: which detector suits the echoes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from npradar.analysis import Roc
from npradar.analysis.fitting import Fit
from npradar.arrays import Complex, Real, blocks
from npradar.design.detectors import SquareLaw
from npradar.design.detectors.mixture import MixtureDetector
from npradar.design.recipes.task import Task
from npradar.design.recipes.tuned import em, network, strong
from npradar.design.recipes.tuned.tuning import Tuning
from npradar.learn import Detector
from npradar.learn.networks import receiver_logits

MAX_STORED_CHIPS = 2**22  # for each label. It bounds the memory.
# A more elaborate detector must win by about the Monte Carlo error of the default comparison.
MARGIN = 0.002


def one_filter_is_best(fit: Fit, absent: Complex) -> bool:
    """Whether the target has one signature, in a Gaussian background.

    The likelihood ratio then depends only on the first filter's output, and the SINR is all that
    the waveform can improve. If the phase is random too, no detector beats the square law.
    """
    n, K = absent.shape
    # Sampling error alone lifts the largest of the other gains to about (1 + sqrt(2 K / n))^2.
    # A second signature counts once it adds a quarter to that.
    if np.any(fit.gains[1:] > 1.25 * (1 + math.sqrt(2 * K / n)) ** 2):
        return False
    power = np.abs(fit.whiten(absent)) ** 2
    for k in (1, K):  # the energy of k Gaussian outputs has the mean square k (k + 1)
        excess = np.mean(power[:, :k].sum(axis=1, dtype=float) ** 2) - k * (k + 1) * n / (n + 1)
        if abs(excess) > 4 * math.sqrt(4 * k * (k + 1) / n):  # four standard errors
            return False
    return True


def phase_matters(fit: Fit, absent: Complex, present: Complex) -> bool:
    """Whether z and exp(j phi) z differ in likelihood. If not, E[u] = E[u^2] = 0 for any filter."""
    outputs = np.hstack([fit.whiten(absent), fit.whiten(present)]).astype(complex)
    terms = np.hstack([outputs, outputs**2])
    # With random phases, |sum|^2 / sum |term|^2 is exponential, however spiky the echoes are.
    limit = math.log(terms.shape[1] / 1e-4)  # one of them passes this once in 10,000 times
    return bool(np.any(np.abs(terms.sum(axis=0)) ** 2 > limit * np.sum(np.abs(terms) ** 2, axis=0)))


class Choice(NamedTuple):
    """The best detector that was found for a waveform."""

    waveform: Complex
    detector: Detector  # for the channel's own echoes
    is_mixture: bool
    held_out_pd: float
    losses: Real  # of the network, whether it won or not


def square_law(fit: Fit) -> SquareLaw:
    """The square law of the filter with the highest SINR."""
    return SquareLaw(fit.filters[:, 0].astype(np.complex64))


def learn_detector(task: Task, y: Complex, pulses: int, held_out: int, tuning: Tuning) -> Choice:
    """Train each kind of detector on that many pulses, and compare them on ``held_out`` more."""
    rng = task.rng
    n = min(pulses // 3, MAX_STORED_CHIPS // len(y))
    absent, present = (task.send(y, np.full(n, target)) for target in (False, True))

    kinds: list[Detector] = [square_law(Fit.of(absent, present))]  # the simplest first
    losses: Real = np.empty(0)
    if tuning.try_network:
        more = _echoes(task, y, pulses - 2 * n, False)
        echoes = network.training_set(rng, absent, present, more, tuning.network_odds)
        untrained = network.new_network(rng, absent, present)
        trained, losses = network.train_network(task, untrained, echoes, pulses)
        kinds.append(trained)
    sizes = {em.components_for(absent, most) for most in tuning.mixture_sizes}
    for size in sorted(sizes - {0}):
        kinds.append(em.fit_mixtures(rng, absent, present, size))

    # They are compared as they would be delivered. The square law needs no guard.
    linear, *learned = map(task.for_raw_echoes, kinds)
    absent, present = absent[:, : len(y)], present[:, : len(y)]  # without any phase reference
    detectors = [linear, *(strong.keep_strong_targets(one, absent, present) for one in learned)]
    pds = held_out_pds(replace(task, phase_reference=0.0), y, detectors, held_out)
    best = int(np.argmax(pds >= pds.max() - MARGIN))
    return Choice(y, detectors[best], isinstance(kinds[best], MixtureDetector), pds[best], losses)


def held_out_pds(task: Task, y: Complex, detectors: list[Detector], pulses: int) -> Real:
    """Each detector's mean Pd over a decade of false-alarm rates, on the same fresh echoes.

    The decade starts at the task's Pfa, or else at the lowest rate that these echoes resolve.
    """
    n_present = pulses // 6
    n_absent = pulses - n_present

    def scores(n: int, target: bool) -> Real:
        parts = [
            [receiver_logits(one, z) for one in detectors] for z in _echoes(task, y, n, target)
        ]
        return np.concatenate(parts, axis=1)

    rocs = map(Roc.from_scores, scores(n_absent, False), scores(n_present, True))
    rates = np.minimum(max(task.pfa, 20 / n_absent) * np.geomspace(1, 10, 8), 0.5)
    return np.array([roc.curve(rates).mean() for roc in rocs])


def _echoes(task: Task, y: Complex, n: int, target: bool) -> Iterator[Complex]:
    """n echoes of y, in blocks of bounded size."""
    for block in blocks(n, 2**19 // len(y)):
        yield task.send(y, np.full(block.stop - block.start, target))

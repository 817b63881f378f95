"""The claimed Pfa and Pd, held against a simulation of the user's own radar."""

import math
from collections.abc import Callable

import numpy as np
import scipy  # which loads its parts only when they are used

from npradar.arrays import Complex, Real, block_size, blocks
from npradar.learn import transmit
from npradar.radar import Scenario, generator
from npradar.vectors.step.record import Step
from npradar.vectors.step.report import LEVEL, VISIBLE, Figure, Finding

# A claim rests on samples too. It is allowed the error of the paper's tests, in Sec. V-A.
THEIR_SAMPLES = {"pfa": 200_000, "pd": 50_000}
OUR_SAMPLES = 4  # times as many, which adds an eighth to that error
FEW_ALARMS = 25  # a threshold with fewer above it has an error of over 20% in its Pfa
Score = Callable[[Complex], Real]


def check_claims(step: Step, y: Complex, score: Score, scenario: Scenario) -> Finding:
    """Send y (K,) through the scenario, and count the logits that are above the threshold."""
    claims = step.claims
    threshold = claims.get("threshold", scipy.special.logit(claims.get("p_threshold", 0.5)))
    figures, problems = [], []
    for name, label in (("pfa", False), ("pd", True)):
        theirs = THEIR_SAMPLES[name]
        ours = OUR_SAMPLES * theirs
        hits = _count_above(threshold, score, scenario, y, label, ours)
        rate, claimed = hits / ours, claims.get(name, math.nan)
        spread = math.sqrt(max(rate * (1 - rate), 1 / ours))
        unseen = VISIBLE * spread * math.sqrt(1 / theirs + 1 / ours)
        figures.append(Figure(f"true {name.title()}", rate, spread / ours**0.5, claimed, unseen))
        if name in claims and not _agrees(claimed, theirs, hits, ours):
            problems.append(f"the threshold gives {name.title()} {rate:.4g}, not {claimed:.4g}")

    if alarms := _alarms_if_set_on_batch(step, score, threshold):
        problems.insert(0, f"the threshold was set on this batch, and rests on {alarms} echoes")
    if problems:
        text = (
            f"Likely cause: {'; and '.join(problems)}. Set it on 200,000 fresh echoes without a "
            "target, with the policy off, measure Pd at that threshold, and save them with the "
            "very parameters that were tested."
        )
        return Finding("claims", "failed", text, ("threshold",), tuple(figures))
    if not claims.keys() & THEIR_SAMPLES:
        return Finding("claims", "not checked", "Save pfa and pd.", (), tuple(figures))
    text = "They hold, within the error of a test as large as the paper's."
    return Finding("claims", "ok", text, (), tuple(figures))


def _count_above(
    threshold: float, score: Score, scenario: Scenario, y: Complex, label: bool, n: int
) -> int:
    rng, hits = generator(0, 2**32, label), 0
    for block in blocks(n, block_size(len(y))):
        labels = np.full(block.stop - block.start, label)
        z = transmit(scenario, rng, y.astype(np.complex64), labels)
        hits += int(np.sum(score(z) > threshold))
    return hits


def _agrees(claimed: float, theirs: int, hits: int, ours: int) -> bool:
    """Fisher's test that both counts have one rate. A claim such as 0.86 may have been rounded."""
    if 0.1 <= claimed == round(claimed, 2):
        claimed = float(np.clip(hits / ours, claimed - 0.005, claimed + 0.005))
    count = round(claimed * theirs)
    table = np.array([[count, theirs - count], [hits, ours - hits]])
    return bool(scipy.stats.fisher_exact(table).pvalue >= LEVEL)


def _alarms_if_set_on_batch(step: Step, score: Score, threshold: float) -> int:
    """How many echoes the threshold rests on, if it is a quantile of too few in the batch."""
    if step.z is None or step.labels is None or step.labels.all():
        return 0
    logits = np.sort(score(step.z[~step.labels]))
    pfa = step.claims.get("pfa", 5e-4)
    if pfa * len(logits) >= FEW_ALARMS:
        return 0
    # A quantile is one of the top scores, or lies between two, as logits or as probabilities. Its
    # rank is NumPy's, the same in float32 as PyTorch and JAX have it, or MATLAB's.
    n, q = len(logits), 1 - pfa
    ranks = [q * (n - 1), float(np.float32(q) * np.float32(n - 1)), q * n - 0.5]
    top = logits[-math.ceil(pfa * n) - 2 :]
    between = np.interp(ranks, np.arange(n), logits)
    between_p = scipy.special.logit(np.interp(ranks, np.arange(n), scipy.special.expit(logits)))
    candidates = np.concatenate([top, between, between_p])
    rounding = 2e-7 * (abs(threshold) + 10 + np.exp(min(threshold, 50)))  # of float32, also in p
    if np.min(np.abs(candidates - threshold)) > min(rounding, 1e-3 * np.ptp(top)):
        return 0
    return 1 + int(np.sum(logits > threshold + rounding))

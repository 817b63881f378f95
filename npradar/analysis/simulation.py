"""Sending a waveform through a channel and scoring its echoes, in bounded memory."""

from collections.abc import Callable, Sequence

import numpy as np

from npradar.analysis.roc import Roc
from npradar.arrays import Complex, Real
from npradar.errors import InputError, require_count
from npradar.learn import Channel, transmit
from npradar.learn.blocks import blocks, reuse_memory

KEPT_SCORES = 2**22  # only the largest target-absent scores are kept

Score = Callable[[Complex], Real]  # z (n, K) -> (n,), larger meaning target


def simulate_roc(
    score: Score,
    y: Complex,
    channel: Channel,
    rng: np.random.Generator,
    n_absent: int = 200_000,
    n_present: int = 50_000,
) -> Roc:
    """Send y (K,) through the channel and score the echoes. The counts are those of Sec. V-A."""
    require_count("n_present", n_present, 1, 10**7)
    return simulate_rocs([score], y, channel, rng, n_absent, n_present)[0]


def simulate_rocs(
    scores: Sequence[Score],
    y: Complex,
    channel: Channel,
    rng: np.random.Generator,
    n_absent: int,
    n_present: int,
) -> list[Roc]:
    """Several detectors on the same echoes. With ``n_present`` 0, the ROCs can give only Pfa."""
    y = np.asarray(y)
    if y.ndim != 1 or not abs(np.linalg.norm(y) - 1) < 1e-3:
        raise InputError("y must be a vector of unit energy; divide it by its norm")
    require_count("n_absent", n_absent, 1, 10**10)
    reuse_memory()

    def largest_scores(n: int, target: bool, keep: int) -> list[Real]:
        kept: list[list[Real]] = [[np.empty(0)] for _ in scores]
        for block in blocks(n, 2**18 // len(y)):
            z = transmit(channel, rng, y, np.full(block.stop - block.start, target))
            for score, parts in zip(scores, kept, strict=True):
                parts.append(_checked(np.asarray(score(z)), len(z)))
                if sum(map(len, parts)) > 2 * keep:
                    parts[:] = [_largest_sorted(parts, keep)]
        return [_largest_sorted(parts, keep) for parts in kept]

    absent = largest_scores(n_absent, False, KEPT_SCORES)
    present = largest_scores(n_present, True, n_present)
    return [Roc(*pair, n_absent) for pair in zip(absent, present, strict=True)]


def _largest_sorted(parts: list[Real], keep: int) -> Real:
    scores = np.concatenate(parts)
    scores.sort()
    return scores[-keep:].copy()  # a view would hold on to them all


def _checked(values: Real, n: int) -> Real:
    if values.shape != (n,) or values.dtype.kind == "c":
        raise InputError(
            f"score must return one real number for each of its {n} samples; "
            f"got {values.dtype} of shape {values.shape}"
        )
    if np.isnan(values).any():
        raise InputError("a ROC needs scores that are not NaN")
    return values

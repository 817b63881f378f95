"""Finding the strength from which a learned detector needs the guard of ``MonotoneDetector``."""

import numpy as np

from npradar.analysis.fitting import Target
from npradar.arrays import Array, Complex, Real
from npradar.design.detectors.monotone import MonotoneDetector, scaled, strength
from npradar.learn import Detector
from npradar.learn.networks import receiver_logits

# These were not tuned. They were checked on Pd against a target's strength, at Pfa 5e-4 and 1e-4,
# in spiky clutter, beside jammers, and in the channels of tests/design/test_strong_targets.py.
STEP = 10**0.15  # between the levels that an echo is tried at: 1.5 dB
RISE = 1.0  # of the logit, when an echo's power grows by a factor of e

PROBES = 500  # targets that are followed as they grow
PROBE_GAINS_DB = np.arange(-10, 31)  # their power over that of the channel's own target
EARLY = 0.05  # the guard starts where this share of them have begun to lose score
ALARMS = 0.01  # a score counts as an alarm if only this share of the target-free echoes reach it
COMMON = 0.03  # an interferer in this share of the echoes is no rare spike
FEW = 0.1  # the most targets that may be lost at one strength, for such an interferer's sake
CERTAIN = 5  # a logit this far above every target-free echo's passes the threshold of any Pfa
MAX_CHIPS = 2**20  # in the echoes of each label that are used


def keep_strong_targets(detector: Detector, absent: Complex, present: Complex) -> MonotoneDetector:
    """The guarded detector, from echoes (n, K) without a target and with one."""
    n = MAX_CHIPS // absent.shape[1]
    absent, present = absent[:n], present[:n]
    target = Target.of(absent, present)
    scores = receiver_logits(detector, absent)
    alarm = float(np.quantile(scores, 1 - ALARMS))

    targets = target.steady_echoes(PROBES)
    noise = absent[: len(targets)]
    probes = [noise + 10 ** (db / 20) * targets for db in PROBE_GAINS_DB.tolist()]
    logits = np.array([receiver_logits(detector, z) for z in probes])
    strengths = np.array([strength(target.filters, z - target.centre) for z in probes])
    peaks = _first_peaks(logits, strengths, alarm, scores.max() + CERTAIN)
    peak_strengths = strengths[peaks, np.arange(len(targets))]

    start = max(float(np.quantile(peak_strengths, EARLY)), 1e-6)  # and never 0
    # Steady interference can call for a later start, which is allowed only if few targets pay.
    later = _past_steady_interference(detector, target, absent, start, alarm)
    was_found = np.logical_or.accumulate(logits > alarm)
    is_lost_unguarded = was_found & (logits <= alarm) & (strengths < later)
    if is_lost_unguarded.mean(axis=1).max() <= FEW:
        start = later
    return MonotoneDetector(detector, target.filters / start**0.5, target.centre, STEP, RISE)


def _first_peaks(logits: Real, strengths: Real, alarm: float, certain: float) -> Array:
    """For each probe (column), the first gain (row) at which it is an alarm and its score stalls.

    It stalls if it rises more slowly than the guard would make it. That does no harm while it stays
    above ``certain``. A probe that never stalls gets the last row.
    """
    stalls = np.diff(logits, axis=0) < RISE * np.diff(np.log(strengths), axis=0)
    grows = np.diff(strengths, axis=0) > 0  # a target may first cancel some of the clutter
    is_peak = stalls & grows & (logits[:-1] > alarm) & (logits[1:] < certain)
    return np.where(is_peak.any(axis=0), is_peak.argmax(axis=0), len(logits) - 1)


def _past_steady_interference(
    detector: Detector, target: Target, absent: Complex, start: float, alarm: float
) -> float:
    """The start, or one above nearly all target-free echoes if it would make alarms of many.

    An interferer of constant strength, once scaled down, is like no echo that the detector knows.
    """
    centred = absent - target.centre
    S = strength(target.filters, centred)
    level = start
    while np.mean(stronger := level < S) > COMMON:
        z = scaled(centred[stronger], np.sqrt(level / S[stronger])) + target.centre
        logits = receiver_logits(detector, z.astype(absent.dtype))
        if np.sum(logits > alarm) > COMMON * len(absent):
            return STEP * float(np.quantile(S, 1 - ALARMS))
        level *= STEP
    return start

"""What makes a design's detector CFAR: the power to scale each window by, and the threshold.

Only this module of the scan asks what kind of channel a design has.
"""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.linalg import eigh

from npradar._support.progress import Progress
from npradar.analysis import cfar
from npradar.analysis.fitting import sample_covariance
from npradar.analysis.roc import Score, simulate_rocs
from npradar.analysis.theory import FilterPower
from npradar.arrays import Complex, Real, matvec
from npradar.design.channels import DesignChannel
from npradar.design.samples import filter_outputs, measure_rocs, require_testable, sample_counts
from npradar.design.scan.response import Response
from npradar.design.scan.tail import tail_rates
from npradar.errors import InputError
from npradar.learn import transmit
from npradar.radar import generator

PILOT_CHIPS = 2**22  # at most, in all the echoes that filters and responses are fitted to,
LEAST_PILOT = 2**14  # unless that makes fewer echoes than this
ALARMS = 1000  # the highest-scoring of those echoes, which stand for the false alarms

# How many times as many alarms ``_require_no_jammer`` may find. It found up to 1.5 for spiky
# clutter, drifting gains and extended targets, and 5 to 170 where a scan did not hold Pfa.
MOST_GROWTH = 3

# An echo is subtracted if it is this many times stronger than the false alarms at this Pfa, or at
# the one asked for if that is lower. Too few of those are subtracted to move Pfa.
STRONG, STRONG_PFA = 1.5, 1e-3
MOST_RATIOS = 2**20  # the echoes that show how strong those are, if the clutter is not Gaussian

TIED = "the detector saturates, so Pfa is below the one asked for; more reference cells may help"


@dataclass(frozen=True, eq=False)
class Setup:
    """A pulse, its detector and their channel. Calibrations are kept for each such object."""

    waveform: Complex  # (K,)
    score: Score
    filter: Complex | None  # w (K,), if the detector is the square law |w^H z|^2
    channel: DesignChannel
    seed: int


@dataclass(frozen=True, eq=False)
class Calibration:
    """A window is scaled to bring its reference level to 1, and its score is then thresholded."""

    response: Response  # the reference cells measure the output power of its filters
    score: Score | None  # None for the square law, whose score is that power
    strong: float  # an echo whose power is this many times its level is subtracted
    # For independent reference cells, at the ``tail_rates``. None if the detector is the square
    # law and the interference Gaussian: the thresholds are then the rule's own multipliers.
    thresholds: Real | None = None
    warnings: tuple[str, ...] = ()


@lru_cache(maxsize=8)
def calibrate(setup: Setup, window: cfar.Window) -> Calibration:
    """For the window's number of cells, rule and Pfa. It simulates only where it must."""
    y, w, channel = setup.waveform, setup.filter, setup.channel
    if not channel.is_at_hand:
        raise InputError(
            "a scan takes its threshold and its sidelobes from the design's simulator, which is "
            "not saved with it; give it again with --channel FILE.py:NAME (in Python, "
            "dataclasses.replace(design, scenario=channel))"
        )

    is_exact = w is not None and channel.is_gaussian
    if not is_exact:
        require_testable(channel, window.pfa)
    filters = _fitted_filters(setup, window) if w is None else w[None]
    if model := channel.model:
        response = Response.of_model(filters, y, model)
    else:
        absent, present = (_pilot(setup, window.pfa, target) for target in (False, True))
        response = Response.of_echoes(filters, y, _capped(absent), _capped(present))
        if w is None:
            _require_no_jammer(setup.score, filters, absent)
    rare = min(window.pfa, STRONG_PFA)
    strong = STRONG * cfar.multiplier(rare, window.cells, "mean")
    if is_exact:
        return Calibration(response, None, strong)

    thresholds, is_tied, ratios = _simulated_thresholds(setup, filters, window)
    strong = max(strong, STRONG * float(np.quantile(ratios, 1 - rare)))
    if w is not None and channel.is_measured:
        # A short recording lacks even a Gaussian's rare peaks.
        thresholds[-1] = max(thresholds[-1], window.multiplier(window.pfa))
    warnings = channel.warnings(window.pfa)
    if is_tied:
        warnings.append(TIED)
    score = setup.score if w is None else None
    return Calibration(response, score, strong, thresholds, tuple(warnings))


def normalized(z: Complex, level: Real) -> Complex:
    """The windows z (n, K), scaled as if each one's reference level (n,) were 1, or else zero."""
    gain = 1 / np.sqrt(np.where(level > 0, level, np.inf))
    return z * gain.astype(z.real.dtype)[:, None]


def _output_power(filters: Complex, z: Complex) -> Real:
    """The sum of |w^H z|^2 over the filters (r, K), for each window z (n, K)."""
    powers: Real = np.abs(matvec(filters.conj(), z)) ** 2
    return np.asarray(powers.sum(axis=1))


def _simulated_thresholds(
    setup: Setup, filters: Complex, window: cfar.Window
) -> tuple[Real, bool, Real]:
    """Those at the ``tail_rates``, whether the last sits on tied scores, and some power / level."""
    y, w, channel = setup.waveform, setup.filter, setup.channel
    outputs = None if w is None else filter_outputs([(y, FilterPower(w))], channel.calibration)
    if outputs:  # a long pulse's echoes are drawn already filtered
        filters = np.ones((1, 1), complex)
    power = partial(_output_power, filters.astype(np.complex64))
    score = setup.score if w is None else power
    count, _ = sample_counts(len(y), window.pfa)
    ratios: list[Real] = []

    def normalized_score(z: Complex) -> Real:
        """Independent echoes serve as each other's reference cells."""
        progress.advance(len(z))
        line = np.resize(power(z), max(len(z), window.shortest_line))
        level = window.level(line)
        if sum(map(len, ratios)) < MOST_RATIOS:
            ratios.append(line / np.where(level > 0, level, np.inf))
        return score(normalized(z, level[: len(z)]))

    with Progress("setting the threshold", count) as progress:
        if outputs:
            draw = partial(outputs.draw, generator(setup.seed, 1))
            (roc,) = simulate_rocs([normalized_score], lambda labels: [draw(labels)], 1, count, 0)
        else:
            (roc,) = measure_rocs(
                [(y, normalized_score)], channel, "calibration", setup.seed, count
            )
    thresholds = np.array([roc.threshold(rate) for rate in tail_rates(window.pfa)])
    return thresholds, roc.tied(thresholds[-1]), np.concatenate(ratios)


def _pilot(setup: Setup, pfa: float, target: bool) -> Complex:
    """Echoes (n, K) that all hold a target, or none, from the same random draws either way."""
    y = setup.waveform.astype(np.complex64)
    count = min(round(ALARMS / pfa), PILOT_CHIPS // max(len(y), 8))
    labels = np.full(max(count, LEAST_PILOT), target)
    return transmit(setup.channel.calibration, generator(setup.seed, 4), y, labels)


def _capped(z: Complex) -> Complex:
    """The echoes (n, K), with the largest scaled down: a few spikes would dominate a covariance."""
    size = np.abs(z).max(axis=1)
    return np.asarray(z / np.maximum(size / (3 * np.quantile(size, 0.99) or 1.0), 1)[:, None])


def _fitted_filters(setup: Setup, window: cfar.Window) -> Complex:
    """The filters (r, K) that this detector's false alarms come through, the main one last.

    With the covariances R0 of all target-free echoes and R1 of the false alarms, their power is
    z^H A z for A = R0^-1 (R1 - R0) R0^-1. In Gaussian interference A is the gradient of ln Pfa with
    respect to R0. So this power follows any change in the clutter or the noise as Pfa does, which
    the raw power does not. For the square law, A is a multiple of w w^H.
    """
    z, K = _pilot(setup, window.pfa, target=False), len(setup.waveform)
    alarms = np.argsort(setup.score(z))[-ALARMS:]
    capped = _capped(z)
    R0, R1 = sample_covariance(capped), sample_covariance(capped[alarms])
    gains, vectors = eigh(R1, R0 + 1e-9 * (R0.trace().real or 1.0) * np.eye(K))
    # Chance alone gives gains up to this edge (Marchenko and Pastur). The top one is always kept.
    kept = gains >= min(1.1 * (1 + math.sqrt(K / ALARMS)) ** 2, gains[-1])
    filters: Complex = (vectors[:, kept] * np.sqrt(np.maximum(gains[kept] - 1, 1e-3))).T
    # On the design's own scale, the typical reference level is then 1.
    return filters / math.sqrt(np.median(window.level(_output_power(filters, z))) or 1)


def _require_no_jammer(score: Score, filters: Complex, z: Complex) -> None:
    """Refuse a detector whose reference power is mostly interference that it ignores.

    Such interference lasts for a whole line. Where it misses the filters, the level is low, and the
    noise is scaled up until it looks like targets. To show this, each echo z (n, K) is made its own
    reference, with up to 15 dB of gain. Alarms that do come through the filters then vanish.
    """
    alarms = max(len(z) // 500, 30)
    threshold = np.sort(score(z))[-alarms]
    own_level = np.maximum(_output_power(filters, z), 0.03)
    if np.count_nonzero(score(normalized(z, own_level)) > threshold) > MOST_GROWTH * alarms:
        raise InputError(
            "this detector was trained to reject interference that changes from pulse to pulse, "
            "such as a jammer. Reference cells cannot set its scale, so a scan would not hold Pfa. "
            "Scan with a square law for the same waveform, or use design.detect on windows at the "
            "simulator's scale"
        )

"""The samples that a design is calibrated and tested on."""

from collections.abc import Collection, Sequence
from typing import Literal

import numpy as np

from npradar.analysis import Roc
from npradar.analysis.filter_outputs import FilterOutputs
from npradar.analysis.roc import Score, simulate_rocs
from npradar.analysis.theory import FilterPower
from npradar.arrays import Complex, Labels, block_size, in_blocks
from npradar.design.channels import MAX_DESIGN_CHIPS, DesignChannel
from npradar.errors import InputError, require_number
from npradar.learn import Channel, transmit
from npradar.radar import Scenario, generator
from npradar.radar.channel import echo

MAX_ABSENT = 10**8
MAX_CHIPS_PER_ALARM = 5e7  # a long pulse's test then takes a few minutes
OUTPUT_POWER = FilterPower(np.ones(1, complex))  # the score, given a filter's outputs (n, 1)


def require_pfa(pfa: float) -> None:
    """Refuse a false-alarm rate that the largest simulation could not resolve well."""
    require_number("pfa", pfa, 100 / MAX_ABSENT, 0.5)


def sample_counts(chips: int, pfa: float) -> tuple[int, int]:
    """How many without a target and with one: for 1,000 false alarms, or fewer with long pulses."""
    false_alarms = 1000 if chips <= 16 else 200 if chips <= 256 else 100
    n_absent = max(round(false_alarms / pfa), 200 * false_alarms)
    return min(n_absent, MAX_ABSENT), 400 * false_alarms


def require_testable(channel: DesignChannel, pfa: float) -> None:
    """Refuse a false-alarm rate whose echoes would take far too long to draw."""
    require_pfa(pfa)
    least = channel.chips / MAX_CHIPS_PER_ALARM
    if channel.is_long and not channel.is_gaussian and pfa < least:
        raise InputError(
            f"with {channel.chips:,} chips, pfa {pfa:g} takes too long to simulate, except in the "
            f"built-in Gaussian clutter; give a pfa of {least:g} or more"
        )


def filter_outputs(
    systems: Sequence[tuple[Complex, Score]], sender: Channel
) -> FilterOutputs | None:
    """What to draw in place of a long pulse's echoes, if every detector is a square law."""
    filters = [(y, score.w) for y, score in systems if isinstance(score, FilterPower)]
    are_square_laws = len(filters) == len(systems)
    if are_square_laws and isinstance(sender, Scenario) and sender.chips > MAX_DESIGN_CHIPS:
        return FilterOutputs(sender, filters)
    return None


def measure_rocs(
    systems: Sequence[tuple[Complex, Score]],
    channel: DesignChannel,
    purpose: Literal["calibration", "test"],
    seed: int,
    n_absent: int,
    n_present: int = 0,
) -> list[Roc]:
    """The ROC of each waveform y (K,) with its detector. All meet the same random draws."""
    # Training draws from generator(seed), so these two streams are separate from it.
    sender, stream = (channel.calibration, 1) if purpose == "calibration" else (channel.test, 2)
    waveforms = {id(y): y.astype(np.complex64) for y, _ in systems}  # each is sent only once
    if not all(abs(np.linalg.norm(y) - 1) < 1e-3 for y in waveforms.values()):
        raise InputError("a design's waveform must have unit energy; divide it by its norm")
    rngs = {key: generator(seed, stream) for key in waveforms}
    rng = generator(seed, stream)  # where one draw serves them all

    if outputs := filter_outputs(systems, sender):
        scores = [OUTPUT_POWER] * len(systems)

        def draw(labels: Labels) -> list[Complex]:
            return np.hsplit(outputs.draw(rng, labels), len(systems))

        return simulate_rocs(scores, draw, 1, n_absent, n_present)

    def send(labels: Labels) -> list[Complex]:
        if isinstance(sender, Scenario) and len(waveforms) > 1:
            shared = _from_one_draw(sender, rng, waveforms.values(), labels)
            echoes = dict(zip(waveforms, shared, strict=True))
        else:
            echoes = {key: transmit(sender, rngs[key], y, labels) for key, y in waveforms.items()}
        return [echoes[id(y)] for y, _ in systems]

    return simulate_rocs([score for _, score in systems], send, channel.chips, n_absent, n_present)


def _from_one_draw(
    model: Scenario, rng: np.random.Generator, waveforms: Collection[Complex], labels: Labels
) -> list[Complex]:
    """The echoes that ``transmit`` would give for each waveform. Drawing is most of their cost."""

    def send(labels: Labels) -> Complex:
        cells, noise = model.draw(rng, labels, np.complex64)
        return np.hstack([echo(y[None], cells) + noise for y in waveforms])

    size = block_size(model.chips)  # as in ``transmit``, or the draws would differ
    return np.hsplit(in_blocks(send, size, labels), len(waveforms))

"""The tuned recipe: how it shares its pulses between ``search`` and ``learn_detector``."""

import numpy as np

from npradar.arrays import Real
from npradar.design.recipes.task import Plan, Task, Trained
from npradar.design.recipes.tuned.detector import learn_detector
from npradar.design.recipes.tuned.search import MIN_BATCH, rounds, search
from npradar.errors import InputError

ITERATIONS = 1200
# Pulses for each iteration, over all the starts. Longer waveforms get more, as the cube root of K.
WAVEFORM_PULSES, DETECTOR_PULSES = 2200, 1080
PULSES_A_START = 200_000  # at K = 8; with fewer, the starts could not be told apart
MAX_STARTS = 12
MAX_ECHO_CHIPS = 2**27  # in all the detector's echoes, which bounds its time and memory


def plan(task: Task, iterations: int | None, transmissions: int | None) -> Plan:
    """Scale the effort to the iterations, and then down to the transmissions allowed."""
    K, iterations = len(task.start), iterations or ITERATIONS
    batches = {"receiver-only": 0, "alternating": 2}.get(task.method, 1)
    pilot, least_echoes = 32 * K * bool(batches), 32 * K
    waveform = round(iterations * WAVEFORM_PULSES * max(K / 8, 1) ** (1 / 3)) * bool(batches)
    echoes = max(min(iterations * DETECTOR_PULSES, MAX_ECHO_CHIPS // K), least_echoes)

    if transmissions is not None and transmissions < pilot + waveform + echoes:
        least = pilot + batches * MIN_BATCH + least_echoes
        if transmissions < least:
            raise InputError(
                f"transmissions must be at least {least:,} for {K} chips; got {transmissions:,}"
            )
        spare = transmissions - least
        echoes = least_echoes + spare * (echoes - least_echoes) // (waveform + echoes)
        waveform = transmissions - pilot - echoes

    starts = steps = batch = 0
    if batches:
        starts = min(
            max(int(waveform / batches / PULSES_A_START / max(K / 8, 1) ** 2), 1), MAX_STARTS
        )
        iterations = min(iterations, waveform // (batches * MIN_BATCH))
        steps = sum(alive * count for alive, count in rounds(starts, iterations))
        batch = waveform // (batches * steps) // 2 * 2

    def run() -> Trained:
        searched: Real
        y, dropped, searched = task.start, False, np.empty(0)
        if batches:
            y, searched = search(task, pilot, starts, iterations, batch)
            y, dropped = task.deliver(y)
        detector, losses = learn_detector(task, y, echoes)
        return Trained(y, dropped, detector, np.r_[searched, losses])

    return Plan(pilot + batches * steps * batch + echoes, run)

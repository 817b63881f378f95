"""Step 4: training the waveform and the detector together, as in Algorithms 1 and 2.

The loss is the paper's cross-entropy, which assumes nothing about the target or the clutter.
"""

from dataclasses import replace

import numpy as np

from npradar.arrays import Complex, Real
from npradar.design.recipes.task import Task
from npradar.design.recipes.tuned.detector import NewLearner
from npradar.design.recipes.tuned.network import cosine_decay
from npradar.design.recipes.tuned.waveform import WaveformLearner, explore, policy_gradient
from npradar.nn import Moments

# These were tuned for Pd at Pfa 5e-4, on the scenes of docs/examples/scenes.py and in measured
# clutter. The batch is the paper's.
BATCH, VARIANCE, RATE = 8192, 0.08, 0.07
FIRST_BATCHES = 8  # start the detector


def train_jointly(
    task: Task, waveform: WaveformLearner, new_learner: NewLearner, pulses: int
) -> tuple[Complex, Real]:
    """The waveform (K,) after at most that many pulses, and the loss at each iteration."""
    rng, sigma, labels = task.rng, waveform.sigma(VARIANCE), np.arange(BATCH) % 2 == 1
    first = [
        task.send(explore(rng, waveform.y, sigma, BATCH)[0], labels) for _ in range(FIRST_BATCHES)
    ]
    z = np.concatenate(first)
    detector, waveform = new_learner(rng, z[::2], z[1::2]), replace(waveform, moments=Moments())

    history = np.empty((pulses // BATCH - FIRST_BATCHES) // task.batches_a_step)
    for t in range(len(history)):
        progress = t / len(history)
        a, xi = explore(rng, waveform.y, sigma, BATCH)
        updated, losses = detector.learn(task.send(a, labels), labels, progress)
        if task.method == "alternating":  # the detector learns from a batch without exploration
            updated, _ = detector.learn(task.send(waveform.y, labels), labels, progress)
        dy = policy_gradient(losses, labels, xi, sigma)
        waveform = waveform.step(dy, task.penalty, RATE * cosine_decay(progress))
        detector, history[t] = updated, losses.mean()
    return waveform.y, history

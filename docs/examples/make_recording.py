"""Stands in for a radar: make_recording.py DESIGN OUT.npy records four pulses with two targets."""

import sys

import npradar.one_thread

import numpy as np
from scipy.signal import lfilter

import npradar
from npradar.radar import gaussian, generator

PULSES, SAMPLES, GAIN = 4, 1000, 250.0
TARGETS = {200: 20, 650: 10}  # cell: power over the noise's, in dB

if len(sys.argv) != 3:
    sys.exit(__doc__)
waveform, rng = npradar.load(sys.argv[1]).waveform, generator(0)

# Each range cell returns a copy of the pulse. The clutter and the noise are the paper's.
cells = gaussian(rng, (PULSES, SAMPLES), complex, 10 ** (-11.7 / 10))
for cell, power_db in TARGETS.items():
    cells[:, cell] += 10 ** (power_db / 20)
noise = lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], gaussian(rng, cells.shape, complex))
np.save(sys.argv[2], GAIN * (lfilter(waveform, [1], cells) + noise))

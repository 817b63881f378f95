"""Drawing a linear filter's output w^H z without the echo z, which for a long pulse is slow."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from npradar.analysis.assumptions import overridden, require_model
from npradar.analysis.disturbance import cell_responses
from npradar.arrays import Complex, Labels, block_size, in_blocks
from npradar.radar import Scenario, gaussian


class FilterOutputs:
    """For each waveform y and its filter w, the output alpha w^H y + w^H Y gamma + w^H n.

    The noise's term is one Gaussian number, and in Gaussian clutter so is the clutter's.
    """

    def __init__(self, scenario: Scenario, systems: Sequence[tuple[Complex, Complex]]) -> None:
        assumed = ("__call__", "draw", "noise_factor", "noise_covariance")
        self.scenario = require_model(scenario, "drawing a filter's output", *assumed)
        K = scenario.chips
        # w^H J_g y, with a row for each cell g and a column for each system
        self.responses = np.array([cell_responses(y, w).conj() for y, w in systems]).T
        self.target_gains = self.responses[K - 1]
        # w^H Omega_n w is the sum over the lags of rho^|lag| times the autocorrelation of w
        correlation = float(scenario.rho) ** np.abs(np.arange(1 - K, K))
        self.noise_powers = np.real([correlation @ np.correlate(w, w, "full") for _, w in systems])

    def draw(self, rng: Generator, labels: Labels) -> Complex:
        """The outputs (n, systems). Every system meets the same random numbers."""
        scenario = self.scenario
        alpha, noise, clutter = gaussian(rng, (len(labels), 3), complex).T
        if set(scenario.clutter_shape) == {2} and not overridden(scenario, "draw_clutter"):
            clutter_powers = scenario.clutter_power @ np.abs(self.responses) ** 2
            clutter = np.outer(clutter, np.sqrt(clutter_powers))
        else:
            responses = self.responses.astype(np.complex64)

            def from_each_cell(block: Labels) -> Complex:
                return scenario.draw_clutter(rng, len(block), np.complex64) @ responses

            clutter = in_blocks(from_each_cell, block_size(scenario.chips), labels)
        target = np.outer(labels * scenario.target_power**0.5 * alpha, self.target_gains)
        return np.asarray(target + clutter + np.outer(noise, np.sqrt(self.noise_powers)))

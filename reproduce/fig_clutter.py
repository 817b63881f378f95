"""Fig. 9: learning against two classical designs in spiky clutter, and on strong targets."""

from collections.abc import Callable
from functools import partial

import npradar.one_thread

import numpy as np
from trials import ClassicalTrial

from npradar import plots
from npradar.analysis import (
    PAPER_PFA,
    normalized_matched_filter,
    optimal_waveform,
    simulate_roc,
    square_law,
)
from npradar.arrays import Complex, Real
from npradar.experiments import (
    LearningTrial,
    Result,
    Study,
    Trial,
    column,
    generator_for_test,
    measure,
    roc_figure,
    run_script,
    summarize,
    summary_table,
)
from npradar.learn import Radar, Settings, train, transmit
from npradar.radar import Scenario, chirp

SPIKY = Scenario(clutter_shape=(0.25,))
SPIKY_ITERATIONS = 8000  # the paper's receiver learns slowly there
STRENGTHS_DB = np.array([0, 5, 10, 12.5, 15, 17.5, 20, 25, 30, 40, 50, 60])
TARGETS = 10_000  # at each strength


def tested(score: Callable[[Complex], Real], y: Complex, rng: np.random.Generator) -> Result:
    """The paper's test, and then Pd for a steady target of each strength, with a random phase."""
    result = measure(score, y, SPIKY, generator_for_test(rng))
    rng, y = generator_for_test(rng), y.astype(np.complex64)
    threshold = simulate_roc(score, y, SPIKY, rng).at(PAPER_PFA).threshold
    background = transmit(SPIKY, rng, y, np.zeros(TARGETS, bool))
    targets = np.exp(2j * np.pi * rng.random((TARGETS, 1))) * y
    pds = [
        np.mean(score(background + 10 ** (db / 20) * targets) > threshold) for db in STRENGTHS_DB
    ]
    return result | {"steady_pds": pds, "strongest_pd": pds[-1]}


def learned(rng: np.random.Generator, iterations: int = SPIKY_ITERATIONS) -> Result:
    radar = train(Radar.new(rng), SPIKY, rng, Settings(iterations)).radar
    return tested(radar.score, radar.waveform, rng)


def classical(rng: np.random.Generator, adaptive: bool, iterations: int | None = None) -> Result:
    y = optimal_waveform(SPIKY, rng) if adaptive else chirp(SPIKY.chips)
    detector = square_law if adaptive else normalized_matched_filter
    return tested(detector(y, SPIKY), y, rng)


CURVES: dict[str, Trial] = {
    "shape 2: adaptive waveform, square law": ClassicalTrial(),
    "shape 2: simultaneous training": LearningTrial(),
    "shape 2: chirp, normalised matched filter": ClassicalTrial(adaptive=False, normalized=True),
    "shape 0.25: adaptive waveform, square law": partial(classical, adaptive=True),
    "shape 0.25: simultaneous training": learned,
    "shape 0.25: chirp, normalised matched filter": partial(classical, adaptive=False),
}


def main(study: Study) -> None:
    results = study.run(CURVES)

    rows = [summarize(trials, curve=name) for name, trials in results.items()]
    columns = {"curve": "", "pd": "", "strongest_pd": f"for a target of {STRENGTHS_DB[-1]:g} dB"}
    print(summary_table("Fig. 9", rows, columns))

    strength, (ax,) = plots.figure()
    strength.set_figwidth(8)
    for index, (name, trials) in enumerate(results.items()):
        if "steady_pds" in trials[0]:
            pds, look = column(trials, "steady_pds"), plots.style(index)
            ax.plot(STRENGTHS_DB, pds.T, color=look["color"], linewidth=0.5, alpha=0.5)
            ax.plot(STRENGTHS_DB, pds.mean(axis=0), label=name.partition(": ")[2], **look)
    ax.plot([], [], color="0.5", linewidth=0.5, label="single trials")
    ax.axvline(SPIKY.snr_db, color="C0", linewidth=0.8, label="the mean strength in training")
    title = "A steady target in spiky clutter (shape 0.25)"
    plots.finish(ax, "The target's power over the noise's, dB", "Pd at Pfa 5e-4", title)
    ax.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    roc = roc_figure(results, "Fig. 9. Gaussian and Weibull clutter")
    study.save("fig_clutter", rows, results, roc=roc, strength=strength)


if __name__ == "__main__":
    run_script(main, __doc__)

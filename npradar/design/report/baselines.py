"""What a design should be compared with."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

from npradar.analysis import optimal_waveform, shifted_chirp
from npradar.analysis.roc import Score
from npradar.analysis.theory import Statistics, square_law
from npradar.arrays import Complex
from npradar.design.channels import MAX_DESIGN_CHIPS, DesignChannel
from npradar.design.design import Design
from npradar.design.detectors import square_law_filter
from npradar.errors import InputError
from npradar.radar import Scenario, chirp, generator

System = tuple[Complex, Score]  # a waveform and its detector

SHIFTED = "shifted chirp, square law"
SHIFTS, HALVINGS = 16, 2  # the shifts that are tried first, and how often their spacing is halved
SHIFT_ECHOES = 5000  # of each label, for each shift: a simulator's SINR is then good to 0.1 dB
SHIFT_PULSES = (SHIFTS + 2 * HALVINGS) * 2 * SHIFT_ECHOES


def classical_systems(design: Design, shift: float) -> dict[str, System]:
    """Each one's waveform and detector. Only the model-based ones must keep to the design's limits.

    A simulator has no model, so it has only the chirps, with filters fitted to its echoes.
    """
    scenario, K = design.channel.scenario, len(design.waveform)
    limits = design.limits
    if limits.max_interference_db is None:  # any bands are then for a penalty, or for measuring
        limits = replace(limits, bands=())
    systems = {}
    for name, model in baseline_models(design.channel).items():
        if design.recipe == "optimum" and model is scenario:  # that would be the design itself
            continue
        with suppress(InputError):  # limits that the search cannot meet, or refuses
            y = optimal_waveform(model, generator(design.seed), limits)
            systems[name] = y, square_law(y, model)

    y, shifted = chirp(K), shifted_chirp(K, shift)
    statistics = Statistics.of(y, scenario)
    systems["chirp, square law"] = y, statistics.square_law()
    if K > 1 and not design.channel.is_long:  # it needs whole echoes
        systems["chirp, normalised matched filter"] = y, statistics.normalized_matched_filter()
    return systems | {SHIFTED: (shifted, square_law(shifted, scenario))}


def baseline_models(channel: DesignChannel) -> dict[str, Scenario]:
    """The channel's model-based rivals, unless the search for their waveforms is too slow."""
    return channel.rivals if channel.chips <= MAX_DESIGN_CHIPS else {}


def best_shift(design: Design) -> float:
    """The shift that gives the chirp its highest SINR, among those within the limits if any are.

    The SINR comes from the model, from measured clutter's training rows, or from a simulator's
    echoes on a random stream that no test uses.
    """

    @cache
    def merit(shift: float) -> tuple[bool, float]:
        y = shifted_chirp(len(design.waveform), shift)
        return design.limits.met_by(y), Statistics.of(y, design.channel.scenario, SHIFT_ECHOES).sinr

    count = SHIFTS if len(design.waveform) <= MAX_DESIGN_CHIPS else 4  # each may then take seconds
    best = max((i / count for i in range(count)), key=merit)
    step = 1 / count
    for _ in range(HALVINGS):
        step /= 2
        best = max(best, (best - step) % 1, (best + step) % 1, key=merit)
    return best


def fair_comparison(design: Design, shift: float) -> dict[str, str] | None:
    """How to give the chirp a learned detector too, where that could close the gap."""
    if (
        square_law_filter(design.detector) is not None
        or design.channel.is_gaussian  # where the square law is the best detector
        or design.method == "receiver-only"  # which is that comparison
    ):
        return None
    note = (
        "This design has a learned detector, so a chirp with one fitted filter is no fair rival. "
        f"To see what the waveform adds, train with --method receiver-only --chirp-shift {shift} "
        "too, or in Python"
    )
    limits = "design.limits"
    if design.penalty.spectrum_weight and design.limits.max_interference_db is None:
        # Without the penalty, nothing would use the bands.
        par_db, sidelobe_db = design.limits.max_par_db, design.limits.max_sidelobe_db
        limits = f"Limits({par_db}, max_sidelobe_db={sidelobe_db})"
    recipe = 'recipe="paper", ' if design.recipe == "paper" else ""
    command = (
        f'evaluate(train_design(design.scenario, {limits}, {recipe}method="receiver-only", '
        f"chirp_shift={shift}, pfa={design.pfa}, seed={design.seed})).summary()"
    )
    return {"note": note, "command": command}

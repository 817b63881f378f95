import json
import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

import npradar
from npradar import InputError
from npradar.analysis import Limits, cfar, sinr
from npradar.analysis.theory import Statistics
from npradar.design import (
    Design,
    MeasuredScenario,
    SquareLaw,
    optimum_design,
    square_law_design,
    train_design,
)
from npradar.design.storage.model_file import model_bytes
from npradar.radar import Scenario, chirp, gaussian, generator, weibull

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
BARKER = [1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1]


@pytest.fixture(scope="module")
def design():
    return square_law_design(chirp(8), Scenario(), pfa=0.01)


class Wrapped:
    """A user's detector, made from a function."""

    def __init__(self, score):
        self.forward = lambda z: (score(z), None)


@pytest.fixture(scope="module")
def coherent(design):
    """Not a square law, and not blind to phase."""
    w = Statistics.of(design.waveform, design.scenario).filter
    return replace(design, detector=Wrapped(lambda z: np.arcsinh((z @ w.conj()).real)))


def white(y, clutter_db=-200):
    """The square law for white noise. A scan does not use the design's own threshold."""
    y, scenario = y / np.linalg.norm(y), Scenario(len(y), rho=0, clutter_db=clutter_db)
    detector = SquareLaw(Statistics.of(y, scenario).filter)
    return Design(y, detector, 0.0, 1e-3, scenario, Limits(), 0, "given")


def wide_chirp(K):
    return np.exp(0.9j * np.pi * (np.arange(K) - K / 2) ** 2 / K)


def in_white_noise(echo, cells):
    """Lines in which each range cell returns this echo."""
    return lfilter(echo, [1], cells) + gaussian(generator(7), cells.shape, complex)


def listed(scan, cell):
    """The share of the lines in which this cell is a detection."""
    return cells_of(scan).count(cell) / len(scan.score)


def lines(design, shape, clutter_db=-11.7, weibull_shape=2.0, seed=0):
    """The paper's clutter and noise, laid out as lines (pulses, N)."""
    rng, size = generator(seed), (shape[0], shape[1] + 50)
    cells = weibull(rng, size, complex, weibull_shape, 10 ** (clutter_db / 10))
    noise = lfilter([0.51**0.5], [1, -0.7], gaussian(rng, size, complex))
    return (lfilter(design.waveform, [1], cells) + noise)[:, 50:]


def with_targets(design, targets, length=600):
    """One line, with targets given as {cell: SNR in dB}."""
    x = lines(design, (1, length))[0]
    for cell, snr_db in targets.items():
        x[cell : cell + len(design.waveform)] += 10 ** (snr_db / 20) * design.waveform
    return x


def cells_of(scan):
    return [found.cell for found in scan.detections]


def holds(exceeds, pfa):
    """Within four standard errors. Nearby cells are correlated, which may double the variance.

    A threshold that is set by simulation, from 1,000 false alarms or more, adds up to 3%.
    """
    error = np.sqrt(2 / (exceeds.size * pfa) + 0.03**2)
    return abs(exceeds.mean() / pfa - 1) < 4 * error


@pytest.mark.parametrize("clutter_db", [pytest.param(-21.7, marks=pytest.mark.slow), -1.7])
@pytest.mark.parametrize(
    ("rule", "reference", "pfa"), [("switching", 32, None), ("ordered", 5, 0.03)]
)
@pytest.mark.parametrize("kind", ["design", "coherent"])
def test_pfa_holds_in_other_clutter_and_at_the_ends(
    request, kind, rule, reference, pfa, clutter_db
):
    design = request.getfixturevalue(kind)
    x = lines(design, (1500, 2 * reference + 30), clutter_db)  # nearly every cell is at an end
    scan = design.scan(37 * x, reference=reference, rule=rule, pfa=pfa)
    assert scan.score.shape == scan.threshold.shape == (1500, x.shape[1] - 7)
    assert np.array_equal(scan.exceeds, scan.score > scan.threshold)
    assert holds(scan.exceeds, pfa or design.pfa)


@pytest.mark.slow
@pytest.mark.parametrize("rule", cfar.RULES)
def test_adjacent_cells_are_corrected_for_their_correlation(design, rule):
    x, options = lines(design, (1, 200_000)), {"rule": rule, "reference": 20, "spacing": 1}
    scan = design.scan(x, **options)
    assert holds(scan.exceeds, 0.01)
    window = cfar.Window(20, rule, scan.guard, pfa=0.01)
    assert not holds(scan.score > window.multiplier(0.01) * window.level(scan.score), 0.01)


@pytest.mark.slow
def test_pfa_holds_at_the_very_ends_of_a_line_too_short_for_a_guard():
    design = white(np.ones(8))
    with pytest.warns(UserWarning, match="strongly correlated"):
        scan = design.scan(gaussian(generator(0), (20_000, 40), np.complex64), pfa=0.01)
    assert holds(scan.exceeds[:, [0, -1]], 0.01)
    window = cfar.Window(32, "switching", pfa=0.01)
    alpha = scan.threshold[0, 16] / window.level(scan.score[0])[16]
    assert not holds((scan.score > alpha * window.level(scan.score))[:, [0, -1]], 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("y", [BARKER, wide_chirp(100), chirp(16)], ids=len)
def test_the_default_rule_finds_as_many_targets_as_the_mean_on_uniform_lines(y):
    design, rows = white(y), np.arange(1500)
    cells = np.zeros((1500, 150 + len(y)), complex)
    cells[rows, rows % 150] = 3
    x = in_white_noise(design.waveform, cells)
    default, mean, ordered = (design.scan(x, rule=r).exceeds[rows, rows % 150] for r in cfar.RULES)
    assert mean.mean() - default.mean() < 0.02 < mean.mean() - ordered.mean()


@pytest.mark.parametrize(
    ("strong", "gain", "tested"),
    [(slice(300, None), 10, slice(300, 316)), (slice(250, 350), 3.2, slice(280, 320))],
    ids=["edge", "patch"],
)
def test_the_default_rule_holds_pfa_after_an_edge_and_in_a_patch(strong, gain, tested):
    design = white(wide_chirp(100), clutter_db=0)
    cells = gaussian(generator(0), (500, 600), complex)
    cells[:, strong] *= gain
    x = in_white_noise(design.waveform, cells)
    default = design.scan(x, pfa=2e-3).exceeds[:, tested].mean() / 2e-3
    mean = design.scan(x, pfa=2e-3, rule="mean").exceeds[:, tested].mean() / 2e-3
    assert default < 4 < mean / 3


@pytest.mark.parametrize("others", [[170], [130, 172]])
def test_the_default_rule_finds_a_target_among_stronger_ones(others):
    design, cells = white(BARKER), np.zeros((50, 300))
    cells[:, 150], cells[:, others] = 10, 30
    x = in_white_noise(design.waveform, cells)
    assert listed(design.scan(x), 150) > 0.8
    assert listed(design.scan(x, rule="mean"), 150) == 0


@pytest.mark.parametrize("delay", [0, 0.4])
@pytest.mark.parametrize(("K", "band", "distance"), [(216, 0.9, 12), (64, 0.5, 25), (1349, 1, 8)])
@pytest.mark.slow
def test_a_target_is_found_in_the_sidelobes_of_one_20_db_stronger(K, band, distance, delay):
    def echo(delay):
        return np.exp(1j * np.pi * band * (np.arange(K) - delay - K / 2) ** 2 / K) / K**0.5

    x = gaussian(generator(0), (40, K + 300), complex)
    x[:, 150 : 150 + K] += 60 * echo(delay)
    x[:, 150 - distance :][:, :K] += 6j * echo(0)
    scan = white(echo(0)).scan(x, pfa=1e-4)
    assert np.mean(scan.exceeds[:, 150 - distance]) > 0.85
    assert listed(scan, 150 - distance) > 0.7
    assert len(scan.detections) < 2 * 40 + 6  # about 1 false alarm is expected


def test_a_strong_target_just_inside_an_edge_brings_no_false_alarms():
    design, cells = white(BARKER, clutter_db=0), gaussian(generator(0), (1000, 120), complex)
    cells[:, 60:] *= 10
    cells[:, 70] += 100
    scan = design.scan(in_white_noise(design.waveform, cells), pfa=2e-3)
    assert scan.exceeds[:, 60:68].mean() < 5 * 2e-3


def test_an_echo_between_samples_that_peaks_twice_is_listed_once():
    """The best pulse lies near half the chip rate, so its echoes in two cells partly cancel."""
    design = optimum_design(pfa=0.1)
    cells = np.zeros((20, 300))
    cells[:, 150:152] = 100
    scan = design.scan(lines(design, cells.shape) + lfilter(design.waveform, [1], cells), pfa=1e-6)
    assert [found.pulse for found in scan.detections] == list(range(20))


def test_a_target_exceeds_in_its_own_cell_even_if_noise_moves_its_peak():
    design, cells = white(np.hanning(18)[1:-1]), np.zeros((100, 500))
    cells[:, 250] = 10
    scan = design.scan(in_white_noise(design.waveform, cells), pfa=1e-5)
    assert scan.exceeds[:, 250].all()
    assert listed(scan, 250) < 0.9
    assert sum(abs(cell - 250) < 16 for cell in cells_of(scan)) == 100


def test_a_long_line_is_scanned_as_its_pieces_are(design):
    middle = 2**16  # the line is worked on in stretches that meet here
    x = with_targets(design, {middle - 1: 40, middle + 12: 22}, middle + 2000)
    whole, piece = design.scan(x), design.scan(x[middle - 500 : middle + 500])
    found = whole.threshold[middle - 300 : middle + 300]
    np.testing.assert_allclose(found, piece.threshold[200:800], rtol=1e-5)
    assert [cell - middle for cell in cells_of(whole) if -5 < cell - middle < 16] == [-1, 12]


def test_the_threshold_is_a_multiple_of_the_cells_that_were_asked_for():
    """9.51 solves prod 1 / (1 + alpha l_i / 32) = 5e-4, for the cells' eigenvalues l_i."""
    design = white(chirp(64), clutter_db=-11.7)
    scan = design.scan(lines(design, (1, 600))[0], rule="mean", pfa=5e-4, guard=70, spacing=1)
    level = scan.score[np.r_[214:230, 371:387]].mean()
    assert (scan.guard, scan.spacing) == (70, 1)
    assert scan.threshold[300] / level == pytest.approx(9.51, abs=0.005)


@pytest.mark.parametrize(
    ("y", "samples", "guard", "spacing"),
    [
        (BARKER, 500, 13, 1),
        (chirp(64), 500, 64, 2),  # it fills half the band
        (np.repeat(BARKER, 4), 500, 52, 5),
        (chirp(64), 224, 64, 1),
        (chirp(64), 150, 27, 1),
    ],
)
def test_the_window_follows_the_waveform_and_shrinks_to_fit(y, samples, guard, spacing):
    scan = white(y).scan(gaussian(generator(0), (1, samples), complex), rule="mean")
    assert (scan.guard, scan.spacing) == (guard, spacing)


@pytest.mark.parametrize(("guard", "spacing"), [(8, 1), (0, 8)])
def test_strongly_correlated_cells_get_a_warning(guard, spacing):
    x = gaussian(generator(0), (1, 500), complex)
    with pytest.warns(UserWarning, match=f"spacing of {spacing}, the cells are strongly"):
        white(np.ones(8)).scan(x, rule="mean", guard=guard, spacing=spacing)


@pytest.mark.slow
@pytest.mark.parametrize("rule", cfar.RULES)
def test_noise_that_is_correlated_far_beyond_the_pulse(rule):
    design = square_law_design([1], Scenario(1, rho=0.95, clutter_db=-200), pfa=0.02)
    x = lfilter([1], [1, -0.95], gaussian(generator(0), (1, 400_000), complex))
    assert holds(design.scan(x, rule=rule, reference=8).exceeds[:, ::10], 0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("K", "distance"), [(64, 80), (300, 40)])
def test_a_clutter_edge_further_along_hides_no_target(K, distance):
    design = white(wide_chirp(K))
    cells = gaussian(generator(0), (40, 1100), complex)
    cells[:, 600:] *= 10
    cells[:, 600 - distance] += 10**0.8
    scan = design.scan(lfilter(design.waveform, [1], cells), pfa=5e-4)
    assert scan.exceeds[:, 600 - distance].mean() > 0.9


def test_pd_is_the_textbooks(design):
    x = lines(design, (4000, 79))
    x[:, 30:38] += gaussian(generator(1), (4000, 1), complex, 10**1.25) * design.waveform
    alpha = cfar.multiplier(1e-4, 8, "mean") / (1 + sinr(design.waveform, Scenario()))
    pd = design.scan(x, reference=8, rule="mean", pfa=1e-4).exceeds[:, 30].mean()
    error = 4 * np.sqrt(pd * (1 - pd) / 4000)
    assert abs(pd - cfar.exceedance(alpha, 8, "mean")) < error
    assert abs(pd - cfar.exceedance(1.25 * alpha, 8, "mean")) > error


def test_a_square_law_for_spiky_clutter_gets_a_threshold_for_that_clutter(design):
    spiky = replace(design, scenario=Scenario(clutter_db=0, clutter_shape=0.7))
    x = lines(design, (1, 100_000), 0, 0.7)
    assert holds(spiky.scan(x).exceeds, 0.01)
    assert not holds(design.scan(x).exceeds, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "recipe", "changes_db"), [(2.0, "paper", (-10, 0, 10)), (0.5, "tuned", (0,))]
)
def test_trained_networks_hold_their_pfa(shape, recipe, changes_db):
    design = train_design(Scenario(clutter_shape=shape), recipe=recipe, iterations=400, pfa=2e-3)
    for change_db in changes_db:
        x = lines(design, (1, 10**6), change_db - 11.7, shape)[0]
        for gain, rule in ((0.01, "switching"), (100, "ordered")):
            assert holds(design.scan(gain * x, rule=rule).exceeds, design.pfa)


@pytest.mark.parametrize("kind", ["design", "coherent"])
@pytest.mark.parametrize(
    ("dtype", "gains"), [(complex, (1e-300, 0.01, 1e300)), (np.complex64, (1e-30, 100, 1e30))]
)
def test_each_pulse_may_have_any_scale(request, kind, dtype, gains):
    design = request.getfixturevalue(kind)
    x = with_targets(design, {100: 25})
    one, scan = design.scan(x), design.scan(np.outer(gains, x).astype(dtype))
    assert 100 in cells_of(one)
    assert np.isfinite([scan.score, scan.threshold]).all()
    assert np.array_equal(scan.exceeds, [one.exceeds] * 3)
    margins = [found.margin_db for found in scan.detections]
    assert margins == pytest.approx([found.margin_db for found in one.detections] * 3, abs=0.01)


def test_integers_are_read_as_their_values(design):
    x = np.clip(1e4 * with_targets(design, {}).real, -(2**15), 2**15 - 1).astype(np.int16)
    x[7] = -(2**15)
    np.testing.assert_allclose(design.scan(x).threshold, design.scan(x + 0j).threshold, rtol=1e-5)


@pytest.mark.parametrize(("K", "shape"), [(8, (3, 300)), (8, (5, 20_000)), (1349, (1, 30_000))])
def test_the_square_laws_scores_are_those_of_the_windows(K, shape):
    design, x = white(wide_chirp(K)), 3e4 * gaussian(generator(0), shape, complex)
    scan, windows = design.scan(x, rule="mean"), sliding_window_view(x[-1], K)
    np.testing.assert_allclose(scan.score[-1, ::29], design.score(windows[::29]))
    last = [found.cell for found in scan.detections if found.pulse == len(x) - 1]
    assert last == cells_of(design.scan(x[-1], rule="mean"))


def test_only_a_simulated_threshold_limits_pfa(design, coherent):
    x = with_targets(design, {300: 30})
    assert cells_of(design.scan(x, pfa=1e-12)) == [300]
    with pytest.raises(InputError, match=r"pfa must be .*1e-06"):
        coherent.scan(x, pfa=1e-7)


@pytest.mark.slow
def test_the_margin_is_the_loss_that_a_detection_could_bear(design):
    """With a floor, the square law makes the same decisions but takes the path of a network."""
    floored = replace(design, detector=Wrapped(lambda z: np.maximum(design.score(z), 0.1)))
    x = with_targets(design, {300: 30})
    scans = [d.scan(x, spacing=8) for d in (design, floored)]
    scan, other = (max(each.detections, key=lambda t: t.margin_db) for each in scans)
    ratio = scans[0].score[300] / scans[0].threshold[300]
    assert scan == (0, 300, pytest.approx(10 * np.log10(ratio)), None)
    assert other.margin_db == pytest.approx(scan.margin_db, abs=0.3)


def test_the_order_statistic_finds_a_target_that_the_mean_masks(design):
    x = with_targets(design, {220: 35, 260: 18})
    assert cells_of(design.scan(x, pfa=1e-5, rule="mean")) == [220]
    assert cells_of(design.scan(x, pfa=1e-5, rule="ordered")) == [220, 260]


def test_a_target_is_reported_once_even_at_an_end_or_between_samples(design):
    x = with_targets(design, {0: 40, 300: 50, 301: 50, 592: 40})
    scan = design.scan(x, pfa=1e-5, rule="ordered")
    assert scan.exceeds.sum() > 15
    assert cells_of(scan) in ([0, 300, 592], [0, 301, 592])


def test_low_sidelobes_tell_two_targets_within_one_pulse_apart():
    design = white(BARKER)
    x = with_targets(design, {300: 50, 306: 42})
    for rule in cfar.RULES:
        assert cells_of(design.scan(x, pfa=1e-6, rule=rule)) == [300, 306]


@pytest.mark.parametrize("kind", ["design", "coherent"])
def test_blanked_samples_are_neither_tested_nor_used_as_reference(request, kind):
    design = request.getfixturevalue(kind)
    x = lines(design, (200, 700))
    x[:, 200:500], x[0] = 0, 0
    with pytest.warns(UserWarning, match="61,786 of 138,600 cells were not tested"):
        scan = design.scan(x)
    assert list(np.flatnonzero(np.isinf(scan.threshold[1]))) == list(range(193, 500))
    assert holds(scan.exceeds[np.isfinite(scan.threshold)], design.pfa)
    with pytest.warns(UserWarning, match="not tested"):
        masked = design.scan(np.ma.masked_invalid(np.where(x[1] == 0, np.nan, x[1])))
    assert np.array_equal(masked.exceeds, scan.exceeds[1])


def test_without_its_simulator_a_design_is_refused():
    square_law = npradar.load(FIXTURES / "design-v2.npz")
    x = lines(square_law, (1, 20_000))
    network = replace(square_law, detector=npradar.load(FIXTURES / "design-v1-paper.npz").detector)
    for design in (square_law, network):
        with pytest.raises(InputError, match=r"simulator, which is not saved .* --channel"):
            design.scan(x)
        given = replace(design, scenario=lambda *args: Scenario(3)(*args))
        assert holds(given.scan(x).exceeds, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["paper", "phase-blind"])
def test_designs_saved_by_the_first_release(kind):
    design = replace(npradar.load(FIXTURES / f"design-v1-{kind}.npz"), scenario=Scenario(3))
    assert holds(design.scan(1e3 * lines(design, (1, 50_000))).exceeds, design.pfa)


@pytest.mark.slow
def test_a_little_measured_clutter_does_not_lower_the_threshold(design):
    steady = MeasuredScenario(clutter=np.exp(1j * np.arange(80.0).reshape(4, 20)), clutter_db=20)
    x = with_targets(design, {})
    with pytest.warns(UserWarning, match="too little independent clutter"):
        threshold = replace(design, scenario=steady).scan(x, guard=15, spacing=16).threshold
    gaussian_threshold = design.scan(x, guard=15, spacing=16).threshold
    np.testing.assert_allclose(threshold, gaussian_threshold, rtol=0.01)  # the corrections differ


def test_a_recording_in_which_pfa_is_far_from_held_gets_a_warning(design):
    x = lines(design, (1, 5000))[0] * (1 + 30 * (np.arange(5000) % 60 < 10))
    with pytest.warns(UserWarning, match="Pfa is not held"):
        design.scan(x, rule="ordered")


@pytest.mark.parametrize("shape", [0.25, 0.8])
def test_in_spiky_ground_the_false_alarms_to_expect_come_from_the_recording(design, shape):
    with pytest.warns(UserWarning, match="Pfa is not held"):
        scan = design.scan(lines(design, (100, 1000), -5, shape), pfa=5e-4)
    assert 0.5 < scan.expected_false_alarms / scan.exceeds.sum() <= 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("targets", [[], [40], [40] * 9, [12]], ids=str)
def test_targets_are_not_taken_for_spiky_ground(design, targets):
    x = lines(design, (100, 1000))
    for i, snr_db in enumerate(targets):
        x[:, 100 * i + 50 : 100 * i + 58] += 10 ** (snr_db / 20) * design.waveform
    scan = design.scan(x, pfa=5e-4)
    assert scan.expected_false_alarms == pytest.approx(5e-4 * scan.tested, rel=0.5)


@pytest.mark.slow
def test_on_ground_smoother_than_the_designs_fewer_false_alarms_are_expected(design):
    spiky = replace(design, scenario=Scenario(clutter_db=10, clutter_shape=0.7))
    scan = spiky.scan(lines(design, (1, 100_000), 10))
    assert scan.expected_false_alarms < 0.2 * 0.01 * scan.tested


@pytest.mark.slow
@pytest.mark.parametrize("taps", [[1], [1, 0, 0, 0.6j]], ids=["a copy", "multipath"])
def test_a_simulators_sidelobes_and_spacing_come_from_its_echoes(taps):
    y = np.r_[BARKER, np.zeros(3)] / 13**0.5

    def simulator(rng, a, labels):
        return Scenario(16, rho=0, clutter_db=-30)(rng, lfilter(taps, [1], a), labels)

    design, cells = square_law_design(y, simulator, pfa=0.05), np.zeros((40, 300))
    cells[:, [100, 106, 200]] = 30, 20, 300
    scan = design.scan(in_white_noise(lfilter(taps, [1], y), cells), pfa=0.01)
    assert min(listed(scan, cell) for cell in (100, 106, 200)) > 0.9
    assert max(listed(scan, cell) for cell in range(185, 216) if cell != 200) < 0.1
    assert (scan.spacing == 1) == (len(taps) == 1)


@pytest.mark.slow
@pytest.mark.parametrize(("amplitude", "band"), [(10, (0, 1)), (1, (0, 1)), (10, (0.4, 0.6))])
def test_a_detector_that_rejects_a_hopping_jammer_is_refused(amplitude, band):
    def jamming(rng, n, samples):
        tone = np.exp(2j * np.pi * rng.uniform(*band, (n, 1)) * np.arange(samples))
        return amplitude * gaussian(rng, (n, 1), complex) * tone

    def simulator(rng, a, labels):
        return Scenario()(rng, a, labels) + jamming(rng, *a.shape)

    design = train_design(simulator, chips=8, transmissions=600_000, pfa=2e-3)
    x = lines(design, (300, 300)) + jamming(generator(1), 300, 300)
    with pytest.raises(InputError, match="jammer"):
        design.scan(x)
    square_law = square_law_design(design.waveform, simulator, pfa=2e-3)
    assert square_law.scan(x).exceeds.mean() < 2 * 2e-3


def test_a_network_for_a_simulator_lists_a_strong_target_once(design):
    floored = Wrapped(lambda z: np.maximum(design.score(z), 0.1))
    network = replace(design, detector=floored, scenario=lambda *args: Scenario()(*args))
    scan = network.scan(with_targets(design, {300: 40}))
    assert [cell for cell in cells_of(scan) if abs(cell - 300) <= 8] == [300]


@pytest.mark.slow
def test_a_saturated_detector_warns(design):
    clipped = replace(design, detector=Wrapped(lambda z: np.minimum(design.score(z), 1.0)))
    with pytest.warns(UserWarning, match="saturates"):
        assert not clipped.scan(with_targets(design, {}), pfa=0.05).detections


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones(39), {}, "39 samples is too short.* 32 reference cells need 40.* most 31 fit"),
        (np.ones(270), {"guard": 7, "spacing": 8}, "need 271, and at most 31 fit"),
        (np.ones(300), {"guard": -1}, "guard must be an integer"),
        (np.ones(300), {"spacing": 0}, "spacing must be an integer"),
        (np.ones(3), {}, "3 samples is too short"),
        (np.ones((300, 2)), {}, "transpose"),
        ([[1] * 300, [1] * 299 + [np.nan]], {}, "sample 299 of pulse 1 is NaN"),
        ([1j] * 300 + [complex(0, -np.inf)], {}, "sample 300 of pulse 0 is NaN or infinite"),
        ([[1, 2], [3]], {}, "equal length"),
        (np.ones((0, 300)), {}, "shape"),
        (np.ones((1, 1, 300)), {}, "shape"),
        ("line.npy", {}, "must be numbers"),
        (np.ones(300), {"reference": 1}, "reference must be an integer"),
        (np.ones(300), {"reference": 8.0}, "reference must be an integer"),
        (np.ones(300), {"rule": ["mean"]}, "rule must be one of switching, mean, ordered"),
        (np.ones(300), {"pfa": 0}, "pfa must be"),
    ],
)
def test_bad_input_is_refused(design, x, options, message):
    with pytest.raises(InputError, match=message):
        design.scan(x, **options)


@pytest.fixture
def recording(design, tmp_path):
    """A saved design, and two pulses of which the second holds a target."""
    (tmp_path / "model.npz").write_bytes(model_bytes(replace(design, chip_rate=1e7)))
    x = np.stack([lines(design, (1, 600), seed=1)[0], with_targets(design, {200: 30})])
    np.save(tmp_path / "x.npy", 1e-6 * x)
    return tmp_path, tmp_path / "x.npy", x


def test_the_command_prints_and_draws(recording, npradar_cli):
    folder, file, _ = recording
    picture = folder / "new" / "profile.png"
    code, out, _ = npradar_cli("detect", folder, file, "--pfa", 1e-6, "--plot", picture)
    assert code == 0
    assert out.splitlines()[2].split()[:3] == ["1", "200", "2997.92"]
    assert "1 detection in 1,186 cells" in out
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_command_gives_json_for_raw_samples(recording, design, npradar_cli):
    folder, _, x = recording
    x.astype(np.complex64).tofile(folder / "x.bin")
    flags = ("--as", "cf32", "--cells", 600, "--rule", "ordered", "--reference", 16, "--json")
    flags += ("--guard", 5, "--spacing", 4)
    record = json.loads(npradar_cli("detect", folder, folder / "x.bin", *flags)[1])
    expected = design.scan(x, reference=16, rule="ordered", guard=5, spacing=4).detections
    assert (record["pulses"], record["cells"], record["pfa"]) == (2, 593, 0.01)
    assert (record["format_version"], record["guard"], record["spacing"]) == (1, 5, 4)
    settings = ["format_version", "pulses", "cells", "pfa", "reference", "rule", "guard", "spacing"]
    assert list(record) == [*settings, "expected_false_alarms", "detections"]
    assert record["expected_false_alarms"] == pytest.approx(2 * 593 * 0.01)
    assert list(record["detections"][0]) == ["pulse", "cell", "margin_db", "range_m"]
    assert [(t["pulse"], t["cell"]) for t in record["detections"]] == [t[:2] for t in expected]


def test_the_command_takes_one_line_with_blanked_samples(recording, npradar_cli):
    folder, file, x = recording
    np.save(file, np.r_[np.zeros(50), x[1, 50:]][:, None])
    code, out, err = npradar_cli("detect", folder, file, "--pfa", 1e-6)
    assert (code, out.splitlines()[2].split()[:2]) == (0, ["0", "200"])
    assert err.count("warning") == err.count("50 of 593 cells were not tested") == 1


def test_the_commands_messages_count_from_0(recording, npradar_cli):
    folder, file, x = recording
    x[1, 300] = np.nan
    np.save(file, x)
    assert "position 1, 300 (counting from 0)" in npradar_cli("detect", folder, file)[2]


def test_the_command_refuses_swapped_arguments(recording, npradar_cli):
    code, _, err = npradar_cli("detect", recording[1], recording[0])
    assert code == 2
    assert "x.npy is not a saved design" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--reference", 600), "too short"),
        (("--plot", "x.npy"), "must name a .png"),
        (("--chip-rate", 0), "chip_rate must be"),
        (("--channel", "absent.py:f"), "no such file"),
    ],
)
def test_the_command_refuses_bad_flags(recording, npradar_cli, flags, message):
    code, out, err = npradar_cli("detect", *recording[:2], *flags)
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.slow
def test_the_manuals_first_example(tmp_path, npradar_cli):
    design, file = optimum_design(chip_rate=10e6), tmp_path / "recording.npy"
    (tmp_path / "model.npz").write_bytes(model_bytes(design))
    script = ROOT / "docs" / "examples" / "make_recording.py"
    subprocess.run([sys.executable, script, tmp_path, file], check=True)
    assert npradar_cli("detect", tmp_path, file)[1] in (ROOT / "docs/detecting.md").read_text(
        "utf-8"
    )


@pytest.mark.slow
def test_the_script_of_the_manuals_tables(tmp_path):
    np.save(tmp_path / "field.npy", gaussian(generator(0), (40, 400), complex))
    flags = ["--samples", "1e5", "--iterations", "8", "--pfa", "0.02", "--out", tmp_path]
    command = [sys.executable, ROOT / "reproduce" / "fig_cfar.py", tmp_path / "field.npy", *flags]
    out = subprocess.check_output(command, text=True)
    assert "mean detects the cells [220].\n--rule switching detects the cells [220, 245]." in out
    uniform = out.split("| Pd, uniform lines | ")[1].split("|")
    assert float(uniform[0]) > float(uniform[3]) - 0.05  # ours, and the textbook's
    for label in ("Pfa, as designed", "field | for Gaussian clutter"):
        ratio = float(out.split(f"| {label} | ")[1].split()[0])
        assert abs(ratio - 1) < 4 * np.sqrt(2 / (0.02 * 4000))  # the test rows hold 4,000 cells


@pytest.mark.slow
def test_the_benchmark_counts_the_line_in_its_memory(design, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "reproduce")
    x = lines(design, (1, 100_000))[0]
    *_, megabytes = import_module("benchmark_scan").compare(design, x, "mean")
    assert x.nbytes / 1e6 < float(megabytes) < 20

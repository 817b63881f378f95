"""Other sizes and layouts, and the forms in which existing code has its answers."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

from npradar import InputError
from npradar.vectors import check_answers, reference_vectors
from npradar.vectors.edition import PARTS, Edition, split
from npradar.vectors.inputs import make_inputs
from npradar.vectors.mistakes import MISTAKES
from npradar.vectors.suite import expect

FIXTURE = Path(__file__).parents[1] / "fixtures" / "vectors-v2.npz"
EDITION = Edition(5, 6, "interleaved")
SUITE = reference_vectors(**vars(EDITION))


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def result(report, name):
    return next(stage for stage in report.stages if stage.stage == name)


def edition_of(report):
    return Edition(report.chips, report.width, report.layout)


def test_version_2_is_frozen():
    saved, suite = np.load(FIXTURE), reference_vectors(chips=2, width=3, layout="interleaved")
    for name in saved:
        np.testing.assert_allclose(saved[name], suite[name], rtol=1e-12, atol=1e-12, strict=True)
    assert {stage.status for stage in check_answers(FIXTURE, 1e-12).stages} == {"ok"}
    # Two answers that depend on most of the inputs, for stacked vectors of the paper's size.
    assert check_answers(FIXTURE.with_name("answers-v2.json"), 1e-12).ok


@pytest.mark.parametrize("suffix", ["npz", "mat", "json"])
@pytest.mark.parametrize("chips", [1, 8])
def test_the_flags_reach_the_file_and_come_back(tmp_path, npradar_cli, suffix, chips):
    path, flags = tmp_path / f"v.{suffix}", ("--chips", chips, "--width", 2)
    assert npradar_cli("vectors", path, *flags, "--layout", "interleaved")[0] == 0
    code, out, _ = npradar_cli("check", path, "--json")
    said = [json.loads(out)[name] for name in ("suite_version", "chips", "width", "layout")]
    assert (code, said) == (0, [2, chips, 2, "interleaved"])
    code, _, error = npradar_cli("check", path, "--layout", "stacked")
    assert (code, error) == (2, "error: the answers say that layout is interleaved, not stacked\n")


@pytest.mark.parametrize(
    "bad", [{"chips": 0}, {"chips": 257}, {"width": 10**9}, {"width": 2.5}, {"layout": "planar"}]
)
def test_bad_sizes_and_layouts_are_refused(bad):
    for call in (reference_vectors, lambda **bad: check_answers({}, **bad)):
        with pytest.raises(InputError, match=f"{next(iter(bad))} must be"):
            call(**bad)


@pytest.mark.parametrize(
    "edition", [EDITION, slow(Edition(3, 9)), slow(Edition(1, 4)), slow(Edition(7, 14))], ids=str
)
def test_an_answer_alone_is_enough_if_its_shape_shows_the_sizes_that_it_needs(edition):
    i = make_inputs(edition)
    for stage in ("elu", "stack", "normalize", "clutter", "spectrum", "adam"):
        for name, right in expect(i, stage).items():
            assert name == "spectrum_value" or check_answers({name: right.value}).ok, name
    for name, stage in (("receiver_dtheta", "receiver"), ("transmitter_dtheta", "transmitter")):
        report = check_answers({name: expect(i, stage)[name].value})
        assert (report.ok, edition_of(report)) == (True, edition)


def test_answers_that_do_not_show_their_sizes_are_told_how_to_state_them():
    answers = {"receiver_logits": SUITE["receiver_logits"]}
    report = check_answers(answers)
    assert not report.ok
    assert "give the same --chips, --width and --layout" in str(report)
    assert check_answers(answers, chips=5, width=6).ok
    assert check_answers(answers | {"suite_chips": 5, "suite_width": 6.0}).ok


def test_answers_that_do_show_them_are_not():
    report = check_answers(SUITE | {"elu_y": SUITE["in_dh"]})
    assert (report.first_failure.causes, "--chips" in str(report)) == (("unexplained",), False)


def test_wrong_answers_alone_are_still_diagnosed_in_their_edition():
    report = check_answers({"receiver_dtheta": -SUITE["receiver_dtheta"]})
    assert (report.first_failure.causes, edition_of(report)) == (("sign",), EDITION)


def test_one_wrong_shape_does_not_change_the_edition():
    report = check_answers({"dense_db": reference_vectors()["in_dh"].sum(axis=1)})
    assert (report.first_failure.causes, edition_of(report)) == (("shape",), Edition())


def layers(name):
    return split(SUITE[name], make_inputs(EDITION).sizes["theta_r"])


@pytest.mark.parametrize(
    "form",
    [
        lambda parts: parts,
        lambda parts: list(parts.values()),
        lambda parts: (part.tolist() for part in parts.values()),
        lambda parts: [(parts[f"W{n}"], parts[f"b{n}"]) for n in "123"],
        lambda parts: {f"net.{n}": part for n, part in enumerate(parts.values())},
    ],
)
def test_weights_layer_by_layer(form):
    parts = layers("receiver_gradient_dtheta")
    stage = result(check_answers({"receiver_gradient_dtheta": form(parts)}), "receiver_gradient")
    assert (stage.status, stage.missing) == ("ok", ("receiver_gradient_loss",))
    parts["W2"] = parts["W2"].T
    failure = check_answers({"receiver_gradient_dtheta": form(parts)}).first_failure
    assert failure.causes == ("transposed",)
    assert "receiver_gradient_dtheta_W2[" in failure.message


def test_a_state_dict_with_a_buffer_is_refused_and_a_list_of_numbers_is_theta():
    weights = dict(enumerate([SUITE["in_s"], *layers("receiver_dtheta").values()]))
    with pytest.raises(InputError, match="receiver_dtheta has 7 parts"):
        check_answers({"receiver_dtheta": weights})
    assert check_answers({"receiver_dtheta": SUITE["receiver_dtheta"].tolist()}).ok


def test_the_layers_of_the_inputs_make_up_theta():
    for name in ("in_theta_t", "in_theta_r"):
        pieces = [SUITE[f"{name}_{part}"].ravel() for part in PARTS]
        np.testing.assert_array_equal(np.concatenate(pieces), SUITE[name])


def test_layers_that_are_left_out_are_listed_and_one_without_a_gradient_fails():
    parts = layers("receiver_only_dtheta_r")
    del parts["b2"]
    stage = result(check_answers({"receiver_only": {"dtheta_r": parts}}), "receiver_only")
    assert (stage.status, stage.missing[1]) == ("ok", "receiver_only_dtheta_r_b2")
    failure = check_answers({"receiver_only_dtheta_r": parts | {"b2": None}}).first_failure
    assert "receiver_only_dtheta_r_b2 is not an array of numbers" in failure.message


def test_probabilities_in_place_of_logits():
    p, labels, q = SUITE["in_p"], SUITE["in_labels"], expit(SUITE["receiver_logits"])
    each = -labels * np.log(p) - (1 - labels) * np.log(1 - p)
    loss = {"p_each": each, "p_mean": each.mean(), "dp": ((1 - labels) / (1 - p) - labels / p) / 7}
    report = check_answers(
        {"loss": loss, "receiver_p": q, "receiver_dz": SUITE["receiver_dz"]}, width=6
    )
    assert (report.ok, result(report, "loss").missing) == (True, ())
    assert result(report, "receiver").missing == ("receiver_dtheta",)
    np.testing.assert_allclose(SUITE["in_dp"] * q * (1 - q), SUITE["in_dlogits"])


def test_eq_a2_in_place_of_the_pars_full_gradient():
    y = SUITE["normalize_y"]
    stage = result(check_answers({"par_dy": 10 * y * (abs(y) == abs(y).max())}), "par")
    assert (stage.status, stage.missing) == ("ok", ("par_value",))


def test_complex_answers_as_real_numbers_in_the_layout():
    dz = SUITE["channel_da"]
    assert check_answers({"channel_da": dz.view(float)}).ok
    failure = check_answers({"channel_da": np.hstack([dz.real, dz.imag])}).first_failure
    assert failure.causes == ("interleaved",)


def test_a_wrong_gradient_fails_where_the_right_one_is_zero():
    assert check_answers({"par_du": [1e-17j]}, chips=1).ok
    assert not check_answers({"par_du": [1e-3j]}, chips=1).ok


@pytest.mark.parametrize("tolerance", [None, 1e-2])
def test_a_single_step_the_wrong_way_fails(tolerance):
    step, size = SUITE["simultaneous_theta_r"] - SUITE["in_theta_r"], SUITE["simultaneous_dtheta_r"]
    step[np.argmin(np.abs(size))] *= -1
    theta = (SUITE["in_theta_r"] + step).astype("f4")
    assert not check_answers({"simultaneous_theta_r": theta}, tolerance, **vars(EDITION)).ok


@pytest.mark.slow
@pytest.mark.parametrize(
    "edition", [Edition(), Edition(1, 2), Edition(8, 24, "interleaved")], ids=str
)
def test_each_known_mistake_shows_at_its_stage_even_in_float32(edition):
    i, shown = make_inputs(edition), set()
    for mistake in MISTAKES:
        for stage, variant in product(mistake.stages[:2], mistake.variants(i)):
            right, made = expect(i, stage), expect(variant, stage)
            errors = [np.abs(made[n].value - a.value).max() / a.size for n, a in right.items()]
            if max(errors) > 1e-3:  # no cause is named within ten times the tolerance
                answers = {name: a.value for name, a in made.items()}
                report = check_answers(answers, 1e-4, **vars(edition))
                assert (report.first_failure.stage, mistake.code in report.causes) == (stage, True)
                shown.add(mistake)
    assert edition.chips == 1 or shown == set(MISTAKES)

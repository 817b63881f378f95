import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from npradar import nn
from npradar.files.named_arrays import read_arrays
from npradar.learn import METHODS, Radar, Receiver, Settings, Transmitter, algorithms, policy
from npradar.radar import Penalty, Scenario
from npradar.vectors import check_answers, reference_vectors, stages
from npradar.vectors.edition import HEADER, Edition
from npradar.vectors.inputs import make_inputs
from npradar.vectors.mistakes import MISTAKES

FIXTURE = Path(__file__).parents[1] / "fixtures" / "vectors-v1.npz"
SUITE = reference_vectors()
ANSWERS = {k: v for k, v in SUITE.items() if not k.startswith(("in_", "suite_"))}


def statuses(report):
    return {stage.status for stage in report.stages}


def check(tmp_path, answers, **options):
    np.savez(tmp_path / "answers.npz", **answers)
    return check_answers(tmp_path / "answers.npz", **options)


def test_version_1_is_frozen():
    saved = np.load(FIXTURE)
    assert all(name.startswith("in_") for name in SUITE.keys() - saved.keys())
    for name in saved:
        if name.startswith("in_"):
            np.testing.assert_array_equal(saved[name], SUITE[name])
        np.testing.assert_allclose(saved[name], SUITE[name], rtol=1e-12, atol=1e-12, strict=True)
    assert statuses(check_answers(FIXTURE, 1e-12)) == {"ok"}
    assert check_answers(FIXTURE.with_name("answers-v1.json"), 1e-12).ok


@pytest.mark.parametrize("chips", [3, 8])
@pytest.mark.parametrize("method", METHODS)
def test_the_iterations_are_those_of_the_real_algorithms(monkeypatch, method, chips):
    """Adam's first step keeps little but a gradient's sign, so the gradients are compared too."""
    i, answers = make_inputs(Edition(chips)), {}
    monkeypatch.setattr(algorithms, "draw_labels", lambda *_: i.labels == 1)
    monkeypatch.setattr(policy, "sample", lambda rng, y, v, n: stages.explore(i, y=y)["a"])
    cells = i.gamma + np.outer(i.labels * i.alpha, np.eye(2 * chips - 1)[chips - 1])
    monkeypatch.setattr(Scenario, "draw", lambda *_: (cells, i.noise))

    def watched_adam(theta, dtheta, moments, rate):
        name = "theta_r" if len(theta) == len(i.theta_r) else "theta_t"
        answers[name], moments = nn.adam(theta, dtheta, moments, rate)
        answers[f"d{name}"] = dtheta
        return answers[name], moments

    radar = Radar(
        Transmitter(nn.MLP(i.sizes["theta_t"], "elu", i.theta_t), i.s),
        Receiver(nn.MLP(i.sizes["theta_r"], "sigmoid", i.theta_r)),
    )
    rate, v = float(i.rate), float(i.policy_variance)
    penalty = Penalty(float(i.par_weight), float(i.spectrum_weight), i.bands.tolist())
    settings = Settings(1, 7, rate, v, penalty=penalty, optimizer=watched_adam)
    answers["loss"] = METHODS[method](radar, Scenario(chips), None, settings).loss
    name = method.replace("-", "_")
    (result,) = (s for s in check_answers({name: answers}, 1e-12).stages if s.stage == name)
    assert (result.status, result.missing) == ("ok", ())


@pytest.mark.parametrize("suffix", ["npz", "mat", "json"])
def test_every_format_holds_the_whole_suite(tmp_path, npradar_cli, suffix):
    path = tmp_path / f"vectors.{suffix}"
    assert npradar_cli("vectors", path)[0] == npradar_cli("vectors", path)[0] == 0
    saved = {k: a.squeeze() for k, a in read_arrays(path).items()}
    np.testing.assert_equal(saved, {k: a.squeeze() for k, a in SUITE.items()})
    code, out, _ = npradar_cli("check", path)
    assert code == 0
    assert "NOTHING OF YOURS WAS GRADED" in out


def test_a_mat_file_holds_no_integers(tmp_path, npradar_cli):
    """In MATLAB, v / (2 * K) is rounded to 0 if K is an integer."""
    npradar_cli("vectors", tmp_path / "v.mat", "--chips", 8)
    saved = {name: a for name, a in loadmat(tmp_path / "v.mat").items() if name[0] != "_"}
    assert {a.dtype.name for a in saved.values()} == {"float64", "complex128"}
    assert saved["suite_chips"] == 8


def test_the_report_is_used_as_those_of_the_other_checks():
    right, wrong = (check_answers({"elu_y": sign * SUITE["elu_y"]}) for sign in (1, -1))
    assert (right.status, right.causes, right.require()) == ("ok", (), None)
    assert (wrong.status, wrong.causes) == ("failed", ("sign",))
    for report, message in ((wrong, "the sign is flipped"), (check_answers({}), "no answers")):
        with pytest.raises(AssertionError, match=message):
            report.require()


def test_an_unexplained_iteration_is_narrowed_down_stage_by_stage():
    answers = {"simultaneous_dtheta_t": np.roll(SUITE["simultaneous_dtheta_t"], 1)}
    assert "stage: transmitter, policy_gradient, par, spectrum, adam" in str(check_answers(answers))
    answers |= {name: SUITE[name] for name in ("transmitter_dtheta", "par_du", "adam_theta")}
    assert "stage: policy_gradient, spectrum" in str(check_answers(answers))
    answers["policy_gradient_dy"] = np.roll(SUITE["policy_gradient_dy"], 1)
    assert "stage: explore, channel, receiver_gradient, score" in str(check_answers(answers))


def test_mistakes_that_give_the_same_answer_are_all_named():
    report = check_answers({"score_dy": SUITE["score_dy"] / 2})
    assert report.causes == ("scale", "variance_per_part")
    assert "; or the variance" in str(report)


def test_vectors_do_not_overwrite_answers(tmp_path, npradar_cli):
    check(tmp_path, {"elu_y": SUITE["elu_y"]})
    code, _, error = npradar_cli("vectors", tmp_path / "answers.npz")
    assert (code, list(np.load(tmp_path / "answers.npz"))) == (2, ["elu_y"])
    assert "--force" in error


def test_a_wrong_answer_of_the_right_shape_is_not_blamed_on_its_shape():
    suite = reference_vectors(chips=8, width=24)
    for name in ("channel_z", "noise_n", "dense_dW", "score_dy", "receiver_dtheta"):
        assert check_answers({name: suite[name] + 1}).causes == ("unexplained",)


def test_an_ok_says_that_the_draws_were_not_checked():
    assert "do not check your random draws" in str(check_answers({"elu_y": SUITE["elu_y"]}))


def test_matlab_structs_rows_and_float32(tmp_path):
    single = {k: a.astype("c8" if a.dtype.kind == "c" else "f4") for k, a in ANSWERS.items()}
    savemat(tmp_path / "a.mat", {"answers": single}, oned_as="row", do_compression=True)
    assert statuses(check_answers(tmp_path / "a.mat")) == {"ok"}


def test_four_decimals_pass_and_three_are_not_blamed_on_a_mistake(tmp_path):
    assert statuses(check(tmp_path, {k: a.round(4) for k, a in ANSWERS.items()})) == {"ok"}
    report = check(tmp_path, {"normalize_du": SUITE["normalize_du"].round(3)})
    assert "may be rounding" in report.first_failure.message


def test_a_wrong_parameter_is_placed_in_its_layer(tmp_path):
    wrong = SUITE["receiver_dtheta"] + (np.arange(53) == 44)
    assert "in b of layer 2" in str(check(tmp_path, {"receiver_dtheta": wrong}))


def test_json_with_nesting_strings_and_a_bom(tmp_path):
    y = [f"{z.real!r}+{z.imag!r}i" for z in SUITE["normalize_y"].tolist()]
    du = [{"re": z.real, "im": z.imag} for z in SUITE["normalize_du"].tolist()]
    (tmp_path / "a.json").write_text(json.dumps({"normalize": {"y": y, "du": du}}), "utf-8-sig")
    stage = check_answers(tmp_path / "a.json").stages[4]
    assert (stage.status, stage.missing, stage.error) == ("ok", (), 0)


@pytest.mark.parametrize(
    ("spelling", "delimiter", "newline", "encoding"),
    [
        ("{0.real:.17g}{0.imag:+.17g}i", ",", "\n", "utf-8"),
        ("{0.real:.17g} + {0.imag:.17g}i", ";", "\r\n", "utf-8-sig"),
        ("{0.real:.5g}+{0.imag:.5g}i", "\t", "\r\n", "utf-16"),
        (" ({0.real:.18e}{0.imag:+.18e}j)", " ", "\n", "utf-8"),
    ],
)
def test_a_folder_of_csv_files(tmp_path, spelling, delimiter, newline, encoding):
    for name, array in ANSWERS.items():
        rows = [delimiter.join(map(spelling.format, row)) for row in np.atleast_2d(array)]
        (tmp_path / f"{name}.csv").write_bytes(newline.join(rows).encode(encoding))
    assert statuses(check_answers(tmp_path)) == {"ok"}


def test_missing_stages_are_listed_and_no_answers_fail(tmp_path, npradar_cli):
    report = check(tmp_path, {"elu_y": SUITE["elu_y"], "sigmod_y": SUITE["sigmoid_y"]})
    assert (report.ok, statuses(report)) == (True, {"ok", "not checked"})
    assert "not checked: elu_dx" in str(report)
    assert "did you mean sigmoid_y?" in str(report)
    check(tmp_path, {"in_x": SUITE["in_x"]})
    code, out, _ = npradar_cli("check", tmp_path / "answers.npz", "--json")
    assert (code, json.loads(out)["ok"]) == (1, False)


@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        ("dense_dW", np.transpose, "transposed"),
        ("dense_y", lambda a: a.T.reshape(a.shape), "transposed"),
        ("stack_real", lambda a: a[:, [0, 3, 1, 4, 2, 5]], "interleaved"),
        ("normalize_du", lambda a: SUITE["in_dy"], "projection"),
        ("loss_mean", lambda a: 7 * a, "scale"),
        ("channel_da", np.conj, "conjugate"),
        ("score_dy", np.negative, "sign"),
        ("score_dy", lambda a: a + 1e-6, "unexplained"),
        ("elu_y", lambda a: a * np.nan, "nan"),
        ("elu_y", np.ravel, "shape"),
        ("elu_y", lambda a: np.empty(0), "shape"),
        ("elu_y", lambda a: np.array("todo"), "shape"),
    ],
)
def test_general_causes(tmp_path, npradar_cli, name, spoil, cause):
    check(tmp_path, ANSWERS | {name: spoil(SUITE[name]), "adam_theta": -SUITE["adam_theta"]})
    code, out, _ = npradar_cli("check", tmp_path / "answers.npz", "--json")
    report = json.loads(out)
    assert (code, report["first_failure"], report["causes"]) == (1, name.split("_")[0], [cause])


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.mat", b"MATLAB 7.3 MAT-file" + bytes(600), "'-v7'"),
        ("a.json", b'{"suite_version": 3, "elu_y": 1}', "suite version 3"),
        ("a.json", b'{"elu_y": 1, "elu_y": 2}', "twice"),
        ("a.json", b'{"elu_y": [1, ', "cut short"),
        ("a.npz", FIXTURE.read_bytes()[:999], "cut short"),
        ("a.xlsx", b"PK", "must be .npz"),
        ("elu_y.csv", b"1,2\n3,x", "line 2, column 2"),
    ],
    ids=range(7),
)
def test_unreadable_answers(tmp_path, npradar_cli, name, contents, message):
    (tmp_path / name).write_bytes(contents)
    code, _, error = npradar_cli("check", tmp_path / name)
    assert code == 2
    assert message in error


def test_the_vectors_are_fully_documented():
    page = (Path(__file__).parents[2] / "docs/vectors.md").read_text("utf-8")
    i = make_inputs(Edition())
    names = [*i.arrays(), *stages.STAGES, *HEADER, *(mistake.code for mistake in MISTAKES)]
    names += [name for compute in stages.STAGES.values() for name in compute(i)]
    assert [name for name in names if f"`{name}`" not in page] == []

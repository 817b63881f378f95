"""A trained radar's step: its claims, the files that it is saved in, and bad input."""

import importlib
import json

import numpy as np
import pytest
from scipy.io import savemat
from scipy.special import expit

from npradar.analysis import simulate_roc
from npradar.errors import InputError
from npradar.learn import Radar, Settings, policy_gradient, receiver_gradient, train
from npradar.radar import Scenario, generator
from npradar.vectors import check_step

PFA = 5e-4


@pytest.fixture(scope="module")
def radar():
    rng = generator(1)
    return train(Radar.new(rng), Scenario(), rng, Settings(400, batch=1024)).radar


@pytest.fixture(scope="module")
def step(radar):
    rng, pi = generator(2), Settings().pi
    y, tape = radar.transmitter.forward()
    a, labels = pi.sample(rng, y, 2048), rng.random(2048) < 0.5
    z = Scenario()(rng, a, labels)
    losses, dtheta_r = receiver_gradient(radar.receiver, z, labels)
    dtheta_t = radar.transmitter.backward(tape, policy_gradient(losses, a, y, pi))
    networks = {"theta_t": radar.transmitter.theta, "theta_r": radar.receiver.theta}
    return dict(a=a, labels=labels, z=z, dtheta_t=dtheta_t, dtheta_r=dtheta_r, **networks)


@pytest.fixture(scope="module")
def claims(radar):
    roc = simulate_roc(radar.score, radar.waveform, Scenario(), generator(3))
    return {"threshold": roc.threshold(PFA), "pfa": PFA, "pd": roc.at(PFA).pd}


def only(step, *names):
    return {name: step[name] for name in names}


def test_true_claims_pass_with_the_step_or_with_the_networks_alone(step, claims):
    assert {finding.status for finding in check_step(step | claims).findings} == {"ok"}
    on_probability = {"p_threshold": expit(claims["threshold"]), "pd": round(claims["pd"], 2)}
    check_step(only(step, "theta_t", "theta_r") | on_probability).require()


@pytest.mark.parametrize("library", ["numpy", "torch"])
def test_a_threshold_set_on_the_training_batch_fails_even_if_it_is_lucky(
    radar, step, needs, library
):
    needs(library)
    xp = importlib.import_module(library)
    p = xp.asarray(expit(radar.score(step["z"][~step["labels"]])))
    report = check_step(step | {"p_threshold": xp.quantile(p, 1 - PFA)})
    assert report.causes == ("threshold",)
    assert "set on this batch" in report.message


@pytest.mark.parametrize("mistake", ["on all echoes", "a higher Pd", "p as a logit"])
@pytest.mark.slow
def test_false_claims_fail(radar, step, claims, mistake):
    wrong = {
        "on all echoes": {"threshold": np.quantile(radar.score(step["z"]), 1 - PFA)},
        "a higher Pd": {"pd": claims["pd"] + 0.02},
        "p as a logit": {"threshold": expit(claims["threshold"])},
    }
    report = check_step(only(step, "theta_t", "theta_r") | claims | wrong[mistake])
    assert (report.status, report.causes) == ("failed", ("threshold",))


@pytest.mark.slow
def test_a_claim_that_follows_from_a_wrong_channel_is_no_second_cause(step, claims):
    report = check_step(step | claims, Scenario(snr_db=9))
    assert report.causes == ("target_power",)
    assert report.figures["true Pd"].value < claims["pd"] - 0.05


@pytest.mark.parametrize("kind", ["npz", "mat", "csv"])
def test_the_command_reads_a_file(step, tmp_path, npradar_cli, kind):
    path = tmp_path / f"step.{kind}"
    if kind == "csv":
        path.mkdir()
        for name, array in step.items():
            np.savetxt(path / f"{name}.csv", array, delimiter=",")
    else:
        np.savez(path, **step) if kind == "npz" else savemat(path, step | {"loss": 0.2})
    code, out, _ = npradar_cli("check-step", path, "--json")
    assert (code, json.loads(out)["status"]) == (0, "ok")


@pytest.mark.slow
def test_the_command_takes_the_scenario_and_the_settings(step, tmp_path, npradar_cli):
    np.savez(path := tmp_path / "step.npz", **step)
    code, out, _ = npradar_cli("check-step", path, "--rho", 0.5, "--par-weight", 0.1)
    assert (code, out.splitlines()[0]) == (1, "FAILED: noise_correlation, penalty_missing")
    assert npradar_cli("check-step", path, "--chips", 5)[0] == 2


@pytest.mark.parametrize("form", ["six cells", "cells in fields", "a struct array"])
def test_matlabs_ways_to_hold_layers(radar, step, tmp_path, form):
    def cells(arrays):
        return np.array([*arrays, None], object)[:-1]

    def held(theta):
        layers = radar.receiver.mlp.with_theta(theta).weights
        return {
            "six cells": cells(part for layer in layers for part in layer),
            "cells in fields": dict(zip("Wb", map(cells, zip(*layers, strict=True)), strict=True)),
            "a struct array": np.array(layers, [("W", object), ("b", object)]),
        }[form]

    for sign, causes in ((1, ()), (-1, ("sign",))):
        networks = {"theta_r": held(step["theta_r"]), "dtheta_r": held(sign * step["dtheta_r"])}
        savemat(tmp_path / "s.mat", {"step": only(step, "z", "labels") | networks})
        assert check_step(tmp_path / "s.mat").causes == causes


def test_weights_may_be_column_by_column_or_in_a_tree_like_flax(radar, step):
    def layers(theta):
        return radar.receiver.mlp.with_theta(theta).weights

    def by_column(theta):
        return np.concatenate([x.ravel("F") for layer in layers(theta) for x in layer])

    def tree(theta):
        return {"params": {k: {"bias": b, "kernel": W.T} for k, (W, b) in enumerate(layers(theta))}}

    for form in (by_column, tree):
        networks = {name: form(step[name]) for name in ("theta_r", "dtheta_r")}
        check_step(only(step, "z", "labels") | networks).require()


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("labels", None, "also save labels"),
        ("theta_r", None, "also save theta_r"),
        ("a", None, "also save a"),
        ("z", lambda z: z[1:], r"shape \(2048, 8\), a row for each label"),
        ("a", lambda a: a[:, :7], r"a must be complex, of shape \(2048, 8\)"),
        ("z", lambda z: z * np.nan, "NaN"),
        ("z", lambda z: z * 1e30, "huge values"),
        ("a", lambda a: 0 * a, "all zeros"),
        ("labels", lambda labels: 2 * labels - 1, "1 where a target was, and 0"),
        ("theta_t", lambda theta: theta[1:], "fits no network"),
        ("dtheta_r", lambda _: [None] * 6, "holds no numbers"),
        ("dtheta_r", lambda _: np.zeros(21), "the shapes of theta_r"),
        ("theta_r", lambda _: [np.zeros(3)] * 6, r"must have W1 \(M, 16\)"),
        ("dtheta_r.weights", lambda _: np.zeros(3), "dtheta_r.weights is not understood"),
        ("pd", lambda _: 0.8, "also save threshold"),
    ],
)
def test_bad_input_is_told_what_to_save(step, name, change, message):
    step = dict(step)
    value = step.pop(name, None)
    with pytest.raises(InputError, match=message):
        check_step(step | {name: change(value)} if change else step)


def test_a_step_with_nothing_to_check_is_refused(step):
    with pytest.raises(InputError, match="is label meant as labels"):
        check_step({"z": step["z"], "label": step["labels"]})
    with pytest.raises(InputError, match="nothing to check"):
        check_step({})

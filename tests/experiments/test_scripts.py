"""The scripts in reproduce/, run as users run them but with few iterations."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from npradar.experiments import Study
from npradar.learn import transmit
from npradar.radar import chirp, generator

SCRIPTS = Path(__file__).parents[2] / "reproduce"
SHORT = ("--trials", 2, "--iterations", 20)


def command(script, *args):
    return [sys.executable, str(SCRIPTS / script), *map(str, args)]


def run(script, *args):
    result = subprocess.run(command(script, *args), capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result


def rows(folder, name="fig_par"):
    return json.loads((folder / f"{name}.json").read_text())["rows"]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    run("fig_par.py", *SHORT, "--jobs", 1, "--out", out)
    return rows(out)


def test_fig_par_writes_its_table(tmp_path, monkeypatch):
    """In this process, and without the pictures. The slow tests run it whole."""
    monkeypatch.syspath_prepend(SCRIPTS)
    monkeypatch.setattr("tradeoff.figure", lambda *_: None)
    monkeypatch.setattr("npradar.plots.render", lambda *_: b"")
    import fig_par

    with ThreadPoolExecutor(1) as executor:
        fig_par.main(Study(trials=2, iterations=20, seed=0, out=tmp_path, executor=executor))
    table = rows(tmp_path)
    assert [(row["weight"], row["trials"]) for row in table] == [(0, 2), (0.01, 2), (0.1, 2)]
    assert table[-1]["par_db"] < table[0]["par_db"]
    assert all(row["pd"] < row["exact_pd"] for row in table)
    assert table[-1]["exact_par_db"] == 0 < table[1]["exact_par_db"]


@pytest.mark.slow
def test_the_papers_figures_load_neither_the_design_tool_nor_the_readers():
    code = "import all, sys; print(*sys.modules)"
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (SCRIPTS, SCRIPTS.parent)))}
    loaded = subprocess.check_output([sys.executable, "-c", code], env=env, text=True).split()
    assert "fig_par" in loaded
    assert not {"npradar.design", "npradar.files"} & set(loaded)


@pytest.mark.slow
def test_the_manuals_script_is_relabelled_with_no_training(tmp_path):
    page = (SCRIPTS.parent / "docs" / "experiments.md").read_text("utf-8")
    source, script = re.search(r"```python script\n(.*?)```", page, re.S)[1], tmp_path / "mine.py"
    source = source.replace('__name__ == "__main__"', "True")  # often forgotten
    flags, picture = (*SHORT, "--jobs", 1, "--out", tmp_path), tmp_path / "snr_metrics.png"
    script.write_text(source)
    assert "0 reused" in run(script, *flags).stderr
    table, drawn = rows(tmp_path, "snr"), picture.read_bytes()
    script.write_text(source.replace("SNR (dB)", "Signal to noise"))
    assert "12 reused, 0 to run" in run(script, *flags, "--resume").stderr
    assert rows(tmp_path, "snr") == table
    assert picture.read_bytes() != drawn


@pytest.mark.slow
def test_the_figure_of_a_changed_method(tmp_path):
    page = (SCRIPTS.parent / "docs" / "extending.md").read_text("utf-8")
    (script := tmp_path / "mine.py").write_text(
        re.search(r"```python script\n(.*?)```", page, re.S)[1]
    )
    run(script, *SHORT, "--jobs", 1, "--out", tmp_path)
    assert [row["method"] for row in rows(tmp_path, "baseline")] == ["the paper", "with a baseline"]


@pytest.mark.slow
def test_all_figures_share_their_trials(tmp_path):
    result = run("all.py", "--trials", 1, "--iterations", 20, "--out", tmp_path)
    assert "3 trials: 1 reused, 2 to run" in result.stderr
    assert "\r" not in result.stderr
    assert "Table III" in result.stdout
    assert len(list(tmp_path.glob("*.png"))) == len(list(tmp_path.glob("*.pdf"))) == 14
    spectrum = rows(tmp_path, "fig_spectrum")
    assert [row["weight"] for row in spectrum] == [0, 0.1, 0.2, 0.5, 1]
    assert spectrum[-1]["interference_db"] < spectrum[0]["interference_db"]
    assert spectrum[0]["pd"] == rows(tmp_path)[0]["pd"]
    sent = [row["transmissions"] for row in rows(tmp_path, "fig_training")]
    assert sent == [None, 20 * 8192, 40 * 8192, None, 20 * 8192]
    curves = json.loads((tmp_path / "fig_training.json").read_text())["results"][-4:]
    ends = [(curve["trials"][0]["steps"][-1], curve["trials"][0]["pulses"][-1]) for curve in curves]
    assert ends == [(steps, 20 * 8192) for steps in (20, 10, 40, 20)]
    square_law, _, matched_filter = rows(tmp_path, "fig_clutter")[3:]
    assert square_law["strongest_pd"] == matched_filter["strongest_pd"] == 1


@pytest.mark.slow
def test_the_causes_of_the_gap_add_up(tmp_path):
    run("fig_gap.py", "--trials", 1, "--iterations", 20, "--jobs", 1, "--out", tmp_path)
    for row in rows(tmp_path, "fig_gap"):
        causes = [row[key] for key in ("receiver", "length", "rate", "descent", "local_minimum")]
        assert sum(causes) == pytest.approx(row["exact_pd"] - row["pd"], abs=1e-4)
        assert row["receiver"] > 0.5  # 20 iterations teach it almost nothing
        assert row["descent"] > 0


@pytest.mark.slow
def test_the_propositions_figure_would_show_a_missing_gradient(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    monkeypatch.setattr("trials.BATCHES", 4)  # an eighth of the samples
    import fig_propositions as script

    result = script.PropositionTrial(variances=script.VARIANCES, reset_transmitter=True)(
        generator(0, 0, 0)
    )
    for name in script.GRADIENTS:
        row = script.row([result], name)
        assert row["rms_z"] < 2 < 4 < row["rms_z_of_zero"]


@pytest.mark.slow
def test_fig_bounds_keeps_to_each_limit(tmp_path):
    run("fig_bounds.py", "--trials", 1, "--iterations", 8, "--out", tmp_path)
    limited = [row for row in rows(tmp_path, "fig_bounds") if "limit" in row["axis"]]
    assert len(limited) == 18
    for row in limited:
        figure = row[row["axis"].split()[0].lower() + "_db"]
        assert row["value"] is None or figure <= row["value"] + 1e-6
        assert row["pd"] < row["bound"]


@pytest.mark.slow
def test_fig_budget_gives_the_paper_its_best_batch(tmp_path):
    run("fig_budget.py", "--trials", 1, "--iterations", 8, "--out", tmp_path)
    curves = {}
    for row in rows(tmp_path, "fig_budget"):
        curves.setdefault(row["curve"], []).append(row["median"])
    assert [len(curve) for curve in curves.values()] == [5] * 5
    for name in ("Algorithm 1", "Algorithm 2"):
        pairs = zip(
            curves[f"{name}, best batch"], curves[f"{name}, the paper's batch"], strict=True
        )
        assert all(best >= published for best, published in pairs)


@pytest.mark.slow
def test_learning_beats_the_chirp_on_both_example_simulators():
    lines = run("../docs/examples/compare_simulators.py", 1, 0.005).stdout.splitlines()
    pd = {name.strip(): float(value) for name, value in (line.rsplit(" ", 1) for line in lines)}
    error = 0.01  # over ten standard errors, with 400,000 targets and 1,000 false alarms
    assert pd["hardware: learned"] > pd["hardware: shifted chirp, fitted filter"] + error
    assert pd["hardware: learned"] > pd["hardware: the ideal model's design"] + error
    assert pd["Doppler: learned"] > pd["Doppler: shifted chirp, filter bank"] + error


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_resumes_to_the_same_numbers(tmp_path, unbroken, how):
    args = ("fig_par.py", *SHORT, "--out", tmp_path)
    # A background job ignores SIGINT, and the script would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(command(*args, "--jobs", 1), stderr=subprocess.PIPE)
    signal.signal(signal.SIGINT, before)
    while not list(tmp_path.glob("trials/*.json")) and process.poll() is None:
        time.sleep(0.005)
    process.send_signal(getattr(signal, how))
    _, error = process.communicate(timeout=60)  # the pipe closes only when the workers are gone too
    assert b"Traceback" not in error
    assert process.returncode == {"SIGINT": 130, "SIGKILL": -9}[how]
    done = len(list(tmp_path.glob("trials/*.json")))
    assert 0 < done < 6
    assert f"{done} reused" in run(*args, "--jobs", 2, "--resume").stderr
    assert rows(tmp_path) == unbroken


def test_no_script_imports_the_plumbing():
    private = re.compile(r"from npradar\.(_support|errors|experiments\.|design\.scan)")
    texts = {path.name: path.read_text("utf-8") for path in SCRIPTS.glob("*.py")}
    assert "fig_par.py" in texts
    assert [name for name, text in texts.items() if private.search(text)] == []


def test_bad_flags_give_a_message(tmp_path):
    result = subprocess.run(command("fig_par.py", "--trials", 0), capture_output=True, cwd=tmp_path)
    assert result.returncode == 2
    assert result.stderr.startswith(b"error: --trials must be")


@pytest.mark.slow
def test_every_device_of_the_ablation_can_be_taken_out(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    import ablation

    for device in ablation.DEVICES:
        case, values = ablation.DEVICES[device]
        assert replace(ablation.CASES[case].tuning, **values) != ablation.CASES[case].tuning
    whole, without = (
        ablation.trial(generator(0), "edge, fresh draws", device, 20)["pd"]
        for device in (None, "keeping the start")
    )
    assert whole > without + 0.02  # ten standard errors


@pytest.mark.slow
def test_the_scenes_references_are_likelihood_ratios(monkeypatch):
    """Without a target, the mean of a likelihood ratio over any set is the target's share there."""
    monkeypatch.syspath_prepend(SCRIPTS.parent / "docs" / "examples")
    import compare_scenes

    n, y = 40_000, chirp(8).astype(np.complex64)
    for name, channel in list(compare_scenes.scenes.SCENES.items())[1:]:
        score, rng = compare_scenes.likelihood_ratio(name, y), generator(0)
        absent, present = (score(transmit(channel, rng, y, np.full(n, i))) for i in (False, True))
        ratios, share = np.exp(np.minimum(absent, 2)) * (absent < 2), np.mean(present < 2)
        error = np.sqrt((ratios.var() + share * (1 - share)) / n)
        assert abs(ratios.mean() - share) < 4 * error < abs(1.3 * ratios.mean() - share), name

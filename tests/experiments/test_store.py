import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest

from npradar import InputError
from npradar._support import progress
from npradar.experiments import LearningTrial, Study, store, summarize
from npradar.radar import Band, Penalty, Scenario


@dataclass(frozen=True)
class Square:
    x: int

    def run(self):
        return {"y": np.float32(self.x) ** 2}


def run(folder):
    with ThreadPoolExecutor(2) as executor:
        results = store.run_trials([Square(x) for x in range(4)], executor, folder)
    assert results == [{"y": x**2} for x in range(4)]


def test_damaged_and_stale_entries_are_recomputed(tmp_path, capsys):
    run(tmp_path)
    cut, altered, stale, _ = sorted(tmp_path.iterdir())
    cut.write_bytes(cut.read_bytes()[:40])
    altered.write_text(json.dumps(json.loads(altered.read_text()) | {"result": {"y": -1.0}}))
    stale.write_text(json.dumps(json.loads(stale.read_text()) | {"code_version": "older"}))
    run(tmp_path)
    run(tmp_path)
    assert [line.split()[2] for line in capsys.readouterr().err.splitlines()] == ["0", "1", "4"]


def returning(rng, value):
    return value


def result_of(trial, folder):
    with ThreadPoolExecutor(1) as executor:
        return Study(1, None, 0, folder, executor).run({"": trial})[""][0]


def test_every_setting_is_in_the_key():
    long = np.zeros(5000)
    trials = [
        LearningTrial(),
        LearningTrial(Scenario(rho=0.6)),
        LearningTrial(penalty=Penalty(bands=(Band(0, 1),))),
        LearningTrial(penalty=[Penalty(0.1)]),
        replace(LearningTrial(), index=1),
        partial(returning, value=long),
        partial(returning, value=long + (np.arange(5000) == 2500)),  # its repr is the same
    ]
    assert len({store._pickled(trial) for trial in trials}) == len(trials)
    assert store._pickled(LearningTrial()) == store._pickled(trials[0])


def test_a_result_reads_the_same_when_it_is_reused(tmp_path, capsys):
    value = {"y": np.array([[1 + 2j]], np.complex64), "ok": np.True_, "more": {"a": (1, None, "b")}}
    for _ in range(2):
        result = result_of(partial(returning, value=value), tmp_path)
        assert result == {"y": [[1 + 2j]], "ok": True, "more": {"a": [1, None, "b"]}}
    assert "1 reused" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("trial", "said"),
    [
        (lambda rng: {}, "functools.partial in place of a lambda"),
        ({"pd": 1}, "must be a function of a generator; got dict"),
        (partial(returning, value=0.5), "must return a dict of results; got float"),
        (partial(returning, value={"gain": [1, np.nan]}), "'gain' is not finite"),
        (partial(returning, value={"where": Scenario()}), "'where' must be numbers.*Scenario"),
    ],
)
def test_what_cannot_be_run_or_kept_is_named(tmp_path, trial, said):
    with pytest.raises(InputError, match=said):
        result_of(trial, tmp_path)


def test_a_worker_with_other_code_is_refused(monkeypatch):
    with pytest.raises(InputError, match="another version of npradar"):
        store._run(Square(1), "older", {})
    monkeypatch.setattr(store, "_module_versions", lambda: {"mine": "older"})
    with pytest.raises(InputError, match="another version of your module mine"):
        store._run(Square(1), store.code_version(), {"mine": "newer"})


SCRIPT = """
import early
from npradar.experiments import store

def trial(rng):
    from late import inner

versions = []
for name in ("", "unrelated", "mine", "early", "late/inner", "deep"):
    if name:
        with open(f"{name}.py", "a") as file:
            file.write("# edited")
    store._source.cache_clear()  # as in a new process
    versions.append(store.own_code_version())
print(*(int(new != old) for old, new in zip(versions, versions[1:])))
"""


@pytest.mark.slow
def test_editing_the_script_or_any_module_that_it_imports_changes_the_key(tmp_path):
    (tmp_path / "late").mkdir()
    files = {
        "mine": SCRIPT,
        "late/inner": "import deep\n",
        "early": "",
        "deep": "",
        "unrelated": "",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.py").write_text(text)
    changed = subprocess.check_output([sys.executable, "mine.py"], cwd=tmp_path, text=True)
    assert changed.split() == ["0", "1", "1", "1", "1"]


def test_summary_statistics():
    row = summarize([{"pd": 0.1}, {"pd": 0.2}, {"pd": 0.3}])
    half = 4.302653 * 0.1 / 3**0.5
    assert (row["pd"], row["pd_std"]) == pytest.approx((0.2, 0.1))
    assert row["pd_interval"] == pytest.approx([0.2 - half, 0.2 + half], rel=1e-5)


@pytest.mark.parametrize(("terminal", "lines"), [(True, 100), (False, 1)])
def test_progress_shows_the_time_left_and_is_quiet_in_a_log(monkeypatch, capsys, terminal, lines):
    monkeypatch.setattr(progress.time, "monotonic", iter(range(200)).__next__)
    bar = progress.Progress("work", 100)
    bar.live = terminal
    for _ in range(100):
        bar.advance()
    monkeypatch.undo()
    shown = capsys.readouterr().err
    assert "work: 60%, 0:40 left" in shown
    assert shown.count("left") == lines

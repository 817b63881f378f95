"""Scripts on real Dask clusters on 127.0.0.1: sound ones, and each way for one to fail."""

import json
import os
import random
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import npradar

PACKAGE = Path(npradar.__file__).parent
FIG_PAR = Path(__file__).parents[2] / "reproduce" / "fig_par.py"
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

# Trials that the test steers: the first ends at once, and the rest when a file says so.
TRIALS = """
import os, pathlib, time

def gated(rng):
    here = pathlib.Path(__file__).parent
    while (here / "hold").exists() and (here / "begun").exists():
        time.sleep(0.02)
    (here / "begun").touch()
    if (here / "die").exists():
        os._exit(1)
    return {"x": rng.normal()}
"""
SCRIPT = """
import signal
from gated import gated
from npradar.experiments import run_script

signal.signal(signal.SIGINT, signal.default_int_handler)
run_script(lambda study: study.run({"": gated}), None)
"""
NODE = """
import asyncio, sys

role, setting, *blocked = sys.argv[1:]
sys.modules.update(dict.fromkeys(blocked))  # importing one of these fails
import distributed

async def main():
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    if role == "scheduler":
        node = distributed.Scheduler(port=0, allowed_failures=int(setting), **local)
    else:
        node = distributed.Worker(setting, nthreads=1, **local)
    async with node:
        print(node.address, flush=True)
        await node.finished()

asyncio.run(main())
"""


class Lab:
    """Starts a scheduler, workers and a script, each in a process of its own."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        for name, code in {"gated": TRIALS, "script": SCRIPT, "node": NODE}.items():
            (folder / f"{name}.py").write_text(code)

    def start(self, script, *args, first=(), stderr=subprocess.DEVNULL):
        path = os.pathsep.join(map(str, [*first, PACKAGE.parent]))
        env = os.environ | {"PYTHONPATH": path, "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        options = {"cwd": self.folder, "env": env, "stdout": subprocess.PIPE, "stderr": stderr}
        command = [sys.executable, script, *map(str, args)]
        self.processes.append(subprocess.Popen(command, text=True, **options))
        return self.processes[-1]

    def scheduler(self, *blocked, allowed_failures=3):
        process = self.start("node.py", "scheduler", allowed_failures, *blocked)
        self.address = process.stdout.readline().strip()
        return process

    def worker(self, *blocked, first=()):
        process = self.start("node.py", "worker", self.address, *blocked, first=first)
        process.address = process.stdout.readline().strip()
        return process

    def script(self, *args):
        flags = ("--scheduler", self.address, "--trials", 6, *args)
        return self.start("script.py", *flags, stderr=subprocess.PIPE)

    def script_in_mid_run(self, *args):
        """A script that has saved one trial, while its worker is held in the next."""
        (self.folder / "hold").touch()
        script = self.script(*args)
        deadline = time.monotonic() + 120
        while not self.saved():
            assert script.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        return script

    def saved(self):
        return len(list(self.folder.glob("results/trials/*.json")))

    def other_version(self):
        copy = shutil.copytree(PACKAGE, self.folder / "other" / "npradar")
        (copy / "newer.py").write_text("NEW = True")
        return [copy.parent]


@pytest.fixture
def lab(tmp_path, needs):
    needs("distributed")
    lab = Lab(tmp_path)
    yield lab
    for process in lab.processes:
        with process:
            process.kill()


def last_words(script, code=2):
    _, error = script.communicate(timeout=120)
    assert "Traceback" not in error
    assert script.returncode == code, error
    return error.splitlines()[-1]


@pytest.mark.slow
def test_dask_gives_the_same_numbers(lab):
    lab.scheduler(), lab.worker(), lab.worker()

    def rows(out, *flags):
        short = ("--trials", "2", "--iterations", "20", "--out", lab.folder / out)
        subprocess.run([sys.executable, FIG_PAR, *short, *flags], check=True, timeout=300)
        return json.loads((lab.folder / out / "fig_par.json").read_text())["rows"]

    assert rows("cluster", "--scheduler", lab.address) == rows("local", "--jobs", "1")


SWEEP = """
import time
from functools import partial
from npradar.experiments import run_script

def trial(rng, size):
    time.sleep(0.05)
    return {"x": size * rng.normal(), "trace": rng.normal(size=20_000)}

def main(study):
    study.run({size: partial(trial, size=size) for size in (1, 2, 3)})
    study.save("sweep", [])

if __name__ == "__main__":
    run_script(main)
"""


@pytest.mark.slow
@pytest.mark.parametrize("where", ["locally", "on a cluster"])
def test_a_run_killed_at_random_moments_resumes_to_the_same_json(lab, where):
    (script := lab.folder / "sweep.py").write_text(SWEEP)
    command = [sys.executable, script, "--trials", "10", "--out"]
    subprocess.run([*command, lab.folder / "unbroken", "--jobs", "1"], check=True, timeout=120)
    command += [lab.folder / "results", "--jobs", "2"]
    if where == "on a cluster":
        lab.scheduler(), lab.worker(), lab.worker()
        command += ["--scheduler", lab.address]
    moments, saved = random.Random(0), []
    for flags in [[], *[["--resume"]] * 4]:
        with subprocess.Popen(command + flags, stderr=subprocess.PIPE) as run:
            while run.poll() is None and lab.saved() <= max(saved, default=0):
                time.sleep(0.005)
            time.sleep(moments.uniform(0, 0.1))
            run.kill()
            run.communicate(timeout=60)  # the pipe closes only when local workers are gone too
        saved.append(lab.saved())
    assert 0 < saved[0] < 30
    subprocess.run([*command, "--resume"], check=True, timeout=120)
    unbroken, resumed = (lab.folder / out / "sweep.json" for out in ("unbroken", "results"))
    assert resumed.read_bytes() == unbroken.read_bytes()


def test_a_worker_without_npradar_is_refused_and_survives(lab):
    lab.scheduler()
    worker = lab.worker("npradar")
    assert "a worker cannot load npradar" in last_words(lab.script())
    assert worker.poll() is None


@pytest.mark.slow
def test_a_worker_with_another_npradar_is_refused(lab):
    lab.scheduler(), lab.worker(first=lab.other_version())
    assert "has another version of npradar" in last_words(lab.script())
    assert not lab.saved()


@pytest.mark.slow
def test_a_worker_that_has_outlived_an_edit_is_refused(lab):
    lab.scheduler("npradar", "gated"), lab.worker()  # the scheduler needs neither
    last_words(lab.script(), code=0)
    (lab.folder / "gated.py").write_text(TRIALS.replace("normal", "uniform"))
    assert "has another version of gated" in last_words(lab.script())
    assert not lab.saved()


@pytest.mark.slow
def test_a_cluster_with_no_workers_is_awaited_aloud_and_not_for_ever(lab):
    lab.scheduler()
    assert "has no workers" in last_words(lab.script("--wait", 1))
    script = lab.script("--wait", 100)
    assert "6 to run" in script.stderr.readline()
    assert "waiting up to 100 s" in script.stderr.readline()
    worker = lab.worker()
    assert script.wait(120) == 0
    assert lab.saved() == 6
    worker.kill()
    needs_no_worker = lab.script("--wait", 0, "--resume")
    assert "6 reused" in last_words(needs_no_worker, code=0)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["tcp://{}", "tls://{}", "foo://{}", "{}x"])
def test_an_address_with_no_scheduler(lab, form):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        lab.address = form.format(f"127.0.0.1:{deaf.getsockname()[1]}")
        assert f"cannot reach a Dask scheduler at {lab.address}" in last_words(lab.script())


@pytest.mark.slow
def test_a_trial_that_kills_its_workers(lab):
    lab.scheduler(allowed_failures=0)
    worker = lab.worker()
    (lab.folder / "die").touch()
    assert re.search(f"lost the worker of curve .*{worker.address}", last_words(lab.script()))


@pytest.mark.slow
def test_losing_every_worker_stops_the_run_and_it_resumes(lab):
    lab.scheduler()
    worker = lab.worker()
    script = lab.script_in_mid_run("--wait", 1)
    worker.kill()
    assert "has no workers" in last_words(script)
    (lab.folder / "hold").unlink()
    lab.worker()
    assert "1 reused, 5 to run" in last_words(lab.script("--resume"), code=0)


@pytest.mark.slow
def test_a_new_worker_takes_over_from_a_lost_one(lab):
    lab.scheduler()
    worker = lab.worker()
    script = lab.script_in_mid_run("--wait", 100)
    worker.kill()
    (lab.folder / "hold").unlink()
    lab.worker()
    last_words(script, code=0)
    assert lab.saved() == 6


@pytest.mark.slow
@posix
@pytest.mark.parametrize("how", ["SIGKILL", "SIGSTOP"])
def test_losing_the_scheduler(lab, how):
    scheduler = lab.scheduler()
    lab.worker()
    script = lab.script_in_mid_run()
    scheduler.send_signal(getattr(signal, how))
    assert "lost the Dask scheduler" in last_words(script)


@pytest.mark.slow
@posix
def test_ctrl_c_says_what_was_kept(lab):
    lab.scheduler(), lab.worker()
    script = lab.script_in_mid_run()
    script.send_signal(signal.SIGINT)
    assert last_words(script, code=130).startswith("interrupted: 1 finished trial is kept")

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from npradar.learn import Radar, Settings, train
from npradar.radar import Scenario, generator


@pytest.fixture(autouse=True)
def beside_the_scripts(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "reproduce")


@pytest.mark.parametrize(("peer", "module"), [("torch", "torch"), ("jax", "optax")])
def test_the_benchmarks_peers_do_the_same_work(needs, peer, module):
    needs(module)
    radar, settings = Radar.new(generator(0)), Settings(400, 4096, 0.01)

    def final_losses(scenario):
        other = import_module(f"benchmarks.{peer}_peer").Peer(radar, scenario, settings, 24)
        return np.array([other.step(True) for _ in range(400)][-50:])

    ours = train(radar, Scenario(), generator(1), settings).losses[-50:]
    # Runs differ by about as much as one batch's loss differs from the next.
    assert abs(final_losses(Scenario()).mean() - ours.mean()) < 3 * ours.std()
    assert abs(final_losses(Scenario(snr_db=9.5)).mean() - ours.mean()) > 3 * ours.std()


def test_each_piece_of_our_own_work_is_timed_in_each_round():
    work = import_module("benchmarks.work")
    pieces = {sampling: work.iterations(sampling, repeats=1) for sampling in (True, False)}
    times = work.interleaved(pieces | {"floor": work.floor(True)}, rounds=2)
    assert [len(seconds) for seconds in times.values()] == [2, 2, 2]

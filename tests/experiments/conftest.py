import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from npradar.experiments import Study


@pytest.fixture
def new_study(tmp_path, monkeypatch):
    """Starts a run of a script, with its trials in this process."""
    with ThreadPoolExecutor(1) as executor:

        def start(script="mine.py", **flags):
            monkeypatch.setattr(sys, "argv", [str(tmp_path / script)])
            usual = {"trials": 3, "iterations": None, "seed": 0, "out": tmp_path}
            return Study(executor=executor, **usual | flags)

        yield start

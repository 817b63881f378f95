import importlib.util
import os
import shutil
from functools import partial

import npradar.one_thread

import numpy as np
import pytest
from hypothesis import settings
from scipy import stats

FULL = bool(os.environ.get("NPRADAR_FULL_TESTS"))
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60 if FULL else 12
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not FULL:
        pytest.skip("slow; set NPRADAR_FULL_TESTS=1")


@pytest.fixture(scope="session")
def needs():
    """Skip a test if an optional module or program is absent. In CI, nothing may be."""

    def require(name):
        if not (importlib.util.find_spec(name.replace("-", "_")) or shutil.which(name)):
            absent = pytest.fail if FULL else pytest.skip
            absent(f"{name} is not installed")

    return require


def central_difference(f, x, h=1e-5):
    """The gradient of a real f at x, from its values alone: df/dRe(x) + j df/dIm(x) if complex."""
    gradient = np.zeros_like(x)
    for index in np.ndindex(x.shape):
        for direction in (1, 1j) if np.iscomplexobj(x) else (1,):
            step = np.zeros_like(x)
            step[index] = h * direction
            gradient[index] += direction * (f(x + step) - f(x - step)) / (2 * h)
    return gradient


@pytest.fixture(scope="session")
def assert_gradient():
    """grad(x) is the gradient of f at the array x, and one that is 0.1% too large would not be."""

    def check(f, grad, x):
        expected = central_difference(f, x)
        # The difference is off by about h^2 of the slope, and by 1e-16 / h of f through rounding.
        tolerance = 1e-6 * np.abs(expected).max() + 1e-9 * abs(f(x))
        np.testing.assert_allclose(grad(x), expected, rtol=0, atol=tolerance, strict=True)
        assert np.abs(1.001 * grad(x) - expected).max() > tolerance, "f is too flat here to tell"

    return check


@pytest.fixture(scope="session")
def same_mean():
    """The p-value of "these draws have the same mean", for two arrays with a draw in each row.

    It is Welch's t test of each real and imaginary part, with Bonferroni's allowance for how many
    there are. A true claim gets a value below p at most about once in 1 / p tries.
    """

    def pvalue(left, right):
        left, right = (np.array(side).view(float) for side in (left, right))
        each = stats.ttest_ind(left, right, equal_var=False).pvalue
        return each.min() * each.size

    return pvalue


@pytest.fixture
def npradar_cli(capsys):
    """Run a command line in this process, and return its exit code, output and errors."""
    from npradar.cli import main

    def run(*args):
        code = main([str(arg) for arg in args])
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def quick_baselines(monkeypatch):
    """A few chips do not need 40 starts."""
    from npradar.analysis import optimal_waveform

    monkeypatch.setattr(
        "npradar.design.report.baselines.optimal_waveform", partial(optimal_waveform, starts=4)
    )


@pytest.fixture
def no_picture(monkeypatch):
    """The report's picture is slow to draw, so report.png is left empty."""
    monkeypatch.setattr("npradar.design.report.picture.report_png", lambda *_: b"")

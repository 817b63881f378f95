import os

# Before NumPy loads: the matrices are small, and BLAS threads only slow the tests down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import importlib.util
import shutil

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=12)
settings.load_profile("seeded")
FULL = bool(os.environ.get("NPRADAR_FULL_TESTS"))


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


@pytest.fixture(scope="session")
def assert_gradient():
    """The gradient is right to 1e-6 or better, and the same check rejects a planted error."""
    from npradar import check_gradient

    def check(f, grad, x):
        report = check_gradient(f, grad, x)
        assert report.ok, report
        assert report.resolution < 1e-6
        assert not check_gradient(lambda x: (1 + 1e-6) * f(x), grad, x).ok

    return check


@pytest.fixture
def npradar_cli(capsys):
    """Run a command line in this process, and return its exit code, output and errors."""
    from npradar.cli import main

    def run(*args):
        code = main([str(arg) for arg in args])
        return code, *capsys.readouterr()

    return run

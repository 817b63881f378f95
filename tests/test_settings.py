import configparser
import warnings
from pathlib import Path

import pytest


@pytest.mark.parametrize("fault", ["divide by zero", "overflow", "invalid value"])
def test_only_the_warnings_that_accelerate_makes_up_are_let_through(fault):
    setup = configparser.ConfigParser()
    setup.read(Path(__file__).parents[1] / "setup.cfg")
    with warnings.catch_warnings(record=True) as shown:
        for line in setup["tool:pytest"]["filterwarnings"].strip().splitlines():
            action, message, category = line.split(":")
            assert category == "RuntimeWarning"
            warnings.filterwarnings(action, message, RuntimeWarning)
        warnings.warn(f"{fault} encountered in matmul", RuntimeWarning, stacklevel=1)
        with pytest.raises(RuntimeWarning):
            warnings.warn(f"{fault} encountered in multiply", RuntimeWarning, stacklevel=1)
    assert len(shown) == 1

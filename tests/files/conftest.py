import re
import shlex

import numpy as np
import pytest
from scipy.io import savemat

from npradar import InputError


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """One for all the small files, as a folder for each test costs more than the test."""
    return tmp_path_factory.mktemp("files")


@pytest.fixture
def write(folder):
    """Save text, bytes, an array or a dict of arrays under a name, and return the path."""

    def save(name, contents):
        path = folder / name
        if isinstance(contents, dict) and path.suffix == ".mat":
            savemat(path, contents, do_compression=True)
        elif isinstance(contents, dict):
            np.savez(path, **contents)
        elif isinstance(contents, np.ndarray):
            np.save(path, contents)
        else:
            path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path

    return save


@pytest.fixture(scope="session")
def settle():
    """Whether a flag that a refusal offers reads the file as it was meant."""

    def offers(message, reader, path, meant, **arguments):
        def is_right(said):
            try:
                values = reader(path, **arguments, **said)
            except InputError as error:  # A variable may need a form too.
                return "variables" in said and offers(
                    error, reader, path, meant, **arguments, **said
                )
            tolerance = 1e-4 * np.abs(meant).max()
            return values.shape == np.shape(meant) and np.abs(values - meant).max() <= tolerance

        forms = re.findall(r"-as ([\w,-]+)", str(message))
        picks = re.findall(r"-variable (.*?),? or ", str(message))
        flags = [{"form": form} for form in forms] + [{"variables": shlex.split(p)} for p in picks]
        return any(map(is_right, flags))

    return offers

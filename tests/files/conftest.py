import numpy as np
import pytest
from scipy.io import savemat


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

import importlib

import pytest


@pytest.fixture
def torch(needs):
    needs("torch")
    module = importlib.import_module("torch")
    module.manual_seed(0)
    return module

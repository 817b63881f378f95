"""Each step of the readers imports only the steps before it."""

import re
from pathlib import Path

import pytest

import npradar.files

STEPS = ["vocabulary", "formats", "interpret", "lint", "read"]


@pytest.mark.parametrize("step", STEPS[:3])
def test_no_step_imports_a_later_one(step):
    paths = (Path(npradar.files.__file__).parent / step).rglob("*.py")
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    used = set(re.findall(r"from npradar\.files(?:\.| import )(\w+)", source))
    assert step in used
    assert used.isdisjoint(STEPS[STEPS.index(step) + 1 :])

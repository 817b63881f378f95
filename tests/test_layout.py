import ast
import importlib
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "npradar"
BASE = {"arrays", "errors"}
CORE = {"nn": {"nn"}, "radar": {"radar"}, "learn": {"learn", "nn", "radar"}}


def imports(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


@pytest.mark.parametrize("part", CORE)
def test_the_core_imports_no_tool(part):
    used = {name[1] for name in imports(PACKAGE / part) if name[0] == "npradar"}
    assert used <= CORE[part] | BASE


def test_run_time_dependencies():
    used = {name[0] for name in imports(PACKAGE)} - sys.stdlib_module_names
    assert used == {"npradar", "numpy", "scipy", "matplotlib"}


@pytest.mark.parametrize(
    "part", ["", ".nn", ".radar", ".learn", ".analysis", ".check", ".vectors", ".design", ".files"]
)
def test_public_names_exist_and_are_in_the_reference(part):
    module = importlib.import_module(f"npradar{part}")
    reference = (PACKAGE.parent / "docs" / "python.md").read_text(encoding="utf-8")
    for name in module.__all__:
        assert hasattr(module, name)
        assert f"`{name}`" in reference

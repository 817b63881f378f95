import ast
import importlib
import re
import sys
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "npradar"
CORE = {"nn", "radar", "learn"}

# What each folder may import, besides itself, the folders inside it and the modules at the top.
MAY_IMPORT = {
    "_support": set(),
    "nn": set(),
    "radar": set(),
    "learn": {"nn", "radar"},
    "analysis": CORE,
    "check": {"nn"},
    "check/numeric": set(),
    "vectors": CORE | {"check", "files", "files/formats"},
    "files": set(),
    "files/formats": {"files"},
    "design": CORE | {"analysis"},
    "design/channels": CORE | {"analysis"},
    "design/detectors": CORE | {"analysis"},
    "design/recipes": CORE | {"analysis", "design/channels", "design/detectors"},
    "design/report": CORE | {"analysis", "design", "design/channels", "design/detectors"},
    "design/scan": CORE | {"analysis", "design", "design/channels", "design/detectors"},
    "experiments": CORE | {"analysis"},
}
MAY_IMPORT["design/recipes/tuned"] = MAY_IMPORT["design/recipes"] | {"design/recipes"}
MAY_IMPORT["design/storage"] = MAY_IMPORT["design/recipes"] | {
    *("design", "design/recipes", "design/report", "files")
}
MAY_IMPORT["vectors/step"] = CORE | {"check", "vectors"}
MAY_IMPORT["cli"] = set(MAY_IMPORT) - {"experiments"}
FOLDERS = [path.parent.relative_to(PACKAGE).as_posix() for path in PACKAGE.glob("*/**/__init__.py")]


@cache
def import_statements(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    return [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]


def imports(paths):
    for path in paths:
        for node in import_statements(path):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            else:
                assert not node.level, f"{path} has a relative import"
                yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def folder_of(name):
    """The innermost folder of an imported name, or "" for a module at the top."""
    return max((f for f in FOLDERS if f"{'/'.join(name[1:])}/".startswith(f"{f}/")), default="")


@pytest.mark.parametrize("folder", sorted(FOLDERS))
def test_imports_go_one_way(folder):
    names = [name for name in imports((PACKAGE / folder).glob("*.py")) if name[0] == "npradar"]
    others = {other for other in map(folder_of, names) if not other.startswith(folder)}
    assert others - {""} <= MAY_IMPORT[folder] | (set() if folder in CORE else {"_support"})
    if folder in CORE:
        assert {name[1] for name in names if not folder_of(name)} <= {"arrays", "errors"}


def import_circle(package):
    """Some modules that import each other in a circle, wherever in them the imports stand."""
    paths = {
        path.relative_to(package.parent).with_suffix("").as_posix().removesuffix("/__init__"): path
        for path in package.rglob("*.py")
    }

    def module_of(name):
        prefixes = ("/".join(name[:n]) for n in range(len(name), 0, -1))
        return next((prefix for prefix in prefixes if prefix in paths), None)

    graph = {module: set(map(module_of, imports([path]))) for module, path in paths.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_there_is_no_import_circle():
    assert import_circle(PACKAGE) == []


@pytest.mark.parametrize("place", ["def f():", "if TYPE_CHECKING:"])
def test_a_planted_circle_is_found(tmp_path, place):
    (package := tmp_path / "p").mkdir()
    (package / "__init__.py").write_text("from p import a")
    (package / "a.py").write_text(f"{place}\n    from p import name")
    assert set(import_circle(package)) == {"p", "p/a"}


@pytest.mark.parametrize("folder", sorted(FOLDERS))
def test_an_init_holds_only_a_docstring_and_names(folder):
    statements = ast.parse((PACKAGE / folder / "__init__.py").read_text(encoding="utf-8")).body
    others = [ast.unparse(s) for s in statements[1:] if not isinstance(s, ast.ImportFrom)]
    assert [text for text in others if not text.startswith("__all__ =")] == []


def test_only_two_modules_import_others_by_name():
    """The tests above cannot follow such imports. These two keep the core and --help light."""
    pattern = re.compile(r'import_module\(f?"(npradar|\.)')
    users = {p for p in PACKAGE.rglob("*.py") if pattern.search(p.read_text(encoding="utf-8"))}
    assert users == {PACKAGE / "__init__.py", PACKAGE / "cli" / "dispatch.py"}


def test_the_map_has_every_folder():
    reference = (PACKAGE.parent / "docs" / "python.md").read_text(encoding="utf-8")
    assert [folder for folder in FOLDERS if f"| `{folder}/` |" not in reference] == []


def test_run_time_dependencies():
    used = {name[0] for name in imports(PACKAGE.rglob("*.py"))} - sys.stdlib_module_names
    assert used == {"npradar", "numpy", "scipy", "matplotlib"}


@pytest.mark.parametrize(
    "part",
    [
        "",
        ".nn",
        ".radar",
        ".learn",
        ".analysis",
        ".experiments",
        ".plots",
        ".check",
        ".vectors",
        ".design",
        ".files",
    ],
)
def test_public_names_exist_and_are_in_the_reference(part):
    module = importlib.import_module(f"npradar{part}")
    reference = (PACKAGE.parent / "docs" / "python.md").read_text(encoding="utf-8")
    for name in module.__all__:
        assert hasattr(module, name)
        assert f"`{name}`" in reference

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("folder", ["plugins", "validation"])
def test_only_the_frameworks_public_names_are_used(folder):
    used = {name for name in imports(folder) if name.startswith("mcssa_framework")}
    assert used
    assert not {name for name in used if "._" in name.replace(".__version__", "")}


def test_the_framework_imports_neither_plugins_nor_validation():
    assert not {
        name
        for name in imports("mcssa_framework")
        if name.startswith(("mcssa_plugins", "mcssa_validation"))
    }

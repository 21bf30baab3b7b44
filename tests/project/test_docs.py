"""Run the examples in the manual and in the docstrings."""

import doctest
import inspect
import re
import shlex
import shutil
import sys
from pathlib import Path
from types import ModuleType

import pytest
from click.testing import CliRunner

import mcssa_framework as mc
from mcssa_framework._cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PUBLIC = {
    f"{prefix}{name}": getattr(module, name)
    for prefix, module in {
        "": mc,
        "study.": mc.study,
        "api.": mc.api,
        "testing.": mc.testing,
    }.items()
    for name in module.__all__
    if not name.startswith("_") and not inspect.ismodule(getattr(module, name))
}


def name_of(page):
    return page.name


@pytest.mark.filterwarnings("ignore::mcssa_framework.MCSSAWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=name_of
)
def test_examples_run(page, tmp_path, monkeypatch):
    for folder in (tmp_path, tmp_path / "docs" / "data"):
        shutil.copytree(ROOT / "docs" / "data", folder, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    notebook = ModuleType("notebook")
    monkeypatch.setitem(sys.modules, "notebook", notebook)
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(block, page.name, "exec"), vars(notebook))
            continue
        for command in re.findall(r"^\$ mcssa (.*)", block.replace("\\\n", " "), re.MULTILINE):
            run = CliRunner().invoke(
                main, shlex.split(command, comments=True), catch_exceptions=False
            )
            assert run.exit_code == 0, run.output


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, item in PUBLIC.items()
        if ">>>" in (item.__doc__ or "") and inspect.isfunction(item)
    ],
)
def test_docstring_examples(name):
    item = PUBLIC[name]
    test = doctest.DocTestParser().get_doctest(item.__doc__, dict(item.__globals__), name, None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [
        name for name in PUBLIC if not re.search(rf"`(\w+\.)*{name.split('.')[-1]}\b", reference)
    ] == []

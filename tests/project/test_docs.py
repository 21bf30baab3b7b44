"""Run the examples in the manual and in the docstrings."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import mcssa_framework as mc

ROOT = Path(__file__).parents[2]
EXAMPLES = runpy.run_path(str(ROOT / "docs" / "examples.py"))
PAGES = [*EXAMPLES["PAGES"], ROOT / "CONTRIBUTING.md", ROOT / "plugins" / "example" / "README.md"]
VERSION = re.compile(r"\d+\.\d+\.\d[\w.]*")
NUMBER = re.compile(r"\d+\.?\d*(?:e[-+]\d+)?")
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
    return page.relative_to(ROOT).as_posix()


def words_and_numbers(text):
    text = VERSION.sub("version", text)
    return NUMBER.sub("#", text).split(), [float(number) for number in NUMBER.findall(text)]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLES["EXAMPLE"].search(p.read_text("utf-8"))], ids=name_of
)
def test_examples_print_what_the_page_shows(page):
    """If this fails after a change that you meant, run `python docs/examples.py PAGE`."""
    words, numbers = words_and_numbers(EXAMPLES["refreshed"](page))
    shown_words, shown_numbers = words_and_numbers(page.read_text("utf-8"))
    assert words == shown_words
    # Other libraries round otherwise, which can move a last digit or a surrogate's rank.
    assert numbers == pytest.approx(shown_numbers, rel=0.03, abs=0.011)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mcssa_framework.MCSSAWarning")
@pytest.mark.parametrize("script", sorted(ROOT.glob("docs/gallery/*.py")), ids=name_of)
def test_a_study_prints_and_draws(script, capsys):
    runpy.run_path(str(script))
    assert capsys.readouterr().out
    assert plt.get_fignums()


def links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    return {(page.parent / target).resolve() for target in targets}


def test_links_lead_somewhere_and_to_every_page():
    linked = set().union(*map(links, PAGES))
    assert [target for target in linked if not target.exists()] == []
    figures = (ROOT / "docs" / "images").iterdir()
    assert [item for item in (*EXAMPLES["PAGES"][1:], *figures) if item not in linked] == []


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
    reference = (ROOT / "docs" / "reference" / "api.md").read_text("utf-8")
    assert [name for name in PUBLIC if not re.search(rf"[ `]{name}\b", reference)] == []

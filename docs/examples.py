"""Run the manual's examples, and rewrite their output and figures: python docs/examples.py [PAGE]

A page's `python` and `console` blocks run in order, in a folder with the files of docs/data. A
`text` block right after one holds its output, and an image after Python code holds its figure. Of
an `sh` block with output, the `mcssa` command runs. The tests run the same code, and compare.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from types import ModuleType

import matplotlib.pyplot as plt
from click.testing import CliRunner

from mcssa_framework import MCSSAWarning
from mcssa_framework._cli import main

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))] + [
    page for part in ("guide", "method", "reference") for page in sorted(DOCS.glob(f"{part}/*.md"))
]
EXAMPLE = re.compile(
    r"^```(?P<language>python|console|sh)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<output>.*?)^```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<image>[^)]+)\))?",
    re.MULTILINE | re.DOTALL,
)
COMMAND = re.compile(r"(?:^\$ |\.venv/bin/)mcssa (.*)", re.MULTILINE)


def run_commands(block):
    for command in COMMAND.findall(block.replace("\\\n", " ")):
        done = CliRunner().invoke(main, shlex.split(command, comments=True), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        print(done.stdout, end="")


def refreshed(page, *, draw=False):
    """The page's text with the real output of its examples. With `draw`, save their figures too."""
    notebook = sys.modules["page"] = ModuleType("page")  # So that its functions pickle.

    def run(example):
        text, start, printed = example[0], example.start(), io.StringIO()
        is_python = example["language"] == "python"
        with contextlib.redirect_stdout(printed):
            if is_python:
                exec(compile(example["code"], page.name, "exec"), vars(notebook))
            elif example["language"] == "console" or example["output"] is not None:
                run_commands(example["code"])
        if is_python and example["image"] and draw:
            assert plt.get_fignums(), f"{page.name} draws nothing for {example['image']}"
            plt.savefig(page.parent / example["image"], dpi=100)
        plt.close("all")
        if example["output"] is None:
            return text
        first, last = (place - start for place in example.span("output"))
        return text[:first] + printed.getvalue() + text[last:]

    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(shutil.copytree(DOCS / "data", folder, dirs_exist_ok=True)),
        warnings.catch_warnings(action="ignore", category=MCSSAWarning),
    ):
        return EXAMPLE.sub(run, page.read_text("utf-8"))


if __name__ == "__main__":
    plt.switch_backend("agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        page.write_text(refreshed(page, draw=True), "utf-8")

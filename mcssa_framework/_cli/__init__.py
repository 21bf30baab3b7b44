"""The `mcssa` command. Heavy libraries are imported inside the commands, so help is instant."""

import os
import sys
import warnings
from functools import partial
from pkgutil import resolve_name
from typing import Any

import click

from mcssa_framework._base.errors import MCSSAError
from mcssa_framework._cli.console import forgiving_console
from mcssa_framework._version import __version__

_COMMANDS = {
    "analyse": "mcssa_framework._cli.analyse:command",
    "coherence": "mcssa_framework._cli.coherence:command",
    "detect": "mcssa_framework._cli.detect:command",
    "episodes": "mcssa_framework._cli.episodes:command",
    "fill": "mcssa_framework._cli.ssa:fill",
    "forecast": "mcssa_framework._cli.ssa:forecast",
    "plugins": "mcssa_framework._cli.plugins:command",
    "study": "mcssa_framework._cli.study:command",
    "validate": "mcssa_validation._cli:command",
}


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        click.echo(f"Warning: {message}", err=True)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        cmd_name = "analyse" if cmd_name == "analyze" else cmd_name
        return resolve_name(_COMMANDS[cmd_name]) if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        from mcssa_framework._base.parallel import keep_freed_memory

        # The process is ours here, so its allocator, streams and warnings are ours to set.
        keep_freed_memory()
        if "matplotlib" not in sys.modules:  # A notebook passes on a backend that we may lack.
            os.environ["MPLBACKEND"] = "agg"
        with forgiving_console(), warnings.catch_warnings():
            warnings.showwarning = partial(_show_warning, set())
            try:
                return super().invoke(ctx)
            except MCSSAError as error:
                raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mcssa-framework")
def main() -> None:
    """Is this oscillation real, or is it noise? Monte Carlo singular spectrum analysis."""

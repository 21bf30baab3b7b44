"""The `mcssa validate` commands."""

import click

from mcssa_validation.paper.cli import command as paper
from mcssa_validation.rssa.cli import command as rssa


@click.group("validate", commands=[paper, rssa])
def command() -> None:
    """Check this package against independent references."""

"""The `mcssa validate` commands."""

import click

from mcssa_validation.rssa.cli import command as rssa


@click.group("validate", commands=[rssa])
def command() -> None:
    """Check this package against independent references."""

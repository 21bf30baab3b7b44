"""`mcssa validate rssa`. Heavy libraries are imported inside the command, so help is instant."""

from pathlib import Path
from typing import Any

import click

import mcssa_framework as mc


@click.command("rssa", short_help="Compare SSA, ESPRIT and forecasts with R's Rssa.")
@click.argument("file", required=False, type=click.Path(dir_okay=False, path_type=Path))
@click.option("--column", help="The column or variable of FILE.")
@click.option("-L", "--window", type=int, help="The window for FILE.  [default: (N + 1) // 2]")
@click.option(
    "--kind", type=click.Choice(["basic", "toeplitz"]), help="SSA for FILE.  [default: both]"
)
@click.option(
    "--components",
    "n_components",
    type=int,
    help="Leading components of FILE to compare.  [default: all, or 20 of a long series]",
)
@click.option(
    "--live/--recorded",
    default=None,
    help="Insist on calling R, or on recorded values.  [default: live where installed]",
)
@click.option("--record", is_flag=True, help="Run live, and save R's answers to the recording.")
@click.option(
    "--recording",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The file to record to, or to compare with.  [default: the package's]",
)
def command(file: Path | None, column: str | None, **options: Any) -> None:
    """Compare with Rssa and base R, on the built-in cases or on the series in FILE.

    Shows the worst difference in each quantity, and exits with status 1 on disagreement.
    """
    from mcssa_validation.rssa.report import as_text
    from mcssa_validation.rssa.suite import validate_rssa

    if file is None and column is not None:
        raise click.UsageError("--column names a column of FILE. Give FILE too.")
    x = None if file is None else mc.read_series(file, column=column)
    report = validate_rssa(x, **options)
    click.echo(as_text(report))
    if not report["passed"]:
        raise SystemExit(1)

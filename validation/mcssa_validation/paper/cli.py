"""`mcssa validate paper`. Heavy libraries are imported inside the command, so help is instant."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import click


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise click.ClickException(
            f"Cannot write figures to {folder}: {error.strerror}. Name another folder with "
            "--figures, or give --no-figures."
        ) from error


@click.command("paper", short_help="Recompute the tables and figures of Golyandina (2023).")
@click.option("--quick", is_flag=True, help="Use few runs: seconds, and gross errors only.")
@click.option("--n-runs", "-M", type=int, help="Runs for each rate in the tables.  [default: 2000]")
@click.option(
    "--figures",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to draw into.  [default: paper-figures]",
)
@click.option("--no-figures", is_flag=True, help="Recompute the tables only.")
@click.option("--seed", "--rng", "rng", default=0, show_default=True, help="Seed of all the runs.")
@click.option("--workers", type=int, help="Number of threads.  [default: one a core]")
@click.option("--progress/--no-progress", default=None, help="[default: in a terminal]")
def command(
    quick: bool, n_runs: int | None, folder: Path | None, no_figures: bool, **run: Any
) -> None:
    """Recompute Tables 1 and 2 of Golyandina (2023), and draw its figures.

    Prints our rates beside the paper's, and exits with status 1 if any differs by more than the
    sampling error of both. The full run takes some minutes.
    """
    from mcssa_validation.paper.tables import as_text, validate_paper

    if folder and no_figures:
        raise click.UsageError("Give either --figures or --no-figures.")
    folder = folder or Path("paper-figures")
    if not no_figures:
        with _writing(folder):  # Fail before the long work.
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()

    report = validate_paper(quick=quick, n_runs=n_runs, **run)
    click.echo(as_text(report))
    if not no_figures:
        from mcssa_validation.paper import figures

        for name, figure in figures.draw(figures.QUICK if quick else figures.FULL, **run):
            with _writing(folder):
                figure.savefig(path := folder / f"figure-{name}.png", dpi=120)
            click.echo(f"Wrote {path}", err=True)
    if not report["passed"]:
        raise SystemExit(1)

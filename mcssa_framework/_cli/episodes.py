"""`mcssa episodes`."""

from typing import Any

import click

import mcssa_framework as mc
from mcssa_framework._cli import outputs
from mcssa_framework._cli.flags import flags, run_options, workers_from
from mcssa_framework._cli.inputs import errors_flag, input_options, load_input, load_with_errors
from mcssa_framework._engine.options import EPISODES_OPTIONS


@click.command("episodes")
@input_options
@errors_flag
@flags(*EPISODES_OPTIONS, table=EPISODES_OPTIONS)
@run_options
@outputs.output_flag
@outputs.plot_flag
@click.option("--pointwise", is_flag=True, help="Draw the uncorrected contours too.")
@outputs.report_flag
def command(
    output: str | None, plot: str | None, report: str | None, pointwise: bool, **options: Any
) -> None:
    """Show when an oscillation was present, with the error rate of the whole map.

    FILE is read as by `mcssa analyse`.
    """
    if pointwise and not plot:
        raise click.UsageError("--pointwise needs --plot FILE.")
    outputs.check([output], [plot], options["file"], page=report)
    if options["errors"] is None:
        x = load_input(options)
    else:
        x, options["errors"] = load_with_errors(options)
    with outputs.Report() as written, workers_from(options):
        found = outputs.with_origin(mc.episodes(x, **options), x.encoding["said"])
        written.add(found, output, plot, report, pointwise=pointwise)

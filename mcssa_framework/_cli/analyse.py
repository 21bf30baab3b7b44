"""`mcssa analyse`."""

from typing import Any

import click

import mcssa_framework as mc
from mcssa_framework._base.errors import InputError
from mcssa_framework._cli import outputs
from mcssa_framework._cli.flags import flags, run_options, workers_from
from mcssa_framework._cli.inputs import (
    channels_flag,
    errors_flag,
    input_options,
    load_channels,
    load_with_errors,
)
from mcssa_framework._engine.options import ANALYSE_OPTIONS


@click.command("analyse")
@input_options
@channels_flag
@errors_flag
@flags(*ANALYSE_OPTIONS, table=ANALYSE_OPTIONS)
@run_options
@outputs.output_flag
@outputs.plot_flag
@outputs.report_flag
def command(output: str | None, plot: str | None, report: str | None, **options: Any) -> None:
    """Find the oscillations in a record, with no choices to make.

    FILE is text, Excel or netCDF; - reads standard input. The trend and the seasons are set apart,
    and one test, fixed beforehand, decides what is confirmed. To map a field, use `mcssa detect`.
    """
    outputs.check([output], [plot], options["file"], page=report)
    if options["errors"] is None:
        x, options["channels"] = load_channels(options)
    else:
        x, options["errors"] = load_with_errors(options)
    if options["channels"] is None and x.ndim > 1:
        raise InputError(
            "This is a field of many series. Map it with `mcssa detect`, or name its dimensions in "
            "--channels."
        )
    with outputs.Report() as written, workers_from(options):
        found = outputs.with_origin(mc.analyse(x, **options), x.encoding["said"])
        written.add(found, output, plot, report)

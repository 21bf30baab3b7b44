"""`mcssa detect`."""

from typing import TYPE_CHECKING, Any

import click

from mcssa_framework._cli.inputs import input_options, load_input
from mcssa_framework._cli.options import run_options, test_options, workers_from
from mcssa_framework._errors import InputError
from mcssa_framework._writing import check_outputs, figure_format, save_figure

if TYPE_CHECKING:
    import xarray as xr

_FILE: dict[str, Any] = {"type": click.Path(), "metavar": "FILE"}


@click.command("detect")
@input_options
@click.option("--dt", metavar="STEP", help="Step of a series without times: 0.25, '3 months'.")
@click.option("--resample", metavar="STEP", help="Average an uneven series to this step.")
@click.option("--dim", metavar="NAME", help="Time dimension of a netCDF field.  [default: time]")
@test_options
@click.option("--keep-surrogates", is_flag=True, help="Save the surrogates' contributions too.")
@run_options
@click.option("--output", "-o", help="Save the result as .nc, .csv or .json.", **_FILE)
@click.option("--plot", help="Save its plot as .png, .pdf or .svg.", **_FILE)
@click.option(
    "--plot-against",
    type=click.Choice(["frequency", "period", "size"]),
    help="The plot's horizontal axis.  [default: frequency]",
)
@click.option("--extract/--no-extract", default=True, help="List the oscillations.  [default: yes]")
@click.option("--components", help="Save the oscillations as .nc, .csv or .json.", **_FILE)
@click.option("--plot-components", help="Save a plot of the oscillations.", **_FILE)
def command(
    output: str | None,
    plot: str | None,
    plot_against: str | None,
    extract: bool,
    components: str | None,
    plot_components: str | None,
    **options: Any,
) -> None:
    """Test a series, or each series of a netCDF field, for oscillations.

    FILE is text, xlsx or netCDF; - reads standard input. `mcssa plugins` lists the names that
    --noise, --basis, --statistic and --correction take.
    """
    import mcssa_framework as mc
    from mcssa_framework._results.saving import data_format

    wants_components = bool(components or plot_components)
    if wants_components and not extract:
        raise click.UsageError("--no-extract leaves no components to save or plot.")
    if plot_against and not plot:
        raise click.UsageError("--plot-against needs --plot FILE.")
    check_outputs([output, plot, components, plot_components], options["file"])
    for path in filter(None, (output, components)):
        data_format(path)
    for path in filter(None, (plot, plot_components)):
        figure_format(path)

    x = load_input(options)
    with workers_from(options):
        if x.ndim > 1:
            if wants_components or plot_against:
                raise InputError(
                    "--components, --plot-components and --plot-against are for one series, and "
                    "this is a field. Leave them out."
                )
            from mcssa_framework._cli.field import run

            options["dim"] = options["dim"] or "time"
            _report(run(x, options.pop("window"), options), output, plot)
            return
        result = mc.detect(x, **options)
        _report(result, output, plot, x=plot_against or "frequency")
        if wants_components or (extract and result.reject):
            found = mc.extract(x, result, workers=options["workers"], progress=options["progress"])
            click.echo()
            _report(found, components, plot_components)


def _report(result: "xr.Dataset", output: str | None, plot: str | None, **style: Any) -> None:
    from mcssa_framework._results.saving import save

    # These warnings went to standard error when they arose.
    click.echo(result.assign_attrs(warnings="[]").mcssa.summary())
    if output:
        save(result, output)
        click.echo(f"Wrote {output}", err=True)
    if plot:
        import matplotlib

        matplotlib.use("Agg")
        save_figure(result.mcssa.plot(**style).figure, plot)
        click.echo(f"Wrote {plot}", err=True)

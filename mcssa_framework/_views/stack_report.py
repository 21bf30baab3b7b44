"""The report of an analysis of many records."""

import xarray as xr

from mcssa_framework._engine.options import ANALYSE_OPTIONS
from mcssa_framework._io.writing import PathLike
from mcssa_framework._views import stack, stack_figure
from mcssa_framework._views.repeat import given_options
from mcssa_framework._views.report import Answer, Section, picture, python_call, write
from mcssa_framework._views.stack_methods import methods
from mcssa_framework._views.words import counted


def report(result: xr.Dataset, path: PathLike) -> None:
    result = stack.whole(result, "report()")
    attrs, sizes = result.attrs, result.n_values.where(result.n_values > 0)
    drawn = picture(
        lambda figure: stack_figure.plot(result, figure.subplots()),
        stack_figure.size(result),
        "The periods that were found in each record",
        "The periods in each record, with their 95% intervals.",
    )
    answer = Answer(
        verdict=stack.verdict(result),
        warnings=[],
        listings=[Section("Confirmed", stack.cells(result))],
        pictures=[drawn],
        findings=list(stack.findings(result)),
    )
    given = {name: attrs[name] for name in ("dim", "by") if attrs[name]}
    given |= given_options(attrs, {k: v for k, v in ANALYSE_OPTIONS.items() if k != "compare"})
    records = counted(attrs["n_records"], "record")
    write(
        path,
        attrs | {"series_name": records},
        answer,
        methods=methods(result),
        call=python_call("analyse", given, attrs),
        read=[f"{records}, of {float(sizes.min()):.0f} to {float(sizes.max()):.0f} values."],
    )

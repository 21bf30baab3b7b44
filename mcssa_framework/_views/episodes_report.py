"""The report of `episodes`."""

import xarray as xr

from mcssa_framework._engine.options import EPISODES_OPTIONS
from mcssa_framework._io.writing import PathLike
from mcssa_framework._results.settings import recorded_texts
from mcssa_framework._views import episodes, episodes_figure
from mcssa_framework._views.episodes_methods import methods
from mcssa_framework._views.repeat import given_options
from mcssa_framework._views.report import Answer, Section, picture, python_call, write


def report(result: xr.Dataset, path: PathLike) -> None:
    attrs = episodes.whole(result, "report()").attrs
    drawn = picture(
        lambda figure: episodes_figure.plot(result, figure),
        episodes_figure.SIZE,
        "The record, above its amplitude by period and time",
        "Above, the record without its trend and known cycles. Below, its local amplitude. Noise "
        "is usually largest at long periods, so only the outlined parts stand out from it.",
    )
    answer = Answer(
        verdict=episodes.verdict(result),
        warnings=recorded_texts(attrs, "warnings"),
        listings=[Section("Episodes", episodes.cells(result))],
        pictures=[drawn],
        findings=list(episodes.findings(result)),
    )
    call = python_call("episodes", given_options(attrs, EPISODES_OPTIONS), attrs)
    write(path, attrs, answer, methods=methods(result), call=call)

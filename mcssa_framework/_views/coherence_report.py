"""The report of `coherence`."""

import xarray as xr

from mcssa_framework._engine.options import COHERENCE_OPTIONS
from mcssa_framework._io.writing import PathLike
from mcssa_framework._results.settings import recorded_texts
from mcssa_framework._views import coherence, coherence_figure
from mcssa_framework._views.coherence_methods import methods
from mcssa_framework._views.repeat import given_options
from mcssa_framework._views.report import Answer, Section, picture, python_call, write
from mcssa_framework._views.words import describe_series


def report(result: xr.Dataset, path: PathLike) -> None:
    attrs = coherence.whole(result, "report()").attrs
    drawn = picture(
        lambda figure: coherence_figure.plot(result, figure),
        coherence_figure.SIZE,
        "The two records, above their coherence by period",
        "Above, the records without their trends and known cycles. Below, their coherence over "
        f"{attrs['shown_bins']} Fourier frequencies. The test also takes narrower and wider bands.",
    )
    answer = Answer(
        verdict=coherence.verdict(result),
        warnings=recorded_texts(attrs, "warnings"),
        listings=[Section("Coherent bands", coherence.cells(result))],
        pictures=[drawn],
        findings=list(coherence.findings(result)),
    )
    write(
        path,
        attrs | {"series_name": " and ".join(coherence.names(result))},
        answer,
        methods=methods(result),
        call=python_call("coherence", given_options(attrs, COHERENCE_OPTIONS), attrs, "x, y"),
        read=[describe_series(own) for _, own in coherence.each_record(result)],
    )

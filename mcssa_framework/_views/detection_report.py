"""The report of `detect`, for one series or for channels."""

import xarray as xr

from mcssa_framework._io.writing import PathLike
from mcssa_framework._results.detection import single_run
from mcssa_framework._results.extraction import as_list
from mcssa_framework._views import (
    detection,
    detection_figure,
    detection_methods,
    doubts,
    extraction,
    extraction_methods,
    extraction_report,
)
from mcssa_framework._views.joint import overview
from mcssa_framework._views.repeat import detect_call
from mcssa_framework._views.report import Answer, Section, picture, write


def report(result: xr.Dataset, path: PathLike, oscillations: xr.Dataset | None = None) -> None:
    """`oscillations` is the result of `extract`, if the page is to show that too."""
    result = single_run(result, "report()")
    spectrum = picture(
        lambda figure: detection_figure.plot(result, figure.subplots(), oscillations=oscillations),
        (7.2, 4.4),
        "Each vector's contribution against the noise's prediction interval",
        "Each vector's contribution, at its frequency. One outside its interval is significant.",
    )
    listings, pictures = [], [spectrum]
    findings = detection.unconfirmed(result, oscillations)
    if oscillations is None:
        methods = detection_methods.methods(result)
    else:
        oscillations = as_list(oscillations, "report()")
        result = result.assign_attrs(warnings=oscillations.attrs["warnings"])
        methods = extraction_methods.methods(oscillations)
        listings.append(extraction_report.listing(oscillations))
        pictures += extraction_report.pictures(oscillations)
        findings += extraction.without_a_row(overview(oscillations))
    if result.significant.any():
        cells, more = detection.significant_vectors(result)
        note = "One oscillation can make several neighbouring vectors significant."
        listings.append(Section("Significant vectors", cells, f"{more} {note}".lstrip()))
    answer = Answer(
        verdict=detection.verdict(result),
        warnings=doubts.warnings(result),
        listings=listings,
        pictures=pictures,
        findings=[*findings, *detection.settings(result)],
    )
    call = detect_call(result.attrs, extract=oscillations is not None)
    write(path, result.attrs, answer, methods=methods, call=call)

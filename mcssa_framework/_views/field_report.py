"""The report of a field."""

import xarray as xr

from mcssa_framework._io.writing import PathLike
from mcssa_framework._results.field import is_cell, maps_of, tested_cell
from mcssa_framework._views import detection_report, field, field_figure
from mcssa_framework._views.field_methods import methods
from mcssa_framework._views.repeat import detect_call
from mcssa_framework._views.report import Answer, Section, picture, write


def report(result: xr.Dataset, path: PathLike) -> None:
    if is_cell(result, "report()"):
        detection_report.report(tested_cell(result, "report()"), path)
        return
    maps = maps_of(result, "report()")
    attrs, listings, pictures = maps.attrs, [], []
    if field.significant_cells(maps).any():
        cells, more, note = field.dominant_periods(maps)
        listings.append(Section("Significant cells", cells, f"{more} {note}".lstrip()))
    if maps.status.squeeze().ndim <= 2:
        pictures.append(
            picture(
                lambda figure: field_figure.plot(maps, figure.subplots()),
                (7.2, 4.6),
                "The significant cells and their periods",
                "Each significant cell, with the period of its most significant vector.",
            )
        )
    answer = Answer(
        verdict=field.verdict(maps),
        warnings=list(field.warnings(maps)),
        listings=listings,
        pictures=pictures,
        findings=field.settings(maps),
    )
    call = detect_call(attrs)
    if "field_significant" in maps:
        options = f"alpha={attrs['field_alpha']:g}, method={attrs['field_method']!r}"
        call += f"\nresult = mc.field_significance(result, {options})"
    write(path, attrs, answer, methods=methods(maps), call=call, read=field.read(maps))

"""The report of `extract`."""

import xarray as xr

from mcssa_framework._io.writing import PathLike
from mcssa_framework._results.extraction import as_list
from mcssa_framework._results.settings import recorded_plan
from mcssa_framework._views import doubts, extraction, extraction_figure
from mcssa_framework._views.extraction_methods import methods
from mcssa_framework._views.joint import channel_dims, overview
from mcssa_framework._views.repeat import detect_call
from mcssa_framework._views.report import MOST_HARMONICS, Answer, Picture, Section, picture, write
from mcssa_framework._views.words import counted, describe_test


def report(result: xr.Dataset, path: PathLike) -> None:
    result = as_list(result, "report()")
    findings = [doubts.unconfirmed(result)] if extraction.has_unconfirmed(result) else []
    answer = Answer(
        verdict=_verdict(result),
        warnings=doubts.warnings(result),
        listings=[listing(result)],
        pictures=pictures(result),
        findings=[
            *findings,
            *extraction.about_rows(overview(result)),
            *extraction.without_a_row(overview(result)),
            describe_test(result.attrs),
        ],
    )
    call = detect_call(result.attrs, extract=True)
    write(path, result.attrs, answer, methods=methods(result), call=call)


def _verdict(result: xr.Dataset) -> str:
    count, noise = result.sizes["oscillation"], recorded_plan(result.attrs).noise.name
    text = extraction.selection(result)
    if not text:
        found = counted(count, "oscillation") if count else "no oscillation"
        text = f"The test against {noise} noise found {found}."
    if count and doubts.was_checked(result):
        text += f" Confirmed against a smooth spectrum: {int(result.confirmed.sum())} of {count}."
    return text


def listing(result: xr.Dataset) -> Section:
    return Section("Oscillations", extraction.cells(overview(result), MOST_HARMONICS))


def pictures(result: xr.Dataset) -> list[Picture]:
    one = overview(result)
    where = f"The channel {one.attrs['shown_channel']}" if channel_dims(result) else "The record"
    caption = f"{where} minus the background that the test removed."
    if count := result.sizes["oscillation"]:
        caption += " The signal is the sum of the oscillations, which follow on the same scale."
    series = picture(
        lambda figure: extraction_figure.plot(one, figure.subplots()),
        extraction_figure.size(count),
        "The record and its oscillations over time",
        caption,
    )
    return [series, *patterns(result)]


def patterns(result: xr.Dataset) -> list[Picture]:
    """Of the first oscillation, where there is one and its channels can be drawn."""
    if not (0 < len(channel_dims(result)) < 3 and result.sizes["oscillation"]):
        return []
    pattern = picture(
        lambda figure: extraction_figure.plot(result, figure.subplots(1, 2), show="pattern"),
        (8, 3.6),
        "The first oscillation's amplitude and phase in each channel",
        "The first oscillation in each channel. The tables give each row's amplitude and variance "
        "in the channel of which it explains most.",
    )
    return [pattern]

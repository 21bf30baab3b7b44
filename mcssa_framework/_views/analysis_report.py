"""The report of `analyse`, and its top alone for a notebook."""

import numpy as np
import xarray as xr

from mcssa_framework._engine.options import ANALYSE_OPTIONS
from mcssa_framework._io.writing import PathLike
from mcssa_framework._results.settings import is_uneven, recorded_texts
from mcssa_framework._views import (
    analysis,
    analysis_figure,
    format_1,
    sampling_figure,
    strength_figure,
)
from mcssa_framework._views.analysis_methods import methods
from mcssa_framework._views.extraction import table
from mcssa_framework._views.extraction_report import patterns
from mcssa_framework._views.joint import overview
from mcssa_framework._views.periods import PeriodColumn
from mcssa_framework._views.repeat import given_options
from mcssa_framework._views.report import (
    MOST_HARMONICS,
    PAGES,
    Answer,
    Picture,
    Section,
    picture,
    python_call,
    write,
)
from mcssa_framework._views.words import Cells, p_text


def report(result: xr.Dataset, path: PathLike) -> None:
    result = analysis.whole(result, "report()")
    answer, result = _answer(result), overview(result)
    bic = [
        [analysis.null_in_words(result, str(row["null"].item())), f"{float(row):.1f}"]
        for row in result.bic.dropna("null")
    ]
    checks = picture(
        lambda figure: analysis_figure.draw_checks(result, figure),
        (7.2, 4.6),
        "The whitened noise over time, its autocorrelation, and its quantiles",
        "The record without its oscillations, whitened by the null. If that "
        "fits, about 95% of the autocorrelations lie in the band (Ljung-Box p = "
        f"{float(result.p_misfit):.2g}). The test allows for outliers and for a changing variance.",
    )
    write(
        path,
        result.attrs,
        answer,
        methods=methods(result),
        call=_call(result),
        template="analysis.html",
        noise=result.attrs["noise"],
        other_tests=_other_tests(result),
        nulls=(["noise", "BIC above the best"], bic),
        checks=checks,
    )


def html(result: xr.Dataset) -> str:
    answer = _answer(analysis.whole(result, "A notebook"))
    return PAGES.get_template("answer.html").render(answer=answer)


def _answer(result: xr.Dataset) -> Answer:
    one = overview(result)
    spectrum = picture(
        lambda figure: analysis_figure.plot(one, figure),
        analysis_figure.SIZE,
        "The record with its trend and oscillations, and its spectrum against the noise's",
        "(a) The record. (b) Its spectrum, the noise that was fitted to it, and each oscillation.",
    )
    return Answer(
        verdict=analysis.verdict(one),
        warnings=recorded_texts(one.attrs, "warnings"),
        listings=[Section(*each) for each in analysis.listings(one, MOST_HARMONICS)],
        pictures=[spectrum, *patterns(result), *_strength(one), *_sampling(one)],
        findings=list(analysis.findings(one)),
    )


def _strength(result: xr.Dataset) -> list[Picture]:
    if not strength_figure.rows_shown(result):
        return []
    drawn = picture(
        lambda figure: strength_figure.draw(result, figure),
        strength_figure.size(result),
        "The amplitude of each confirmed oscillation through time",
        "The amplitude of each confirmed oscillation through time, with its 95% band at each time.",
    )
    return [drawn]


def _sampling(result: xr.Dataset) -> list[Picture]:
    if not is_uneven(result.attrs):
        return []
    drawn = picture(
        lambda figure: sampling_figure.draw(result, figure),
        sampling_figure.size(result),
        "The spectrum of the sample times, and the record folded at each steady period",
        "The spectrum of the sample times. A high peak there gives each oscillation aliases, at "
        "the sum and the difference of the two frequencies. Below it, the record is folded at any "
        "steady period, without its trend and its other oscillations.",
    )
    return [drawn]


def _other_tests(result: xr.Dataset) -> Cells:
    main = result.isel(oscillation=result.harmonic_of.values < 0)
    column = PeriodColumn(main.period.values, result.attrs)
    header = [column.heading, *map(str, result["null"].values)]
    header += [f"window {window}" for window in result["window"].values]
    p_values = np.hstack(
        [main[name].transpose("oscillation", ...) for name in ("p_by_null", "p_by_window")]
    )
    return header, [
        [
            column.period(row),
            *("" if np.isnan(p) else p_text(p, result.attrs["alpha"]) for p in each),
        ]
        for row, each in zip(table(main).itertuples(), p_values, strict=True)
    ]


def _call(result: xr.Dataset) -> str:
    given = given_options(result.attrs, ANALYSE_OPTIONS)
    if format_1.applies(result.attrs):
        given = {k: v for k, v in given.items() if k not in ("statistic", "window", "compare")}
    return python_call("analyse", given, result.attrs)

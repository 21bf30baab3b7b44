"""The methods paragraph of an analysis of many records."""

import xarray as xr

from mcssa_framework._results.settings import recorded_plan, recorded_second_null, recorded_texts
from mcssa_framework._views import methods as shared
from mcssa_framework._views.analysis import null_in_words
from mcssa_framework._views.extraction_methods import MODEL
from mcssa_framework._views.stack import whole
from mcssa_framework._views.words import band_text, counted, listed, removed_text


def methods(result: xr.Dataset) -> str:
    attrs = whole(result, "methods()").attrs
    plan, where = recorded_plan(attrs), "all frequencies"
    if names := recorded_texts(attrs, "periods"):
        where = f"{listed(names)}, which were fixed beforehand,"
    elif plan.band:
        where = band_text(attrs)
    calendar = "cycles" in recorded_texts(attrs, "chosen")
    removed = [
        removed_text(attrs, () if calendar else None),
        "any cycles of the calendar" * calendar,
    ]
    sentences = [
        f"We tested {counted(attrs['n_tested'], 'record')} for oscillations, each alone, by Monte "
        "Carlo singular spectrum analysis (Allen and Smith 1996; Golyandina 2023).",
        f"From each we removed {listed([*filter(None, removed)]) or 'nothing'}. Each {MODEL}",
        shared.null_hypothesis(attrs),
        f"The statistic was {shared.component(attrs, 'statistic')}. It was compared with its "
        f"largest value over {where} in each surrogate. Surrogates were drawn until five exceeded "
        f"the record, or up to {max(int(result.surrogates.max()), plan.n_surrogates)} (Besag and "
        "Clifford 1991).",
    ]
    if not attrs["peak_free"]:
        second = null_in_words(result, recorded_second_null(attrs))
        sentences.append(f"A finding had the larger of that p-value and the one against {second}.")
    sentences.append(
        f"The false discovery rate across the records was held to {plan.alpha:g} (Benjamini and "
        "Hochberg 1995). Within a record, the level was that times the share of records "
        "discovered (Benjamini and Bogomolov 2014)."
    )
    return shared.with_references([*sentences, shared.software(attrs)])

"""The methods paragraph of a field."""

import xarray as xr

from mcssa_framework._results.field import is_cell, maps_of, tested_cell
from mcssa_framework._views import detection_methods, field
from mcssa_framework._views import methods as shared
from mcssa_framework._views.words import counted

_CITATIONS = {"fdr-bh": "Benjamini and Hochberg 1995", "fdr-by": "Benjamini and Yekutieli 2001"}


def methods(result: xr.Dataset) -> str:
    if is_cell(result, "methods()"):
        return detection_methods.methods(tested_cell(result, "methods()"))
    maps = maps_of(result, "methods()")
    attrs, cells = maps.attrs, counted(field.count_tested(maps), "cell")
    sentences = [shared.record(attrs, f"{cells} of a field one by one"), shared.removed(attrs)]
    if gappy := field.count_with_gaps(maps):
        sentences += [
            f"Values were missing in {counted(gappy, 'cell')}; any missing ends were trimmed.",
            shared.GAPS,
        ]
    sentences += detection_methods.the_test(attrs)
    if sharing := field.count_shared(maps):
        sentences.append(
            f"Cells of like noise shared one set of at least {attrs['n_surrogates']} surrogates, "
            f"to whose noise each was matched; this applied to {counted(sharing, 'cell')}."
        )
    sentences += [detection_methods.cross_check(maps), _across_cells(maps), shared.software(attrs)]
    return shared.with_references(sentences)


def _across_cells(maps: xr.Dataset) -> str:
    if "field_significant" not in maps:
        return "No allowance was made for the number of cells."
    both = ", for significant and for confirmed cells alike" if "field_confirmed" in maps else ""
    return (
        f"Across {counted(int(maps.field_size.max()), 'cell')}, the false discovery rate was set "
        f"to {maps.attrs['field_alpha']:g} ({_CITATIONS[maps.attrs['field_method']]}){both}."
    )

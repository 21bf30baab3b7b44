"""The methods paragraph of `coherence`."""

import xarray as xr

from mcssa_framework._views import methods as shared
from mcssa_framework._views.coherence import each_record, searched, shared_time, whole
from mcssa_framework._views.extraction_methods import MODEL
from mcssa_framework._views.words import removed_text


def methods(result: xr.Dataset) -> str:
    attrs = whole(result, "methods()").attrs
    records = list(each_record(result))
    first, second = (f"{name} ({shared.size(own)})" for name, own in records)
    sentences = [f"We tested whether {first} and {second} are coherent, {shared_time(result)}."]
    sentences += [
        f"From {name} we removed {removed_text(own) or 'nothing'}." for name, own in records
    ]
    test = (
        f"Each was whitened by its whole model, and their squared coherence was taken at "
        f"{searched(result)}, in bands of five and more Fourier frequencies. It was "
        f"compared with its largest value in each of {attrs['n_surrogates']} surrogates, in which "
        "the whitened values of the second record had random signs, at the family-wise level "
        f"{attrs['alpha']:g}. Steady cycles that both had were left out. Lags and their 95% "
        "intervals come from the phase of the cross-spectrum."
    )
    return shared.with_references(
        [*sentences, f"Each record {MODEL}", test, shared.software(attrs)]
    )

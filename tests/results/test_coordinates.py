import numpy as np
import pytest
import xarray as xr

import mcssa_framework as mc
from helpers import red_noise, wave


@pytest.mark.parametrize("place", ["attrs", "encoding"])
def test_saved_results_name_no_absent_variable(tmp_path, place):
    values = np.stack([red_noise(80, seed=seed) + wave(80, 0.2, 3) for seed in (0, 1)])
    field = xr.DataArray(values, {"lat": [0.0, 5.0], "time": np.arange(80.0)})
    for name in field.dims:
        field[name].attrs["long_name"] = name
        getattr(field[name], place)["bounds"] = f"{name}_bnds"
    options = {"window": 10, "n_surrogates": 39, "rng": 0}
    for name, result in (
        ("lat", mc.detect(field, dim="time", **options)),
        ("time", mc.extract(field[0], mc.detect(field[0], **options))),
        ("time", mc.decompose(field[0], 10)),
    ):
        result.to_netcdf(tmp_path / "a.nc")
        saved = xr.load_dataset(tmp_path / "a.nc", decode_cf=False)[name].attrs
        assert "bounds" not in saved
        assert saved["long_name"] == name
        assert getattr(field[name], place)["bounds"] == f"{name}_bnds"

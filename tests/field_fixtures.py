"""A small field, a quick way to test it, and its result."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcssa_framework as mc


@pytest.fixture(scope="session")
def field():
    """Ten years of red noise on 3 x 4 cells: one of land, one with gaps, two with a cycle."""
    n = 120
    values = np.random.default_rng(0).normal(size=(n, 3, 4))
    for t in range(1, n):
        values[t] += 0.5 * values[t - 1]
    values[:, 2, 2:] += 3 * np.sin(2 * np.pi * np.arange(n)[:, None] / [6, 12])
    values[:, 0, 0] = np.nan
    values[[0, 1, 2, 50, 51, -1], 0, 1] = np.nan
    coords = {
        "time": pd.date_range("1990", periods=n, freq="MS"),
        "lat": ("lat", [-10.0, 0.0, 10.0], {"units": "degrees_north"}),
        "lon": [0.0, 20.0, 40.0, 60.0],
        "area": (("lat", "lon"), np.arange(12.0).reshape(3, 4)),
        "basin": ("lon", list("abcd")),
        "month": ("time", np.arange(n) % 12),
        "depth": 5.0,
    }
    return xr.DataArray(values, coords, ("time", "lat", "lon"), "sst", {"units": "K"})


@pytest.fixture(scope="session")
def run():
    def detect(x, window=24, **options):
        defaults = {"dim": "time", "n_surrogates": 39, "rng": 1, "workers": 1}
        return mc.detect(x, window, **defaults | options)

    return detect


@pytest.fixture(scope="session")
def result(field, run):
    return run(field)

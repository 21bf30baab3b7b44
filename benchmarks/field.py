"""Time per cell and peak memory of a field: python benchmarks/field.py

Time: the default test on every cell, against single calls on a sample of the same cells, half of
them before and half after each run of the field. The ratio is of CPU time, on one thread.
Memory: a fresh process for each chunk size writes the lazy result of a lazy field to netCDF.
"""

import argparse
import multiprocessing
import tempfile
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import mcssa_framework as mc

TARGET = 1.3
SINGLE_CALLS = 50


def red_field(lon: int, lat: int, months: int, side: int) -> xr.DataArray:
    """Red noise that is made on demand, in chunks of `side` by `side` cells."""
    white = da.random.default_rng(0).normal(size=(lat, lon, months), chunks=(side, side, -1))
    red = white.map_blocks(partial(lfilter, [1], [1, -0.7]), meta=np.empty((0, 0, 0)))
    dates = pd.date_range("1970", periods=months, freq="MS")
    return xr.DataArray(red, {"time": dates}, ("lat", "lon", "time"))


def seconds(work) -> np.ndarray:
    """CPU and wall time."""
    cpu, wall = time.process_time(), time.perf_counter()
    work()
    return np.array([time.process_time() - cpu, time.perf_counter() - wall])


def report_time(args: argparse.Namespace) -> None:
    field = red_field(args.lon, args.lat, args.months, 12).compute()
    test = partial(mc.detect, n_surrogates=args.surrogates, rng=0, progress=False)
    n_cells = args.lon * args.lat
    picked = np.linspace(0, n_cells - 1, min(SINGLE_CALLS, n_cells)).astype(int)
    sample = [field[divmod(index, args.lon)] for index in picked]
    chunked = field.chunk(lat=6, lon=6)

    def singles() -> np.ndarray:
        return seconds(lambda: [test(series, workers=1) for series in sample]) / len(sample)

    test(chunked[:1, :1], dim="time").compute()  # Imports are not timed.
    runs = {
        "NumPy, one thread": lambda: test(field, dim="time", workers=1),
        "Dask, one thread": lambda: test(chunked, dim="time").compute(scheduler="sync"),
        "NumPy, all cores": lambda: test(field, dim="time"),
    }
    print(f"{'ms a cell':20}{'CPU':>8}{'wall':>8}{'single':>8}{'ratio':>8}")
    before = singles()
    for label, work in runs.items():
        cpu, wall = 1e3 * seconds(work) / n_cells
        after = singles()
        single, before = 1e3 * (before[0] + after[0]) / 2, after
        verdict = f"  target {TARGET}: {'met' if cpu <= TARGET * single else 'MISSED'}"
        row = f"{label:20}{cpu:8.1f}{wall:8.1f}{single:8.1f}{cpu / single:8.2f}"
        print(row + verdict * label.endswith("one thread"))


def peak_megabytes(lon: int, lat: int, months: int, side: int) -> tuple[float, float]:
    """The most that was allocated at once, and the size of the field with its result."""
    warnings.simplefilter("ignore", mc.MCSSAWarning)
    # The surrogates of one cell are dropped before the next, so a few show the same growth.
    test = partial(mc.detect, dim="time", n_surrogates=19, rng=0)

    def write(field: xr.DataArray) -> int:
        result = test(field)
        with tempfile.TemporaryDirectory() as folder:
            result.to_netcdf(Path(folder, "result.nc"), compute=False).compute(scheduler="sync")
        return field.nbytes + result.nbytes

    write(red_field(1, 1, months, 1))
    tracemalloc.start()
    size = write(red_field(lon, lat, months, side))
    return tracemalloc.get_traced_memory()[1] / 1e6, size / 1e6


def report_memory(args: argparse.Namespace) -> None:
    print(f"\n{'field':>10}{'chunk':>10}{'data and result, MB':>22}{'peak allocated, MB':>21}")
    cases = [(args.lon, side) for side in args.chunks] + [(args.lon // 2, args.chunks[0])]
    for lon, side in cases:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            peak, size = fresh.submit(peak_megabytes, lon, args.lat, args.months, side).result()
        chunk = f"{min(side, lon)} x {min(side, args.lat)}"
        print(f"{f'{lon} x {args.lat}':>10}{chunk:>10}{size:22.1f}{peak:21.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lon", type=int, default=72)
    parser.add_argument("--lat", type=int, default=36)
    parser.add_argument("--months", type=int, default=600)
    parser.add_argument("--surrogates", type=int, default=999)
    parser.add_argument("--chunks", type=int, nargs="+", default=[9, 18, 72], help="cells a side")
    parser.add_argument("--only", choices=["time", "memory"])
    args = parser.parse_args()

    warnings.simplefilter("ignore", mc.MCSSAWarning)
    print(f"{args.lon} x {args.lat} cells, {args.months} months, {args.surrogates} surrogates\n")
    if args.only != "memory":
        report_time(args)
    if args.only != "time":
        report_memory(args)


if __name__ == "__main__":
    main()

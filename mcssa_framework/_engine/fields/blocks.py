"""Split a field into blocks of cells, and run them now or as a Dask graph."""

import itertools
import math
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcssa_framework._base.memory import require_memory
from mcssa_framework._base.parallel import (
    Workers,
    in_order,
    shown,
)
from mcssa_framework._base.parcel import Parcel
from mcssa_framework._engine.fields.cells import Job, Remarks, run_block, run_chunk

Region: TypeAlias = tuple[range, ...]

_BLOCK_BYTES = 2**26  # The most that is read at once, or that a Dask task holds.
_CELLS_PER_TASK = 16
_TASKS_AHEAD = 1024  # Enough to keep a large cluster busy.
_FEWEST_CELLS_PER_CHUNK = 256  # Where we choose chunks: fewer would only swell the graph.


def _shape_within(shape: Sequence[int], cells: int) -> list[int]:
    """A block of at most `cells`, in whole rows if they fit, that divides `shape` evenly."""
    sizes = []
    for size in reversed(shape):
        sizes.append(math.ceil(size / math.ceil(size / max(cells, 1))))
        cells //= sizes[-1]
    return sizes[::-1]


def _split(region: Region, cells: int) -> list[Region]:
    sizes = _shape_within([len(along) for along in region], cells)
    pieces = (
        [along[start : start + size] for start in range(0, len(along), size)]
        for along, size in zip(region, sizes, strict=True)
    )
    return list(itertools.product(*pieces))


def _slices(region: Region, within: Region) -> tuple[slice, ...]:
    return tuple(
        slice(along.start - outer.start, along.stop - outer.start)
        for along, outer in zip(region, within, strict=True)
    )


def _cells_that_fit(job: Job, field: xr.Variable, n_times: int) -> int:
    return max(_BLOCK_BYTES // max(n_times * field.dtype.itemsize, job.blank.itemsize), 1)


def run_lazily(job: Job, field: xr.Variable, dim: str) -> dict[str, Any]:
    """The result's variables as Dask arrays, over `job.dims` and then their own dimensions."""
    import dask.array as da

    data = field.transpose(*job.dims, dim).data
    shape, n_times = data.chunksize[:-1], data.shape[-1]
    # Joining the chunks of time must not make a chunk much larger than the user's.
    cells = max(math.prod(data.chunksize) // n_times, _FEWEST_CELLS_PER_CHUNK)
    sizes = _shape_within(shape, min(cells, _cells_that_fit(job, field, n_times)))
    smaller = {axis: size for axis, size in enumerate(sizes) if size < shape[axis]}
    data = data.rechunk(smaller | {len(shape): -1})

    axes = tuple(range(len(shape)))
    places = [(da.arange(data.shape[i], chunks=(data.chunks[i],)), (i,)) for i in axes]
    records = da.blockwise(  # type: ignore[no-untyped-call]
        partial(run_chunk, Parcel(job)),
        axes,
        data,
        (*axes, len(axes)),
        *itertools.chain.from_iterable(places),
        concatenate=True,
        name=f"mcssa-detect-{uuid.uuid4().hex}",  # Components need not be hashable.
        meta=np.empty((0,) * len(axes), job.blank.dtype),
    )
    # A view would keep the whole record alive for as long as one small variable is.
    return {name: records[name].map_blocks(np.copy) for name in job.blank.dtype.names or ()}


def run_now(
    job: Job, field: xr.Variable, dim: str, workers: Workers, progress: bool | None
) -> tuple[dict[str, Any], Remarks]:
    """The same variables as NumPy arrays. A field that is still on disk is read in slabs."""
    whole = tuple(range(field.sizes[name]) for name in job.dims)
    shape = tuple(map(len, whole))
    require_memory(
        math.prod(shape) * job.blank.itemsize,
        f"The result for {math.prod(shape):,} cells",
        "Reduce window, leave keep_surrogates off, or chunk the field with Dask and write the "
        "lazy result with to_netcdf.",
    )
    arrays = {
        name: np.empty(shape + job.blank[name].shape, job.blank[name].dtype)
        for name in job.blank.dtype.names or ()
    }
    fit = _cells_that_fit(job, field, field.sizes[dim])
    cells = 1 if job.plan.calibrate else min(_CELLS_PER_TASK, max(math.prod(shape) // 64, 1))
    slabs = {slab: _split(slab, cells) for slab in _split(whole, fit)}

    def tasks() -> Iterator[tuple[NDArray[Any], Region]]:
        for slab, blocks in slabs.items():
            part = field.isel(dict(zip(job.dims, _slices(slab, whole), strict=True))).compute()
            values = part.transpose(*job.dims, dim).values
            for block in blocks:
                yield values[_slices(block, slab)].copy(), block

    blocks, remarks = list(itertools.chain.from_iterable(slabs.values())), []
    ahead = min(max(fit // cells, 1), _TASKS_AHEAD)
    with closing(in_order(partial(run_block, Parcel(job)), tasks(), workers, ahead)) as outcomes:
        for block in shown(blocks, len(blocks), progress, "Cells"):
            records, said = next(outcomes)
            remarks += said
            for name, array in arrays.items():
                array[_slices(block, whole)] = records[name]
    return arrays, remarks

"""Split a field into blocks of cells."""

import itertools
import math
from collections.abc import Sequence
from typing import TypeAlias

from mcssa_framework._engine.fields.cells import Job

Region: TypeAlias = tuple[range, ...]

_BLOCK_BYTES = 2**26  # The most that is read at once, or that a Dask task holds.
_TILE_VALUES = 2**20
_TILES = 8  # So that a small field still has work for several cores...
_SMALLEST_TILE = 128  # ...unless the batches would become too small.


def shape_within(shape: Sequence[int], cells: int) -> list[int]:
    """A block of at most `cells`, in whole rows if they fit, that divides `shape` evenly."""
    sizes = []
    for size in reversed(shape):
        sizes.append(math.ceil(size / math.ceil(size / max(cells, 1))))
        cells //= sizes[-1]
    return sizes[::-1]


def tile_shape(job: Job, shape: Sequence[int], n_times: int) -> list[int]:
    """The blocks in which cells that share are batched, as near to square as may be.

    The rounding of a batch can depend on what else is in it, so tiles ignore the input's chunks.
    """
    cells = min(_TILE_VALUES // n_times, max(math.prod(shape) // _TILES, _SMALLEST_TILE))
    cells, sizes = min(cells, cells_that_fit(job, 8 * n_times)), list(shape)
    for done, axis in enumerate(sorted(range(len(shape)), key=lambda axis: shape[axis])):
        (sizes[axis],) = shape_within([shape[axis]], int(cells ** (1 / (len(shape) - done))))
        cells //= sizes[axis]
    return sizes


def split(region: Region, sizes: Sequence[int]) -> list[Region]:
    pieces = (
        [along[start : start + size] for start in range(0, len(along), size)]
        for along, size in zip(region, sizes, strict=True)
    )
    return list(itertools.product(*pieces))


def slices(region: Region, within: Region) -> tuple[slice, ...]:
    return tuple(
        slice(along.start - outer.start, along.stop - outer.start)
        for along, outer in zip(region, within, strict=True)
    )


def cells_that_fit(job: Job, bytes_a_cell: int) -> int:
    return max(_BLOCK_BYTES // max(bytes_a_cell, job.blank.itemsize), 1)

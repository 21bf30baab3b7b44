"""Which family of noise suits a record best: rising or falling, and after which filter."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import optimize

from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics.model.filters import EdgeFilter, Filter, MovingAverage
from mcssa_framework._numerics.model.noise import Family, Noise
from mcssa_framework._numerics.model.selection import family_price
from mcssa_framework._numerics.model.whittle import Whittle

_LONGEST_MEAN = 37  # Three years of months, centred.
_FEWEST_VALUES = 48  # For a filter to show, with 8 for each point of a running mean.
_EDGES = (
    ("Gaussian", 10),
    ("low-pass", 4),
    ("low-pass", 8),
    ("low-pass", 16),
    ("high-pass", 2),
    ("high-pass", 4),
    ("high-pass", 8),
)


def _filters(span: float) -> Iterator[Filter]:
    yield MovingAverage(2, passes=2)
    yield from map(MovingAverage, range(2, min(_LONGEST_MEAN, int(span) // 8) + 1))
    lowest = max(6 / span, 0.002)
    for cutoff in np.geomspace(0.4, lowest, int(np.log2(0.4 / lowest)) + 2).tolist():
        yield from (EdgeFilter(kind, order, cutoff) for kind, order in _EDGES)


def best_family(whittle: Whittle, power: FloatArray, *, filters: bool) -> tuple[Noise, float]:
    """The best noise of another family than the present one, and what it gains beyond its price."""
    own, sampling = whittle.family, whittle.sampling
    assert own is not None

    def cost(family: Family) -> float:
        return whittle.fit(power, family).deviance + family_price(family)

    def with_best_cutoff(family: Family) -> Family:
        if not isinstance(edge := family.filter, EdgeFilter):
            return family

        def at(log: float) -> Family:
            return replace(family, filter=replace(edge, cutoff=float(np.exp(log))))

        bounds = np.log([edge.cutoff / 2, min(2 * edge.cutoff, 0.47)])
        found = optimize.minimize_scalar(
            lambda log: cost(at(log)), bounds=bounds, options={"xatol": 0.005}
        )
        return at(found.x)

    others = [replace(own, rising=not own.rising)] if sampling.on_grid else []
    if filters and sampling.on_grid and sampling.step == 1 and len(sampling) >= _FEWEST_VALUES:
        plain = Family(own.span)
        ranked = sorted((replace(plain, filter=each) for each in _filters(own.span)), key=cost)
        best: dict[tuple[str, int] | None, Family] = {}
        for family in ranked:
            edge = family.filter
            best.setdefault(
                (edge.kind, edge.order) if isinstance(edge, EdgeFilter) else None, family
            )
        others += [plain, *map(with_best_cutoff, list(best.values())[:4])]
    family = min((each for each in others if each != own), key=cost, default=own)
    return Noise(family, whittle.fit(power, family).amounts), cost(own) - cost(family)

"""Where each route to the contributions pays: python benchmarks/routes.py

For each size it prints every route's CPU time over that of the fastest one for general vectors.
"""

import time
from functools import partial
from timeit import repeat

import numpy as np
from threadpoolctl import threadpool_limits

from mcssa_framework._numerics import contributions
from mcssa_framework.api import Vectors

GENERAL = (contributions._direct, contributions.by_blocks, contributions._ends_by_fft)
ROUTES = (*GENERAL, contributions._sinusoids)
SIZES = [(100, 95, 6), (200, 20, 20), (1000, 200, 200), (2000, 500, 500), (10_000, 2000, 20)]


def main():
    rng = np.random.default_rng(0)
    print(f"{'N, L, H':20}" + "".join(f"{route.__name__.strip('_'):>14}" for route in ROUTES))
    for n, window, count in SIZES:
        vectors = Vectors.sinusoids(window, rng.uniform(0.01, 0.49, count), rng.random(count) < 0.5)
        batch = rng.normal(size=(min(500, 2**18 // n), n))
        times = [
            min(repeat(partial(route(vectors), batch), timer=time.process_time, number=1, repeat=3))
            for route in ROUTES
        ]
        ratios = np.array(times) / min(times[: len(GENERAL)])
        print(f"{f'{n}, {window}, {count}':20}" + "".join(f"{ratio:14.2f}" for ratio in ratios))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

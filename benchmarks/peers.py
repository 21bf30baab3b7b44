"""The peers' side of speed.py. It runs in their environment, and prints JSON."""

import json
import sys
import time
import warnings

import numpy as np
from pymcssa import MCSSA
from ssalib import MonteCarloSSA


def ssalib(x, window, n_surrogates=100):
    ssa = MonteCarloSSA(x, window=window, n_surrogates=n_surrogates, n_jobs=1, random_seed=0)
    ssa.decompose()
    return ssa.test_significance().any()


def pymcssa(x, window, n_surrogates=100):
    found = MCSSA(x, window).mcssa_basic(97.5, 2.5, ns=n_surrogates)
    return (found["data_eigenvalues"] > found["upper_confidence"]).any()


def seconds(tool, *arguments):
    start = time.process_time()
    tool(*arguments)
    return time.process_time() - start


def main():
    task, name, path, window, *numbers = sys.argv[1:]
    tool, x, window = {"ssalib": ssalib, "pymcssa": pymcssa}[name], np.load(path), int(window)
    warnings.simplefilter("ignore")
    if task == "flags":
        print(json.dumps([bool(tool(row, window)) for row in x]))
        return
    (count,) = map(int, numbers)
    tool(x[:100], 10, 20)  # Imports are not timed.
    # The set-up is paid once, so the time for 999 follows from two smaller counts.
    few, many = (seconds(tool, x, window, n) for n in (count // 10, count))
    print(json.dumps(many + (many - few) / (count - count // 10) * (999 - count)))


if __name__ == "__main__":
    main()

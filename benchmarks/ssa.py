"""Time and memory of a long SSA, beside Rssa's in the same run: python benchmarks/ssa.py

Each decomposition runs in a fresh process with one BLAS thread. Imports, and a first tiny
decomposition that completes them, are not timed, but count towards the peak memory.
Without Rscript and Rssa, only our side is measured.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

# Each program takes the file, window and count, and prints CPU time, wall time and last sigma.
OURS = """
import sys, time, numpy as np
from mcssa_framework import decompose
x, window, count = np.fromfile(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
decompose(x[:20])
cpu, wall = time.process_time(), time.perf_counter()
d = decompose(x, window, n_components=count)
print(time.process_time() - cpu, time.perf_counter() - wall, float(d.sigma[-1]))
"""
RSSA = """
suppressMessages(library(Rssa)); a <- commandArgs(TRUE); count <- as.integer(a[3])
x <- readBin(a[1], "double", file.size(a[1]) / 8)
invisible(ssa(x[1:20]))
t <- system.time(s <- ssa(x, L = as.integer(a[2]), neig = count))
cat(t[[1]] + t[[2]], t[[3]], format(s$sigma[count], digits = 17))
"""


def run(command: list[str]) -> list[float]:
    """CPU seconds, wall seconds, the last singular value, and peak resident megabytes."""
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | one_thread) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{command[0]} failed.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return [*map(float, output.split()), peak]


def has_rssa() -> bool:
    probe = ["Rscript", "-e", "loadNamespace('Rssa')"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--length", type=int, default=100_000)
    parser.add_argument("--components", type=int, default=20)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()

    t = np.arange(args.length)
    noise = lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal(args.length))
    programs = {"ours": [sys.executable, "-c", OURS]}
    if has_rssa():
        programs["Rssa"] = ["Rscript", "-e", RSSA]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "x.bin")
        (noise + np.sin(t / 10) + 0.5 * np.sin(t / 3)).tofile(path)
        tail = [str(path), str(args.length // 2), str(args.components)]
        # In turns, so that a busy spell slows both sides.
        runs = np.array([[run(p + tail) for p in programs.values()] for _ in range(args.repeats)])

    print(f"N = {args.length:,}, L = {args.length // 2:,}, {args.components} components")
    for name, (cpu, wall, _, peak) in zip(programs, np.median(runs, axis=0), strict=True):
        print(f"{name}: CPU {cpu:.2f} s, wall {wall:.2f} s, peak memory {peak:.0f} MB (medians)")
    if "Rssa" not in programs:
        print("Rssa is not installed, so there is no ratio.")
        return
    cpu, wall, sigma, _ = (runs[:, 0] / runs[:, 1]).T
    for name, ratios in (("CPU", cpu), ("wall", wall)):
        low, middle, high = np.percentile(ratios, [0, 50, 100])
        print(f"ours / Rssa, {name} time: {middle:.2f} ({low:.2f} to {high:.2f})")
    print(f"The last singular values differ by {np.abs(sigma - 1).max():.0e}, relative.")


if __name__ == "__main__":
    main()

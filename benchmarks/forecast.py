"""Coverage of prediction intervals, error of filled gaps, and speed beside Rssa.

python benchmarks/forecast.py [coverage] [filling] [speed]
"""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import mcssa_framework as mc
from ssa import has_rssa, run

N, STEPS = 240, 24


def noise(rng: np.random.Generator, shape: tuple[int, ...], phi: float, size: float) -> np.ndarray:
    """Stationary red noise of standard deviation `size`, along the first axis."""
    shocks = rng.standard_normal((shape[0] + 200, *shape[1:]))
    return lfilter([size * np.sqrt(1 - phi**2)], [1, -phi], shocks, axis=0)[200:]


def cycles(rng: np.random.Generator, n: int, periods: dict[float, float]) -> np.ndarray:
    t = np.arange(n)
    return sum(a * np.cos(2 * np.pi * (t / p + rng.random())) for p, a in periods.items())


def wandering(rng: np.random.Generator, n: int, drive: float) -> np.ndarray:
    poles = [1, -2 * 0.98 * np.cos(2 * np.pi / 12.3), 0.98**2]
    return lfilter([drive], poles, rng.standard_normal(n + 500))[500:]


def one_coverage(rng: np.random.Generator, signal: str, phi: float, method: str) -> np.ndarray:
    """For each step ahead, whether the 90% interval held the observation."""
    n, channels, rank = N + STEPS, None, 2
    x = cycles(rng, n, {12.3: 1}) + noise(rng, (n,), phi, 0.5)
    if signal == "trend and 2 cycles":
        x, rank = x + 10 * np.exp(np.arange(n) / 600) + cycles(rng, n, {5.2: 0.7}), 5
    elif signal == "straight line, 1 cycle":  # The slope's component is weaker than the noise.
        x, rank = x + 5 + 0.02 * np.arange(n), 4
    elif signal == "3 channels":
        mixed = noise(rng, (n, 3), phi, 0.5) @ np.linalg.cholesky(0.5 + 0.5 * np.eye(3)).T
        x, channels = np.transpose([cycles(rng, n, {12.3: 1}) for _ in range(3)]) + mixed, True
    elif signal == "wandering cycle":  # No signal of finite rank: it shows the limit.
        x = wandering(rng, n, 0.1) + noise(rng, (n,), phi, 0.5)
    d = mc.decompose(x[:N], 80, n_components=rank, channels=channels)
    options = {"method": method, "confidence": 0.9, "n_surrogates": 99, "rng": rng}
    f = mc.forecast(d, range(rank), STEPS, **options)
    return ((f.lower.values <= x[N:]) & (x[N:] <= f.upper.values)).reshape(STEPS, -1).mean(axis=1)


def coverage(runs: int) -> None:
    print(f"Coverage of 90% intervals: N = {N}, window 80, {STEPS} steps, {runs} runs")
    print("signal                 phi  method      all steps (s.e.)  first  last")
    settings = [("1 cycle", "recurrent"), ("trend and 2 cycles", "recurrent")]
    settings += [("trend and 2 cycles", "vector"), ("3 channels", "recurrent")]
    settings += [("straight line, 1 cycle", "recurrent"), ("wandering cycle", "recurrent")]
    for number, (signal, method) in enumerate(settings):
        for phi in (0.0, 0.7):
            rng = np.random.default_rng([number, int(10 * phi)])
            held = np.array([one_coverage(rng, signal, phi, method) for _ in range(runs)])
            error = held.mean(axis=1).std(ddof=1) / np.sqrt(runs)
            print(
                f"{signal:22} {phi:3}  {method:10}  {held.mean():.3f} ({error:.3f})     "
                f"{held[:, 0].mean():.3f}  {held[:, -1].mean():.3f}",
                flush=True,
            )


def filling(runs: int) -> None:
    print(f"Error of linear interpolation over ours: N = 400, four gaps of 16 steps, {runs} runs")
    print("signal                    phi  pooled  worst run")
    for number, signal in enumerate(("period 20", "trend, periods 20 and 7")):
        for phi in (0.0, 0.7):
            rng, errors = np.random.default_rng([number, int(10 * phi)]), []
            for _ in range(runs):
                truth = cycles(rng, 400, {20: 1})
                if number:
                    truth += 5 + np.arange(400) / 200 + cycles(rng, 400, {7: 0.5})
                starts = 10 + 95 * np.arange(4) + rng.integers(70, size=4)
                gaps = (starts[:, None] + np.arange(16)).ravel()
                x = pd.Series(truth + noise(rng, (400,), phi, 0.3))
                x[gaps] = np.nan
                fills = (x.interpolate().to_numpy(), mc.fill_gaps(x).to_numpy())
                errors.append([np.mean((y - truth)[gaps] ** 2) for y in fills])
            linear, ours = np.transpose(errors)
            pooled, worst = np.sqrt([linear.mean() / ours.mean(), (linear / ours).min()])
            print(f"{signal:25} {phi:3}  {pooled:6.1f}  {worst:9.1f}", flush=True)


# Each program takes a file and a job, and prints CPU time, wall time and one value of its result.
OURS = """
import sys, time, numpy as np, mcssa_framework as mc
def work(x, job, window):
    if job == "fill":
        return mc.fill_gaps(x, window, 5).values[np.isnan(x)][0]
    d = mc.decompose(x, window, n_components=5)
    return mc.forecast(d, range(5), 100, method=job).forecast[-1]
x, job = np.fromfile(sys.argv[1]), sys.argv[2]
work(x[:600], job, 300)
cpu, wall = time.process_time(), time.perf_counter()
value = work(x, job, len(x) // 2)
print(time.process_time() - cpu, time.perf_counter() - wall, float(value))
"""
RSSA = """
suppressMessages(library(Rssa)); a <- commandArgs(TRUE)
work <- function(x, job, window) {
  s <- ssa(x, L = window, neig = 5, force.decompose = FALSE)
  if (job == "fill") return(igapfill(s, list(1:5))[is.na(x)][1])
  (if (job == "vector") vforecast else rforecast)(s, list(1:5), len = 100)[100]
}
x <- readBin(a[1], "double", file.size(a[1]) / 8); x[is.nan(x)] <- NA
invisible(suppressWarnings(work(x[1:600], a[2], 300)))
t <- system.time(value <- suppressWarnings(work(x, a[2], length(x) %/% 2)), gcFirst = FALSE)
cat(t[[1]] + t[[2]], t[[3]], format(value, digits = 17))
"""


def speed(repeats: int) -> None:
    if not has_rssa():
        print("Rssa is not installed, so there is no ratio of speeds.")
        return
    print(f"CPU time over Rssa's, from the series on: N = 10,000, L = 5,000, {repeats} runs")
    rng = np.random.default_rng(0)
    x = 3 + cycles(rng, 10_000, {63: 1, 19: 0.5}) + noise(rng, (10_000,), 0.7, 0.5)
    gappy = x.copy()  # Rssa needs one window without a gap.
    gappy[(100 + 450 * np.arange(10)[:, None] + np.arange(50)).ravel()] = np.nan
    with tempfile.TemporaryDirectory() as folder:
        for job in ("recurrent", "vector", "fill"):
            (gappy if job == "fill" else x).tofile(path := Path(folder, "x.bin"))
            programs = ([sys.executable, "-c", OURS], ["Rscript", "-e", RSSA])
            runs = np.array([[run([*p, str(path), job]) for p in programs] for _ in range(repeats)])
            ours, theirs = np.median(runs[..., 0], axis=0)
            low, middle, high = np.percentile(runs[:, 0, 0] / runs[:, 1, 0], [0, 50, 100])
            print(
                f"{job:10} {middle:.2f} ({low:.2f} to {high:.2f}); {ours:.3f} s and {theirs:.3f} s;"
                f" the values differ by {np.ptp(runs[..., 2]):.0e}"
            )


def main() -> None:
    parts = {"coverage": (coverage, 200)}
    parts |= {"filling": (filling, 10), "speed": (speed, 5)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)}; by default all")
    parser.add_argument("--runs", type=int, help="in place of each part's own number")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    warnings.simplefilter("ignore", mc.MCSSAWarning)
    for name in args.parts or parts:
        part, runs = parts[name]
        part(args.runs or runs)


if __name__ == "__main__":
    main()

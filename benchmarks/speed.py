"""Speed and memory of `detect`, as ratios from one run: python benchmarks/speed.py

The floor is one thread drawing the surrogates' normal numbers, with the generator that `detect`
uses, and nothing else. The peers need older NumPy and SciPy, so they get an environment of their
own, which is made on first use. Times are medians, and the two sides of a ratio take turns.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import venv
import warnings
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import mcssa_framework as mc
from mcssa_framework._base.parallel import keep_freed_memory

HERE = Path(__file__).parent
KNOWN = {"noise": "ar1:phi=0.7,delta=1"}
PEERS_JOB = {"basis": "empirical", "noise": "ar1:fit=ml,matched=false", "correction": "none"}
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def red_noise(*shape):
    shocks = np.random.default_rng(0).standard_normal(shape)
    shocks[..., 0] /= np.sqrt(0.51)
    return lfilter([1], [1, -0.7], shocks)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def timed(*works, budget=4.0):
    """Median times of several works, run in turns for about `budget` seconds."""
    rounds = [[seconds(work) for work in works]]
    rounds += [
        [seconds(work) for work in works] for _ in range(max(2, int(budget / sum(rounds[0]))))
    ]
    return np.median(rounds, axis=0)


def test(n, window, **options):
    x = red_noise(n)
    return lambda: mc.detect(x, window, progress=False, **options)


def floor(n):
    rng, block = np.random.Generator(np.random.SFC64(0)), np.empty(n * 999 // max(1, n // 100))
    return lambda: [rng.standard_normal(out=block) for _ in range(max(1, n // 100))]


def report(case, value, unit, target=None, at_most=True, note=""):
    verdict = ""
    if target is not None:
        met = value <= target if at_most else value >= target
        verdict = f"target {'<=' if at_most else '>='} {target}: {'met' if met else 'MISSED'}"
    print(f"{case:54}{value:8.2f} {unit:10}{verdict:24}{note}", flush=True)


def against_floor(_):
    for name, options, sizes in (
        ("Known noise", KNOWN, {(100, 10): 5, (1000, 40): 4, (100_000, 1000): 4}),
        ("Default test", {}, {(1000, 40): 10, (100_000, 1000): 10}),
    ):
        for (n, window), target in sizes.items():
            ours, least = timed(test(n, window, **options), floor(n))
            report(
                f"{name}, N = {n:,}, L = {window:,}",
                ours / least,
                "x floor",
                target,
                note=f"{ours * 1e3:.1f} ms",
            )


def catalogue(_):
    names = ("ar", "arma", "arfima", "arfima:ar=true")
    for n, window in ((200, 40), (1000, 40), (1000, 200)):
        red, *others = timed(*(test(n, window, noise=name) for name in ("ar1", *names)))
        for name, other in zip(names, others, strict=True):
            report(f"{name}, N = {n:,}, L = {window}", other / red, "x ar1", 10)


def growth(_):
    for case, small, large in (
        ("N from 1,000 to 10,000", test(1000, 40), test(10_000, 40)),
        ("N from 10,000 to 100,000", test(10_000, 40), test(100_000, 40)),
        ("G from 999 to 9,990", test(1000, 40), test(1000, 40, n_surrogates=9990)),
    ):
        before, after = timed(small, large)
        report(case, after / before, "x time", 13)
    before, after = (seconds(test(n, 1000)) for n in (100_000, 1_000_000))
    report(
        "N from 100,000 to 1,000,000, L = 1,000",
        after / before,
        "x time",
        13,
        note=f"{after:.0f} s",
    )


def memory(_):
    def peak(n, window, count):
        script = (
            "import numpy as np, mcssa_framework as mc; "
            f"x = np.random.default_rng(0).normal(size={n}); "
            f"mc.detect(x, {window}, n_surrogates={count}); "
            "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        )
        return int(subprocess.check_output([sys.executable, "-c", script])) * 1024 / 1e6

    if sys.platform != "linux":
        print("Peak memory is measured on Linux only.")
        return
    report("Peak memory, N = 100,000, L = 1,000", peak(100_000, 1000, 999), "MB", 700)
    added = peak(1000, 200, 60_000) - peak(1000, 200, 20_000)
    report("Memory added by 40,000 surrogates, L = 200", added / (40_000 * 200 * 8e-6), "x table")


def start_up(_):
    commands = (["-m", "mcssa_framework", "--help"], ["-c", "import scipy.fft, xarray"])
    ours, heavy = timed(
        *(lambda c=c: subprocess.check_output([sys.executable, *c]) for c in commands)
    )
    report(
        "mcssa --help, against importing SciPy and xarray",
        ours / heavy,
        "x time",
        note=f"{ours:.2f} s",
    )


def ask_peer(args, task, name, x, *numbers, threads=False):
    python = args.peers / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    if not args.peers.exists():
        venv.create(args.peers, with_pip=True)
        subprocess.check_call([python, "-m", "pip", "install", "-q", "ssalib", "pymcssa"])
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "x.npy"), x)
        command = [python, HERE / "peers.py", task, name, path, *map(str, numbers)]
        output = subprocess.check_output(command, env=os.environ | ({} if threads else ONE_THREAD))
    return json.loads(output.splitlines()[-1])


def peers(args):
    for n, window, counts, target in ((1000, 40, (999, 300), 8), (2000, 500, (200, 40), 60)):
        x = red_noise(n)
        times = {
            "ssalib, one thread": ask_peer(args, "time", "ssalib", x, window, counts[0], 1),
            "ssalib, all cores": ask_peer(
                args, "time", "ssalib", x, window, counts[0], -1, threads=True
            ),
            "pymcssa, one thread": ask_peer(args, "time", "pymcssa", x, window, counts[1]),
            "pymcssa, all cores": ask_peer(
                args, "time", "pymcssa", x, window, counts[1], threads=True
            ),
        }
        size = f"N = {n:,}, L = {window}"
        for name, value in times.items():
            report(
                f"{name}, {size}",
                value,
                "s",
                note=f"from {counts[name.startswith('py')]} surrogates",
            )
        default, same = timed(test(n, window), test(n, window, **PEERS_JOB))
        for case, ours, wanted in (("Default test", default, target), ("The peers' job", same, 10)):
            note = f"{ours:.3f} s; {times['ssalib, one thread'] / ours:.0f} x ssalib on one thread"
            report(f"{case}, {size}", min(times.values()) / ours, "x faster", wanted, False, note)


def false_alarms(args):
    rows = red_noise(200, 500)
    flags = {name: ask_peer(args, "flags", name, rows, 40) for name in ("ssalib", "pymcssa")}
    flags["mcssa-framework"] = [bool(mc.detect(x, 40, rng=i).reject) for i, x in enumerate(rows)]
    for name, found in flags.items():
        error = np.std(found) / np.sqrt(len(found))
        report(
            f"Pure red noise flagged by {name}",
            np.mean(found),
            "of series",
            note=f"standard error {error:.3f}",
        )


def main():
    parts = {
        f.__name__: f
        for f in (against_floor, peers, catalogue, growth, memory, start_up, false_alarms)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument(
        "--peers", type=Path, default=HERE.parent / ".venv-peers", help="their environment"
    )
    parser.add_argument(
        "--as-library", action="store_true", help="leave the allocator alone, unlike the command"
    )
    args = parser.parse_args()
    if not args.as_library:
        keep_freed_memory()
    warnings.simplefilter("ignore", mc.MCSSAWarning)
    for name in ("ar1", "ar", "arfima:ar=true"):
        test(100, 10, noise=name)()  # Imports are not timed.
    for name in args.only:
        parts[name](args)
        print()


if __name__ == "__main__":
    main()

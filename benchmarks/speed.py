"""Speed and memory of `detect`, as ratios from one run: python benchmarks/speed.py

The floor is one thread drawing the surrogates' normal numbers, with the generator that `detect`
uses, and nothing else. The peers need older NumPy and SciPy, so they get an environment of their
own, which is made on first use. The two sides of a ratio take turns, and the median ratio counts.
Times are processor time on one thread, which other work on the machine disturbs least. On an idle
machine, --wall gives the elapsed time with all cores.
"""

import argparse
import json
import os
import re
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
WALL = "--wall" in sys.argv


def red_noise(*shape):
    shocks = np.random.default_rng(0).standard_normal(shape)
    shocks[..., 0] /= np.sqrt(0.51)
    return lfilter([1], [1, -0.7], shocks)


def seconds(work):
    clock = time.perf_counter if WALL else time.process_time
    start = clock()
    work()
    return clock() - start


def timed(*works, budget=4.0):
    """The times of several works, run in turns for about `budget` seconds, and at least thrice."""
    rounds = [[seconds(work) for work in works]]
    rounds += [
        [seconds(work) for work in works] for _ in range(max(2, int(budget / sum(rounds[0]))))
    ]
    return np.transpose(rounds)


def test(n, window, **options):
    x, options = red_noise(n), options | {"workers": None if WALL else 1, "cross_check": False}
    return lambda: mc.detect(x, window, progress=False, **options)


def peak_megabytes():
    """Of this process, on Linux."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def floor(n):
    rng, block = np.random.Generator(np.random.SFC64(0)), np.empty(n * 999 // max(1, n // 100))
    return lambda: [rng.standard_normal(out=block) for _ in range(max(1, n // 100))]


def report(case, value, unit, target=None, at_most=True, note=""):
    value, verdict = np.median(value), ""
    if target is not None:
        met = value <= target if at_most else value >= target
        verdict = f"target {'<=' if at_most else '>='} {target}: {'met' if met else 'MISSED'}"
    print(f"{case:54}{value:8.2f} {unit:10}{verdict:24}{note}", flush=True)


def against_floor(_):
    for name, options, sizes in (
        ("Known noise", KNOWN, {(100, 10): 5, (1000, 40): 4, (100_000, 1000): 4}),
        ("Default test", {}, {(1000, 40): 3, (100_000, 1000): 3}),
        ("smooth", {"noise": "smooth"}, {(1000, 40): 8, (100_000, 1000): 8}),
        (
            "smooth, log-linear",
            {"noise": "smooth:family=log-linear"},
            {(1000, 40): 8, (100_000, 1000): 8},
        ),
    ):
        for (n, window), target in sizes.items():
            ours, least = timed(test(n, window, **options), floor(n))
            report(
                f"{name}, N = {n:,}, L = {window:,}",
                ours / least,
                "x floor",
                target,
                note=f"{np.median(ours) * 1e3:.1f} ms",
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
        (
            "N from 100,000 to 1,000,000, L = 1,000, G = 199",
            *(test(n, 1000, n_surrogates=199) for n in (100_000, 1_000_000)),
        ),
        ("G from 999 to 9,990", test(1000, 40), test(1000, 40, n_surrogates=9990)),
    ):
        before, after = timed(small, large)
        report(case, after / before, "x time", 13, note=f"{np.median(after):.2f} s")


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
    def child(*command):
        before = os.times()
        subprocess.check_output([sys.executable, *command])
        return sum(os.times()[2:4]) - sum(before[2:4])  # The children's user and system time.

    commands = (["-m", "mcssa_framework", "--help"], ["-c", "import scipy.fft, xarray"])
    ours, heavy = np.transpose([[child(*command) for command in commands] for _ in range(5)])
    note = f"{np.median(ours):.2f} s"
    report("mcssa --help, against importing SciPy and xarray", ours / heavy, "x time", note=note)

    def importing(*command):
        trace = subprocess.run([sys.executable, "-X", "importtime", *command], capture_output=True)
        return sum(map(int, re.findall(rb"import time: *(\d+)", trace.stderr)))

    with tempfile.TemporaryDirectory() as folder:
        first = ["analyse", "--example", "sunspots", "--report", f"{folder}/report.html"]
        libraries = "import scipy.fft, scipy.optimize, xarray, matplotlib.pyplot"
        libraries += (
            "; xarray.Dataset(coords={'t': [0]})"  # That imports Dask, where it is installed.
        )
        ratios = [
            importing("-m", "mcssa_framework", *first) / importing("-c", libraries)
            for _ in range(5)
        ]
    report("The imports of mcssa analyse --report, against its libraries", ratios, "x time")


def ask_peer(args, task, name, x, *numbers):
    python = args.peers / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    if not args.peers.exists():
        venv.create(args.peers, with_pip=True)
        subprocess.check_call([python, "-m", "pip", "install", "-q", "ssalib", "pymcssa"])
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "x.npy"), x)
        command = [python, HERE / "peers.py", task, name, path, *map(str, numbers)]
        output = subprocess.check_output(command, env=os.environ | ONE_THREAD)
    return json.loads(output.splitlines()[-1])


def peers(args):
    for n, window, counts, target in ((1000, 40, (999, 200), 8), (2000, 500, (100, 20), 60)):
        x, size, rounds = red_noise(n), f"N = {n:,}, L = {window}", []
        for _ in range(args.runs):
            theirs = [
                ask_peer(args, "time", name, x, window, count)
                for name, count in zip(("ssalib", "pymcssa"), counts, strict=True)
            ]
            ours = timed(test(n, window), test(n, window, **PEERS_JOB), budget=1)
            rounds.append([*theirs, *np.median(ours, axis=1)])
        ssalib, pymcssa, default, same = np.transpose(rounds)
        report(f"ssalib, {size}", ssalib, "s", note=f"from {counts[0]} surrogates")
        report(f"pymcssa, {size}", pymcssa, "s", note=f"from {counts[1]} surrogates")
        for case, ours, wanted in (("Default test", default, target), ("The peers' job", same, 10)):
            ratio = np.minimum(ssalib, pymcssa) / ours
            note = f"{np.median(ours):.3f} s; from {ratio.min():.0f} to {ratio.max():.0f} times"
            report(f"{case}, {size}", ratio, "x faster", wanted, False, note)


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
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument(
        "--peers", type=Path, default=HERE.parent / ".venv-peers", help="their environment"
    )
    parser.add_argument(
        "--as-library", action="store_true", help="leave the allocator alone, unlike the command"
    )
    parser.add_argument("--runs", type=int, default=5, help="of the comparison with the peers")
    parser.add_argument("--wall", action="store_true", help="our elapsed time, with all cores")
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

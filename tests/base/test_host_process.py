"""A library call leaves the program that made it as it was."""

import ctypes
import ctypes.util
import multiprocessing
import os
import platform
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from unittest.mock import Mock

import psutil
import pytest

from cluster import local_client
from mcssa_framework import MCSSAError
from mcssa_framework._base import parallel


@pytest.fixture
def openmp():
    """A real OpenMP runtime, whose limit is each thread's own."""
    if (name := ctypes.util.find_library("gomp")) is None:
        pytest.skip("needs libgomp")
    runtime = ctypes.CDLL(name)
    if runtime.omp_get_max_threads() == 1:
        pytest.skip("OpenMP has one thread anyway")
    parallel._pools.cache_clear()
    return runtime


def test_the_limit_reaches_worker_threads_under_openmp(openmp):
    before = openmp.omp_get_max_threads()
    seen = parallel.parallel_map(lambda _: openmp.omp_get_max_threads(), range(6), 2, False, "")
    assert seen == [1] * 6
    assert openmp.omp_get_max_threads() == before


def test_overlapping_callers_each_get_their_own_limit_back(openmp):
    inside = threading.Barrier(2, timeout=60)

    def call(own):
        openmp.omp_set_num_threads(own)
        with parallel.single_threaded_blas():
            inside.wait()
            during = openmp.omp_get_max_threads()
        return during, openmp.omp_get_max_threads()

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(call, [3, 5])) == [(1, 3), (1, 5)]


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="is about glibc's allocator")
def test_only_the_command_keeps_freed_memory():
    code = """
import numpy as np, psutil, mcssa_framework as mc
from mcssa_framework._base import parallel
from mcssa_framework._cli import main

def keeps(megabytes):
    before = psutil.Process().memory_info().rss
    np.ones(megabytes * 2**20, np.uint8)
    return psutil.Process().memory_info().rss - before > megabytes * 2**19

mc.detect(np.random.default_rng(0).normal(size=3000), 10, n_surrogates=199, workers=1)
assert not vars(parallel._thread)
assert not keeps(20)
main(["plugins"], standalone_mode=False)
assert keeps(28)
"""
    subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.DEVNULL)


def test_a_worker_that_dies_is_named_with_the_remedy():
    with pytest.raises(MCSSAError, match=r"memory runs out.*fewer workers"):
        parallel.parallel_map(os._exit, [1, 1], parallel.as_processes(2, 2), False, "")


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_an_error_ends_the_workers_and_their_waiting_tasks_quietly(caplog, capfd):
    with pytest.raises(ValueError, match="non-negative"):
        parallel.parallel_map(time.sleep, [-1] + [600] * 20, parallel.as_processes(2, 2), False, "")
    assert "InvalidStateError" not in caplog.text + capfd.readouterr().err


BUSY = """
import os, time
from mcssa_framework._base import parallel

def work(_):
    print(os.getpid(), flush=True)
    time.sleep(600)

parallel.parallel_map(work, range(4), parallel.as_processes(2, 2), False, "")
"""


@pytest.mark.parametrize("ending", ["terminate", pytest.param("kill", marks=pytest.mark.slow)])
def test_workers_end_with_their_parent(ending):
    parent = subprocess.Popen([sys.executable, "-c", BUSY], stdout=subprocess.PIPE, text=True)
    workers = [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
    try:
        assert parent.pid not in [worker.pid for worker in workers]
        getattr(parent, ending)()
        assert parent.communicate(timeout=60)[0] == ""  # The pipe closes with the last of them.
    finally:
        for worker in workers:
            with suppress(psutil.NoSuchProcess):
                worker.kill()


def test_a_pool_of_the_users_that_is_broken_or_closed():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for task in (os._exit, abs):  # The first breaks it, and the second finds it broken.
            with pytest.raises(MCSSAError, match="worker process died"):
                parallel.parallel_map(task, [1, 1], pool, False, "")
    with ThreadPoolExecutor(1) as pool, pytest.raises(RecursionError):  # A task's error is its own.
        parallel.parallel_map(Mock(side_effect=RecursionError), [1], pool, False, "")
    with pytest.raises(MCSSAError, match="was closed"):
        parallel.parallel_map(abs, [1], pool, False, "")


@pytest.mark.slow
def test_a_cluster_whose_workers_die_or_that_is_closed():
    with local_client() as client:
        with pytest.raises(MCSSAError, match="worker process died"):
            parallel.parallel_map(os._exit, [1, 1], client, False, "")
        threading.Timer(0.5, client.cluster.close).start()
        with pytest.raises(MCSSAError, match="was closed"):
            parallel.parallel_map(time.sleep, [1] * 100, client, False, "")
    with pytest.raises(MCSSAError, match="was closed"):
        parallel.parallel_map(abs, [1], client, False, "")


def test_a_caller_that_shares_the_work_keeps_the_order_of_results_and_errors():
    def task(k):
        time.sleep(0.02 * (k % 3))
        if k in (6, 7):
            raise ValueError(k)
        return k, threading.get_ident()

    found = []
    with parallel.reusing_memory(), pytest.raises(ValueError, match="6"):
        found.extend(parallel.in_order(task, range(30), 2, 29))
    numbers, threads = zip(*found, strict=True)
    assert numbers == tuple(range(6))
    assert len(set(threads)) == 2
    assert threading.get_ident() in threads

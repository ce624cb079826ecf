"""Journals, interrupts and dying workers."""

import os
import signal
import subprocess
import sys
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import libbobyqa as lb
import numpy as np
import pytest
from scipy import optimize


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def alarm():
    """Raises KeyboardInterrupt after so many seconds of CPU time."""
    before = signal.signal(signal.SIGPROF, signal.default_int_handler)
    yield lambda seconds: signal.setitimer(signal.ITIMER_PROF, seconds)
    signal.setitimer(signal.ITIMER_PROF, 0)
    signal.signal(signal.SIGPROF, before)


def within_disc(fun, sign=1, journal="run.csv"):
    return lb.minimize(fun, [0, 0], journal=journal, constraints={"type": "ineq", "fun": lambda x: sign * (1 - x @ x)})


def test_the_journal_sees_a_changed_constraint():
    within_disc(lambda x: np.sum((x - 2) ** 2), -1)
    with pytest.raises(lb.JournalError, match="stale"):
        within_disc(lambda x: np.sum((x - 2) ** 2))


def test_a_torn_header_starts_anew():
    first = lb.least_squares(lambda x: [x[0] - 1, x[0] - 2], [0], journal="run.csv")
    Path("run.csv").write_bytes(Path("run.csv").read_bytes()[:100])
    assert lb.least_squares(lambda x: [x[0] - 1, x[0] - 2], [0], journal="run.csv").x == first.x


def test_so_does_one_that_a_power_cut_has_left_with_zeros():
    Path("run.csv").write_bytes(b"bobyqa jou" + bytes(300))
    assert lb.minimize(lambda x: (x[0] - 1) ** 2, [0], journal="run.csv").success


def test_a_fit_with_more_data_is_refused_as_another_problem():
    lb.least_squares(lambda x: x - [1, 2, 3], [0], journal="run.csv")
    with pytest.raises(lb.JournalError, match="another problem.*residuals"):
        lb.least_squares(lambda x: x - [1, 2, 3, 4], [0], journal="run.csv")


def test_a_journal_of_failures_says_what_to_do_once_the_function_works():
    lb.minimize(lambda x: np.nan, [0], journal="run.csv", maxfev=3)
    with pytest.raises(lb.JournalError, match="only failures.*delete it"):
        lb.minimize(sum, [0], journal="run.csv")


@pytest.mark.parametrize("megabytes", range(10, 42, 4))
def test_a_fit_that_runs_out_of_memory_keeps_its_best_point(megabytes):
    program = f"""if True:
        import resource, numpy as np, libbobyqa as lb
        rows = np.random.default_rng(1).normal(size=(20000, 20))
        misfit = lambda x: np.einsum("ij,j", rows, x - 1)
        rows.T @ misfit(rows[0])
        size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (size + ({megabytes} << 20), resource.RLIM_INFINITY))
        fit = lb.least_squares(misfit, np.zeros(20), maxfev=30)
        assert np.isclose(2 * fit.cost, np.sum(misfit(fit.x) ** 2))"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_resuming_costs_one_evaluation_and_a_refusal_none():
    calls = []
    within_disc(sum)
    within_disc(lambda x: calls.append(x) or sum(x))
    with pytest.raises(lb.JournalError):
        within_disc(calls.append, journal="no such folder/run.csv")
    assert len(calls) == 1


def test_only_one_run_takes_over_from_a_killed_one():
    program = """if True:
        import os, subprocess, sys, pathlib, libbobyqa as lb
        die = "import os, libbobyqa as lb; lb.minimize(lambda x: os.kill(os.getpid(), 9), [0], journal='run.csv')"
        subprocess.run([sys.executable, "-c", die])
        lock = pathlib.Path(".run.csv.lock")
        stale = lock.read_text()
        for _ in range(40):
            lock.write_text(stale)
            (gate, opener), (heard, teller), (hold, release) = os.pipe(), os.pipe(), os.pipe()
            for _ in range(3):
                if not os.fork():
                    os.close(opener), os.close(release), os.read(gate, 1)
                    try:
                        with lb.Solver([0], journal="run.csv"):
                            os.write(teller, b"y"), os.read(hold, 1)
                    except lb.JournalError:
                        os.write(teller, b"n")
                    finally:
                        os._exit(0)
            os.close(opener)
            print(sum(os.read(heard, 1) == b"y" for _ in range(3)), flush=True)
            for end in (gate, heard, teller, hold, release):
                os.close(end)
            for _ in range(3):
                os.wait()"""
    owners = subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.PIPE, text=True).stdout
    assert set(owners.split()) == {"1"}


def noisy_run(**options):
    def rippled(x):
        return np.sum((x - 1) ** 2) + 0.01 * np.sin(1e9 * x.sum())

    return lb.minimize(rippled, np.zeros(6), noisy=True, journal="run.csv", **options)


def test_a_replay_can_be_interrupted_and_does_not_use_up_the_time(alarm):
    noisy_run(maxfev=2500)
    with pytest.raises(KeyboardInterrupt) as interrupt:
        alarm(0.1)
        noisy_run(maxfev=5000)
    assert interrupt.value.bobyqa_result.nfev < 2500
    assert noisy_run(maxfev=5000, time_limit=0.2).nfev > 2500


def test_an_interrupt_at_any_moment_keeps_the_best_point(alarm):
    for delay in np.random.default_rng(0).uniform(0.02, 0.06, 20):
        with pytest.raises(KeyboardInterrupt) as interrupt:
            alarm(delay)
            lb.minimize(optimize.rosen, [-1] * 30)
        result = interrupt.value.bobyqa_result
        assert result.fun == optimize.rosen(result.x)


def dies_on_the_right(x):
    return os._exit(1) if x[0] > 1.2 else (x[0] - 1) ** 2 + (x[1] - 1) ** 2


def test_a_dead_worker_does_not_block_the_journal():
    results = []
    for _ in range(12):
        with suppress(BrokenExecutor), ProcessPoolExecutor(1) as pool:
            results.append(lb.minimize(dies_on_the_right, [1.1, 3], workers=pool, journal="run.csv"))
            break
    assert results[0].fun < 1e-8 and results[0].failures > 0


def dies_at_the_origin(x):
    return x - 1 if x.any() else os._exit(1)


def dies_once(x):
    if not Path("died").exists():
        Path("died").touch()
        os._exit(1)
    return x - 1


def squares(residuals, x):
    return np.sum(residuals(x) ** 2)


@pytest.mark.parametrize("residuals", [dies_at_the_origin, dies_once])
@pytest.mark.parametrize("form", ["plain", "fit", "constrained"])
def test_nor_does_a_death_before_any_value(residuals, form):
    def run(pool):
        if form == "fit":
            return lb.least_squares(residuals, [0, 0], residuals=2, workers=pool, journal="run.csv")
        constraints = optimize.NonlinearConstraint(np.sum, -5, 5) if form == "constrained" else ()
        return lb.minimize(
            partial(squares, residuals), [0, 0], constraints=constraints, workers=pool, journal="run.csv"
        )

    with pytest.raises(BrokenExecutor) as death, ProcessPoolExecutor(1) as pool:
        run(pool)
    assert death.value.bobyqa_result.failures == 1
    with ProcessPoolExecutor(1) as pool:
        assert run(pool).x == pytest.approx([1, 1], abs=1e-4)


def test_a_death_before_the_residuals_are_counted_says_what_to_do():
    with pytest.raises(ValueError, match="BrokenProcessPool.*`residuals`"), ProcessPoolExecutor(1) as pool:
        lb.least_squares(dies_at_the_origin, [0, 0], workers=pool)


def test_an_adaptive_dask_cluster_is_used_to_its_limit():
    from dask.distributed import Client, LocalCluster

    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=0, **settings) as cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=3, interval="100ms")
        result = lb.minimize(optimize.rosen, [0, 0], workers=client, maxfev=20)
    assert result.x.tolist() == lb.minimize(optimize.rosen, [0, 0], workers=3, maxfev=20).x.tolist()

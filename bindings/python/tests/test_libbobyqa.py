import concurrent.futures as cf
import math
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import libbobyqa as lb
import matplotlib
import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import rosen

ROOT = Path(__file__).parents[3]
START = [-1.2, 1.0]


def counted(fun):
    def call(x, *args):
        call.points.append(x.copy())
        return fun(x, *args)

    call.points = []
    return call


def line(p, scale=1):
    return scale * (p[0] + p[1] * np.arange(4) - [1.1, 2.9, 5.1, 6.9])


def test_it_is_the_installed_package():
    assert ROOT not in Path(lb.__file__).parents or "site-packages" in lb.__file__
    assert f'version = "{lb.__version__}"' in (ROOT / "Cargo.toml").read_text()


def test_statuses_have_the_numbers_of_the_header():
    header = dict(re.findall(r"#define BOBYQA_(\w+) (-?\d+)", (ROOT / "include/bobyqa.h").read_text()))
    assert all(int(header[status.name]) == status for status in lb.Status)


@pytest.mark.parametrize(
    "bounds", [[(None, 0.5), (-2, None)], np.array([[-9, 0.5], [-9, 9]]), optimize.Bounds(-9, [0.5, 9])]
)
def test_every_form_of_bounds(bounds):
    result = lb.minimize(rosen, START, bounds=bounds)
    assert result.success and result.status == 0 and result["fun"] == rosen(result.x)
    assert result.x == pytest.approx([0.5, 0.25], abs=1e-5) and result.jac[0] == pytest.approx(-1, abs=0.01)
    assert pickle.loads(pickle.dumps(result)).nfev == len(result.history) and "message" in repr(result)


@pytest.mark.parametrize(
    "disc",
    [
        {"type": "ineq", "fun": lambda x, r: r - x @ x, "args": (2,)},
        {"type": "eq", "fun": lambda x: x @ x - 2},
        optimize.NonlinearConstraint(lambda x: [x @ x, x[0]], -np.inf, 2),
        optimize.NonlinearConstraint(lambda x: [x @ x, x[0]], [0, -9], [2, 9]),
    ],
)
def test_every_form_of_constraints(disc):
    fun, row = counted(np.sum), optimize.LinearConstraint(sparse.csr_array([[1.0, 0]]), -0.5)
    result = lb.minimize(fun, [-3, -1], constraints=[row, disc])
    assert result.success and result.x == pytest.approx([-0.5, -(1.75**0.5)], abs=1e-5) and result.maxcv <= 1e-6
    assert len(fun.points) == result.nfev and min(x[0] for x in fun.points) >= -0.5 - 1e-9


def test_as_a_method_of_scipy():
    seen = []
    run = lambda **more: optimize.minimize(lambda x, k: k * rosen(x), START, (2,), method=lb.minimize, **more)  # noqa: E731
    whole = run(callback=seen.append, bounds=[(-2, 2)] * 2)
    assert whole.fun < 1e-10 and len(seen) == whole.nit and seen[-1].tolist() == whole.x.tolist()
    assert run(tol=1e-2).nfev < whole.nfev and run(options={"maxfev": 9}).nfev == 9

    def stop(intermediate_result):
        if intermediate_result.fun < 1:
            raise StopIteration

    assert run(callback=stop).status == lb.Status.STOPPED


def test_least_squares_and_its_journal(tmp_path):
    fun, journal = counted(line), tmp_path / "fit é.csv"
    assert lb.least_squares(fun, [0, 0], (-9, 9), args=(2,), journal=journal, max_nfev=4).nfev == len(fun.points) == 4
    result = lb.least_squares(fun, [0, 0], (-9, 9), args=(2,), journal=journal)
    assert len(fun.points) == result.nfev + 1 == len(result.history) + 1
    assert result.cost == pytest.approx(result.fun @ result.fun / 2) and result.marks == ["determined"] * 2
    assert result.jac[:, 1] == pytest.approx([0, 2, 4, 6], abs=1e-3) and result.covariance[1, 1] == pytest.approx(
        0.0032, 1e-3
    )
    with pytest.raises(lb.JournalError):
        lb.least_squares(line, [0, 0], (-9, 9), kwargs={"scale": 3}, journal=journal)


def test_ask_and_tell_gives_the_same_run():
    with lb.Solver(START, workers=3) as solver:
        while solver.running:
            for request in reversed(list(iter(solver.ask, None))):
                solver.tell(request.ticket, rosen(request.x))
        assert solver.result().x.tolist() == lb.minimize(rosen, START, workers=3).x.tolist()
        with pytest.raises(ValueError, match="ticket"):
            solver.tell(1, 0)


def test_a_process_pool():
    with cf.ProcessPoolExecutor(3) as pool:
        assert lb.minimize(rosen, START, workers=pool).x.tolist() == lb.minimize(rosen, START, workers=3).x.tolist()
        assert lb.least_squares(line, [0, 0], workers=pool, asynchronous=True).x[1] == pytest.approx(1.96, 1e-4)


def test_a_dask_cluster():
    from dask.distributed import Client

    with Client(n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as client:
        assert (
            lb.minimize(rosen, START, workers=client.get_executor()).x.tolist()
            == lb.minimize(rosen, START, workers=4).x.tolist()
        )
        assert lb.minimize(rosen, START, workers=client, asynchronous=True).fun < 1e-9


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt(), StopIteration()])
def test_an_exception_comes_through_with_the_best_point(workers, error, tmp_path):
    def fun(x):
        if rosen(x) < 2:
            raise error
        return rosen(x)

    with pytest.raises(type(error)) as caught:
        lb.minimize(fun, START, workers=workers, journal=tmp_path / "run.csv")
    assert caught.value is error and 2 <= error.bobyqa_result.fun == rosen(error.bobyqa_result.x) < 5
    assert lb.minimize(rosen, START, workers=workers, journal=tmp_path / "run.csv").success


def test_exceptions_may_count_as_failures():
    result = lb.minimize(lambda x: x[0] - math.log(x[0]), [9.0], catch=ValueError, initial_radius=20)
    assert result.x == pytest.approx([1], 1e-3) and result.failures > 0


def test_ctrl_c_ends_a_run_on_threads():
    code = "import libbobyqa, time\ndef f(x):\n print(flush=True); time.sleep(0.2); return x @ x\n"
    code += "try: libbobyqa.minimize(f, [1.0] * 9, workers=2)\nexcept KeyboardInterrupt as e: exit(40 + e.bobyqa_result.status)"
    with subprocess.Popen(
        [sys.executable, "-c", code],
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        [child.stdout.readline() for _ in range(5)]
        child.send_signal(signal.SIGINT)
        assert child.wait() == 40 + lb.Status.STOPPED


def test_other_threads_run_while_the_solver_thinks():
    solver, ticks, interval = lb.Solver(np.zeros(60)), [0], sys.getswitchinterval()

    def tick():
        while ticks[0] >= 0:
            ticks[0] += 1
            time.sleep(1e-5)

    # With so long an interval, the other thread only runs when the lock is given up.
    sys.setswitchinterval(1000)
    threading.Thread(target=tick, daemon=True).start()
    before = ticks[0]
    for _ in range(200):
        ticket, x = solver.ask()
        solver.tell(ticket, sum((k + 1) * (v - 1) ** 4 for k, v in enumerate(x.tolist())))
    after, ticks[0] = ticks[0], -1
    sys.setswitchinterval(interval)
    assert after > before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"maxevals": 3}, "no option 'maxevals'"),
        ({"bounds": [(0, 1)] * 3}, "3 elements"),
        ({"bounds": (0, 1)}, "a pair"),
        ({"bounds": [(1, 0)] * 2, "constraints": {"type": "eq", "fun": sum}}, "above"),
        ({"constraints": {"type": "less", "fun": sum}}, "'type'"),
        ({"workers": map}, "executor"),
        ({"workers": 0}, "workers = 0"),
        ({"method": "cobyla"}, '"2009"'),
        ({"target": "low"}, "target = 'low'"),
    ],
)
def test_a_refusal_names_its_cause_and_evaluates_nothing(arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        lb.minimize(pytest.fail, START, **arguments)


def test_a_function_that_returns_nothing_is_a_mistake():
    with pytest.raises(TypeError, match="None"):
        lb.minimize(lambda _: None, START, catch=True)


def test_the_bar_and_the_plot(capsys, tmp_path):
    matplotlib.use("svg")
    result = lb.minimize(rosen, START, progress=True, max_evaluations=30, journal=tmp_path / "run.csv")
    assert f"[{'#' * 20}] 30 evaluations" in capsys.readouterr().err
    for run in (result, tmp_path / "run.csv"):
        assert lb.plot(run).lines[1].get_ydata()[-1] == result.fun


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_of_the_docs(page, tmp_path):
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert snippets
    for snippet in snippets:
        (tmp_path / "example.py").write_text(snippet)
        output = subprocess.run(
            [sys.executable, "example.py"], cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True
        )
        assert output.stdout.splitlines() == re.findall("# prints: (.*)", snippet)

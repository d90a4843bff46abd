"""`Model.solve`: its results, its options, and the ways to end it."""

import json
import math
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from support import HS71_OBJECTIVE, HS71_X, PAPER, hs71, one_variable, output_of, python

import libmoi


@pytest.mark.parametrize("sign", [1, -1])
def test_the_optimum_is_found_in_either_sense(sign: int) -> None:
    solution = hs71(maximize=sign < 0).solve(tol=1e-10)
    assert solution.outcome is libmoi.Outcome.OPTIMAL
    assert solution.objective == pytest.approx(sign * HS71_OBJECTIVE)
    assert_allclose(solution.x, HS71_X, atol=1e-6)


def test_duals_and_reduced_costs_are_the_objectives_gains() -> None:
    model = libmoi.Model()
    model.add_variable("x")
    model.add_variable("y", upper=2)
    model.set_objective("3 * y - x^2", maximize=True)
    model.add_constraint("x", lower=5)
    solution = model.solve()
    assert_allclose(solution.duals, [-10], atol=1e-6)
    assert_allclose(solution.reduced_costs, [0, 3], atol=1e-6)


def test_no_optimum_is_an_outcome() -> None:
    model = one_variable("x", 1)
    model.add_constraint("x^2", upper=-1)
    assert model.solve().outcome is libmoi.Outcome.INFEASIBLE
    failure = one_variable("log(x)", -1).solve()
    assert failure.outcome is libmoi.Outcome.FAILED
    assert "LOG(-1.0)" in failure.message


def test_options_hold_for_one_solve() -> None:
    model = hs71()
    limited = model.solve(max_iter=1, mu_strategy="adaptive")
    assert (limited.outcome, limited.iterations) == (libmoi.Outcome.LIMIT, 1)
    assert model.solve().outcome is libmoi.Outcome.OPTIMAL


def test_bad_options_are_refused() -> None:
    with pytest.raises(libmoi.InputError, match="tolerance"):
        hs71().solve(tolerance=1e-3)
    with pytest.raises(TypeError, match="tol must be"):
        hs71().solve(tol=None)


def test_a_model_that_is_not_continuous_is_refused(model_and_refusal: tuple[libmoi.Model, str]) -> None:
    model, refusal = model_and_refusal
    with pytest.raises(libmoi.UnsupportedError, match=refusal):
        model.solve()


def test_a_relaxation_is_solved_on_request() -> None:
    model = libmoi.Model()
    model.add_variable("n", type="integer")
    model.set_objective("(n - 2.5)^2")
    assert_allclose(model.solve(relax_integers=True).x, [2.5])


def test_a_solve_leaves_a_maximum_and_warns_of_a_tiny_objective() -> None:
    model = one_variable("cos(x)", 0)
    solution = model.solve()
    assert (solution.objective, solution.warnings) == (pytest.approx(-1), [])
    first_run = model.solve(extra_rounds=False)
    assert first_run.outcome is libmoi.Outcome.FAILED
    assert "curvature" in first_run.message
    (warning,) = one_variable("1e-12 * (x - 7)^2", 0).solve().warnings
    assert "slope" in warning


def test_any_point_can_be_checked() -> None:
    model = hs71()
    solution = model.solve()
    check = model.check_solution(solution.x, solution.duals, solution.reduced_costs)
    assert (check.passed, check.message, check.warnings) == (True, "", [])
    assert model.check_solution(solution.x, solution.duals).passed
    without_duals = model.check_solution(solution.x)
    assert not without_duals.passed
    # Reduced costs that are not given take up the whole gradient, also of variables far from a bound.
    assert without_duals.feasibility < 1e-6 < without_duals.complementarity
    without_multipliers = model.check_solution(solution.x, [0, 0], [0, 0, 0, 0])
    assert without_multipliers.stationarity > 1e-6
    assert "stationarity" in without_multipliers.message
    with pytest.raises(libmoi.InputError, match="duals"):
        model.check_solution(solution.x, [0])


def test_a_solve_starts_from_an_earlier_solution() -> None:
    model = hs71()
    cold = model.solve()
    lower, upper = model.variable_bounds
    model.variable_bounds = (lower * 1.01, upper)
    warm = model.solve(warm_start=cold)
    assert_allclose(warm.x, model.solve().x, atol=1e-6)
    assert warm.iterations <= cold.iterations / 2
    with pytest.raises(libmoi.InputError, match="warm_start"):
        one_variable("x^2", 1).solve(warm_start=cold)


def test_the_wheel_solves_with_no_ipopt_in_reach(tmp_path: Path) -> None:
    # Empty files early in the loader's path hide the system's Ipopt.
    for name in ["libipopt.so.3", "libipopt.so.1", "libipopt.so"]:
        (tmp_path / name).touch()
    hidden = {"LD_LIBRARY_PATH": str(tmp_path)}
    script = "import libmoi, sys; found = libmoi.Model(sys.argv[1]).solve(); print(found.outcome.name, found.solver)"
    assert python("-c", script, PAPER, env=hidden) == "OPTIMAL Ipopt 3.14.16 (bundled)\n"
    report = json.loads(output_of(libmoi.command_path(), "solve", "-q", "--json", PAPER, env=hidden))
    assert (report["status"], report["solver"]) == ("optimal", "Ipopt 3.14.16 (bundled)")
    with pytest.raises((AssertionError, subprocess.CalledProcessError)):
        output_of(libmoi.command_path(), "solve", "-o", "solver=ipopt", PAPER, env=hidden)


def test_progress_runs_on_the_callers_thread_and_may_use_the_model() -> None:
    model = hs71()
    seen = []

    def progress(iteration: libmoi.Iteration) -> bool:
        assert threading.current_thread() is threading.main_thread()
        assert model.solve().objective == pytest.approx(HS71_OBJECTIVE)
        seen.append(iteration)
        return iteration.number == 2

    solution = model.solve(progress=progress)
    assert solution.outcome is libmoi.Outcome.STOPPED
    assert [iteration.number for iteration in seen] == [0, 1, 2]
    assert seen[-1].objective == pytest.approx(model.objective(solution.x))


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt, SystemExit])
def test_an_exception_in_progress_ends_the_solve_and_is_raised(error: type[BaseException]) -> None:
    model = hs71()
    threads = threading.active_count()
    numbers = []

    def progress(iteration: libmoi.Iteration) -> None:
        numbers.append(iteration.number)
        raise error("from progress")

    with pytest.raises(error, match="from progress"):
        model.solve(progress=progress)
    assert numbers == [0]
    assert threading.active_count() == threads
    assert model.solve().outcome is libmoi.Outcome.OPTIMAL


# Each full Newton step takes x to -x on this objective, so the solve never ends by itself.
ENDLESS_SOLVE = """
import signal, sys, threading, libmoi
signal.signal(signal.SIGINT, signal.default_int_handler)
model = libmoi.Model()
model.add_variable("x")
model.set_objective("abs(x)^1.5")
model.start = [1]
try:
    endless = {"max_iter": 2**31 - 1, "accept_every_trial_step": True, "watchdog_shortened_iter_trigger": 0}
    progress = (lambda _: False) if sys.argv[2] == "with progress" else None
    model.solve(solver=sys.argv[1], progress=progress, print_level=5, **endless)
except KeyboardInterrupt:
    print("\\ninterrupted with", threading.active_count(), "thread, and f(4) =", model.objective([4]))
"""


@pytest.mark.parametrize("solver", ["bundled", "ipopt"])
@pytest.mark.parametrize("how", ["with progress", "without"])
def test_ctrl_c_ends_a_solve(solver: str, how: str) -> None:
    command = [sys.executable, "-c", ENDLESS_SOLVE, solver, how]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        # If the signal were lost, the solve would go on for days.
        watchdog = threading.Timer(300, process.kill)
        watchdog.start()
        assert any(line.startswith("iter") for line in process.stdout)
        process.send_signal(signal.SIGINT)
        is_interrupted = "interrupted with 1 thread, and f(4) = 8.0\n" in iter(process.stdout)
        process.stdout.read()
        watchdog.cancel()
    assert is_interrupted
    assert process.returncode == 0


def test_threads_solve_one_model_at_once() -> None:
    model = one_variable("exp(x) - 2 * x", 0)
    with ThreadPoolExecutor(4) as pool:
        solutions = list(pool.map(lambda _: model.solve(), range(8)))
    assert_allclose([solution.x[0] for solution in solutions], math.log(2))


SCARCE_MEMORY = """
import os, resource
import numpy as np
import libmoi

size = 200
model = libmoi.Model(threads=1)
x = model.variables(size, "x")
model.set_objective(x @ ((np.eye(size) + 1) @ x))
model.hessian(np.zeros(size), [])
with open("/proc/self/statm") as sizes:
    used = int(sizes.read().split()[0]) * resource.getpagesize()
for spare_mib in range(2, 40):
    if os.fork() == 0:
        _, most = resource.getrlimit(resource.RLIMIT_AS)
        resource.setrlimit(resource.RLIMIT_AS, (used + (spare_mib << 20), most))
        try:
            checked = model.check_solution(np.zeros(size)).passed
        except libmoi.LimitError:
            checked = "refused"
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
        print(checked, model.solve(solver="bundled").outcome.name, flush=True)
        os._exit(0)
    assert os.wait()[1] == 0, spare_mib
"""


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_a_dense_check_that_is_short_of_memory_harms_neither_the_process_nor_a_later_solve() -> None:
    lines = python("-c", SCARCE_MEMORY).splitlines()
    assert set(lines) <= {"True OPTIMAL", "refused OPTIMAL"}
    assert lines[-1] == "True OPTIMAL"

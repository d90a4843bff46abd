"""Solving with Ipopt, in a way that Ctrl-C and exceptions can end.

An exception cannot pass through C, and ctypes drops one that reaches it from a callback. Python raises
`KeyboardInterrupt` at the very start of a callback, before any `try` in it. So the solver runs on a thread of its own,
where no signal handler runs. The caller's thread waits for it, and runs the caller's `progress`.

That thread would double the time of a small solve. So one without `progress` or user functions stays on the caller's thread. Its callback
resumes a generator, which is inside its `try` already.
"""

import threading
from collections.abc import Callable, Iterator, Mapping
from ctypes import CFUNCTYPE, byref, c_double, c_int, cast
from queue import SimpleQueue
from typing import Generic, TypeVar

import numpy as np

from . import _arguments
from ._arguments import Vector, input_vector
from ._environment import PENDING, Environment
from ._errors import in_python_terms
from ._library import Progress
from ._optimum import Origin
from ._solution import Iteration, Outcome, Solution

# With more variables and constraints, an iteration may be so long that a second Ctrl-C should end the wait for it.
_SMALL_MODEL = 2000

# C may pass a function more arguments than it takes.
_Poll = CFUNCTYPE(c_int)


ProgressFunction = Callable[[Iteration], bool | None]
SolverOption = str | float | bool


# Runs a solve with the given `MoiProgress`.
_Result = TypeVar("_Result")
_Run = Callable[[object], _Result]


def solve(
    environment: Environment, origin: Origin, progress: ProgressFunction | None, start: Solution | None
) -> Solution:
    """Solves on an environment that nothing else uses."""
    arrays = _arrays_of(start, environment, origin)
    size = environment.size()

    def run(callback: object) -> Solution:
        outcome = environment.integer("MoiSolveFrom" if arrays else "MoiSolve", *arrays, callback, None)
        return _read_solution(environment, size, origin, Outcome(outcome))

    if progress is None and not environment.functions and sum(size) <= _SMALL_MODEL:
        return _solve_here(run)
    return run_on_thread(run, progress)


def _solve_here(run: _Run[Solution]) -> Solution:
    caught: list[BaseException] = []

    def must_stop() -> Iterator[bool]:
        try:
            yield False
            while True:
                yield False
        except GeneratorExit:
            raise
        except BaseException as error:  # noqa: BLE001, as it is raised again once the solver has returned.
            caught.append(error)
        while True:
            yield True

    answers = must_stop()
    next(answers)
    poll = _Poll(answers.__next__)
    solution = run(cast(poll, Progress))
    if caught:
        raise caught.pop()
    return solution


def run_on_thread(run: _Run[_Result], progress: ProgressFunction | None) -> _Result:
    solver = _SolverThread(run, reports=progress is not None)
    try:
        solver.start()
        event = solver.events.get()
        while isinstance(event, Iteration):
            if progress is not None and progress(event):
                solver.stop()
            else:
                solver.proceed()
            event = solver.events.get()
    finally:
        solver.stop()
        # A second Ctrl-C ends this wait. The thread then keeps the environment until its next iteration.
        if solver.is_alive():
            solver.join()

    if isinstance(event, BaseException):
        raise event
    return event


def _arrays_of(start: Solution | None, environment: Environment, origin: Origin) -> list[Vector]:
    if start is None:
        return []
    variables, constraints = environment.size()
    x, duals, costs = start.x, start.duals, start.reduced_costs
    common = None if start._origin is None else start._origin.lineage.in_common(origin.lineage)
    if common is not None and len(x) <= min(common.variables, variables):
        # Variables that were added since are at their start, and new multipliers are 0.
        x, costs, duals = np.empty(variables), np.zeros(variables), np.zeros(constraints)
        environment.call("MoiGetStart", x)
        x[: len(start.x)], costs[: len(start.x)] = start.x, start.reduced_costs
        # After rows were deleted, it is not known whose the duals are.
        if len(start.duals) <= constraints:
            duals[: len(start.duals)] = start.duals
    return [
        input_vector("the x of warm_start", x, variables),
        input_vector("the duals of warm_start", duals, constraints),
        input_vector("the reduced costs of warm_start", costs, variables),
    ]


class _SolverThread(threading.Thread, Generic[_Result]):
    """Runs a solve.

    With `reports`, it puts each iteration in `events`, and waits for `proceed` or `stop`. The last event is the
    solution or an exception.
    """

    def __init__(self, run: _Run[_Result], reports: bool) -> None:
        super().__init__(name="libmoi solver")
        self.events: SimpleQueue[Iteration | _Result | BaseException] = SimpleQueue()
        self._run = run
        self._reports = reports
        self._replies: SimpleQueue[None] = SimpleQueue()
        self._must_stop = False

    def proceed(self) -> None:
        self._replies.put(None)

    def stop(self) -> None:
        self._must_stop = True
        self.proceed()

    def run(self) -> None:
        try:
            self.events.put(self._run(Progress(self._see_iteration)))
        except BaseException as error:  # noqa: BLE001, as the caller's thread raises it again.
            self.events.put(error)

    def _see_iteration(self, _user: object, number: int, objective: float, primal: float, dual: float) -> bool:
        if self._reports and not self._must_stop:
            self.events.put(
                Iteration(number=number, objective=objective, primal_infeasibility=primal, dual_infeasibility=dual)
            )
            self._replies.get()
        return self._must_stop or PENDING.error is not None


def set_options(environment: Environment, options: Mapping[str, SolverOption]) -> None:
    """Leaves just these options set. A loop of solves with the same ones sets them once."""
    # The type counts, as True equals 1 but means "yes".
    wanted = {name: (type(value), value) for name, value in options.items()}
    if wanted == environment.solver_options:
        return
    for_c = {name: (_name_for_c(name), _value_for_c(name, value)) for name, value in options.items()}
    for name in list(environment.solver_options):
        environment.call("MoiResetSolverOption", _name_for_c(name))
        del environment.solver_options[name]
    for name, (key, value) in for_c.items():
        environment.call("MoiSetSolverOption" if isinstance(value, bytes) else "MoiSetSolverNumber", key, value)
        environment.solver_options[name] = wanted[name]


def _name_for_c(name: str) -> bytes:
    return _arguments.text("an option's name", name)


def _value_for_c(name: str, value: SolverOption) -> bytes | float:
    if isinstance(value, (bool, np.bool_)):
        return b"yes" if value else b"no"
    return _arguments.text(name, value) if isinstance(value, str) else _arguments.real(name, value)


def _read_solution(environment: Environment, size: tuple[int, int], origin: Origin, outcome: Outcome) -> Solution:
    variables, constraints = size
    objective = c_double()
    x = np.empty(variables)
    duals = np.empty(constraints)
    reduced_costs = np.empty(variables)
    environment.call("MoiGetSolution", byref(objective), x, duals, reduced_costs)
    iterations = c_int()
    message = environment.text("MoiGetSolveReport", byref(iterations))
    return Solution(
        outcome=outcome,
        message=in_python_terms(message),
        iterations=iterations.value,
        objective=objective.value,
        x=x,
        duals=duals,
        reduced_costs=reduced_costs,
        warnings=environment.text("MoiGetSolveWarnings").splitlines(),
        solver=environment.text("MoiGetSolverVersion"),
        _origin=origin,
    )

"""`moi` stands in for the program `ipopt` under each of Pyomo's interfaces to Ipopt.

usage: pyomo_interfaces.py MOI [IPOPT]

What Pyomo reads back must be what is known by hand. If IPOPT is given, it must also be what Pyomo reads back from that
program, which must be of the version that MOI loads.
"""

import io
import logging
import math
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common import Executable
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.solvers.ipopt import Ipopt

TOLERANCE = 1e-6
NO_EARLY_END = {"accept_every_trial_step": "yes", "max_iter": 100000}
INTERFACES = ["ipopt", "ipopt_v2", "appsi_ipopt", "contrib"]

# What Pyomo has read back, by name.
Findings = dict[str, Any]


def plain(sense: int = pyo.minimize) -> pyo.ConcreteModel:
    """At the optimum (1.5, 1.5, 0), the gradient (-3, -1, 4) is due to the row and to bounds of x and z."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1.5))
    model.y = pyo.Var(initialize=1)
    model.z = pyo.Var(bounds=(0, None))
    model.f = pyo.Objective(expr=int(sense) * ((model.x - 3) ** 2 + (model.y - 2) ** 2 + 4 * model.z), sense=sense)
    model.row = pyo.Constraint(expr=model.x + model.y <= 3)
    return model


def changed(change: Callable[[pyo.ConcreteModel], object]) -> Callable[[], pyo.ConcreteModel]:
    def build() -> pyo.ConcreteModel:
        model = plain()
        change(model)
        return model

    return build


def pin(model: pyo.ConcreteModel, y: float) -> None:
    for variable, value in [(model.x, 1), (model.y, y), (model.z, 0)]:
        variable.bounds = (value, value)


def make_infeasible(model: pyo.ConcreteModel) -> None:
    model.row.set_value(model.x**2 + model.y**2 <= -1)


def make_unbounded(model: pyo.ConcreteModel) -> None:
    model.f.expr = model.x + model.y**2 - model.z**2


def make_slow(model: pyo.ConcreteModel) -> None:
    """Ipopt's clock is coarse. With `NO_EARLY_END`, each step leads from y to -y, so the solve goes on."""
    model.del_component("row")
    model.f.expr = (model.y**2) ** 0.75


def start_on_an_edge(model: pyo.ConcreteModel) -> None:
    """The slope in y is ln y."""
    model.y.value = 0
    model.f.expr = model.y * pyo.log(model.y) - model.y - model.x + model.z


@dataclass
class Case:
    name: str
    build: Callable[[], pyo.ConcreteModel]
    expected: Findings
    options: dict[str, Any] = field(default_factory=dict)
    # False where the result depends on a clock, or `moi` does more than Ipopt's program.
    is_as_ipopt: bool = True


def optimum(**values: float) -> Findings:
    return {"end": "optimal", **values}


CASES = [
    Case("minimum", plain, optimum(x=1.5, y=1.5, dual=-1, cost_x=-2, cost_z=4)),
    Case("maximum", lambda: plain(pyo.maximize), optimum(x=1.5, y=1.5, dual=1, cost_x=2, cost_z=-4)),
    Case("no constraints", changed(lambda model: model.del_component("row")), optimum(x=1.5, y=2, cost_x=-3)),
    Case("no log", plain, optimum(x=1.5, y=1.5), {"print_level": 0}),
    Case("infeasible", changed(make_infeasible), {"end": "infeasible"}),
    Case("unbounded", changed(make_unbounded), {"end": "unbounded"}),
    Case("iterations", plain, {"end": "limit", "iterations": 2}, {"max_iter": 2}),
    Case("time", changed(make_slow), {"end": "limit"}, {"max_cpu_time": 1e-9, **NO_EARLY_END}, is_as_ipopt=False),
    # The newer interfaces put this option in a file. It makes Ipopt overlook both upper bounds.
    # APPSI also passes it as an argument, which the program of Ipopt 3.11 refuses.
    Case("file of options", plain, optimum(x=3, y=2), {"nlp_upper_bound_inf": 1.25}, is_as_ipopt=False),
    Case("fixed", changed(lambda model: pin(model, 1)), optimum(y=1, cost_x=-4, iterations=0), is_as_ipopt=False),
    Case("fixed outside", changed(lambda model: pin(model, 5)), {"end": "infeasible"}, is_as_ipopt=False),
    Case("edge", changed(start_on_an_edge), optimum(x=1.5, y=1), is_as_ipopt=False),
]

# The interfaces have different names for these ends.
ENDS = {
    "convergenceCriteriaSatisfied": "optimal",
    "locallyInfeasible": "infeasible",
    "iterationLimit": "limit",
    "maxIterations": "limit",
    "maxTimeLimit": "limit",
}


def solver_for(interface: str, program: str) -> Any:
    if interface == "ipopt":
        return pyo.SolverFactory(interface, executable=program)
    solver = Ipopt() if interface == "contrib" else pyo.SolverFactory(interface)
    if interface == "appsi_ipopt":
        solver.config.executable = Executable(program)
    else:
        solver.config.executable = program
        # Pyomo would settle the fixed variables itself.
        solver.config.writer_config.linear_presolve = False
    return solver


def of_log(results: Any) -> Findings:
    parsed = results.extra_info.value()
    steps = parsed.get("iteration_log", [])
    found = {f"objective {step['iter']}": step["objective"] for step in steps}
    found["iterations"] = parsed["iteration_count"]
    found["final objective"] = parsed.get("incumbent_objective")
    found["times"] = sorted(results.timing_info.keys())
    found["version"] = results.solver_version
    return found


def solve(interface: str, program: str, case: Case) -> Findings:
    model = case.build()
    for name in ["dual", "rc", "ipopt_zL_out", "ipopt_zU_out"]:
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    solver = solver_for(interface, program)
    loads = case.expected["end"] == "optimal"
    found: Findings = {}
    if interface == "contrib":
        solver.config.raise_exception_on_nonoptimal_result = False
        results = solver.solve(model, solver_options=case.options, load_solutions=loads)
        condition = results.termination_condition.name
        found = of_log(results)
    else:
        prefix = "OF_" if interface == "ipopt" and case.name == "file of options" else ""
        options = {prefix + name: value for name, value in case.options.items()}
        results = solver.solve(model, options=options, load_solutions=loads)
        condition = results.solver.termination_condition.name
    found["condition"] = condition
    found["end"] = ENDS.get(condition, condition)
    if not loads:
        return found

    for variable in [model.x, model.y, model.z]:
        found[variable.name] = variable.value
        # With the oldest interface, Ipopt's program gives only the two parts of a reduced cost.
        suffixes = [model.ipopt_zL_out, model.ipopt_zU_out] if interface == "ipopt" else [model.rc]
        found[f"cost_{variable.name}"] = sum(suffix.get(variable, 0) for suffix in suffixes)
    if hasattr(model, "row"):
        found["dual"] = model.dual[model.row]
    return found


def assert_agrees(found: Findings, expected: Findings, what: str) -> None:
    for name, value in expected.items():
        if isinstance(value, int | float):
            agrees = math.isclose(found[name], value, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
        else:
            agrees = found[name] == value
        assert agrees, f"{what}: {name} is {found[name]}, but must be {value}"


def check_case(interface: str, case: Case, moi: str, ipopt: str | None) -> None:
    what = f"{interface}, {case.name}"
    with LoggingIntercept(io.StringIO(), "pyomo", logging.WARNING) as complaints:
        found = solve(interface, moi, case)
    assert not complaints.getvalue(), f"{what}: {complaints.getvalue()}"
    expected = dict(case.expected)
    if interface != "contrib":
        expected.pop("iterations", None)
    assert_agrees(found, expected, what)
    if ipopt and case.is_as_ipopt:
        theirs = solve(interface, ipopt, case)
        assert found.keys() == theirs.keys(), f"{what}: {found} and {theirs}"
        assert_agrees(found, theirs, f"{what}, against Ipopt")


@contextmanager
def linked_as_ipopt(moi: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder) / "ipopt"
        link.symlink_to(moi)
        yield str(link)


def check_identity(interface: str, moi: str, ipopt: str | None) -> None:
    with linked_as_ipopt(moi) as link:
        # The oldest interface asks as `asl:moi` does, so only the link can give it Ipopt's version.
        for program in [link] if interface == "ipopt" else [link, moi]:
            solver = solver_for(interface, program)
            assert solver.available(), interface
            assert solver.version() >= (3, 11), interface
            assert not ipopt or solver.version() == solver_for(interface, ipopt).version(), interface

    # APPSI would ask the `ipopt` on the PATH.
    if interface in ["ipopt", "contrib"]:
        assert solver_for(interface, moi).has_linear_solver("mumps"), interface
        with LoggingIntercept(io.StringIO(), "pyomo"):
            assert not solver_for(interface, moi).has_linear_solver("none_such"), interface


def check_too_many_equations(moi: str) -> None:
    """Ipopt's program writes no `.sol` file for these, and the oldest interface then looks in the log."""
    model = plain()
    model.more = pyo.Constraint(range(4), rule=lambda model, power: model.x ** (power + 1) + model.y + model.z == 1)
    with linked_as_ipopt(moi) as link, LoggingIntercept(io.StringIO(), "pyomo"):
        results = solver_for("ipopt", link).solve(model, options={"extra_rounds": "no"})
    assert "Too few degrees of freedom" in results.solver.message


def main(moi: str, ipopt: str | None = None) -> None:
    check_too_many_equations(moi)
    for interface in INTERFACES:
        check_identity(interface, moi, ipopt)
        for case in CASES:
            check_case(interface, case, moi, ipopt)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Solves from Pyomo with the tutorial's solver or the sparse GRG, whose path is the argument."""

import math
import os
import shlex
import sys
from pathlib import Path

import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

program = Path(sys.argv[1])
is_tutorial = "tutorial" in str(program)
# Pyomo starts one file, so a script puts the emulator or the memory checker in front of the program.
script = program.with_suffix(".sh")
script.write_text(f'#!/bin/sh\nexec {os.environ.get("MOI_TEST_RUNNER", "")} {shlex.quote(str(program))} "$@"\n')
script.chmod(0o755)
solver = pyo.SolverFactory("asl:" + ("newton" if is_tutorial else "sparse_grg"), executable=str(script))


def logarithms(sense):
    """The optimum is at (1, 2). With the right side b it is -ln(sqrt(b / 3) * 2 b / 3), whose slope at 3 is -1/2."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], initialize={0: 1.5, 1: 1})
    model.f = pyo.Objective(expr=-sense * (pyo.log(model.x[0]) + pyo.log(model.x[1])), sense=sense)
    model.g = pyo.Constraint(expr=model.x[0] ** 2 + model.x[1] == 3)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.steps = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def assert_near(got, expected):
    assert all(math.isclose(a, b, abs_tol=1e-5) for a, b in zip(got, expected, strict=True)), (got, expected)


for sense in (1, -1):
    model = logarithms(sense)
    limited = solver.solve(model, options={"maxit": 1}, load_solutions=False)
    assert limited.solver.termination_condition == TerminationCondition.maxIterations
    pyo.assert_optimal_termination(solver.solve(model))
    assert_near([model.x[0](), model.x[1](), model.dual[model.g]], [1, 2, -sense / 2])
    assert not is_tutorial or 2 <= model.steps[model.f] <= 10

if not is_tutorial:
    # The nearest point to (3, 2) with x + y <= 3 and x <= 1.5, where the gradient is (-3, -1).
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1.5), initialize=0.5)
    model.y = pyo.Var(bounds=(0, None), initialize=9)
    model.f = pyo.Objective(expr=(model.x - 3) ** 2 + (model.y - 2) ** 2)
    model.loose = pyo.Constraint(expr=pyo.log(model.x) <= 7)
    model.tight = pyo.Constraint(expr=model.x + model.y <= 3)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(solver.solve(model))
    assert_near([model.x(), model.y(), model.dual[model.loose], model.dual[model.tight]], [1.5, 1.5, 0, -1])
    model.x.value = 0
    failed = solver.solve(model, load_solutions=False)
    assert failed.solver.message.split()[-2:] == ["row", "1"], failed.solver.message

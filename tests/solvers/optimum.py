"""The optimum that HiGHS or SCIP finds in a file.

usage: optimum.py FILE...

It prints a line for each file, with the optimum of SCIP and, for MPS, that of HiGHS.
"""

import math
import sys
from pathlib import Path

import highspy
import pyscipopt

# Each model takes a fraction of a second, but a solver that cycles must not hang the tests.
SECONDS = 20.0


def by_highs(path: Path) -> float:
    """NaN if it finds none."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("time_limit", SECONDS)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        return math.nan
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if is_solved else math.nan


def by_scip(path: Path) -> float:
    """NaN if it finds none."""
    scip = new_scip()
    try:
        scip.readProblem(str(path))
    except OSError:
        return math.nan
    return solve(scip)


def new_scip() -> pyscipopt.Model:
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParam("limits/time", SECONDS)
    # On tiny models, the heuristics would take most of the time.
    scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    # Otherwise the last digits of a quadratic optimum can take minutes.
    scip.setParam("limits/absgap", 1e-6)
    return scip


def solve(scip: pyscipopt.Model) -> float:
    scip.optimize()
    return scip.getObjVal() if scip.getStatus() in ("optimal", "gaplimit") else math.nan


if __name__ == "__main__":
    for file in map(Path, sys.argv[1:]):
        solvers = [by_scip, by_highs] if file.suffix == ".mps" else [by_scip]
        print(*(solver(file) for solver in solvers))

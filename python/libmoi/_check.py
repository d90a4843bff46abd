"""The check of any solver's point and multipliers."""

from ctypes import byref, c_int
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import input_vector
from ._environment import Environment


@dataclass(frozen=True, kw_only=True)
class Check:
    """How near a point is to a local optimum. Each figure is 0 at one, and passes up to 1e-6.

    `curvature` is NaN, and passes, if the model has no Hessian there. `message` says which check fails first, and
    where. `warnings` say why a point that passes may still mean little.
    """

    feasibility: float
    stationarity: float
    complementarity: float
    curvature: float
    passed: bool
    message: str
    warnings: list[str]


def check(environment: Environment, x: ArrayLike, duals: ArrayLike | None, reduced_costs: ArrayLike | None) -> Check:
    variables, constraints = environment.size()
    point = input_vector("x", x, variables)
    of_rows = None if duals is None else input_vector("duals", duals, constraints)
    of_bounds = None if reduced_costs is None else input_vector("reduced_costs", reduced_costs, variables)
    figures = np.empty(4)
    passed = c_int()
    text = environment.text("MoiCheckSolution", point, of_rows, of_bounds, figures, byref(passed))
    feasibility, stationarity, complementarity, curvature = figures.tolist()
    return Check(
        feasibility=feasibility,
        stationarity=stationarity,
        complementarity=complementarity,
        curvature=curvature,
        passed=bool(passed),
        message="" if passed else text,
        warnings=text.splitlines() if passed else [],
    )

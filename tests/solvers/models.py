"""Seeded random models as plain data, and their optima. Nothing here uses libmoi.

usage: models.py COUNT

It prints the models as JSON. Each is feasible and bounded.
"""

import json
import math
import random
import sys
from dataclasses import asdict, dataclass

import pyscipopt
from optimum import new_scip, solve

# These are in the order of their constants in moi.h.
CONTINUOUS, INTEGER, BINARY, SEMICONTINUOUS, SEMIINTEGER = range(5)
# libmoi takes this for an absent bound, and unlike infinity it is valid JSON.
NONE = 1e20


@dataclass
class Variable:
    kind: int
    lower: float
    upper: float


@dataclass
class Function:
    constant: float
    linear: list[tuple[int, float]]
    products: list[tuple[int, int, float]]

    def at(self, x):
        """It takes numbers, or SCIP's variables."""
        linear = sum(factor * x[j] for j, factor in self.linear)
        return self.constant + linear + sum(factor * x[i] * x[j] for i, j, factor in self.products)

    def text(self) -> str:
        linear = "".join(f" + {factor}*x{j}" for j, factor in self.linear)
        return self.text_without_linear_part() + linear

    def text_without_linear_part(self) -> str:
        # The exponent of a square is an expression, which a reader may not see to be 2.
        products = (f"{factor}*x{i}^(6/3)" if i == j else f"{factor}*x{i}*x{j}" for i, j, factor in self.products)
        return " + ".join([str(self.constant), *products])


@dataclass
class Constraint:
    function: Function
    lower: float
    upper: float


@dataclass
class Objective:
    function: Function
    maximize: bool


@dataclass
class Model:
    variables: list[Variable]
    constraints: list[Constraint]
    objectives: list[Objective]
    in_use: int


def random_variable(rng: random.Random, kinds: list[int]) -> tuple[Variable, float]:
    """With one of its values."""
    kind = rng.choice(kinds)
    if kind == BINARY:
        bounds = rng.choice([(-NONE, NONE), (0, NONE), (-3, 5), (0, 1), (1, 4), (-2, 0), (0.5, 1)])
        return Variable(kind, *bounds), int(bounds[0] > 0)
    if kind in (SEMICONTINUOUS, SEMIINTEGER):
        bounds = rng.choice([(2, 5), (1.5, 3.5), (3, 3), (2, NONE), (0, 4), (-3, 4), (-4, 0), (-NONE, 2)])
        return Variable(kind, *bounds), rng.choice([0, math.ceil(max(bounds[0], -1))])
    value = rng.randint(-4, 4)
    lower = rng.choice([-NONE, value, value - 1, value - 2.5, min(value, 0)])
    upper = rng.choice([NONE, value, value + 1, value + 3.5])
    return Variable(kind, lower, upper), value


def random_function(rng: random.Random, size: int, curvature: int) -> Function:
    """It is convex if `curvature` is 1, concave if -1, and linear if 0."""
    chosen = rng.sample(range(size), rng.randint(1, size))
    linear = [(j, rng.choice([-3, -1, -0.5, 0.25, 1, 2])) for j in chosen]
    products = []
    if curvature:
        i, j = rng.sample(range(size), 2)
        # Every variable has a square, as HiGHS may cycle on a singular Hessian.
        products = [(k, k, rng.choice([1, 2]) * curvature) for k in range(size)]
        products.append((i, j, rng.choice([-1, 1.5])))
    return Function(rng.choice([0, 0, -7, 2.5]), linear, products)


def random_model(seed: int) -> Model:
    rng = random.Random(seed)
    kinds = [[CONTINUOUS], [CONTINUOUS, INTEGER, BINARY, BINARY], list(range(5))][seed % 3]
    is_quadratic = seed % 2 == 1
    size = rng.randint(2, 5)
    variables, point = zip(*(random_variable(rng, kinds) for _ in range(size)))
    # Rows keep each variable finite, so that its own bounds may be absent.
    constraints = [Constraint(Function(0, [(j, 1)], []), -6, 7) for j in range(size)]
    for _ in range(rng.randint(0, 3)):
        function = random_function(rng, size, int(is_quadratic and rng.random() < 0.2))
        value = function.at(point)
        sides = [(-NONE, value + 1.5), (value - 2, NONE), (value - 0.5, value + 3), (-NONE, NONE)]
        # On a curved equation, a solver's tolerance moves the optimum too far.
        equations = [] if function.products else [(value, value)]
        constraints.append(Constraint(function, *rng.choice(sides + equations)))
    objectives = []
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        maximize = rng.random() < 0.5
        curvature = (-1 if maximize else 1) * (is_quadratic and rng.random() < 0.8)
        objectives.append(Objective(random_function(rng, size, curvature), maximize))
    return Model(list(variables), constraints, objectives, rng.randrange(len(objectives)))


def optimum(model: Model) -> float:
    """SCIP gets the data directly, with each type of variable spelt out as its definition."""
    scip = new_scip()
    x = []
    for variable in model.variables:
        is_whole = variable.kind in (INTEGER, BINARY, SEMIINTEGER)
        column = scip.addVar(vtype="I" if is_whole else "C", lb=-10, ub=10)
        is_on = scip.addVar(vtype="B") if variable.kind in (SEMICONTINUOUS, SEMIINTEGER) else 1
        scip.addCons(column >= max(variable.lower, -10) * is_on)
        scip.addCons(column <= min(variable.upper, 10) * is_on)
        if variable.kind == BINARY:
            scip.addCons(column == scip.addVar(vtype="B"))
        x.append(column)
    for constraint in model.constraints:
        scip.addCons(pyscipopt.ExprCons(constraint.function.at(x), constraint.lower, constraint.upper))
    objective = model.objectives[model.in_use]
    value = scip.addVar(lb=None)
    excess = objective.function.at(x) - value
    scip.addCons(excess >= 0 if objective.maximize else excess <= 0)
    scip.setObjective(value, "maximize" if objective.maximize else "minimize")
    return solve(scip)


def with_texts(model: Model) -> dict:
    data = asdict(model)
    for row, entry in zip(model.constraints + model.objectives, data["constraints"] + data["objectives"]):
        entry["infix"] = row.function.text_without_linear_part()
    return data


if __name__ == "__main__":
    print(json.dumps([with_texts(random_model(seed)) for seed in range(int(sys.argv[1]))]))

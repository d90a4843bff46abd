"""The fixed cost of solving a model again from Python, beside CasADi's, with one option and with thirteen.

The fixed cost is that of a solve that may take no step. A whole solve of this tiny model takes five.
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import casadi

import libmoi

ROUNDS = 5
SOLVES = 200
OPTIONS: dict[str, float | str] = {
    "tol": 1e-8,
    "max_soc": 4,
    "mu_strategy": "monotone",
    "acceptable_tol": 1e-6,
    "acceptable_iter": 15,
    "bound_push": 1e-2,
    "bound_frac": 1e-2,
    "constr_viol_tol": 1e-4,
    "dual_inf_tol": 1.0,
    "compl_inf_tol": 1e-4,
    "mu_init": 0.1,
    "nlp_scaling_method": "gradient-based",
}


def milliseconds(solve: Callable[[], object]) -> float:
    start = time.perf_counter()
    for _ in range(SOLVES):
        solve()
    return (time.perf_counter() - start) / SOLVES * 1e3


def main() -> None:
    model = libmoi.Model()
    model.add_variable("x")
    model.add_variable("y")
    model.set_objective("(x - 1)^2 + (y - 2)^2")
    model.add_constraint("x + y <= 1")
    w = casadi.SX.sym("w", 2)
    problem = {"x": w, "f": (w[0] - 1) ** 2 + (w[1] - 2) ** 2, "g": w[0] + w[1]}
    for given, max_iter in product(({}, OPTIONS), (0, 100)):
        options = {**given, "max_iter": max_iter}
        settings: dict[str, Any] = {"print_time": False, "ipopt": {**options, "print_level": 0, "sb": "yes"}}
        peer = casadi.nlpsol("peer", "ipopt", problem, settings)
        solves = [partial(model.solve, **options), partial(peer, ubg=1)]
        rounds = [[milliseconds(solve) for solve in solves] for _ in range(ROUNDS)]
        ours, theirs = (min(times) for times in zip(*rounds, strict=True))
        job = "a whole solve" if max_iter else "the fixed cost"
        print(f"{len(options):2} options, {job}: libmoi {ours:.2f} ms, CasADi {theirs:.2f} ms, {theirs / ours:.2f}x")


if __name__ == "__main__":
    main()

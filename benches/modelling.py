"""Building a model from Python and solving it again with new data, beside CasADi, and how building scales.

The fit has three unknowns and 5,000 points. CasADi builds it from matrix expressions (MX), its faster way to build, and
refits both from those and from scalar ones (SX); the better time counts. *Build* lasts to the end of the first solve.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray

import libmoi

ROUNDS = 5
TIMES = np.linspace(0, 4, 5000)
DATA = 2 * np.exp(-1.3 * TIMES) + 0.5 + np.random.default_rng(1).normal(0, 0.05, (21, len(TIMES)))
OPERATIONS_OF_AN_ITEM = 5

Vector = NDArray[np.float64]
Fit = Callable[[Vector], Vector]


def our_fit() -> Fit:
    model = libmoi.Model()
    size, rate, offset = model.variables(3, start=1)
    data = model.parameters(DATA[0])
    model.set_objective(((size * np.exp(-rate * TIMES) + offset - data) ** 2).sum())

    def fit(measured: Vector) -> Vector:
        data.value = measured
        return np.asarray(model.solve().x)

    return fit


def casadi_fit(symbols: Any) -> Fit:
    unknowns, data = symbols.sym("unknowns", 3), symbols.sym("data", len(TIMES))
    squares = casadi.sumsqr(unknowns[0] * casadi.exp(-unknowns[1] * casadi.DM(TIMES)) + unknowns[2] - data)
    settings: dict[str, Any] = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = casadi.nlpsol("fit", "ipopt", {"x": unknowns, "p": data, "f": squares}, settings)
    return lambda measured: np.ravel(solver(x0=1, p=measured)["x"].full())


def seconds_of(build: Callable[[], Fit]) -> tuple[float, float]:
    """Those to build, and those of one refit."""
    start = time.perf_counter()
    fit = build()
    fit(DATA[0])
    built = time.perf_counter()
    for measured in DATA[1:]:
        np.testing.assert_allclose(fit(measured), [2, 1.3, 0.5], rtol=0.02)
    return built - start, (time.perf_counter() - built) / len(DATA[1:])


def build_large(operations: int) -> None:
    start = time.perf_counter()
    model = libmoi.Model()
    x = model.variables(operations // OPERATIONS_OF_AN_ITEM + 1)
    model.set_objective((x @ x) / 2)
    model.add_constraint(np.sin(x[1:]) * x[:-1] == x[1:])
    built = time.perf_counter()
    model.hessian_triangle(model.start, np.ones(model.num_constraints))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    seconds = f"{built - start:.2f} s to build, {time.perf_counter() - built:.2f} s more to the first Hessian"
    print(f"{operations:,} operations: {seconds}, {megabytes:.0f} MB")


def main() -> None:
    builders = [our_fit, lambda: casadi_fit(casadi.MX), lambda: casadi_fit(casadi.SX)]
    best = np.min([[seconds_of(build) for build in builders] for _ in range(ROUNDS)], axis=0) * 1e3
    for job, ours, theirs in zip(("build", "refit"), best[0], best[1:].min(axis=0), strict=True):
        print(f"{job}: libmoi {ours:.1f} ms, CasADi {theirs:.1f} ms, {theirs / ours:.2f}x", flush=True)
    # A process for each size has its own peak of memory.
    for operations in (10**5, 10**6, 10**7):
        subprocess.run([sys.executable, __file__, str(operations)], check=True)


if __name__ == "__main__":
    build_large(int(sys.argv[1])) if sys.argv[1:] else main()

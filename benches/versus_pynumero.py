"""An iteration of Pyomo's PyNumero on libmoi beside its original library. Both must give the same values.

usage: versus_pynumero.py LIBPYNUMERO_ASL.so MODEL.nl...

"Library" times the five calls of `AmplInterface`, which is all that libmoi replaces. "AslNLP" times the same five
results as a solver asks for them, and so includes the copies that Pyomo makes on either library. "Load" is from the
file to the end of the first iteration.

Python adds several microseconds to a call on either library. AslNLP also copies and mirrors each Hessian, which takes
most of the time where that is dense.
"""

import math
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.contrib.pynumero.asl import AmplInterface
from pyomo.contrib.pynumero.interfaces.ampl_nlp import AslNLP

import libmoi

OBJECTIVE_FACTOR = 0.75
ROUNDS = 10


class Contender:
    """One model on whichever library is active, with two points to go between, so that no result is cached."""

    def __init__(self, path: str) -> None:
        began = time.perf_counter()
        self.nlp = nlp = AslNLP(path)
        random = np.random.default_rng(1)
        self.points = [nlp.init_primals() + random.uniform(1e-4, 1e-3, nlp.n_primals()) for _ in range(2)]
        self.duals = random.uniform(-1, 1, nlp.n_constraints())
        nlp.set_primals(self.points[0])
        nlp.set_duals(self.duals)
        nlp.set_obj_factor(OBJECTIVE_FACTOR)
        self.objective = nlp.evaluate_objective()
        self.gradient = nlp.evaluate_grad_objective()
        self.constraints = nlp.evaluate_constraints()
        self.jacobian = nlp.evaluate_jacobian()
        self.hessian = nlp.evaluate_hessian_lag()
        self.load_seconds = time.perf_counter() - began
        self.triangle = np.empty(nlp._asl.get_nnz_hessian_lag())

    def iterate_in_library(self) -> None:
        library = self.nlp._asl
        for x in self.points:
            library.eval_f(x)
            library.eval_deriv_f(x, self.gradient)
            library.eval_g(x, self.constraints)
            library.eval_jac_g(x, self.jacobian.data)
            library.eval_hes_lag(x, self.duals, self.triangle, OBJECTIVE_FACTOR)

    def iterate_in_nlp(self) -> None:
        for x in self.points:
            self.nlp.set_primals(x)
            self.nlp.set_duals(self.duals)
            self.objective = self.nlp.evaluate_objective()
            self.nlp.evaluate_grad_objective(out=self.gradient)
            self.nlp.evaluate_constraints(out=self.constraints)
            self.nlp.evaluate_jacobian(out=self.jacobian)
            self.nlp.evaluate_hessian_lag(out=self.hessian)

    def results(self) -> list[Any]:
        """The matrices are subtracted as matrices, since their structures may differ in entries that are zero."""
        return [
            np.array([self.objective]),
            self.gradient,
            self.constraints,
            self.jacobian.tocsr(),
            self.hessian.tocsr(),
        ]


def check_same(original: Contender, ours: Contender, path: str) -> None:
    for expected, actual in zip(original.results(), ours.results(), strict=True):
        if 0 not in expected.shape and not abs(expected - actual).max() <= 1e-9 * max(1, abs(expected).max()):
            sys.exit(f"{path}: the values differ")


def race(*contenders: Callable[[], None]) -> list[float]:
    """The best time of an iteration for each, over interleaved rounds."""
    best = [math.inf] * len(contenders)
    for _ in range(ROUNDS):
        for number, two_iterations in enumerate(contenders):
            for _ in range(3):
                began = time.perf_counter()
                two_iterations()
                best[number] = min(best[number], (time.perf_counter() - began) / 2)
    return best


def main(original_library: str, *paths: str) -> None:
    # An NLP keeps the library that it was made with, so all those of the original come first.
    AmplInterface.libname = str(Path(original_library).resolve())
    originals = [Contender(path) for path in paths]
    libmoi.pyomo.activate()

    print(f"{'The original over libmoi':32} {'Library':>8} {'AslNLP':>8} {'Load':>8} {'libmoi us':>10}", flush=True)
    table = []
    for path, original in zip(paths, originals, strict=True):
        ours = Contender(path)
        check_same(original, ours, path)
        library = race(original.iterate_in_library, ours.iterate_in_library)
        nlp = race(original.iterate_in_nlp, ours.iterate_in_nlp)
        check_same(original, ours, path)
        ratios = [library[0] / library[1], nlp[0] / nlp[1], original.load_seconds / ours.load_seconds]
        table.append(ratios)
        print(f"{Path(path).name:32}", *(f"{ratio:8.1f}" for ratio in ratios), f"{1e6 * library[1]:10.1f}", flush=True)
    means = [statistics.geometric_mean(column) for column in zip(*table)]
    print(f"{'Geometric mean':32}", *(f"{mean:8.1f}" for mean in means))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""An iteration in libmoi beside CasADi, interpreted and compiled. All three must give the same values.

CasADi's C is compiled at -O1. Both libraries are called from Python, whose calls add microseconds to an iteration, so
this says nothing about tiny models.

usage: versus_casadi.py LIBMOI.so MODEL.nl...
"""

import ctypes
import functools
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Call = Callable[[], object]
SIGMA = 0.75
COMPILE_SECONDS = 60


class Moi:
    """The five calls at each point, with their arguments converted beforehand."""

    def __init__(self, library: Any, path: str) -> None:
        self.library, self.env = library, ctypes.c_void_p()
        library.MoiCreate(ctypes.byref(self.env))
        self.check(library.MoiReadFile(self.env, path.encode()))
        n, m, jacobian, hessian = (ctypes.c_int() for _ in range(4))
        library.MoiGetSize(self.env, ctypes.byref(n), ctypes.byref(m))
        library.MoiGetJacSize(self.env, ctypes.byref(jacobian))
        library.MoiGetHessSize(self.env, ctypes.byref(hessian))
        self.results = [np.zeros(size) for size in (1, n.value, m.value, jacobian.value, hessian.value)]
        start, random = np.zeros(n.value), np.random.default_rng(1)
        library.MoiGetStart(self.env, pointer(start))
        self.points = [start + random.uniform(1e-4, 1e-3, n.value) for _ in range(2)]
        self.mu = random.uniform(-1, 1, m.value)

    def check(self, status: int) -> None:
        if status:
            self.library.MoiLastError.restype = ctypes.c_char_p
            sys.exit(self.library.MoiLastError(self.env).decode())

    def calls(self) -> list[Call]:
        calls: list[Call] = []
        for point in self.points:
            for name, result in zip(("EvalF", "EvalGrad", "EvalCons", "EvalJac", "EvalHess"), self.results):
                weights = (ctypes.c_double(SIGMA), pointer(self.mu)) if name == "EvalHess" else ()
                arguments = (self.env, pointer(point), *weights, pointer(result))
                calls.append(functools.partial(getattr(self.library, name), *arguments))
                self.check(getattr(self.library, name)(*arguments))
        return calls


def pointer(array: Array) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


def casadi_functions(path: str) -> list[Any]:
    """The same five results. CasADi stores by columns, so the matrices are transposed to match."""
    builder = casadi.NlpBuilder()
    builder.import_nl(path)
    variables = casadi.vertcat(*builder.x)
    objective = -builder.f if "\nO0 1" in Path(path).read_text() else builder.f  # CasADi negates a maximum
    x = casadi.SX.sym("x", variables.numel())
    f, g = casadi.Function("model", [variables], [objective, casadi.vertcat(*builder.g)]).expand()(x)
    mu = casadi.SX.sym("mu", g.numel())
    hessian = casadi.triu(casadi.hessian(SIGMA * f + casadi.dot(mu, g), x)[0])
    results = (f, casadi.densify(casadi.gradient(f, x)), g, casadi.jacobian(g, x).T, hessian)
    return [casadi.Function(f"result{k}", [x, mu], [result]) for k, result in enumerate(results)]


def compiled(functions: list[Any], folder: str) -> list[Any] | None:
    generator = casadi.CodeGenerator("model.c")
    for function in functions:
        generator.add(function)
    source, library = generator.generate(f"{folder}/"), f"{folder}/model.so"
    # `timeout` also ends the compiler's own children. The cap keeps them from taking the machine's memory.
    command = f"ulimit -v 3000000; timeout {COMPILE_SECONDS} cc -O1 -shared -fPIC {source} -o {library} -lm"
    if subprocess.run(["sh", "-c", command], check=False, capture_output=True).returncode:
        return None
    return [casadi.external(function.name(), library) for function in functions]


def casadi_calls(functions: list[Any], ours: Moi, alive: list[object]) -> list[Call]:
    calls = []
    for point in ours.points:
        results = [np.zeros(function.nnz_out(0)) for function in functions]
        for function, result in zip(functions, results):
            buffer, call = function.buffer()
            buffer.set_arg(0, point.data)
            buffer.set_arg(1, ours.mu.data)
            buffer.set_res(0, result.data)
            call()
            calls.append(call)
            alive += [buffer, result]
    for theirs, own in zip(results, ours.results):
        # The structures may differ in entries that are zero.
        if not math.isclose(np.abs(theirs).sum(), np.abs(own).sum(), rel_tol=1e-9):
            sys.exit("the values differ")
    return calls


def race(contenders: list[list[Call]]) -> list[float]:
    """The best time of an iteration for each, over interleaved rounds."""
    best = [math.inf] * len(contenders)
    for _ in range(10):
        for number, calls in enumerate(contenders):
            for _ in range(5):
                start = time.perf_counter()
                for call in calls:
                    call()
                best[number] = min(best[number], (time.perf_counter() - start) / 2)
    return best


def main(library: str, *paths: str) -> None:
    print(f"{'CasADi over libmoi':30} {'libmoi us':>10} {'interpreted':>12} {'compiled':>9}", flush=True)
    for path in paths:
        ours, functions = Moi(ctypes.CDLL(library), path), casadi_functions(path)
        alive: list[object] = []
        with tempfile.TemporaryDirectory() as folder:
            forms = filter(None, (functions, compiled(functions, folder)))
            own, *others = race([ours.calls(), *(casadi_calls(form, ours, alive) for form in forms)])
        ratios = [f"{other / own:.2f}" for other in others] + ["too slow"]
        print(f"{Path(path).name:30} {1e6 * own:10.1f} {ratios[0]:>12} {ratios[1]:>9}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""A random model, built through the interfaces for C and Python, and written to files."""

import ctypes
import warnings
from ctypes import c_double, c_int, c_void_p
from pathlib import Path

from models import Function, Model

import libmoi

MINIMIZE, MAXIMIZE = 1, -1
OBJECTIVE_ROW = -1
INFIX = 0
TYPE_NAMES = ["continuous", "integer", "binary", "semicontinuous", "semiinteger"]

library = ctypes.CDLL(libmoi.library_path())
library.MoiLastError.restype = ctypes.c_char_p


def ints(values) -> ctypes.Array:
    return (c_int * len(values))(*values)


def doubles(values) -> ctypes.Array:
    return (c_double * len(values))(*values)


class Environment:
    def __init__(self) -> None:
        self.pointer = c_void_p()
        assert library.MoiCreate(ctypes.byref(self.pointer)) == 0
        self.call("MoiSetIntOption", b"index_base", 0)

    def call(self, name: str, *arguments: object) -> None:
        status = getattr(library, name)(self.pointer, *arguments)
        assert status == 0, library.MoiLastError(self.pointer)

    def finish(self, model: Model, paths: list[Path]) -> None:
        """Adds all but the function of the first objective, and writes the files."""
        self.call("MoiSetSense", MAXIMIZE if model.objectives[0].maximize else MINIMIZE)
        for objective in model.objectives[1:]:
            sense = MAXIMIZE if objective.maximize else MINIMIZE
            self.call("MoiAddObjective", None, sense, 0, None, None, objective.function.text().encode())
        self.call("MoiSetObjective", model.in_use)
        for path in paths:
            self.call("MoiWriteFile", bytes(path))
        library.MoiFree(self.pointer)


def stack_machine(function: Function, constant: float) -> list[tuple]:
    """Each line has an operator, and a kind and a value for each argument."""
    lines = [("ADD", "C", constant, "C", 0)] if constant or function.products else []
    for i, j, factor in function.products:
        total = len(lines) - 1
        lines += [("MUL", "X", i, "X", j), ("MUL", "C", factor, "V", total + 1), ("ADD", "V", total, "V", total + 2)]
    return lines


def load_nonlinear(env: Environment, model: Model) -> None:
    lines = stack_machine(model.objectives[0].function, 0)
    begins = [0, len(lines)]
    for row in model.constraints:
        lines += stack_machine(row.function, row.function.constant)
        begins.append(len(lines))
    operators = ints([library.MoiOperatorCode(line[0].encode()) for line in lines])
    kinds = ["".join(line[side] for line in lines).encode() for side in (1, 3)]
    indices = [ints([int(line[side]) for line in lines]) for side in (2, 4)]
    values = [doubles([line[side] for line in lines]) for side in (2, 4)]
    sizes = len(model.variables), len(model.constraints), len(lines)
    env.call("LoadNonLinear", *sizes, ints(begins), operators, *kinds, *indices, *values)


def load_linear(env: Environment, model: Model) -> None:
    size = len(model.variables)
    first = model.objectives[0].function
    costs = [dict(first.linear).get(j, 0) for j in range(size)]
    entries = sorted((j, i, factor) for i, row in enumerate(model.constraints) for j, factor in row.function.linear)
    columns, rows, factors = zip(*entries)
    begins = [sum(column < j for column in columns) for j in range(size + 1)]
    matrix = ints(begins), ints(rows), doubles(factors)
    env.call("LoadLinear", size, len(model.constraints), doubles(costs), c_double(first.constant), *matrix)


def by_c_arrays(model: Model, paths: list[Path]) -> None:
    env = Environment()
    load_nonlinear(env, model)
    load_linear(env, model)
    for name, items in [("MoiSetVarBounds", model.variables), ("MoiSetConBounds", model.constraints)]:
        env.call(name, doubles([item.lower for item in items]), doubles([item.upper for item in items]))
    env.call("MoiSetVarTypes", ints([variable.kind for variable in model.variables]))
    for j in range(len(model.variables)):
        env.call("MoiSetVarName", j, f"x{j}".encode())
    env.finish(model, paths)


def by_c_text(model: Model, paths: list[Path]) -> None:
    env = Environment()
    for j, variable in enumerate(model.variables):
        env.call("MoiAddVar", f"x{j}".encode(), variable.kind, c_double(variable.lower), c_double(variable.upper))
    for row in model.constraints:
        env.call("MoiAddRelation", None, f"{row.lower} <= {row.function.text()} <= {row.upper}".encode())
    env.call("MoiSetRowText", OBJECTIVE_ROW, INFIX, model.objectives[0].function.text().encode())
    env.finish(model, paths)


def by_python(model: Model, paths: list[Path]) -> None:
    """The package builds only one objective, so it gets the one in use."""
    built = libmoi.Model()
    for j, variable in enumerate(model.variables):
        given = {"lower": variable.lower, "upper": variable.upper}
        bounds = {side: bound for side, bound in given.items() if abs(bound) < 1e20}
        built.add_variable(f"x{j}", type=TYPE_NAMES[variable.kind], **bounds)
    for row in model.constraints:
        built.add_constraint(row.function.text(), lower=row.lower, upper=row.upper)
    objective = model.objectives[model.in_use]
    built.set_objective(objective.function.text(), maximize=objective.maximize)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for path in paths:
            built.write(path)

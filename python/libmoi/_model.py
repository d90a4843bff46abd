"""A nonlinear program: reading, building, and evaluating into NumPy arrays and SciPy matrices."""

from __future__ import annotations

import math
import os
import threading
import warnings
from collections.abc import Iterable
from ctypes import byref, c_double
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from . import _arguments, _check, _patterns, _solve
from ._arguments import FilePath, Indices, Vector, input_vector, output_vector
from ._check import Check
from ._environment import MAXIMIZE, MINIMIZE, OBJECTIVE_ROW, Environment
from ._errors import InputError
from ._patterns import Pattern
from ._solve import ProgressFunction, Solution, SolverOption

# These are in the order of their constants in moi.h.
VariableType = Literal["continuous", "integer", "binary", "semicontinuous", "semiinteger"]
_VARIABLE_TYPES: tuple[VariableType, ...] = get_args(VariableType)

_COMPARISON_WARNING = (
    "the text is a comparison or a logical condition, whose value is 0 or 1, and it sets no bound; give a constraint "
    "to add_constraint without lower and upper, or write if(condition, 1, 0) if 0 or 1 is meant"
)


class Model:
    """An objective and constraints, over variables that are numbered from 0.

    The objective is evaluated as written, whether it is minimised or maximised. Threads may share a model, but they
    take turns; `copy` gives a thread its own.

    A contiguous `float64` input is not copied. Matrices share their read-only index arrays, so `copy()` one before
    changing its structure.
    """

    # `_lock` is held from the check of an array's length to the end of the C call, so that no other thread can change
    # the model's size in between. The sizes and the patterns are read when first needed, and dropped by each change.

    # With slots, assigning to a misspelt property is an error.
    __slots__ = (
        "__weakref__",
        "_environment",
        "_imports",
        "_known_hessian",
        "_known_jacobian",
        "_known_size",
        "_lock",
        "_options",
    )

    def __init__(
        self,
        source: FilePath | None = None,
        /,
        *,
        imports: Iterable[FilePath] = (),
        input_folder: FilePath | None = None,
        **options: int,
    ) -> None:
        """Reads a `.nl`, MPS, OSiL, NOP-2 or `.moi` file, or makes an empty model if there is no `source`.

        `imports` are libraries of AMPL's imported functions, whose code is run. `input_folder` has the files that
        NOP-2's `input` and `call` may open. `options` are those of `MoiSetIntOption`, such as `threads`.
        """
        if isinstance(imports, (str, os.PathLike)):
            raise TypeError("imports must be a list of paths")
        self._set_up([os.path.abspath(library) for library in imports], options)
        if input_folder is not None:
            self._environment.call("MoiSetInputFolder", _arguments.path(input_folder))
        if source is None:
            self._environment.call("LoadLinear", 0, 0, None, 0.0, None, None, None)
        else:
            self._environment.call("MoiReadFile", _arguments.path(source))
            self._environment.issue_warnings(stacklevel=2)

    def _set_up(self, imports: list[str], options: dict[str, int]) -> None:
        if "index_base" in options:
            raise InputError("index_base cannot be set, as Python numbers from 0")
        self._adopt(Environment(), imports, options)
        for name, value in options.items():
            self._environment.call(
                "MoiSetIntOption", _arguments.text("an option", name), _arguments.integer(name, value)
            )
        for library in imports:
            self._environment.call("MoiImportFunctions", _arguments.path(library), 0)
            self._environment.issue_warnings(stacklevel=3)

    def _adopt(self, environment: Environment, imports: list[str], options: dict[str, int]) -> None:
        self._environment = environment
        self._imports = imports
        self._options = options
        self._lock = threading.RLock()
        self._forget_structure()

    def _forget_structure(self) -> None:
        self._known_size: tuple[int, int] | None = None
        self._known_jacobian: Pattern | None = None
        self._known_hessian: Pattern | None = None

    def __repr__(self) -> str:
        return f"<libmoi.Model: {self.num_variables} variables, {self.num_constraints} constraints>"

    # Copies and files

    def copy(self) -> Model:
        """A model that shares the compiled code, but not later changes. It can be evaluated at the same time."""
        clone = object.__new__(type(self))
        with self._lock:
            clone._adopt(Environment(self._environment), self._imports, self._options)
        return clone

    def __copy__(self) -> Model:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Model:
        return self.copy()

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return {"content": self._environment.to_bytes(), "imports": self._imports, "options": self._options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set_up(state["imports"], state["options"])
        self._environment.call("MoiReadMemory", state["content"], len(state["content"]))

    def write(self, path: FilePath) -> None:
        """Writes the model in the format that the extension names: `.nl`, `.mps`, `.xmps`, `.osil` or `.moi`."""
        with self._lock:
            self._environment.call("MoiWriteFile", _arguments.path(path))
            self._environment.issue_warnings(stacklevel=2)

    # Building

    def add_variable(
        self, name: str = "", *, lower: float = -math.inf, upper: float = math.inf, type: VariableType = "continuous"
    ) -> int:
        """Adds a variable, and returns its number."""
        if type not in _VARIABLE_TYPES:
            raise InputError(f"type is {type!r}, but must be one of {', '.join(_VARIABLE_TYPES)}")
        bounds = _arguments.real("lower", lower), _arguments.real("upper", upper)
        with self._lock:
            self._change("MoiAddVar", _arguments.text("name", name), _VARIABLE_TYPES.index(type), *bounds)
            return self.num_variables - 1

    def add_constraint(
        self, expression: str, *, lower: float | None = None, upper: float | None = None, name: str = ""
    ) -> int:
        """Adds a constraint, and returns its number.

        The text is a relation, such as `x^3 <= 1`, `x = y` or `0 <= x * y <= 4`. With `lower` or `upper` it is a
        function instead, such as `x * log(y)`, and those are its bounds. A comparison is then a function with the
        values 0 and 1, and gives a warning.
        """
        text = _arguments.text("expression", expression)
        label = _arguments.text("name", name)
        with self._lock:
            if lower is None and upper is None:
                self._change("MoiAddConstraint", label, text)
            else:
                least = -math.inf if lower is None else _arguments.real("lower", lower)
                most = math.inf if upper is None else _arguments.real("upper", upper)
                self._change_row("MoiAddRow", label, least, most, 0, None, None, text)
            return self.num_constraints - 1

    def set_objective(self, expression: str, *, maximize: bool = False) -> None:
        """Replaces the objective and its sense."""
        with self._lock:
            self._change_row("MoiSetRow", OBJECTIVE_ROW, 0, None, None, _arguments.text("expression", expression))
            self._environment.call("MoiSetSense", MAXIMIZE if maximize else MINIMIZE)

    def _change_row(self, function: str, *arguments: object) -> None:
        """Passes on the library's warning that the text is a comparison, which it takes as a function."""
        before = self._environment.last_warning()
        self._change(function, *arguments)
        if self._environment.last_warning() != before:
            warnings.warn(_COMPARISON_WARNING, stacklevel=3)

    def _change(self, function: str, *arguments: object) -> None:
        # This comes first, since a KeyboardInterrupt may follow the call, and old sizes would then overrun an array.
        self._forget_structure()
        self._environment.call(function, *arguments)

    # Data. The arrays are read-only copies, so that assigning to an item raises an error instead of doing nothing.

    @property
    def num_variables(self) -> int:
        return self._size()[0]

    @property
    def num_constraints(self) -> int:
        return self._size()[1]

    @property
    def maximize(self) -> bool:
        with self._lock:
            return self._environment.integer("MoiGetSense") == MAXIMIZE

    @property
    def variable_names(self) -> tuple[str, ...]:
        """A name is empty if there is none."""
        with self._lock:
            return tuple(self._environment.text("MoiGetVarName", index) for index in range(self.num_variables))

    @property
    def constraint_names(self) -> tuple[str, ...]:
        """A name is empty if there is none."""
        with self._lock:
            return tuple(self._environment.text("MoiGetRowName", index) for index in range(self.num_constraints))

    @property
    def variable_types(self) -> tuple[VariableType, ...]:
        with self._lock:
            codes = np.empty(self.num_variables, dtype=np.intc)
            self._environment.call("MoiGetVarTypes", codes)
        return tuple(_VARIABLE_TYPES[code] for code in codes.tolist())

    @property
    def variable_bounds(self) -> tuple[Vector, Vector]:
        """The lower bounds and the upper bounds. An absent one is infinite."""
        with self._lock:
            return self._get_bounds("MoiGetVarBounds", self.num_variables)

    @variable_bounds.setter
    def variable_bounds(self, bounds: tuple[ArrayLike, ArrayLike]) -> None:
        with self._lock:
            self._set_bounds("MoiSetVarBounds", bounds, self.num_variables)

    @property
    def constraint_bounds(self) -> tuple[Vector, Vector]:
        """The lower bounds and the upper bounds. An absent one is infinite."""
        with self._lock:
            return self._get_bounds("MoiGetConBounds", self.num_constraints)

    @constraint_bounds.setter
    def constraint_bounds(self, bounds: tuple[ArrayLike, ArrayLike]) -> None:
        with self._lock:
            self._set_bounds("MoiSetConBounds", bounds, self.num_constraints)

    @property
    def start(self) -> Vector:
        """The starting point. It is 0 where none was given."""
        with self._lock:
            return self._get_vector("MoiGetStart", self.num_variables)

    @start.setter
    def start(self, x: ArrayLike) -> None:
        with self._lock:
            self._environment.call("MoiSetStart", input_vector("start", x, self.num_variables))

    @property
    def dual_start(self) -> Vector:
        """The starting duals of the constraints, for a solve with `warm_start`."""
        with self._lock:
            return self._get_vector("MoiGetDualStart", self.num_constraints)

    @dual_start.setter
    def dual_start(self, duals: ArrayLike) -> None:
        with self._lock:
            self._environment.call("MoiSetDualStart", input_vector("dual_start", duals, self.num_constraints))

    def check_continuous(self) -> None:
        """Raises `UnsupportedError` if the bounds and the constraints are not the whole model.

        That is so with a variable of another type, a gap in a domain, a complementarity constraint, a special ordered
        set or a random variable. Call it before handing the model to a solver that knows none of these.
        """
        with self._lock:
            self._environment.call("MoiCheckContinuous")

    def _size(self) -> tuple[int, int]:
        with self._lock:
            if self._known_size is None:
                self._known_size = self._environment.size()
            return self._known_size

    def _get_vector(self, function: str, size: int) -> Vector:
        values = np.empty(size)
        self._environment.call(function, values)
        values.flags.writeable = False
        return values

    def _get_bounds(self, function: str, size: int) -> tuple[Vector, Vector]:
        lower = np.empty(size)
        upper = np.empty(size)
        self._environment.call(function, lower, upper)
        lower.flags.writeable = False
        upper.flags.writeable = False
        return lower, upper

    def _set_bounds(self, function: str, bounds: tuple[ArrayLike, ArrayLike], size: int) -> None:
        lower, upper = bounds
        self._environment.call(function, input_vector("lower", lower, size), input_vector("upper", upper, size))

    # Structure

    def jacobian_structure(self) -> tuple[Indices, Indices]:
        """The row and the column of each value in the `data` of `jacobian`."""
        pattern = self._jacobian_pattern()
        return pattern.rows, pattern.columns

    def hessian_triangle_structure(self) -> tuple[Indices, Indices]:
        """The row and the column of each value in the `data` of `hessian_triangle`."""
        pattern = self._hessian_pattern()
        return pattern.rows, pattern.columns

    def _jacobian_pattern(self) -> Pattern:
        with self._lock:
            if self._known_jacobian is None:
                self._known_jacobian = _patterns.jacobian_pattern(self._environment)
            return self._known_jacobian

    def _hessian_pattern(self) -> Pattern:
        with self._lock:
            if self._known_hessian is None:
                self._known_hessian = _patterns.hessian_pattern(self._environment)
            return self._known_hessian

    # Evaluation. A result that is not finite raises `EvaluationError`, and leaves `out` undefined.

    def objective(self, x: ArrayLike) -> float:
        value = c_double()
        with self._lock:
            self._environment.call("EvalF", input_vector("x", x, self.num_variables), byref(value))
        return value.value

    def gradient(self, x: ArrayLike, *, out: Vector | None = None) -> Vector:
        with self._lock:
            return self._evaluate("EvalGrad", x, self.num_variables, out)

    def constraints(self, x: ArrayLike, *, out: Vector | None = None) -> Vector:
        with self._lock:
            return self._evaluate("EvalCons", x, self.num_constraints, out)

    def jacobian(self, x: ArrayLike, *, out: Vector | None = None) -> csr_array[np.float64]:
        """The constraints' Jacobian. `out` becomes its `data`, so `out=earlier.data` updates an earlier matrix."""
        with self._lock:
            pattern = self._jacobian_pattern()
            return pattern.matrix(self._evaluate("EvalJac", x, pattern.size, out))

    def hessian(
        self, x: ArrayLike, multipliers: ArrayLike, *, objective_weight: float = 1.0, out: Vector | None = None
    ) -> csr_array[np.float64]:
        """The symmetric Hessian of `objective_weight * objective + multipliers @ constraints`. `out` is its `data`."""
        with self._lock:
            pattern, sources = self._hessian_pattern().mirrored
            values = output_vector(out, pattern.size)
            triangle = self._hessian_values(x, multipliers, objective_weight, None)
        # In its default mode, `take` would go through a buffer.
        np.take(triangle, sources, out=values, mode="clip")
        return pattern.matrix(values)

    def hessian_triangle(
        self, x: ArrayLike, multipliers: ArrayLike, *, objective_weight: float = 1.0, out: Vector | None = None
    ) -> csr_array[np.float64]:
        """The lower triangle of `hessian`, which is what the library computes. `out` is its `data`."""
        with self._lock:
            return self._hessian_pattern().matrix(self._hessian_values(x, multipliers, objective_weight, out))

    def hessian_product(
        self,
        x: ArrayLike,
        multipliers: ArrayLike,
        vector: ArrayLike,
        *,
        objective_weight: float = 1.0,
        out: Vector | None = None,
    ) -> Vector:
        """`hessian` times a vector, without forming the matrix."""
        weight = _arguments.real("objective_weight", objective_weight)
        with self._lock:
            point = input_vector("x", x, self.num_variables)
            weights = input_vector("multipliers", multipliers, self.num_constraints)
            direction = input_vector("vector", vector, self.num_variables)
            product = output_vector(out, self.num_variables, point, weights, direction)
            self._environment.call("EvalHessVec", point, weight, weights, direction, product)
        return product

    def _evaluate(self, function: str, x: ArrayLike, size: int, out: Vector | None) -> Vector:
        point = input_vector("x", x, self.num_variables)
        values = output_vector(out, size, point)
        self._environment.call(function, point, values)
        return values

    def _hessian_values(
        self, x: ArrayLike, multipliers: ArrayLike, objective_weight: float, out: Vector | None
    ) -> Vector:
        point = input_vector("x", x, self.num_variables)
        weight = _arguments.real("objective_weight", objective_weight)
        weights = input_vector("multipliers", multipliers, self.num_constraints)
        values = output_vector(out, self._hessian_pattern().size, point, weights)
        self._environment.call("EvalHess", point, weight, weights, values)
        return values

    # Solving

    def solve(
        self,
        *,
        progress: ProgressFunction | None = None,
        warm_start: Solution | SolverOption | None = None,
        **options: SolverOption,
    ) -> Solution:
        """Looks for a local optimum with Ipopt, and checks it. A search that finds none is an outcome, not an error.

        It starts from `start`. With `warm_start=True` it stays close to that, and uses `dual_start`. With an earlier
        solution as `warm_start`, it starts from that point and all its multipliers.

        `options` are Ipopt's, `solver`, `extra_rounds` and `relax_integers`, and hold for this solve only. `progress`
        sees each iteration, and stops the solve by returning True. An exception in it, or Ctrl-C, stops the solve and
        is raised.
        """
        if warm_start is not None and not isinstance(warm_start, Solution):
            options["warm_start"] = warm_start
            warm_start = None
        # The solve runs on a clone, so that `progress` and other threads can still use this model.
        with self._lock:
            _solve.set_options(self._environment, options)
            clone = Environment(self._environment)
        return _solve.solve(clone, progress, warm_start)

    def check_solution(
        self, x: ArrayLike, duals: ArrayLike | None = None, reduced_costs: ArrayLike | None = None
    ) -> Check:
        """Checks whether any solver's point is a local optimum, as `solve` does for its own.

        The multipliers have the signs of a `Solution`. Without `duals` they are 0, and without `reduced_costs` those
        follow from the duals.
        """
        with self._lock:
            return _check.check(self._environment, x, duals, reduced_costs)

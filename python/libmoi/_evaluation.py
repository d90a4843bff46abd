"""The methods of `Model` that evaluate it into NumPy arrays and SciPy matrices."""

from __future__ import annotations

from ctypes import byref, c_double
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from . import _arguments, _lines
from ._arguments import Indices, Vector, input_vector, output_vector
from ._core import Core
from ._errors import EvaluationError, InputError


@dataclass(frozen=True, kw_only=True, eq=False)
class AllResults:
    """The results at one point, or None for those that were not asked for.

    The matrices are their values, in the order of `jacobian_structure` and of `hessian_triangle_structure`.
    """

    objective: float | None
    gradient: Vector | None
    constraints: Vector | None
    jacobian: Vector | None
    hessian_triangle: Vector | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Batch:
    """The results at many points, with a row for each. One of `jacobian` is in the order of `jacobian_structure`."""

    objective: Vector
    constraints: Vector
    gradient: Vector | None
    jacobian: Vector | None


class Evaluation(Core):
    """A result that is not finite raises `EvaluationError`, and leaves `out` undefined."""

    __slots__ = ()

    def jacobian_structure(self) -> tuple[Indices, Indices]:
        """The row and the column of each value in the `data` of `jacobian`."""
        pattern = self._jacobian_pattern()
        return pattern.rows, pattern.columns

    def hessian_triangle_structure(self) -> tuple[Indices, Indices]:
        """The row and the column of each value in the `data` of `hessian_triangle`."""
        pattern = self._hessian_pattern()
        return pattern.rows, pattern.columns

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

    def jacobian_product(self, x: ArrayLike, vector: ArrayLike) -> Vector:
        """`jacobian(x) @ vector`, without forming the matrix."""
        with self._lock:
            return self._multiply("EvalJacVec", x, vector, self.num_variables, self.num_constraints)

    def jacobian_transpose_product(self, x: ArrayLike, vector: ArrayLike) -> Vector:
        """`vector @ jacobian(x)`, without forming the matrix."""
        with self._lock:
            return self._multiply("EvalJacTransVec", x, vector, self.num_constraints, self.num_variables)

    def evaluate_all(
        self,
        x: ArrayLike,
        multipliers: ArrayLike | None = None,
        *,
        objective_weight: float = 1.0,
        objective: bool = True,
        gradient: bool = True,
        constraints: bool = True,
        jacobian: bool = True,
    ) -> AllResults:
        """Several results in one call, which is much faster on a small model. `multipliers` ask for the Hessian too."""
        weight = _arguments.real("objective_weight", objective_weight)
        with self._lock:
            variables, rows = self._size()
            point = input_vector("x", x, variables)
            weights = None if multipliers is None else input_vector("multipliers", multipliers, rows)
            value = np.empty(1) if objective else None
            arrays = (
                np.empty(variables) if gradient else None,
                np.empty(rows) if constraints else None,
                np.empty(self._jacobian_pattern().size) if jacobian else None,
                None if weights is None else np.empty(self._hessian_pattern().size),
            )
            self._environment.call("EvalAll", point, weight, weights, value, *arrays)
        return AllResults(
            objective=None if value is None else float(value[0]),
            gradient=arrays[0],
            constraints=arrays[1],
            jacobian=arrays[2],
            hessian_triangle=arrays[3],
        )

    def batch(self, points: ArrayLike, *, derivatives: bool = False, allow_failures: bool = False) -> Batch:
        """Evaluates at each row of `points`. On a small model that is several times as fast as a loop.

        With `allow_failures`, a point where a result is not finite gets NaN in all of its own, and raises no error.
        """
        array = _arguments.real_array("points", points)
        with self._lock:
            variables, constraints = self._size()
            if array.shape[1:] != (variables,):
                raise InputError(f"points must have the shape (any, {variables}), not {array.shape}")
            count = _lines.length(len(array))
            found = Batch(
                objective=np.empty(count),
                constraints=np.empty((count, constraints)),
                gradient=np.empty((count, variables)) if derivatives else None,
                jacobian=np.empty((count, self._jacobian_pattern().size)) if derivatives else None,
            )
            outputs = found.objective, found.gradient, found.constraints, found.jacobian
            try:
                self._environment.call("EvalBatch", count, array, *outputs)
            except EvaluationError:
                if not allow_failures:
                    raise
        return found

    def _multiply(self, function: str, x: ArrayLike, vector: ArrayLike, size: int, product_size: int) -> Vector:
        point = input_vector("x", x, self.num_variables)
        product = np.empty(product_size)
        self._environment.call(function, point, input_vector("vector", vector, size), product)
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

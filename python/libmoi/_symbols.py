"""Variables and parameters: expressions that have data."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _lines
from ._arguments import Vector
from ._expression import Expression


def shaped(values: Vector, shape: tuple[int, ...]) -> float | Vector:
    """A number for a scalar, and else an array."""
    return values.reshape(shape) if shape else float(values.item())


class _Symbol(Expression):
    __slots__ = ()

    @property
    def index(self) -> int | NDArray[np.intc]:
        """The number of each item in the model's arrays, such as a solution's `x`."""
        numbers = _lines.numbers_of(self._codes)
        return numbers.reshape(self.shape) if self.ndim else int(numbers[0])

    def _own(self, of_all: Vector) -> float | Vector:
        values = of_all[_lines.numbers_of(self._codes)]
        # Assigning to an item of this copy must not pass for a change.
        values.flags.writeable = False
        return shaped(values, self.shape)


class Variable(_Symbol):
    """An unknown of a model, or an array of them. Its bounds and its start can be assigned to."""

    __slots__ = ()

    @property
    def lower(self) -> float | Vector:
        return self._own(self._bounds()[0])

    @lower.setter
    def lower(self, values: ArrayLike) -> None:
        self._set_bounds(_arguments.bounds("lower", values, self.shape), None)

    @property
    def upper(self) -> float | Vector:
        return self._own(self._bounds()[1])

    @upper.setter
    def upper(self, values: ArrayLike) -> None:
        self._set_bounds(None, _arguments.bounds("upper", values, self.shape))

    @property
    def start(self) -> float | Vector:
        with self._model._lock:
            return self._own(self._model._get_vector("MoiGetStart", self._model.num_variables))

    @start.setter
    def start(self, values: ArrayLike) -> None:
        start = _arguments.finite("start", values, self.shape)
        numbers = _lines.numbers_of(self._codes)
        with self._model._lock:
            self._model._environment.call("MoiUpdateVars", _lines.length(self.size), numbers, None, None, start)

    def _bounds(self) -> tuple[Vector, Vector]:
        with self._model._lock:
            return self._model._get_bounds("MoiGetVarBounds", self._model.num_variables)

    def _set_bounds(self, lower: Vector | None, upper: Vector | None) -> None:
        numbers = _lines.numbers_of(self._codes)
        with self._model._lock:
            self._model._change_data("MoiUpdateVars", _lines.length(self.size), numbers, lower, upper, None)


class Parameter(_Symbol):
    """A constant that can change between solves, or an array of them. Assign to its `value`."""

    __slots__ = ()

    @property
    def value(self) -> float | Vector:
        return self._own(self._model._parameter_values())

    @value.setter
    def value(self, values: ArrayLike) -> None:
        checked = _arguments.finite("value", values, self.shape)
        numbers = _lines.numbers_of(self._codes)
        with self._model._lock:
            self._model._environment.call("MoiUpdateParams", _lines.length(self.size), numbers, checked)

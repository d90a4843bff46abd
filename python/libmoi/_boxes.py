"""The methods of `Model` for a *box*: a pair of arrays with the lower and the upper end of each variable."""

from __future__ import annotations

import math
from ctypes import byref, c_double
from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _arguments
from ._arguments import Vector, input_vector
from ._core import Core

Box = tuple[ArrayLike, ArrayLike]

# MOI_BOX_INFEASIBLE
_INFEASIBLE = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Enclosure:
    """Lower and upper ends that hold over a whole box. A row with no value in the box has `inf` and `-inf`."""

    objective: tuple[float, float]
    constraints: tuple[Vector, Vector]


class Boxes(Core):
    """The default box is that of the variables' bounds."""

    __slots__ = ()

    def enclosure(self, box: Box | None = None) -> Enclosure:
        """Encloses the values of the objective and of the constraints, by interval arithmetic."""
        lower, upper = c_double(), c_double()
        with self._lock:
            arguments = *self._box(box), byref(lower), byref(upper)
            constraints = self._get_bounds("EvalInterval", self.num_constraints, *arguments)
        return Enclosure(objective=(lower.value, upper.value), constraints=constraints)

    def gradient_enclosure(self, box: Box | None = None) -> tuple[Vector, Vector]:
        with self._lock:
            return self._get_bounds("EvalGradInterval", self.num_variables, *self._box(box))

    def jacobian_enclosure(self, box: Box | None = None) -> tuple[Vector, Vector]:
        """In the order of `jacobian_structure`."""
        with self._lock:
            return self._get_bounds("EvalJacInterval", self._jacobian_pattern().size, *self._box(box))

    def tighten(
        self,
        box: Box | None = None,
        *,
        tolerance: float = 1e-6,
        cutoff: float = math.inf,
        sweeps: float = 100,
        changed: ArrayLike | None = None,
    ) -> tuple[Vector, Vector] | None:
        """The part of a box that can meet the constraints to within `tolerance`, or None if provably no part can.

        A point whose objective is worse than a finite `cutoff` counts as infeasible. The work is limited to so many
        `sweeps` over the model. If the box was tight until the variables of the numbers `changed` got new bounds, only
        the rows that this reaches are visited.
        """
        numbers = {"tolerance": tolerance, "cutoff": cutoff, "sweeps": sweeps}
        request = [_arguments.real(name, number) for name, number in numbers.items()]
        variables = None if changed is None else _arguments.indices("changed", changed).ravel()
        count = -1 if variables is None else variables.size
        with self._lock:
            lower, upper = (ends.copy() for ends in self._box(box))
            ending = self._environment.integer("MoiTightenBox", *request, count, variables, lower, upper)
        return None if ending == _INFEASIBLE else (lower, upper)

    def _box(self, box: Box | None) -> tuple[Vector, Vector]:
        if box is None:
            return self._get_bounds("MoiGetVarBounds", self.num_variables)
        lower, upper = box
        return input_vector("lower", lower, self.num_variables), input_vector("upper", upper, self.num_variables)

"""The result of a solve."""

from __future__ import annotations

import enum
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ._arguments import Vector
from ._errors import InputError
from ._optimum import Optimum, Origin

if TYPE_CHECKING:
    from ._expression import ExpressionLike


class Outcome(enum.Enum):
    """How a solve ended. The values are those of the `MOI_OUTCOME_` constants."""

    OPTIMAL = 0
    ACCEPTABLE = 1
    INFEASIBLE = 2
    UNBOUNDED = 3
    LIMIT = 4
    STOPPED = 5
    FAILED = 6


@dataclass(frozen=True, kw_only=True)
class Iteration:
    """What `progress` sees of an iteration. Ipopt's restoration phase may repeat a number."""

    number: int
    objective: float
    primal_infeasibility: float
    dual_infeasibility: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """The point where a solve ended, which is an optimum only if `outcome` says so.

    In either sense, a dual or a reduced cost is the objective's gain for each unit that its active bound rises.
    `warnings` say why an optimum may mean little, and `solver` names the solver that ran.

    Its methods use the values that the parameters had in the solve. Those that differentiate raise `EvaluationError`,
    with the cause, if the point is no optimum or has no derivatives.
    """

    outcome: Outcome
    message: str
    iterations: int
    objective: float
    x: Vector
    duals: Vector
    reduced_costs: Vector
    warnings: list[str] = field(default_factory=list)
    solver: str = ""
    _origin: Origin | None = field(default=None, repr=False)

    def value(self, expression: ExpressionLike) -> float | Vector:
        """The value of a variable or of any other expression, in its shape."""
        return self._optimum().value(expression)

    def sensitivity(self, expression: ExpressionLike, parameters: ExpressionLike) -> float | Vector:
        """The derivatives of an expression's optimal value. Their shape is the expression's, and then the parameters'."""
        return self._optimum().sensitivity(expression, parameters)

    def objective_sensitivity(self, parameters: ExpressionLike) -> float | Vector:
        """The derivatives of the optimal objective, in the parameters' shape."""
        return self._optimum().objective_sensitivity(parameters)

    def dual_sensitivity(self, constraints: ArrayLike, parameters: ExpressionLike) -> float | Vector:
        """The derivatives of the duals of the constraints with these numbers, which `add_constraint` returns."""
        return self._optimum().dual_sensitivity(constraints, parameters)

    def covariance(self, expression: ExpressionLike, *, observations: int | None) -> float | Vector:
        """The covariance of a fit's unknowns, or of expressions in them. Its shape is the expression's, twice.

        The objective is a multiple of the sum of `observations` squared residuals, which also give the variance of the
        noise. With None it is a log-likelihood to maximise, or its negative to minimise.
        """
        return self._optimum().covariance(expression, observations)

    def _optimum(self) -> Optimum:
        if self._origin is None:
            raise InputError("this solution does not come from Model.solve, so it knows no expressions")
        return Optimum(self._origin, self.x, self.duals, self.reduced_costs)

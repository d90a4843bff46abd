"""What follows from a solution: the values of expressions, their derivatives as an optimum, and a fit's covariance."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np

from . import _arguments, _items, _lines
from ._arguments import Indices, Vector
from ._core import Core
from ._environment import Environment
from ._errors import EvaluationError, InputError
from ._expression import OTHER_MODEL, Expression, as_expression_or_numbers
from ._lineage import Lineage
from ._symbols import shaped

_NONE = np.empty(0, dtype=np.intc)


class Origin(NamedTuple):
    """What a solution remembers of its model."""

    lineage: Lineage
    state: tuple[bytes, int]
    parameters: Vector

    @classmethod
    def of(cls, model: Core) -> Origin:
        return cls(model._lineage, model._lineage.state, model._parameter_values())


class Optimum(NamedTuple):
    origin: Origin
    x: Vector
    duals: Vector
    reduced_costs: Vector

    def value(self, of: object) -> float | Vector:
        expression = as_expression_or_numbers(of)
        if not isinstance(expression, Expression):
            return shaped(expression, expression.shape)
        model = expression._model
        with model._lock:
            x, parameters = self._point_in(model)
            # A variable that the solve has not had is NaN, and so is all that depends on it.
            lacks_variables = np.isnan(x).any()
            newer = "it has a variable that the model of this solution did not have, or had under another number"
            try:
                values = _items.values(model, expression._codes, x, parameters)
            except EvaluationError as error:
                is_for_variable = lacks_variables and re.search(r"variable \d+.* is NaN", str(error))
                raise (InputError(f"the expression has no value, as {newer}") if is_for_variable else error) from None
        if lacks_variables and np.isnan(values).any():
            raise InputError(f"the expression has no value, as {newer}")
        return shaped(values, expression.shape)

    def sensitivity(self, of: object, wrt: object) -> float | Vector:
        expression = _expression(of)
        model = expression._model
        varied, columns = self._varied(wrt)
        with model._lock:
            partials = _items.jacobian(model, expression._codes, *self._point_in(model), varied)
            count = model.num_variables
            used = np.unique(partials.indices[partials.indices < count]).astype(np.intc)
            _, of_used, _ = self._derivatives(model, varied, used, _NONE)
        total = np.asarray(partials[:, used] @ of_used + partials[:, count:].toarray())
        return shaped(total[:, columns.ravel()], expression.shape + columns.shape)

    def objective_sensitivity(self, wrt: object) -> float | Vector:
        varied, columns = self._varied(wrt)
        of_objective, _, _ = self._derivatives(_expression(wrt)._model, varied, _NONE, _NONE)
        return shaped(of_objective[columns.ravel()], columns.shape)

    def dual_sensitivity(self, constraints: object, wrt: object) -> float | Vector:
        varied, columns = self._varied(wrt)
        rows = _arguments.indices("constraints", constraints)
        _, _, of_duals = self._derivatives(_expression(wrt)._model, varied, _NONE, rows.ravel())
        return shaped(of_duals[:, columns.ravel()], rows.shape + columns.shape)

    def covariance(self, of: object, observations: int | None) -> float | Vector:
        expression = _expression(of)
        model = expression._model
        count = 0 if observations is None else _arguments.integer("observations", observations)
        if observations is not None and count < 1:
            raise InputError(f"observations is {count}, but must be positive, or None for a log-likelihood")
        with model._lock:
            partials = _items.jacobian(model, expression._codes, *self._point_in(model), _NONE)
            environment = self._as_solved(model)
        used = np.unique(partials.indices).astype(np.intc)
        of_used = np.empty((len(used), len(used)))
        environment.call("MoiGetFitCovariance", *self._arrays(environment), count, len(used), used, of_used)
        slopes = partials[:, used]
        return shaped(np.asarray(slopes @ (slopes @ of_used).T), expression.shape * 2)

    def _point_in(self, model: Core) -> tuple[Vector, Vector]:
        """The values of a related model's variables and parameters at this solution."""
        common = self.origin.lineage.in_common(model._lineage)
        if common is None:
            raise InputError(f"{OTHER_MODEL} than this solution")
        x = np.full(model.num_variables, math.nan)
        parameters = model._parameter_values().copy()
        for own, solved, most in (
            (x, self.x, common.variables),
            (parameters, self.origin.parameters, common.parameters),
        ):
            count = int(min(len(own), len(solved), most))
            own[:count] = solved[:count]
        return x, parameters

    def _varied(self, wrt: object) -> tuple[Indices, np.ndarray]:
        """The parameters' numbers in order, and the place of each item among those."""
        parameters = _expression(wrt)
        if (_lines.kinds_of(parameters._codes) != _lines.PARAMETER).any():
            raise TypeError(f"a sensitivity is taken with respect to a parameter, not {parameters!r}")
        self._check_unchanged(parameters._model)
        varied, columns = np.unique(_lines.numbers_of(parameters._codes), return_inverse=True)
        return varied, columns.reshape(parameters.shape)

    def _check_unchanged(self, model: Core) -> None:
        if self.origin.lineage.in_common(model._lineage) is None:
            raise InputError(f"{OTHER_MODEL} than this solution")
        if model._lineage.state != self.origin.state:
            raise InputError(
                "the model is not as it was solved, and only its parameters' values and its start may change; solve "
                "it again, or if a copy was solved, use the expressions that its `find` gives"
            )

    def _as_solved(self, model: Core) -> Environment:
        with model._lock:
            self._check_unchanged(model)
            environment = model._environment.derive("MoiClone")
            _items.set_parameters(environment, self._point_in(model)[1])
        return environment

    def _arrays(self, environment: Environment) -> list[Vector]:
        variables, constraints = environment.size()
        return [
            _arguments.input_vector("x", self.x, variables),
            _arguments.input_vector("duals", self.duals, constraints),
            _arguments.input_vector("reduced_costs", self.reduced_costs, variables),
        ]

    def _derivatives(
        self, model: Core, varied: Indices, variables: Indices, constraints: Indices
    ) -> tuple[Vector, Vector, Vector]:
        environment = self._as_solved(model)
        count = len(varied)
        results = np.empty(count), np.empty((len(variables), count)), np.empty((len(constraints), count))
        lists = count, varied, len(variables), variables, len(constraints), constraints
        environment.call("MoiGetSensitivity", *self._arrays(environment), *lists, *results)
        return results


def _expression(value: object) -> Expression:
    expression = as_expression_or_numbers(value)
    if not isinstance(expression, Expression):
        raise TypeError(f"an expression is needed, not {type(value).__name__}")
    return expression

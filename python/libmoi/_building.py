"""The methods of `Model` that add to it, from expressions or from text."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _function, _lines
from ._arguments import Indices, Vector
from ._core import Core
from ._data import VariableType, code_of_type
from ._environment import MAXIMIZE, MINIMIZE, OBJECTIVE_ROW
from ._errors import InputError, LimitError
from ._expression import OTHER_MODEL, Expression, Relation, as_expression_or_numbers, codes_in
from ._function import Function
from ._lines import LINE, PARAMETER, VARIABLE, Codes
from ._symbols import Parameter, Variable

if TYPE_CHECKING:
    from ._expression import ExpressionLike

_COMPARISON_WARNING = (
    "the text is a comparison or a logical condition, whose value is 0 or 1, and it sets no bound; give a constraint "
    "to add_constraint without lower and upper, or write if(condition, 1, 0) if 0 or 1 is meant"
)


def _names(name: str, shape: tuple[int, ...]) -> list[bytes]:
    """The name of each item of an array, such as `flow[2,0]`."""
    stem = _arguments.text("name", name)
    if not stem or not shape:
        return [stem] * math.prod(shape)
    subscripts = ([b"%d" % index for index in range(length)] for length in shape)
    return [b"%s[%s]" % (stem, b",".join(place)) for place in itertools.product(*subscripts)]


def _lines_of_names(name: str, shape: tuple[int, ...]) -> bytes:
    if b"\n" in _arguments.text("name", name):
        raise InputError(f"the name {name!r} has a line break")
    return b"\n".join(_names(name, shape)) if name else b""


class Building(Core):
    __slots__ = ()

    # Variables and parameters

    def add_variable(
        self, name: str = "", *, lower: float = -math.inf, upper: float = math.inf, type: VariableType = "continuous"
    ) -> int:
        """Adds a variable for use in texts, and returns its number."""
        bounds = _arguments.real("lower", lower), _arguments.real("upper", upper)
        with self._lock:
            self._change("MoiAddVar", _arguments.text("name", name), code_of_type(type), *bounds)
            return self.num_variables - 1

    def variable(
        self,
        name: str = "",
        *,
        lower: float = -math.inf,
        upper: float = math.inf,
        start: float = 0.0,
        type: VariableType = "continuous",
    ) -> Variable:
        """Adds a variable."""
        return self.variables((), name, lower=lower, upper=upper, start=start, type=type)

    def variables(
        self,
        shape: int | tuple[int, ...],
        name: str = "",
        *,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
        start: ArrayLike = 0.0,
        type: VariableType = "continuous",
    ) -> Variable:
        """Adds an array of variables, with names such as `name[2,0]`. The bounds and the start are broadcast."""
        shape = _arguments.shape(shape)
        count = math.prod(shape)
        code = code_of_type(type)
        with self._lock:
            first = self.num_variables
            most = self._environment.integer("MoiGetIntOption", b"max_size")
            if first + count > most:
                raise LimitError(f"{first + count} variables are more than the option max_size allows, {most}")
            least = _arguments.bounds("lower", lower, shape)
            greatest = _arguments.bounds("upper", upper, shape)
            starts = _arguments.finite("start", start, shape)
            self._change("MoiAddVars", count, _lines_of_names(name, shape), code)
            numbers = np.arange(first, first + count, dtype=np.intc)
            self._environment.call("MoiUpdateVars", count, numbers, least, greatest, starts)
        return Variable(self, _lines.codes_of(VARIABLE, numbers.reshape(shape)))

    def parameter(self, value: float, name: str = "") -> Parameter:
        """Adds a constant that can change between solves, without building the model again."""
        return self.parameters(_arguments.finite("value", value, ()).reshape(()), name)

    def parameters(self, values: ArrayLike, name: str = "") -> Parameter:
        """Adds an array of parameters with the shape of `values`."""
        shape = _arguments.real_array("values", values).shape
        flat = _arguments.finite("values", values, shape)
        with self._lock:
            first = self.num_parameters
            self._environment.call("MoiAddParams", _lines.length(len(flat)), _lines_of_names(name, shape), flat)
        return Parameter(self, _lines.codes_of(PARAMETER, np.arange(first, first + len(flat)).reshape(shape)))

    @property
    def all_variables(self) -> Variable:
        """As one array, in the order of their numbers."""
        return Variable(self, _lines.codes_of(VARIABLE, np.arange(self.num_variables)))

    @property
    def all_parameters(self) -> Parameter:
        """As one array, in the order of their numbers."""
        return Parameter(self, _lines.codes_of(PARAMETER, np.arange(self.num_parameters)))

    # Expressions

    def expression(self, expression: str | ExpressionLike, name: str = "") -> Expression:
        """Makes an expression from a text. With `name`, later texts can use it, or any other expression, by that."""
        with self._lock:
            if isinstance(expression, str):
                shape: tuple[int, ...] = ()
                texts = [expression]
            else:
                codes = self._own(expression)
                shape = codes.shape
                texts = [_lines.reference(code) for code in codes.ravel().tolist()]
            first = self._environment.integer("MoiGetExpressionCount")
            for label, text in zip(_names(name, shape), texts, strict=True):
                self._environment.call("MoiAddExpression", label, _arguments.text("expression", text))
        return Expression(self, _lines.codes_of(LINE, np.arange(first, first + len(texts)).reshape(shape)))

    def register_function(self, function: Function) -> None:
        """Lets texts call a function by its name. Applying it to an expression does so too."""
        with self._lock:
            _function.register(self._environment, function)

    def _own(self, value: object) -> Codes:
        """The codes of numbers, or of an expression that this model has, perhaps since it is a copy."""
        expression = as_expression_or_numbers(value)
        if isinstance(expression, Expression) and expression._model is not self:
            common = self._lineage.in_common(expression._model._lineage)
            if common is None:
                raise InputError(OTHER_MODEL)
            # The constant 0 is the one code of its kind.
            counts = np.array([1, *common])[_lines.kinds_of(expression._codes).ravel()]
            if (_lines.numbers_of(expression._codes) >= counts).any():
                advice = "build it from the variables and parameters that this model's `find` gives"
                raise InputError(f"{OTHER_MODEL}, which has got it since the two were copied; {advice}")
        return codes_in(self, expression)

    # Rows

    @overload
    def add_constraint(
        self, expression: str, *, lower: float | None = None, upper: float | None = None, name: str = ""
    ) -> int: ...

    @overload
    def add_constraint(
        self,
        expression: Relation | Iterable[Relation] | ExpressionLike,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        name: str = "",
    ) -> int | Indices: ...

    def add_constraint(
        self, expression: object, *, lower: ArrayLike | None = None, upper: ArrayLike | None = None, name: str = ""
    ) -> int | Indices:
        """Adds a constraint and returns its number, or an array of them and their numbers.

        It is a relation, such as `x**3 <= 1` or `x == y`, or a list of them. With `lower` or `upper` it is a function
        instead, and those are its bounds. A side of a relation that has only numbers is a bound on the other side.
        Otherwise the row is `left - right`, and its bound is 0.

        A text, such as `"x^3 <= 1"` or `"0 <= x * y <= 4"`, serves as either. As a function, a comparison in a text has
        the values 0 and 1, and gives a warning.
        """
        has_bounds = lower is not None or upper is not None
        least = -math.inf if lower is None else lower
        most = math.inf if upper is None else upper
        with self._lock:
            if isinstance(expression, str):
                text, label = _arguments.text("expression", expression), _arguments.text("name", name)
                if has_bounds:
                    bounds = _arguments.real("lower", least), _arguments.real("upper", most)
                    self._change_row("MoiAddRow", label, *bounds, 0, None, None, text)
                else:
                    self._change("MoiAddConstraint", label, text)
                return self.num_constraints - 1
            if has_bounds:
                return self._add_rows(self._own(expression), least, most, name)
            return self._add_rows(*self._rows_of(expression), name)

    def _rows_of(self, relation: object) -> tuple[Codes, Vector, Vector]:
        """The function of each constraint, and its bounds."""
        if isinstance(relation, Iterable) and not isinstance(relation, (str, bytes, Expression)):
            rows = [self._rows_of(item) for item in relation] or [(np.empty(0, np.int64), np.empty(0), np.empty(0))]
            codes, lower, upper = (np.concatenate(part, axis=None) for part in zip(*rows, strict=True))
            return codes, lower, upper
        if not isinstance(relation, Relation):
            raise TypeError(
                f"expression must be a string by itself, or comparisons of expressions such as x <= 1, not "
                f"{type(relation).__name__}; a function needs lower or upper"
            )
        if relation._sign not in ("==", "<=", ">="):
            raise InputError(
                "a constraint compares with ==, <= or >=, and other conditions are for np.where; a range is written "
                "add_constraint(x, lower=0, upper=1)"
            )
        if isinstance(relation._right, Expression):
            sides = (_lines.Operand(self._own(side)) for side in (relation._left, relation._right))
            function, bound = _lines.apply(self, "SUB", *sides), np.zeros(())
        else:
            function, bound = self._own(relation._left), relation._right
        function, bound = np.broadcast_arrays(function, bound)
        lower = np.full(bound.shape, -math.inf) if relation._sign == "<=" else bound
        upper = np.full(bound.shape, math.inf) if relation._sign == ">=" else bound
        return function, lower, upper

    def _add_rows(self, codes: Codes, lower: ArrayLike, upper: ArrayLike, name: str) -> int | Indices:
        bounds = _arguments.bounds("lower", lower, codes.shape), _arguments.bounds("upper", upper, codes.shape)
        labels = _names(name, codes.shape if name else (0,))
        first = self.num_constraints
        self._change("MoiAddRows", _lines.length(codes.size), _lines.as_lines(self, codes), *bounds)
        for row, label in enumerate(labels, first):
            self._environment.call_plainly("MoiSetRowName", row, label)
        return np.arange(first, first + codes.size, dtype=np.intc).reshape(codes.shape) if codes.ndim else first

    def delete_rows(self, constraints: ArrayLike) -> None:
        """Deletes the constraints of these numbers. The later ones move up."""
        rows = _arguments.indices("constraints", constraints).ravel()
        with self._lock:
            self._change("MoiDeleteRows", _lines.length(rows.size), rows)

    def set_objective(self, expression: str | ExpressionLike, *, maximize: bool = False) -> None:
        """Replaces the objective and its sense."""
        with self._lock:
            if isinstance(expression, str):
                self._change_row("MoiSetRow", OBJECTIVE_ROW, 0, None, None, _arguments.text("expression", expression))
            else:
                given = as_expression_or_numbers(expression)
                # Any other number most likely comes from a formula that was given values in place of variables.
                if not isinstance(given, Expression) and given.any():
                    raise TypeError("expression must be a string, an expression or 0, not another number")
                codes = self._own(given)
                if codes.size != 1:
                    raise InputError(f"the objective must be a scalar, but has the shape {codes.shape}; take its sum()")
                self._change("MoiSetRow", OBJECTIVE_ROW, 0, None, None, _lines.reference(codes.item()).encode())
            self._environment.call("MoiSetSense", MAXIMIZE if maximize else MINIMIZE)

    def _change_row(self, function: str, *arguments: object) -> None:
        """Passes on the library's warning that the text is a comparison, which it takes as a function."""
        before = self._environment.last_warning()
        self._change(function, *arguments)
        if self._environment.last_warning() != before:
            warnings.warn(_COMPARISON_WARNING, stacklevel=3)

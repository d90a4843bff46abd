"""Expressions and relations: handles on a model's graph, with Python's operators."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy.sparse import issparse, sparray, spmatrix

from . import _algebra, _arguments, _items, _lines
from ._algebra import Axes
from ._arguments import Vector
from ._core import Core
from ._errors import InputError
from ._lines import Codes, Operand

if TYPE_CHECKING:
    from typing_extensions import Self

    ExpressionLike: TypeAlias = "Expression | ArrayLike | Sequence[ExpressionLike]"
    Matrix: TypeAlias = "ExpressionLike | sparray | spmatrix"

_NUMBERS = (int, float, np.integer, np.floating)

_KEYWORD_OF_SIGN = {"<=": "LE", ">=": "GE", "==": "EQ", "<": "LT", ">": "GT", "!=": "NE", "&": "AND", "|": "OR"}

OTHER_MODEL = "the expression belongs to another model"
_NO_TRUTH = (
    "is neither true nor false, as that depends on the variables. Write np.where(x > 0, a, b) for `if`, np.maximum for "
    "max, & and | for `and` and `or`, and add_constraint(x, lower=0, upper=1) for 0 <= x <= 1. NumPy compares in this "
    "way if it is given a list of expressions, so join those with np.stack first"
)


class Expression:
    """A function of a model's variables and parameters, or an array of them.

    It takes Python's operators and NumPy's functions, and broadcasts as an array does. It never changes. The model
    stores it once, however often it is used.
    """

    __slots__ = ("_codes", "_model")

    # These make pandas and NumPy's own subclasses leave an operation to this class.
    __array_priority__ = 100
    __pandas_priority__ = 5000

    def __init__(self, model: Core, codes: Codes) -> None:
        """Expressions come from a `Model`, and from operations on others."""
        self._model = model
        self._codes = codes

    def __repr__(self) -> str:
        return f"<libmoi.{type(self).__name__}: {self}>"

    def __str__(self) -> str:
        return _items.text(self._model, self._codes)

    # As an array

    @property
    def shape(self) -> tuple[int, ...]:
        return self._codes.shape

    @property
    def ndim(self) -> int:
        return self._codes.ndim

    @property
    def size(self) -> int:
        return self._codes.size

    @property
    def T(self) -> Self:
        return self.transpose()

    def __len__(self) -> int:
        if not self.ndim:
            raise TypeError("a scalar expression has no length")
        return len(self._codes)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self._model, np.asarray(self._codes[index]))

    def __iter__(self) -> Iterator[Self]:
        return map(self.__getitem__, range(len(self)))

    def reshape(self, *shape: Any, order: Literal["C", "F"] = "C") -> Self:
        return type(self)(self._model, self._codes.reshape(*shape, order=order))

    def transpose(self, *axes: Any) -> Self:
        return type(self)(self._model, self._codes.transpose(*axes))

    def squeeze(self, axis: Axes = None) -> Self:
        return type(self)(self._model, self._codes.squeeze(axis))

    def ravel(self, order: Literal["C", "F"] = "C") -> Self:
        return self.reshape(-1, order=order)

    flatten = ravel

    def sum(self, axis: Axes = None, *, keepdims: bool = False) -> Expression:
        return self._reduce("ADD", axis, keepdims)

    def prod(self, axis: Axes = None, *, keepdims: bool = False) -> Expression:
        return self._reduce("MUL", axis, keepdims)

    def min(self, axis: Axes = None, *, keepdims: bool = False) -> Expression:
        return self._reduce("MIN", axis, keepdims)

    def max(self, axis: Axes = None, *, keepdims: bool = False) -> Expression:
        return self._reduce("MAX", axis, keepdims)

    def mean(self, axis: Axes = None, *, keepdims: bool = False) -> Expression:
        if not self.size:
            raise InputError("an empty array has no mean")
        total = self.sum(axis, keepdims=keepdims)
        return total / (self.size // total.size)

    def cumsum(self, axis: int | None = None) -> Expression:
        codes = self._codes.ravel() if axis is None else self._codes
        return Expression(self._model, _algebra.accumulate(self._model, "ADD", codes, axis or 0))

    def dot(self, other: ExpressionLike) -> Expression:
        result: Expression = np.dot(self, other)  # type: ignore[arg-type]
        return result

    def _reduce(self, keyword: str, axis: Axes, keepdims: bool) -> Expression:
        return Expression(self._model, _algebra.reduce(self._model, keyword, self._codes, axis, keepdims))

    # Operators

    def __add__(self, other: ExpressionLike) -> Expression:
        return apply("ADD", self, other)

    def __radd__(self, other: ExpressionLike) -> Expression:
        # Python's `sum` starts with this 0.
        return self if type(other) is int and not other else apply("ADD", other, self)

    def __sub__(self, other: ExpressionLike) -> Expression:
        return apply("SUB", self, other)

    def __rsub__(self, other: ExpressionLike) -> Expression:
        return apply("SUB", other, self)

    def __mul__(self, other: ExpressionLike) -> Expression:
        return apply("MUL", self, other)

    def __rmul__(self, other: ExpressionLike) -> Expression:
        return apply("MUL", other, self)

    def __truediv__(self, other: ExpressionLike) -> Expression:
        return apply("DIV", self, other)

    def __rtruediv__(self, other: ExpressionLike) -> Expression:
        return apply("DIV", other, self)

    def __pow__(self, other: ExpressionLike) -> Expression:
        return apply("POW", self, other)

    def __rpow__(self, other: ExpressionLike) -> Expression:
        return apply("POW", other, self)

    def __mod__(self, other: ExpressionLike) -> Expression:
        return remainder(self, other)

    def __rmod__(self, other: ExpressionLike) -> Expression:
        return remainder(other, self)

    def __matmul__(self, other: Matrix) -> Expression:
        return matmul(self, other)

    def __rmatmul__(self, other: Matrix) -> Expression:
        return matmul(other, self)

    def __neg__(self) -> Expression:
        return apply("NEG", self)

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return apply("ABS", self)

    def __le__(self, other: ExpressionLike) -> Relation:
        return Relation("<=", self, other)

    def __ge__(self, other: ExpressionLike) -> Relation:
        return Relation(">=", self, other)

    def __lt__(self, other: ExpressionLike) -> Relation:
        return Relation("<", self, other)

    def __gt__(self, other: ExpressionLike) -> Relation:
        return Relation(">", self, other)

    def __eq__(self, other: ExpressionLike) -> Relation:  # type: ignore[override]
        return NotImplemented if other is None or isinstance(other, str) else Relation("==", self, other)

    def __ne__(self, other: ExpressionLike) -> Relation:  # type: ignore[override]
        return NotImplemented if other is None or isinstance(other, str) else Relation("!=", self, other)

    __hash__ = object.__hash__

    # What would give a wrong model, or a puzzling message

    def __bool__(self) -> NoReturn:
        raise TypeError(f"an expression {_NO_TRUTH}")

    def __float__(self) -> NoReturn:
        raise TypeError(
            "an expression is no number. Write np.sin(x) for math.sin(x), np.stack([a, b]) to make an array of "
            "expressions, and solution.value(x) or parameter.value for a value"
        )

    def __xor__(self, other: object) -> NoReturn:
        raise TypeError("a power is written x**2 in Python, and x^2 only in a text")

    def __setitem__(self, index: object, value: object) -> NoReturn:
        raise TypeError("an expression never changes. Join its parts with np.stack, or set a parameter's .value")

    # NumPy's protocols

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        """An array of objects, each a scalar expression."""
        if dtype is not None and np.dtype(dtype) != object:
            self.__float__()
        # A sparse matrix of SciPy leaves `matrix @ x` to `x` only if `x` does not look like an array to it.
        is_for_scipy = sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse.")
        if is_for_scipy or not self.ndim:
            return np.fromiter([self], dtype=object).reshape(())
        return np.fromiter(self.ravel(), dtype=object, count=self.size).reshape(self.shape)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return NUMPY_HANDLERS["ufunc"](ufunc, method, inputs, options)

    def __array_function__(self, function: Callable[..., Any], types: object, arguments: Any, options: Any) -> Any:
        return NUMPY_HANDLERS["function"](function, arguments, options)


# The module `_numpy`, which builds on this one, fills this in.
NUMPY_HANDLERS: dict[str, Callable[..., Any]] = {}


class Relation:
    """A comparison of expressions, or an array of them.

    One with `==`, `<=` or `>=` is a constraint for `Model.add_constraint`. Any is a condition for `np.where`, and `&`,
    `|` and `~` combine conditions.
    """

    __slots__ = ("_left", "_right", "_sign")

    def __init__(self, sign: str, left: Expression, right: ExpressionLike) -> None:
        """Relations come from comparisons of expressions."""
        self._sign = sign
        self._left = left
        self._right = as_expression_or_numbers(right)
        model_of(left, self._right)
        np.broadcast_shapes(left.shape, self._right.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self._left.shape, self._right.shape)

    def __repr__(self) -> str:
        return f"<libmoi.Relation: {self}>"

    def __str__(self) -> str:
        return f"{self._left} {self._sign} {self._right}"

    def __bool__(self) -> NoReturn:
        raise TypeError(f"a comparison of expressions {_NO_TRUTH}")

    def __and__(self, other: Relation | ArrayLike) -> Relation:
        return Relation("&", self._truth(), truth_of(other))

    def __or__(self, other: Relation | ArrayLike) -> Relation:
        return Relation("|", self._truth(), truth_of(other))

    __rand__ = __and__
    __ror__ = __or__

    def __invert__(self) -> Relation:
        return Relation("|", apply("NOT", self._truth()), 0)

    def __eq__(self, other: object) -> NoReturn:
        raise TypeError("a comparison cannot be compared again; np.where(condition, 1, 0) has its value")

    __hash__ = object.__hash__

    # With this, `mask & relation` comes to the relation.
    __array_ufunc__ = None

    def __array_function__(self, function: Callable[..., Any], types: object, arguments: Any, options: Any) -> Any:
        if function is not np.where:
            raise TypeError(f"np.{function.__name__} takes no comparison of expressions; only np.where does")
        return NUMPY_HANDLERS["function"](function, arguments, options)

    def _truth(self) -> Expression:
        """1 where it holds, and else 0."""
        return apply(_KEYWORD_OF_SIGN[self._sign], self._left, self._right)


def truth_of(condition: Relation | ExpressionLike) -> Expression | Vector:
    return condition._truth() if isinstance(condition, Relation) else as_expression_or_numbers(condition)


def model_of(*operands: object) -> Core:
    """The model of those operands that are expressions. There must be one."""
    model, *others = [operand._model for operand in operands if isinstance(operand, Expression)]
    for other in others:
        if other is not model:
            raise InputError(f"{OTHER_MODEL}; for a copy of that model, its `find` gives the counterpart")
    return model


def as_expression_or_numbers(value: object) -> Expression | Vector:
    """Takes lists too, and arrays of objects. Numbers are copied."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, Relation):
        raise TypeError("a comparison has no value here; write np.where(condition, 1, 0) for that")
    if issparse(value) or isinstance(value, np.matrix):
        raise TypeError("a matrix is multiplied by an expression with @; other operations need a NumPy array")
    array = _arguments.unmasked("an operand", value)
    if array.dtype != object:
        return _arguments.real_array("an operand", array)
    items = array.ravel().tolist()
    for item in items:
        if not isinstance(item, (Expression, *_NUMBERS)) or np.ndim(getattr(item, "_codes", 0)):
            raise TypeError(f"an operand must have real numbers or scalar expressions, not {type(item).__name__}")
    if not any(isinstance(item, Expression) for item in items):
        return array.astype(np.float64)
    model = model_of(*items)
    codes = [codes_in(model, item) for item in items]
    return Expression(model, np.array(codes).reshape(array.shape))


def _operand(value: object) -> Operand:
    if isinstance(value, Expression):
        return Operand(value._codes)
    return Operand(0, value)  # type: ignore[arg-type]


def codes_in(model: Core, value: Expression | Vector | float) -> Codes:
    """Numbers get lines of their own."""
    return value._codes if isinstance(value, Expression) else _lines.copy(model, Operand(0, value))


def apply(keyword: str, *operands: object) -> Expression:
    """Applies one of the library's operators. At least one operand is an expression."""
    usable = [
        item if isinstance(item, (Expression, *_NUMBERS)) else as_expression_or_numbers(item) for item in operands
    ]
    model = model_of(*usable)
    return Expression(model, _lines.apply(model, keyword, *map(_operand, usable)))


def remainder(left: Any, right: Any) -> Expression:
    """With the sign of `right`, as in Python."""
    rest = apply("MOD", left, right)
    return rest + apply("IF", apply("LT", rest * right, 0), right)


def matmul(left: Any, right: Any) -> Expression:
    left, right = (_as_factor(factor) for factor in (left, right))
    model = model_of(left, right)
    _algebra.check_product(left.shape, right.shape)
    is_plain = left.ndim <= 2 and right.ndim <= 2
    if is_plain and not isinstance(left, Expression):
        return Expression(model, _algebra.sparse_product(model, left, right._codes))
    if is_plain and not isinstance(right, Expression):
        return Expression(model, _algebra.sparse_product(model, right.T, left._codes.T).T)
    if issparse(left) or issparse(right):
        raise InputError("a sparse matrix multiplies only a vector or a matrix")
    return Expression(model, _algebra.product(model, _operand(left), _operand(right)))


def _as_factor(value: Any) -> Any:
    if isinstance(value, (sparray, spmatrix)):
        _arguments.check_real("a matrix", value.dtype)  # type: ignore[union-attr]
        return value
    return as_expression_or_numbers(np.asarray(value) if isinstance(value, np.matrix) else value)

"""NumPy's functions, and SciPy's special ones, on expressions."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from functools import partial, partialmethod
from typing import Any

import numpy as np

from ._expression import (
    NUMPY_HANDLERS,
    Expression,
    Relation,
    apply,
    as_expression_or_numbers,
    codes_in,
    matmul,
    model_of,
    remainder,
    truth_of,
)

# The library's operator for each ufunc that has one.
_KEYWORDS = {name: name for name in ("sqrt", "cbrt", "exp", "expm1", "log", "log2", "log10", "log1p", "erf", "erfc")}
_KEYWORDS |= {name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sign", "floor", "ceil", "trunc")}
_KEYWORDS |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")}
_KEYWORDS |= {"add": "ADD", "subtract": "SUB", "multiply": "MUL", "divide": "DIV", "negative": "NEG", "fmod": "MOD"}
_KEYWORDS |= {"power": "POW", "float_power": "POW", "square": "SQR", "absolute": "ABS", "fabs": "ABS"}
_KEYWORDS |= {"minimum": "MIN", "fmin": "MIN", "maximum": "MAX", "fmax": "MAX"}
_KEYWORDS |= {
    "gamma": "GAMMA",
    "gammaln": "LOGGAMMA",
    "expit": "LOGISTIC",
    "ndtr": "NORMALCDF",
    "ndtri": "NORMALQUANTILE",
}


def _compare(sign: str, mirrored: str, left: Any, right: Any) -> Relation:
    return Relation(sign, left, right) if isinstance(left, Expression) else Relation(mirrored, right, left)


_UFUNCS: dict[str, Callable[..., Any]] = {name: partial(apply, keyword) for name, keyword in _KEYWORDS.items()}
# The library keeps values on the way in range, so these formulas neither overflow nor underflow.
_UFUNCS |= {
    "positive": operator.pos,
    "conjugate": operator.pos,
    "reciprocal": lambda x: 1 / x,
    "exp2": lambda x: 2**x,
    "hypot": lambda x, y: np.sqrt(_beside(x, y) ** 2 + _beside(y, x) ** 2),
    "logaddexp": lambda x, y: np.log(np.exp(_beside(x, y)) + np.exp(_beside(y, x))),
    "deg2rad": lambda x: x * (math.pi / 180),
    "radians": lambda x: x * (math.pi / 180),
    "rad2deg": lambda x: x * (180 / math.pi),
    "degrees": lambda x: x * (180 / math.pi),
    "rint": lambda x: apply("ROUNDTO", x, 0),
    "remainder": remainder,
    "logit": lambda x: np.log(x / (1 - x)),
    "log_expit": lambda x: -np.log1p(np.exp(-x)),
    "entr": lambda x: -apply("XLOGX", x),
    "psi": lambda x: apply("POLYGAMMA", x, 0),
    "matmul": matmul,
    "less": partial(_compare, "<", ">"),
    "less_equal": partial(_compare, "<=", ">="),
    "greater": partial(_compare, ">", "<"),
    "greater_equal": partial(_compare, ">=", "<="),
    "equal": partial(_compare, "==", "=="),
    "not_equal": partial(_compare, "!=", "!="),
}


def _beside(value: Any, other: Any) -> Expression:
    """A value as an expression, even if it is a number. Otherwise `other` is an expression."""
    value, other = as_expression_or_numbers(value), as_expression_or_numbers(other)
    model = model_of(value, other)
    return Expression(model, codes_in(model, value))


def _call_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    name = ufunc.__name__
    if "out" in options:
        raise TypeError("an array of numbers cannot take an expression; write a = a + x for a += x")
    if name not in _UFUNCS:
        raise TypeError(f"{name} cannot be applied to an expression; a libmoi.Function can stand for it")
    if method == "__call__" and not options:
        return _UFUNCS[name](*inputs)
    return _on_objects(getattr(ufunc, method), inputs, options)


def _apply_to_item(item: Expression, name: str, *others: Any) -> Any:
    return _UFUNCS[name](item, *others)


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    truth = truth_of(condition)
    then, otherwise = as_expression_or_numbers(then), as_expression_or_numbers(otherwise)
    if isinstance(truth, Expression):
        return apply("IF", truth, then) + apply("UNLESS", truth, otherwise)
    return _rearrange(lambda branches: np.where(truth, *branches), [then, otherwise])


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for limit, bound in ((np.maximum, a_min), (np.maximum, min), (np.minimum, a_max), (np.minimum, max)):
        if bound is not None:
            a = limit(a, bound)
    return a


def _dot(left: Any, right: Any) -> Any:
    left, right = as_expression_or_numbers(left), as_expression_or_numbers(right)
    if not left.ndim or not right.ndim:
        return left * right
    return matmul(left, right) if right.ndim <= 2 else _on_objects(np.dot, (left, right), {})


def _diff(a: Any, n: int = 1, axis: int = -1) -> Any:
    differences: Any = np.moveaxis(a, axis, 0)
    for _ in range(n):
        differences = differences[1:] - differences[:-1]
    return np.moveaxis(differences, 0, axis)


def _norm(x: Expression, ord: float | str | None = None, axis: int | None = None, keepdims: bool = False) -> Any:
    is_of_vectors = x.ndim == 1 or isinstance(axis, int)
    if ord is None or ord == (2 if is_of_vectors else "fro"):
        return np.sqrt((x**2).sum(axis, keepdims=keepdims))
    if is_of_vectors and ord in (1, math.inf):
        return (Expression.sum if ord == 1 else Expression.max)(abs(x), axis, keepdims=keepdims)
    raise TypeError("the norm of an expression is that of order 1, 2 or inf for a vector, and Frobenius's for a matrix")


_FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {
    np.sum: Expression.sum,
    np.prod: Expression.prod,
    np.mean: Expression.mean,
    np.min: Expression.min,
    np.amin: Expression.min,
    np.max: Expression.max,
    np.amax: Expression.max,
    np.cumsum: Expression.cumsum,
    np.where: _where,
    np.clip: _clip,
    np.dot: _dot,
    np.diff: _diff,
    np.linalg.norm: _norm,
    np.outer: lambda a, b: _beside(a, b).reshape(-1, 1) * _beside(b, a).ravel(),
    np.trace: lambda a, *others, **options: np.diagonal(a, *others, **options).sum(-1),
    np.append: lambda arr, values, axis=None: np.concatenate([arr, values], axis=axis),
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
}

# These only move the items of their first argument about, or pad them with zeros.
_REARRANGING = {np.reshape, np.ravel, np.transpose, np.moveaxis, np.swapaxes, np.squeeze, np.expand_dims, np.copy}
_REARRANGING |= {np.broadcast_to, np.flip, np.roll, np.tile, np.repeat, np.take, np.delete}
_REARRANGING |= {np.diag, np.diagonal, np.tril, np.triu}
# And these those of a list of arrays.
_JOINING = {np.concatenate, np.stack, np.hstack, np.vstack, np.column_stack}


def _rearrange(function: Callable[[list[Any]], Any], arrays: Any) -> Expression:
    """Runs a function on the arrays' codes. Variables stay variables, unless other things join them."""
    arrays = [as_expression_or_numbers(array) for array in arrays]
    model = model_of(*arrays)
    codes = np.asarray(function([codes_in(model, array) for array in arrays]))
    kind, *other_kinds = {type(array) for array in arrays}
    is_pure = not other_kinds and codes.all()
    result: Expression = (kind if is_pure else Expression)(model, codes)
    return result


def _call_function(function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if function in _FUNCTIONS:
        return _FUNCTIONS[function](*arguments, **options)
    first, *others = arguments or [None]
    if function in _REARRANGING and isinstance(first, Expression):
        return _rearrange(lambda codes: function(codes[0], *others, **options), [first])
    if function in _JOINING and "dtype" not in options and "out" not in options:
        return _rearrange(lambda codes: function(codes, *others, **options), first)
    return _on_objects(function, arguments, options)


def _on_objects(function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Any other function gets arrays of scalar expressions. It fails if it asks for a value, or compares them."""
    result = function(*_as_objects(arguments), **dict(zip(options, _as_objects(options.values()), strict=True)))
    has_expressions = isinstance(result, np.ndarray) and any(isinstance(item, Expression) for item in result.flat)
    return as_expression_or_numbers(result) if has_expressions else result


def _as_objects(values: Any) -> Iterator[Any]:
    for value in values:
        if type(value) in (list, tuple):
            yield type(value)(_as_objects(value))
        else:
            yield np.asarray(value) if isinstance(value, Expression) else value


NUMPY_HANDLERS.update(ufunc=_call_ufunc, function=_call_function)

# For an array of objects, NumPy looks for a method with the ufunc's name.
for _name in _UFUNCS:
    setattr(Expression, _name, partialmethod(_apply_to_item, _name))

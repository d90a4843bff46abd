"""Adds operations to a model's graph, for whole arrays at once.

Each item of an expression is a *code*. Its two low bits are its kind, and the others its number: that of a variable, of
a parameter, or of a *line*, which is one of the model's expressions in C. The code 0 is the constant 0, so that NumPy's
functions can pad an array of codes.
"""

from __future__ import annotations

import math
from ctypes import byref, c_double, c_int
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arguments import Indices, Vector
from ._core import Core
from ._errors import InputError
from ._library import library

Codes = NDArray[np.int64]

CONSTANT, VARIABLE, PARAMETER, LINE = range(4)
_KIND_BITS = 2
_KIND_MASK = 3

# The letter of each kind in the arrays of `MoiAddLines`, and its sign in a text.
_LETTERS = (b"C", b"X", b"P", b"V")
_LETTER_ARRAY = np.frombuffer(b"".join(_LETTERS), dtype=np.uint8)
_SIGNS = ("", "#", "$", "@")


class Operand(NamedTuple):
    """Codes, and the values of those that are constants. The two broadcast together."""

    codes: Codes | int
    values: Vector | float = 0.0


_NONE = Operand(0)


def codes_of(kind: int, numbers: NDArray[np.integer] | int) -> Codes:
    return np.asarray(np.asarray(numbers, dtype=np.int64) << _KIND_BITS | kind)


def kinds_of(codes: Codes) -> Codes:
    return codes & _KIND_MASK


def numbers_of(codes: Codes) -> Indices:
    """As a flat array."""
    return (codes.ravel() >> _KIND_BITS).astype(np.intc)


def reference(code: int) -> str:
    """How a text refers to an item."""
    return f"{_SIGNS[code & _KIND_MASK]}{code >> _KIND_BITS}"


@cache
def _operator(keyword: str) -> int:
    code: int = library.MoiOperatorCode(keyword.encode())
    return code


def apply(model: Core, keyword: str, left: Operand, right: Operand = _NONE) -> Codes:
    """Applies one of the library's operators to each item."""
    parts = (*left, *right)
    for part in parts:
        if isinstance(part, np.ndarray) and part.ndim:
            return _apply_to_arrays(model, keyword, *np.broadcast_arrays(*parts))
    return _apply_to_scalars(model, keyword, int(left.codes), float(left.values), int(right.codes), float(right.values))


def _apply_to_scalars(model: Core, keyword: str, left: int, left_value: float, right: int, right_value: float) -> Codes:
    """Arrays of one item would take five times as long."""
    if math.isnan(left_value) or math.isnan(right_value):
        raise InputError("an expression cannot have NaN")
    with model._lock:
        line = model._environment.integer("MoiGetExpressionCount")
        model._environment.call_plainly(
            "MoiAddLines",
            1,
            byref(c_int(_operator(keyword))),
            _LETTERS[left & _KIND_MASK],
            _LETTERS[right & _KIND_MASK],
            byref(c_int(left >> _KIND_BITS)),
            byref(c_int(right >> _KIND_BITS)),
            byref(c_double(left_value)),
            byref(c_double(right_value)),
        )
    return np.array(line << _KIND_BITS | LINE, dtype=np.int64)


def _apply_to_arrays(
    model: Core, keyword: str, left: Codes, left_values: Vector, right: Codes, right_values: Vector
) -> Codes:
    for values in (left_values, right_values):
        if np.isnan(values).any():
            raise InputError(f"an expression cannot have NaN, as at {np.argwhere(np.isnan(values))[0].tolist()}")
    count = left.size
    with model._lock:
        first = model._environment.integer("MoiGetExpressionCount")
        model._environment.call(
            "MoiAddLines",
            length(count),
            np.full(count, _operator(keyword), dtype=np.intc),
            _LETTER_ARRAY[kinds_of(left).ravel()].tobytes(),
            _LETTER_ARRAY[kinds_of(right).ravel()].tobytes(),
            numbers_of(left),
            numbers_of(right),
            left_values.astype(np.float64, order="C"),
            right_values.astype(np.float64, order="C"),
        )
    return codes_of(LINE, np.arange(first, first + count).reshape(left.shape))


def length(count: int) -> int:
    """ctypes would keep only the low bits of a count that is too large."""
    if count > np.iinfo(np.intc).max:
        raise InputError(f"an array of {count} items is too large")
    return count


def copy(model: Core, operand: Operand) -> Codes:
    """A line for each item, also if that is a constant."""
    return apply(model, "NONE", operand)


def as_lines(model: Core, codes: Codes) -> Indices:
    """The number of each item's line. An item of another kind gets one."""
    flat = codes.flatten()
    lacks_line = kinds_of(flat) != LINE
    if lacks_line.any():
        flat[lacks_line] = copy(model, Operand(flat[lacks_line]))
    return numbers_of(flat)


def accumulate(model: Core, keyword: str, items: Codes, starts_run: NDArray[np.bool_]) -> Codes:
    """Like `np.cumsum` with any operator, for a flat array that is divided into runs."""
    later = np.flatnonzero(~starts_run)
    results = items.copy()
    with model._lock:
        first = model._environment.integer("MoiGetExpressionCount")
        results[later] = codes_of(LINE, np.arange(first, first + len(later)))
        apply(model, keyword, Operand(results[later - 1]), Operand(items[later]))
    return results

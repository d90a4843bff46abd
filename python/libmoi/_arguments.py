"""Checks Python's values before C sees them. C trusts every pointer and length, and ctypes checks neither."""

import operator
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Vector = NDArray[np.float64]
Indices = NDArray[np.intc]
FilePath = str | os.PathLike[str]

_DOUBLE = np.dtype(np.float64)


def input_vector(name: str, values: ArrayLike, size: int) -> Vector:
    """The values as contiguous doubles. They are copied only if they are in another form."""
    array = unmasked(name, values)
    check_real(name, array.dtype)
    check_shape(name, array, size)
    if _has_c_layout(array):
        return array
    return np.array(array, dtype=np.float64)


def unmasked(name: str, values: object) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise TypeError(f"{name} must have real numbers, not masked items")
    return np.asarray(values)


def check_real(name: str, dtype: np.dtype[Any]) -> None:
    # A cast would drop an imaginary part, parse a string, or turn None into NaN.
    if dtype.kind not in "fiub":
        raise TypeError(f"{name} must have real numbers, not {dtype}")


def real_array(name: str, values: object) -> Vector:
    """A contiguous copy of an array of any shape."""
    array = unmasked(name, values)
    check_real(name, array.dtype)
    return np.array(array, dtype=np.float64, order="C")


def bounds(name: str, values: object, shape: tuple[int, ...]) -> Vector:
    """The values broadcast to a shape, and then flattened. None of them is NaN."""
    return _broadcast(name, values, shape, np.isnan)


def finite(name: str, values: object, shape: tuple[int, ...]) -> Vector:
    """Like `bounds`, but none is infinite either."""
    return _broadcast(name, values, shape, lambda array: ~np.isfinite(array))


def _broadcast(name: str, values: object, shape: tuple[int, ...], is_bad: Callable[[Vector], Any]) -> Vector:
    if hasattr(values, "_codes"):
        raise TypeError(f"{name} must have numbers, not expressions; a bound that is an expression is a constraint")
    array = real_array(name, values)
    bad = is_bad(array)
    if bad.any():
        place = np.argwhere(bad)[0].tolist() or ""
        raise InputError(f"{name}{place} is {array[bad][0]}")
    if array.shape == shape:
        return array.ravel()
    try:
        return np.broadcast_to(array, shape).flatten()
    except ValueError:
        raise InputError(f"{name} has the shape {array.shape}, which does not fit {shape}") from None


def indices(name: str, values: object) -> Indices:
    """A contiguous array of numbers from 0, of any shape."""
    array = np.asarray(values)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must have integers, not {array.dtype}")
    is_bad = (array < 0) | (array > np.iinfo(np.intc).max)
    if is_bad.any():
        raise InputError(f"{name} has {array[is_bad][0]}, which is out of range")
    return np.array(array, dtype=np.intc, order="C")


def shape(value: int | tuple[int, ...]) -> tuple[int, ...]:
    lengths = tuple(integer("shape", length) for length in (value if isinstance(value, (tuple, list)) else [value]))
    if min(lengths, default=0) < 0:
        raise InputError(f"shape is {lengths}, but no length can be negative")
    return lengths


def choice(name: str, value: str, choices: tuple[str, ...]) -> int:
    """The value's place among the choices."""
    if value not in choices:
        raise InputError(f"{name} is {value!r}, but must be one of {', '.join(choices)}")
    return choices.index(value)


def output_vector(out: Vector | None, size: int, *inputs: Vector) -> Vector:
    """The array that takes a result: the caller's if there is one, or else a new one."""
    if out is None:
        return np.empty(size)
    if not isinstance(out, np.ndarray) or not _has_c_layout(out):
        raise TypeError("out must be a contiguous NumPy array of float64")
    check_shape("out", out, size)
    if not out.flags.writeable:
        raise InputError("out is read-only")
    for array in inputs:
        if np.may_share_memory(out, array):
            raise InputError("out overlaps another argument")
    return out


def text(name: str, value: str) -> bytes:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {type(value).__name__}")
    return _without_nul(name, value.encode())


def path(value: FilePath) -> bytes:
    return _without_nul("the path", os.fsencode(value))


def integer(name: str, value: int) -> int:
    """ctypes would keep only the low bits of a number that is too large."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    limits = np.iinfo(np.intc)
    if not limits.min <= number <= limits.max:
        raise InputError(f"{name} is {number}, which is out of range")
    return number


def real(name: str, value: object) -> float:
    if not isinstance(value, (int, float, np.integer, np.floating)):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    return float(value)


def _has_c_layout(array: NDArray[Any]) -> bool:
    """Whether C can take the array as a `double *`."""
    flags = array.flags
    return bool(array.dtype == _DOUBLE) and flags.c_contiguous and flags.aligned


def check_shape(name: str, array: NDArray[Any], size: int) -> None:
    if array.shape != (size,):
        raise InputError(f"{name} must have the shape ({size},), not {array.shape}")


def _without_nul(name: str, encoded: bytes) -> bytes:
    """C would take a NUL for the end, and ignore the rest."""
    if b"\0" in encoded:
        raise InputError(f"{name} has a NUL character")
    return encoded

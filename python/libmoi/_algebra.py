"""Sums along axes and products of matrices, on arrays of codes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from . import _lines
from ._core import Core
from ._errors import InputError
from ._lines import Codes, Operand

Axes = int | tuple[int, ...] | None

_OF_NO_ITEMS = {"ADD": 0.0, "MUL": 1.0}


def accumulate(model: Core, keyword: str, codes: Codes, axis: int) -> Codes:
    moved = np.moveaxis(codes, axis, -1)
    starts_run = np.zeros(moved.shape, dtype=np.bool_)
    starts_run[..., :1] = True
    results = _lines.accumulate(model, keyword, moved.ravel(), starts_run.ravel())
    return np.moveaxis(results.reshape(moved.shape), -1, axis)


def reduce(model: Core, keyword: str, codes: Codes, axis: Axes, keepdims: bool = False) -> Codes:
    """Applies an operator along the axes, as `np.sum` does."""
    # NumPy checks the axes, and finds the shape.
    shape = np.any(codes, axis=axis, keepdims=keepdims).shape
    axes = np.arange(codes.ndim) if axis is None else np.atleast_1d(axis)
    moved = np.moveaxis(codes, axes.tolist(), range(-len(axes), 0))
    run = math.prod(codes.shape[index] for index in axes)
    if run:
        return accumulate(model, keyword, moved.reshape(-1, run), 1)[:, -1].reshape(shape).copy()
    if keyword not in _OF_NO_ITEMS:
        raise InputError("an empty array has no least or greatest item")
    return _lines.copy(model, Operand(0, np.full(shape, _OF_NO_ITEMS[keyword])))


def check_product(left: tuple[int, ...], right: tuple[int, ...]) -> None:
    if not left or not right or left[-1] != right[-min(len(right), 2)]:
        raise InputError(f"@ cannot multiply the shapes {left} and {right}")


def product(model: Core, left: Operand, right: Operand) -> Codes:
    """`left @ right`, with a term for each pair of items."""
    left_rank, right_rank = np.broadcast(*left).ndim, np.broadcast(*right).ndim
    if right_rank == 1:
        return reduce(model, "ADD", _lines.apply(model, "MUL", left, right), -1)
    rows = _with_axis(left, -1)
    columns = right if left_rank == 1 else _with_axis(right, -3)
    return reduce(model, "ADD", _lines.apply(model, "MUL", rows, columns), -2)


def _with_axis(operand: Operand, axis: int) -> Operand:
    codes, values = np.broadcast_arrays(*operand)
    return Operand(np.expand_dims(codes, axis), np.expand_dims(values, axis))


def sparse_product(model: Core, matrix: Any, codes: Codes) -> Codes:
    """A constant matrix times a vector or a matrix. Its zeros make no terms, so the derivatives stay sparse."""
    by_rows = csr_array(matrix.reshape(1, -1) if matrix.ndim == 1 else matrix, dtype=np.float64, copy=True)
    by_rows.eliminate_zeros()
    begins, ends = by_rows.indptr[:-1], by_rows.indptr[1:]
    has_terms = begins < ends

    # The last axis runs over the entries, and one before it over the columns of `codes`.
    terms = _lines.apply(model, "MUL", Operand(0, by_rows.data), Operand(codes[by_rows.indices].T))
    starts_run = np.zeros(terms.shape, dtype=np.bool_)
    starts_run[..., begins[has_terms]] = True
    sums = _lines.accumulate(model, "ADD", terms.ravel(), starts_run.ravel()).reshape(terms.shape)
    results = np.zeros((len(has_terms), *codes.shape[1:]), dtype=np.int64)
    results[has_terms] = sums[..., ends[has_terms] - 1].T
    return results.reshape(matrix.shape[:-1] + codes.shape[1:])

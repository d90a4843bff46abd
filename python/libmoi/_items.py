"""The texts, values and derivatives of an array of codes. None of these changes the model."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from . import _lines, _patterns
from ._arguments import Indices, Vector
from ._core import Core
from ._environment import INFIX, Environment
from ._errors import LimitError
from ._lines import CONSTANT, LINE, PARAMETER, VARIABLE, Codes

# A longer text is cut off, and a larger array shows only its ends.
_LONGEST_TEXT = 200
_MOST_ITEMS_SHOWN = 12


def text(model: Core, codes: Codes) -> str:
    def of_item(code: object) -> str:
        return _text_of_item(model, np.array([code]))

    with model._lock:
        if not codes.ndim:
            return of_item(codes)
        return np.array2string(codes, separator=", ", threshold=_MOST_ITEMS_SHOWN, formatter={"int": of_item})


def _text_of_item(model: Core, code: Codes) -> str:
    kind = _lines.kinds_of(code)[0]
    number = int(_lines.numbers_of(code)[0])
    if kind == CONSTANT:
        return "0"
    if kind == VARIABLE:
        return model._environment.text("MoiGetVarName", number) or f"x{number}"
    if kind == PARAMETER:
        return model._environment.text("MoiGetParamName", number) or f"${number}"
    try:
        whole = _part(model, code).text("MoiGetRowText", 0, INFIX)
    except LimitError:
        return f"@{number} (too long to write out)"
    return whole if len(whole) <= _LONGEST_TEXT else f"{whole[:_LONGEST_TEXT]} ..."


def _part(model: Core, lines: Codes) -> Environment:
    """An environment whose constraints are these lines."""
    return model._environment.derive("MoiSelectExpressions", len(lines), _lines.numbers_of(lines))


def set_parameters(environment: Environment, values: Vector) -> None:
    """Sets those that differ. So one without a value stays so, and a random one is not taken for chosen."""
    present = np.empty(len(values))
    environment.call("MoiGetParams", present)
    changed = np.flatnonzero((values != present) & ~np.isnan(values)).astype(np.intc)
    environment.call("MoiUpdateParams", len(changed), changed, values[changed])


def values(model: Core, codes: Codes, x: Vector, parameters: Vector) -> Vector:
    """As a flat array. The caller holds the lock, and gives an item for each variable and each parameter."""
    flat = codes.ravel()
    kinds = _lines.kinds_of(flat)
    results = np.zeros(len(flat))
    for kind, known in ((VARIABLE, x), (PARAMETER, parameters)):
        results[kinds == kind] = known[_lines.numbers_of(flat[kinds == kind])]
    lines = flat[kinds == LINE]
    if len(lines):
        part = _part(model, lines)
        set_parameters(part, parameters)
        of_lines = np.empty(len(lines))
        part.call("EvalCons", x, of_lines)
        results[kinds == LINE] = of_lines
    return results


def jacobian(model: Core, codes: Codes, x: Vector, parameters: Vector, varied: Indices) -> csr_array[np.float64]:
    """Like `values`. The columns are the variables, and then the `varied` parameters, which are sorted."""
    flat = codes.ravel()
    kinds = _lines.kinds_of(flat)
    numbers = _lines.numbers_of(flat)
    of_variables = np.flatnonzero(kinds == VARIABLE)
    of_varied = np.flatnonzero((kinds == PARAMETER) & np.isin(numbers, varied))
    rows = [of_variables, of_varied]
    columns: list[NDArray[np.integer]] = [numbers[of_variables], len(x) + np.searchsorted(varied, numbers[of_varied])]
    entries = [np.ones(len(of_variables) + len(of_varied))]

    of_lines = np.flatnonzero(kinds == LINE)
    if len(of_lines):
        part = _part(model, flat[of_lines])
        set_parameters(part, parameters)
        part = part.derive("MoiVaryParams", len(varied), varied)
        pattern = _patterns.jacobian_pattern(part)
        entries.append(np.empty(pattern.size))
        part.call("EvalJac", np.concatenate([x, parameters[varied]]), entries[-1])
        rows.append(of_lines[pattern.rows])
        columns.append(pattern.columns)
    positions = np.concatenate(rows), np.concatenate(columns)
    return coo_array((np.concatenate(entries), positions), shape=(len(flat), len(x) + len(varied))).tocsr()

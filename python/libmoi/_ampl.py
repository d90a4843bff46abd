"""A solver in Python as one that AMPL, Pyomo and JuMP can call."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from ctypes import byref, c_double, c_int

from numpy.typing import ArrayLike

from . import _arguments
from ._arguments import input_vector
from ._data import SuffixTarget
from ._model import Model

# The MOI_OPTION_ constants.
_KINDS: dict[type, int] = {int: 0, float: 1, str: 2}


class AmplSolver:
    """Declare the options, call `start`, solve the model that it returns, and answer with `write_solution`."""

    __slots__ = ("_model", "_title", "_types")

    def __init__(self, name: str, version: str) -> None:
        self._title = _arguments.text("name", name), _arguments.text("version", version)
        self._model = Model()
        self._types: dict[str, type] = {}

    def declare_option(self, name: str, default: float | str, description: str) -> None:
        """The option takes values of the type of its default: int, float or str."""
        if type(default) not in _KINDS:
            raise TypeError(f"default must be an int, a float or a str, not {type(default).__name__}")
        texts = _arguments.text("default", str(default)), _arguments.text("description", description)
        self._model._environment.call("MoiDeclareOption", _arguments.text("name", name), _KINDS[type(default)], *texts)
        self._types[name.lower()] = type(default)

    def start(self, arguments: Sequence[str] | None = None) -> Model | None:
        """Follows a command line, by default the script's. Returns its model, or None if it asks only for a text."""
        if isinstance(arguments, str):
            raise TypeError("arguments must be a list of strings, not one string")
        lines = "\n".join(sys.argv[1:] if arguments is None else arguments) or "-?"
        has_model = c_int()
        self._model._forget_structure()
        given = *self._title, _arguments.text("arguments", lines), byref(has_model)
        print(self._model._environment.text("MoiStartAmpl", *given), end="")
        return self._model if has_model.value else None

    def option(self, name: str) -> int | float | str:
        label = _arguments.text("name", name)
        kind = self._types.get(name.lower(), str)
        if kind is str:
            return self._model._environment.text("MoiGetOptionText", label)
        value = c_double()
        self._model._environment.call("MoiGetOptionNumber", label, byref(value))
        return int(value.value) if kind is int else value.value

    def set_solution_suffix(self, name: str, values: ArrayLike, target: SuffixTarget = "variables") -> None:
        """Sets a suffix of the answer, as `Model.set_suffix` does for the model."""
        self._model._set_suffix("MoiSetSolutionSuffix", name, values, target)

    def write_solution(
        self, message: str, result_code: int, x: ArrayLike | None = None, duals: ArrayLike | None = None
    ) -> None:
        """Writes STUB.sol if that was asked for. `result_code` is AMPL's `solve_result_num`, such as 0 for solved."""
        model = self._model
        with model._lock:
            point = None if x is None else input_vector("x", x, model.num_variables)
            prices = None if duals is None else input_vector("duals", duals, model.num_constraints)
            report = _arguments.text("message", message), _arguments.integer("result_code", result_code)
            print(model._environment.text("MoiWriteSolution", *report, point, prices), end="")

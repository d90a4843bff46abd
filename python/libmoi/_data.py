"""The methods of `Model` for what it has besides its functions. Its arrays are read-only copies."""

from __future__ import annotations

from collections.abc import Iterable
from ctypes import byref, c_char_p
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments
from ._arguments import Vector, input_vector
from ._core import Core
from ._environment import INFIX, MAXIMIZE, OBJECTIVE_ROW
from ._errors import InputError

# These are in the order of their constants in moi.h.
VariableType = Literal["continuous", "integer", "binary", "semicontinuous", "semiinteger"]
SuffixTarget = Literal["variables", "constraints", "objectives", "problem"]
_VARIABLE_TYPES: tuple[VariableType, ...] = get_args(VariableType)
_SUFFIX_TARGETS: tuple[SuffixTarget, ...] = get_args(SuffixTarget)


def code_of_type(name: VariableType) -> int:
    return _arguments.choice("type", name, _VARIABLE_TYPES)


class Data(Core):
    __slots__ = ()

    @property
    def maximize(self) -> bool:
        with self._lock:
            return self._environment.integer("MoiGetSense") == MAXIMIZE

    @property
    def variable_names(self) -> tuple[str, ...]:
        """A name is empty if there is none."""
        with self._lock:
            return self._get_names("MoiGetVarName", self.num_variables)

    @variable_names.setter
    def variable_names(self, names: Iterable[str]) -> None:
        with self._lock:
            self._known_names = None
            self._set_names("MoiSetVarName", names, self.num_variables)

    @property
    def constraint_names(self) -> tuple[str, ...]:
        """A name is empty if there is none."""
        with self._lock:
            return self._get_names("MoiGetRowName", self.num_constraints)

    @constraint_names.setter
    def constraint_names(self, names: Iterable[str]) -> None:
        with self._lock:
            self._set_names("MoiSetRowName", names, self.num_constraints)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """A name is empty if there is none."""
        with self._lock:
            return self._get_names("MoiGetParamName", self.num_parameters)

    @property
    def variable_types(self) -> tuple[VariableType, ...]:
        with self._lock:
            codes = np.empty(self.num_variables, dtype=np.intc)
            self._environment.call("MoiGetVarTypes", codes)
        return tuple(_VARIABLE_TYPES[code] for code in codes.tolist())

    @variable_types.setter
    def variable_types(self, types: Iterable[VariableType]) -> None:
        codes = np.array([code_of_type(name) for name in types], dtype=np.intc)
        with self._lock:
            _arguments.check_shape("variable_types", codes, self.num_variables)
            self._change_data("MoiSetVarTypes", codes)

    @property
    def variable_bounds(self) -> tuple[Vector, Vector]:
        """The lower bounds and the upper bounds. An absent one is infinite."""
        with self._lock:
            return self._get_bounds("MoiGetVarBounds", self.num_variables)

    @variable_bounds.setter
    def variable_bounds(self, bounds: tuple[ArrayLike, ArrayLike]) -> None:
        with self._lock:
            self._set_bounds("MoiSetVarBounds", bounds, self.num_variables)

    @property
    def constraint_bounds(self) -> tuple[Vector, Vector]:
        """The lower bounds and the upper bounds. An absent one is infinite."""
        with self._lock:
            return self._get_bounds("MoiGetConBounds", self.num_constraints)

    @constraint_bounds.setter
    def constraint_bounds(self, bounds: tuple[ArrayLike, ArrayLike]) -> None:
        with self._lock:
            self._set_bounds("MoiSetConBounds", bounds, self.num_constraints)

    @property
    def start(self) -> Vector:
        """The starting point. It is 0 where none was given."""
        with self._lock:
            return self._get_vector("MoiGetStart", self.num_variables)

    @start.setter
    def start(self, x: ArrayLike) -> None:
        with self._lock:
            self._environment.call("MoiSetStart", input_vector("start", x, self.num_variables))

    @property
    def dual_start(self) -> Vector:
        """The starting duals of the constraints, for a solve with `warm_start`."""
        with self._lock:
            return self._get_vector("MoiGetDualStart", self.num_constraints)

    @dual_start.setter
    def dual_start(self, duals: ArrayLike) -> None:
        with self._lock:
            self._environment.call("MoiSetDualStart", input_vector("dual_start", duals, self.num_constraints))

    def check_continuous(self) -> None:
        """Raises `UnsupportedError` if the bounds and the constraints are not the whole model.

        That is so with a variable of another type, a gap in a domain, a complementarity constraint, a special ordered
        set or a random variable. Call it before handing the model to a solver that knows none of these.
        """
        with self._lock:
            self._environment.call("MoiCheckContinuous")

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the last read, write or import has ignored, changed or left out. Each was also a Python warning."""
        with self._lock:
            return tuple(map(self._environment.warning, range(self._environment.integer("MoiGetWarningCount"))))

    @property
    def num_objectives(self) -> int:
        """A file may have several. The first is in use, until `select_objective` chooses another."""
        with self._lock:
            return self._environment.integer("MoiGetObjectiveCount")

    def select_objective(self, number: int) -> None:
        with self._lock:
            self._change("MoiSetObjective", _arguments.integer("number", number))

    def row_text(self, constraint: int | None = None) -> str:
        """A constraint's function as a text that `expression` reads, or without one, the objective."""
        row = OBJECTIVE_ROW if constraint is None else _arguments.indices("constraint", constraint).item()
        with self._lock:
            return self._environment.text("MoiGetRowText", row, INFIX)

    def suffixes(self, target: SuffixTarget = "variables") -> dict[str, Vector]:
        """The named numbers of each variable, constraint or objective, or of the problem. Those not given are 0."""
        wanted = _arguments.choice("target", target, _SUFFIX_TARGETS)
        found = {}
        with self._lock:
            for suffix in range(self._environment.integer("MoiGetSuffixCount")):
                name = c_char_p()
                if self._environment.integer("MoiGetSuffix", suffix, byref(name)) == wanted:
                    key = (name.value or b"").decode(errors="replace")
                    found[key] = self._get_vector("MoiGetSuffixValues", self._count_of(wanted), suffix)
        return found

    def set_suffix(self, name: str, values: ArrayLike, target: SuffixTarget = "variables") -> None:
        """Adds or replaces a suffix, such as `scaling_factor`."""
        self._set_suffix("MoiSetSuffix", name, values, target)

    def _set_suffix(self, function: str, name: str, values: ArrayLike, target: SuffixTarget) -> None:
        code = _arguments.choice("target", target, _SUFFIX_TARGETS)
        with self._lock:
            checked = _arguments.finite("values", values, (self._count_of(code),))
            self._environment.call(function, _arguments.text("name", name), code, checked)

    def _count_of(self, target: int) -> int:
        return (self.num_variables, self.num_constraints, self.num_objectives, 1)[target]

    def _get_names(self, function: str, count: int) -> tuple[str, ...]:
        return tuple(self._environment.text(function, index) for index in range(count))

    def _set_names(self, function: str, names: Iterable[str], count: int) -> None:
        if isinstance(names, str):
            raise TypeError("the names must be a list of strings")
        labels = [_arguments.text("a name", name) for name in names]
        if len(labels) != count:
            raise InputError(f"there are {len(labels)} names, but {count} are needed")
        for index, label in enumerate(labels):
            self._environment.call_plainly(function, index, label)

    def _set_bounds(self, function: str, bounds: tuple[ArrayLike, ArrayLike], size: int) -> None:
        lower, upper = bounds
        self._change_data(function, input_vector("lower", lower, size), input_vector("upper", upper, size))

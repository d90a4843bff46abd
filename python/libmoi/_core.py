"""What all parts of a `Model` stand on: its environment, its lock, and what is known of its structure."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING

import numpy as np

from . import _patterns
from ._arguments import Vector
from ._environment import Environment
from ._lineage import Counts, Lineage
from ._patterns import Pattern

if TYPE_CHECKING:
    from ._names import NameIndex


class Core:
    # `_lock` is held from the check of an array's length to the end of the C call, so that no other thread can change
    # the model's size in between. The sizes and the patterns are read when first needed, and dropped by each change.

    # With slots, assigning to a misspelt property is an error.
    __slots__ = (
        "__weakref__",
        "_environment",
        "_imports",
        "_known_hessian",
        "_known_jacobian",
        "_known_names",
        "_known_size",
        "_lineage",
        "_lock",
        "_options",
    )

    def _adopt(self, environment: Environment, imports: list[str], options: dict[str, int], lineage: Lineage) -> None:
        self._environment = environment
        self._imports = imports
        self._options = options
        self._lineage = lineage
        self._lock = threading.RLock()
        self._known_names: NameIndex | None = None
        self._forget_structure()

    def _forget_structure(self) -> None:
        self._known_size: tuple[int, int] | None = None
        self._known_jacobian: Pattern | None = None
        self._known_hessian: Pattern | None = None

    def _change(self, function: str, *arguments: object) -> None:
        """Calls a function that changes the sizes or the rows."""
        # This comes first, since a KeyboardInterrupt may follow the call, and old sizes would then overrun an array.
        self._forget_structure()
        self._change_data(function, *arguments)

    def _change_data(self, function: str, *arguments: object) -> None:
        """Calls a function that may move the optimum, but for those that set parameters."""
        self._lineage.note_change()
        self._environment.call(function, *arguments)

    @property
    def num_variables(self) -> int:
        return self._size()[0]

    @property
    def num_constraints(self) -> int:
        return self._size()[1]

    @property
    def num_parameters(self) -> int:
        with self._lock:
            return self._environment.integer("MoiGetParamCount")

    def _size(self) -> tuple[int, int]:
        with self._lock:
            if self._known_size is None:
                self._known_size = self._environment.size()
            return self._known_size

    def _counts(self) -> Counts:
        return Counts(self.num_variables, self.num_parameters, self._environment.integer("MoiGetExpressionCount"))

    def _jacobian_pattern(self) -> Pattern:
        with self._lock:
            if self._known_jacobian is None:
                self._known_jacobian = _patterns.jacobian_pattern(self._environment)
            return self._known_jacobian

    def _hessian_pattern(self) -> Pattern:
        with self._lock:
            if self._known_hessian is None:
                self._known_hessian = _patterns.hessian_pattern(self._environment)
            return self._known_hessian

    # These arrays are read-only copies, so that assigning to an item raises an error instead of doing nothing.

    def _get_vector(self, function: str, size: int, *arguments: object) -> Vector:
        values = np.empty(size)
        self._environment.call(function, *arguments, values)
        values.flags.writeable = False
        return values

    def _get_bounds(self, function: str, size: int, *arguments: object) -> tuple[Vector, Vector]:
        lower = np.empty(size)
        upper = np.empty(size)
        self._environment.call(function, *arguments, lower, upper)
        lower.flags.writeable = False
        upper.flags.writeable = False
        return lower, upper

    def _parameter_values(self) -> Vector:
        with self._lock:
            return self._get_vector("MoiGetParams", self.num_parameters)

"""A nonlinear program: reading, copying, reducing and solving it. Its other methods are in its base classes."""

from __future__ import annotations

import os
from collections.abc import Iterable
from ctypes import byref, c_void_p
from typing import TYPE_CHECKING, Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _check, _diagnosis, _items, _lines, _numpy, _solve  # noqa: F401, as expressions need `_numpy` loaded.
from ._arguments import FilePath, Vector, input_vector
from ._boxes import Boxes
from ._building import Building
from ._check import Check
from ._data import Data
from ._diagnosis import Diagnosis
from ._environment import OBJECTIVE_ROW, Environment
from ._errors import InputError
from ._evaluation import Evaluation
from ._expression import Expression
from ._function import Function
from ._lineage import Counts, Lineage
from ._names import NameIndex
from ._optimum import Origin
from ._solution import Solution
from ._solve import ProgressFunction, SolverOption
from ._symbols import Parameter, Variable, shaped

if TYPE_CHECKING:
    from ._expression import ExpressionLike

_Found = TypeVar("_Found", bound=Expression)


class Model(Building, Data, Evaluation, Boxes):
    """An objective and constraints, over variables that are numbered from 0.

    The objective is evaluated as written, whether it is minimised or maximised. Threads may share a model, but they
    take turns; `copy` gives a thread its own.

    A contiguous `float64` input is not copied. Matrices share their read-only index arrays, so `copy()` one before
    changing its structure.
    """

    __slots__ = ()

    def __init__(
        self,
        source: FilePath | None = None,
        /,
        *,
        imports: Iterable[FilePath] = (),
        functions: Iterable[Function] = (),
        input_folder: FilePath | None = None,
        **options: int,
    ) -> None:
        """Reads a `.nl`, MPS, OSiL, NOP-2 or `.moi` file, or makes an empty model if there is no `source`.

        `imports` are libraries of AMPL's imported functions, whose code is run. `functions` are those in Python that
        the file calls. `input_folder` has the files that NOP-2's `input` and `call` may open. `options` are the
        library's, such as `threads`.
        """
        if isinstance(imports, (str, os.PathLike)):
            raise TypeError("imports must be a list of paths")
        self._set_up([os.path.abspath(library) for library in imports], options, functions, Lineage())
        if input_folder is not None:
            self._environment.call("MoiSetInputFolder", _arguments.path(input_folder))
        if source is None:
            self._environment.call("LoadLinear", 0, 0, None, 0.0, None, None, None)
        else:
            self._environment.call("MoiReadFile", _arguments.path(source))
            self._environment.issue_warnings(stacklevel=2)

    def _set_up(
        self, imports: list[str], options: dict[str, int], functions: Iterable[Function], lineage: Lineage
    ) -> None:
        for name in {"index_base", "column_base", "objective_row"}.intersection(options):
            raise InputError(f"{name} cannot be set, as Python numbers from 0 and has its own layout")
        self._adopt(Environment(), imports, options, lineage)
        for name, value in options.items():
            self._environment.call(
                "MoiSetIntOption", _arguments.text("an option", name), _arguments.integer(name, value)
            )
        for function in functions:
            self.register_function(function)
        for library in imports:
            self._environment.call("MoiImportFunctions", _arguments.path(library), 0)
            self._environment.issue_warnings(stacklevel=3)

    def __repr__(self) -> str:
        return f"<libmoi.Model: {self.num_variables} variables, {self.num_constraints} constraints>"

    # Copies and files

    def copy(self) -> Model:
        """A model that shares the compiled code, but not later changes. It can be evaluated at the same time."""
        with self._lock:
            return self._relative(self._environment.derive("MoiClone"), self._lineage.child(self._counts()))

    def _relative(self, environment: Environment, lineage: Lineage) -> Model:
        model = object.__new__(type(self))
        model._adopt(environment, self._imports, self._options, lineage)
        return model

    def __copy__(self) -> Model:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Model:
        return self.copy()

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return {
                "content": self._environment.to_bytes(),
                "imports": self._imports,
                "options": self._options,
                "functions": [function for function, _ in self._environment.functions],
                "lineage": self._lineage.child(self._counts()),
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The pickle of an earlier release has neither functions nor a lineage.
        self._set_up(state["imports"], state["options"], state.get("functions", ()), Lineage())
        self._environment.call("MoiReadMemory", state["content"], len(state["content"]))
        if "lineage" in state:
            # One pickle may be loaded many times, and each model needs an identity of its own.
            self._lineage = state["lineage"].child(self._counts())

    def write(self, path: FilePath) -> None:
        """Writes the model in the format that the extension names: `.nl`, `.mps`, `.xmps`, `.osil` or `.moi`."""
        with self._lock:
            self._environment.call("MoiWriteFile", _arguments.path(path))
            self._environment.issue_warnings(stacklevel=2)

    # Expressions

    @overload
    def find(self, what: str) -> Variable | Parameter: ...

    @overload
    def find(self, what: _Found) -> _Found: ...

    def find(self, what: str | Expression) -> Expression:
        """The variable or the parameter with a name, or all with names like `name[...]` as a flat array.

        For an expression of a model that this one is a copy of, it gives the counterpart.
        """
        if isinstance(what, Expression):
            with self._lock:
                return type(what)(self, self._own(what))
        _arguments.text("the name", what)
        with self._lock:
            counts = self.num_variables, self.num_parameters
            if self._known_names is None or self._known_names.counts != counts:
                self._known_names = NameIndex(self.variable_names, self.parameter_names)
            codes = self._known_names.codes_of(what)
        is_variable = _lines.kinds_of(codes).flat[0] == _lines.VARIABLE
        return Variable(self, codes) if is_variable else Parameter(self, codes)

    def value(self, expression: ExpressionLike, x: ArrayLike) -> float | Vector:
        """The value of an expression at any point."""
        with self._lock:
            codes = self._own(expression)
            point = input_vector("x", x, self.num_variables)
            return shaped(_items.values(self, codes, point, self._parameter_values()), codes.shape)

    # Other models from this one. They have no expressions, but their solutions have values for those of this
    # model whose variables have kept their numbers.

    def with_fixed(self, variables: Variable | ArrayLike, values: ArrayLike) -> Model:
        """A simplified model without these variables, or those with these numbers. The others keep their order."""
        with self._lock:
            numbers = self.find(variables).index if isinstance(variables, Variable) else variables
            fixed = _arguments.indices("variables", numbers)
            constants = _arguments.finite("values", values, fixed.shape)
            handle = c_void_p()
            self._environment.call("MoiFixVars", _lines.length(fixed.size), fixed, constants, byref(handle), None)
            # The variables before the first fixed one keep their numbers.
            return self._reduced(self._environment.adopt(handle), int(fixed.min(initial=self.num_variables)))

    def with_rows(self, constraints: ArrayLike, *, objective: bool = True) -> Model:
        """A model with only the constraints of these numbers, in this order. Without its objective, that is 0."""
        rows = _arguments.indices("constraints", constraints).ravel()
        if objective:
            rows = np.append(rows, np.intc(OBJECTIVE_ROW))
        with self._lock:
            part = self._environment.derive("MoiSelectRows", _lines.length(len(rows)), rows)
            return self._reduced(part, self.num_variables)

    def with_weighted_sum(self, weights: ArrayLike | None = None) -> Model:
        """A model with the sum of the objectives, by these weights or the file's. It has the sense of the one in use."""
        with self._lock:
            weighted = self._environment.derive("MoiClone")
            if weights is not None:
                weighted.call("MoiSetObjectiveWeights", input_vector("weights", weights, self.num_objectives))
            return self._reduced(weighted.derive("MoiCombineObjectives"), self.num_variables)

    def deterministic_equivalent(self, branches: int = 0, seed: int = 0) -> Model:
        """That of a stochastic program. A stage's normal variables take `branches` values, or by default about 1000."""
        arguments = _arguments.integer("branches", branches), _arguments.integer("seed", seed)
        with self._lock:
            equivalent = self._environment.derive("MoiDeterministicEquivalent", *arguments)
        equivalent.issue_warnings(stacklevel=2)
        return self._relative(equivalent, Lineage())

    def _reduced(self, environment: Environment, kept_variables: int) -> Model:
        lineage = self._lineage.child(Counts(kept_variables, self.num_parameters, 0))
        lineage.note_change()
        return self._relative(environment, lineage)

    # Solving

    def solve(
        self,
        *,
        progress: ProgressFunction | None = None,
        warm_start: Solution | SolverOption | None = None,
        **options: SolverOption,
    ) -> Solution:
        """Looks for a local optimum with Ipopt, and checks it. A search that finds none is an outcome, not an error.

        It starts from `start`. With `warm_start=True` it stays close to that, and uses `dual_start`. With an earlier
        solution as `warm_start`, it starts from that point and all its multipliers.

        `options` are Ipopt's, `solver`, `extra_rounds` and `relax_integers`, and hold for this solve only. `progress`
        sees each iteration, and stops the solve by returning True. An exception in it, or Ctrl-C, stops the solve and
        is raised.
        """
        if warm_start is not None and not isinstance(warm_start, Solution):
            options["warm_start"] = warm_start
            warm_start = None
        # The solve runs on a clone, so that `progress` and other threads can still use this model.
        with self._lock:
            _solve.set_options(self._environment, options)
            clone = self._environment.derive("MoiClone")
            origin = Origin.of(self)
        return _solve.solve(clone, origin, progress, warm_start)

    def diagnose(
        self, x: ArrayLike | Solution | None = None, *, seconds: float = 60, **options: SolverOption
    ) -> Diagnosis:
        """Looks for what keeps the model from being solved, at a point or else at its start, for at most `seconds`.

        It solves the model and parts of it with these `options`. Without a solver it does the rest.
        """
        with self._lock:
            given = x.x if isinstance(x, Solution) else x
            point = None if given is None else input_vector("x", given, self.num_variables).copy()
            _solve.set_options(self._environment, options)
            clone = self._environment.derive("MoiClone")
        return _diagnosis.diagnose(clone, point, _arguments.real("seconds", seconds))

    def check_solution(
        self, x: ArrayLike, duals: ArrayLike | None = None, reduced_costs: ArrayLike | None = None
    ) -> Check:
        """Checks whether any solver's point is a local optimum, as `solve` does for its own.

        The multipliers have the signs of a `Solution`. Without `duals` they are 0, and without `reduced_costs` those
        follow from the duals.
        """
        with self._lock:
            return _check.check(self._environment, x, duals, reduced_costs)

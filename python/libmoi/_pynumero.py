"""What PyNumero's `AmplInterface` expects of the library `pynumero_ASL`.

That library's C functions are named `EXTERNAL_AmplInterface_NAME`, and take a handle first. Here the handle is an
`Nlp`, and each function is its method `NAME`. These methods raise an exception where the original ends the process.
"""

import os
import re
import threading
import warnings
from collections.abc import Callable
from ctypes import byref, c_double
from typing import Any

import numpy as np

from . import _arguments, _sol
from ._arguments import Indices, Vector, input_vector, output_vector
from ._environment import Environment
from ._errors import Error, EvaluationError, UnsupportedError

INTERFACE_VERSION = 3

_PREFIX = "EXTERNAL_AmplInterface_"

# In AMPLFUNC, a path is a whole line, unless it is in quotes.
_PATH_IN_AMPLFUNC = re.compile(r""" "([^"]*)"? | '([^']*)'? | (\S[^\n]*) """, re.VERBOSE)


class Library:
    """Stands in for the `ctypes.CDLL` of `pynumero_ASL`. Handles that `original` has made still go to it."""

    def __init__(self, original: object, evaluation_error: type[Exception]) -> None:
        self._original = original
        self._evaluation_error = evaluation_error

    def EXTERNAL_AmplInterface_new_file(self, path: bytes, amplfunc: bytes) -> "Nlp":
        return Nlp(path.decode(), amplfunc.decode(), self._evaluation_error)

    def EXTERNAL_AmplInterface_free_memory(self, handle: object) -> None:
        # An `Nlp` is freed with its last reference.
        if isinstance(handle, int):
            getattr(self._original, _PREFIX + "free_memory")(handle)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if not name.startswith(_PREFIX):
            raise AttributeError(name)
        method = getattr(Nlp, name.removeprefix(_PREFIX))

        def function(handle: object, *arguments: object) -> Any:
            if isinstance(handle, Nlp):
                return method(handle, *arguments)
            return getattr(self._original, name)(handle, *arguments)

        # Later calls find it without coming here.
        setattr(self, name, function)
        return function


class Nlp:
    """One model, in the conventions of `pynumero_ASL`.

    The objective is negated if it is maximised. Rows and columns are numbered from 1. The Jacobian goes by columns,
    and the Hessian's lower triangle by rows. The lengths that Pyomo passes are not needed, as arrays know their own.
    """

    def __init__(self, path: str, amplfunc: str, evaluation_error: type[Exception]) -> None:
        self._evaluation_error = evaluation_error
        self._lock = threading.Lock()
        self._environment = environment = Environment()
        _import_functions(environment, amplfunc)

        # As in ASL, the extension may be left out.
        if os.path.isfile(path + ".nl"):
            path += ".nl"
        environment.call("MoiReadFile", _arguments.path(path))
        environment.call("MoiCheckContinuous")
        objectives = environment.integer("MoiGetObjectiveCount")
        if objectives > 1:
            raise UnsupportedError(f"PyNumero takes one objective, but the model has {objectives}")
        environment.issue_warnings(stacklevel=1)

        self._sol_path = os.path.abspath(path.removesuffix(".nl") + ".sol")
        self._header_options = _sol.header_options(path)
        self._variables, self._constraints = environment.size()
        self._jacobian_size = environment.integer("MoiGetJacSize")
        self._hessian_size = environment.integer("MoiGetHessSize")
        self._sign = float(environment.integer("MoiGetSense"))

    def _call(self, function: str, *arguments: object) -> None:
        try:
            with self._lock:
                self._environment.call(function, *arguments)
        except EvaluationError as error:
            # Pyomo's solvers catch this class, and its users may match the start of its message.
            raise self._evaluation_error(f"Error in AMPL evaluation: {error}") from error

    def _evaluate(self, function: str, x: Vector, out: Vector, size: int) -> None:
        point = input_vector("x", x, self._variables)
        self._call(function, point, output_vector(out, size, point))

    def n_vars(self) -> int:
        return self._variables

    def n_constraints(self) -> int:
        return self._constraints

    def nnz_jac_g(self) -> int:
        return self._jacobian_size

    def nnz_hessian_lag(self) -> int:
        return self._hessian_size

    def x_lower_bounds(self, out: Vector, _length: int) -> None:
        self._call("MoiGetVarBounds", output_vector(out, self._variables), np.empty(self._variables))

    def x_upper_bounds(self, out: Vector, _length: int) -> None:
        self._call("MoiGetVarBounds", np.empty(self._variables), output_vector(out, self._variables))

    def g_lower_bounds(self, out: Vector, _length: int) -> None:
        self._call("MoiGetConBounds", output_vector(out, self._constraints), np.empty(self._constraints))

    def g_upper_bounds(self, out: Vector, _length: int) -> None:
        self._call("MoiGetConBounds", np.empty(self._constraints), output_vector(out, self._constraints))

    def get_init_x(self, out: Vector, _length: int) -> None:
        self._call("MoiGetStart", output_vector(out, self._variables))

    def get_init_multipliers(self, out: Vector, _length: int) -> None:
        self._call("MoiGetDualStart", output_vector(out, self._constraints))

    def struct_jac_g(self, rows_out: Indices, columns_out: Indices, _length: int) -> None:
        column_begin = np.empty(self._variables + 1, dtype=np.intc)
        rows = np.empty(self._jacobian_size, dtype=np.intc)
        self._call("MoiGetJacColStructure", column_begin, rows)
        rows_out[:] = rows + 1
        columns_out[:] = np.repeat(np.arange(1, self._variables + 1), np.diff(column_begin))

    def struct_hes_lag(self, rows_out: Indices, columns_out: Indices, _length: int) -> None:
        rows = np.empty(self._hessian_size, dtype=np.intc)
        columns = np.empty(self._hessian_size, dtype=np.intc)
        self._call("MoiGetHessStructure", rows, columns)
        rows_out[:] = rows + 1
        columns_out[:] = columns + 1

    def eval_f(self, x: Vector, _length: int, reference: Any) -> bool:
        value = c_double()
        self._call("EvalF", input_vector("x", x, self._variables), byref(value))
        # Pyomo passes `ctypes.byref` of a double.
        reference._obj.value = self._sign * value.value
        return True

    def eval_deriv_f(self, x: Vector, out: Vector, _length: int) -> bool:
        self._evaluate("EvalGrad", x, out, self._variables)
        if self._sign < 0:
            np.negative(out, out=out)
        return True

    def eval_g(self, x: Vector, _x_length: int, out: Vector, _length: int) -> bool:
        self._evaluate("EvalCons", x, out, self._constraints)
        return True

    def eval_jac_g(self, x: Vector, _x_length: int, out: Vector, _length: int) -> bool:
        self._evaluate("EvalJacCols", x, out, self._jacobian_size)
        return True

    def eval_hes_lag(
        self, x: Vector, _x_length: int, duals: Vector, _duals_length: int, out: Vector, _length: int, factor: float
    ) -> bool:
        point = input_vector("x", x, self._variables)
        weights = input_vector("lam", duals, self._constraints)
        values = output_vector(out, self._hessian_size, point, weights)
        self._call("EvalHess", point, self._sign * float(factor), weights, values)
        return True

    def finalize_solution(
        self, code: int, message: bytes, x: Vector, _x_length: int, duals: Vector, _duals_length: int
    ) -> None:
        point = input_vector("x", x, self._variables)
        weights = input_vector("lam", duals, self._constraints)
        _sol.write(self._sol_path, self._header_options, message.decode(), code, point, weights)


def _import_functions(environment: Environment, amplfunc: str) -> None:
    """AMPLFUNC may be left over from other work, so a library that fails is no error until the model needs it."""
    # PyNumero gives AMPLFUNC to ASL as an argument, so here it wins over the variable that ASL would read first.
    variable = "AMPLFUNC" if amplfunc else "ampl_funclibs"
    libraries = amplfunc or os.environ.get(variable, "")
    for double_quoted, single_quoted, line in _PATH_IN_AMPLFUNC.findall(libraries):
        path = double_quoted or single_quoted or line.rstrip()
        if path in ("", "-"):
            continue
        try:
            environment.call("MoiImportFunctions", _arguments.path(path), 0)
        except Error as error:
            warnings.warn(f"{variable}: {error}", stacklevel=1)
        else:
            environment.issue_warnings(stacklevel=1)

"""Exact values and derivatives of nonlinear programs.

The package calls libmoi's C interface through `ctypes`. Its public names are those in `__all__`. Modules whose names
start with an underscore may change in any release.
"""

from . import pyomo
from ._ampl import AmplSolver
from ._boxes import Enclosure
from ._check import Check
from ._cyipopt import to_cyipopt
from ._diagnosis import Diagnosis, Finding
from ._errors import Error, EvaluationError, FileError, InputError, LimitError, UnsupportedError
from ._evaluation import AllResults, Batch
from ._expression import Expression, Relation
from ._files import command_path, include_dir, library_path
from ._function import Function
from ._library import version as _version
from ._model import Model
from ._scipy import to_scipy
from ._solution import Iteration, Outcome, Solution
from ._symbols import Parameter, Variable

__version__ = _version()

__all__ = [
    "AllResults",
    "AmplSolver",
    "Batch",
    "Check",
    "Diagnosis",
    "Enclosure",
    "Error",
    "EvaluationError",
    "Expression",
    "FileError",
    "Finding",
    "Function",
    "InputError",
    "Iteration",
    "LimitError",
    "Model",
    "Outcome",
    "Parameter",
    "Relation",
    "Solution",
    "UnsupportedError",
    "Variable",
    "command_path",
    "include_dir",
    "library_path",
    "pyomo",
    "to_cyipopt",
    "to_scipy",
]

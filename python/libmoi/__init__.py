"""Exact values and derivatives of nonlinear programs.

The package calls libmoi's C interface through `ctypes`. Its public names are those in `__all__`. Modules whose names
start with an underscore may change in any release.
"""

from . import pyomo
from ._check import Check
from ._cyipopt import to_cyipopt
from ._errors import Error, EvaluationError, FileError, InputError, LimitError, UnsupportedError
from ._files import command_path, include_dir, library_path
from ._library import version as _version
from ._model import Model
from ._scipy import to_scipy
from ._solve import Iteration, Outcome, Solution

__version__ = _version()

__all__ = [
    "Check",
    "Error",
    "EvaluationError",
    "FileError",
    "InputError",
    "Iteration",
    "LimitError",
    "Model",
    "Outcome",
    "Solution",
    "UnsupportedError",
    "command_path",
    "include_dir",
    "library_path",
    "pyomo",
    "to_cyipopt",
    "to_scipy",
]

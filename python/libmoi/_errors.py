"""The exceptions, and the statuses of the C interface that they stand for."""


class Error(Exception):
    """The base of libmoi's exceptions. One of this very class is a fault in the library."""


class InputError(Error, ValueError):
    """An argument is out of range or has the wrong size, or an expression is malformed."""


class FileError(Error):
    """A file cannot be read or written, or is malformed."""


class UnsupportedError(Error):
    """The input is valid, but uses a feature that the library or the solver does not have."""


class LimitError(Error):
    """The model or a result is too large."""


class EvaluationError(Error, ArithmeticError):
    """A result is not finite at this point. The model stays usable, and other points may be fine."""


CLASS_OF_STATUS: dict[int, type[Error]] = {
    1: InputError,  # MOI_ERROR_ARGUMENT
    2: InputError,  # MOI_ERROR_MODEL
    3: FileError,  # MOI_ERROR_FILE
    4: UnsupportedError,  # MOI_ERROR_UNSUPPORTED
    5: LimitError,  # MOI_ERROR_LIMIT
    6: EvaluationError,  # MOI_ERROR_EVALUATION
    7: InputError,  # MOI_ERROR_NO_MODEL
}

# The library's messages give advice for C and for the command. A test checks that these are all their C functions.
_PYTHON_TERMS = {
    "MoiAddConstraint": "add_constraint",
    "MoiCombineObjectives, or moi's --weighted-sum": "with_weighted_sum",
    "MoiDeterministicEquivalent, or moi --equivalent": "deterministic_equivalent",
    "moi diagnose or MoiDiagnose": "Model.diagnose",
    "MoiDiagnose has not": "Model.diagnose has not",
    "MoiGetSos gives them": "Model.suffixes gives that",
    "MoiRegisterFunction and MoiImportFunctions, or moi's --import and AMPLFUNC": "Model's functions= and imports=",
    "MoiSetInputFolder, and moi takes that of the model's file": "Model's input_folder=",
    ", or moi --means": "",
    ", or use moi solve --relax": "",
}


def in_python_terms(message: str) -> str:
    for words, replacement in _PYTHON_TERMS.items():
        message = message.replace(words, replacement)
    return message

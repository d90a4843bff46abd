"""The shared library, with the C signatures of the functions that the package calls."""

import ctypes
from ctypes import c_char_p, c_double, c_int, c_size_t, c_void_p

from ._files import library_path

# MoiProgress
Progress = ctypes.CFUNCTYPE(c_int, c_void_p, c_int, c_double, c_double, c_double)

# MoiStringFunction
_Reals = ctypes.POINTER(c_double)
StringFunction = ctypes.CFUNCTYPE(
    c_int, c_void_p, c_int, _Reals, ctypes.POINTER(c_char_p), _Reals, _Reals, _Reals, c_void_p
)

# The arguments that follow the environment. Each of these functions returns a status. A test checks them against moi.h.
ARGUMENTS: dict[str, list[type]] = {
    "EvalAll": [c_void_p, c_double, *[c_void_p] * 6],
    "EvalBatch": [c_int, c_void_p, c_void_p, c_void_p, c_void_p, c_void_p],
    "EvalCons": [c_void_p, c_void_p],
    "EvalF": [c_void_p, c_void_p],
    "EvalGrad": [c_void_p, c_void_p],
    "EvalGradInterval": [c_void_p, c_void_p, c_void_p, c_void_p],
    "EvalHess": [c_void_p, c_double, c_void_p, c_void_p],
    "EvalHessVec": [c_void_p, c_double, c_void_p, c_void_p, c_void_p],
    "EvalInterval": [c_void_p, c_void_p, c_void_p, c_void_p, c_void_p, c_void_p],
    "EvalJac": [c_void_p, c_void_p],
    "EvalJacCols": [c_void_p, c_void_p],
    "EvalJacInterval": [c_void_p, c_void_p, c_void_p, c_void_p],
    "EvalJacTransVec": [c_void_p, c_void_p, c_void_p],
    "EvalJacVec": [c_void_p, c_void_p, c_void_p],
    "LoadLinear": [c_int, c_int, c_void_p, c_double, c_void_p, c_void_p, c_void_p],
    "MoiAddConstraint": [c_char_p, c_char_p],
    "MoiAddExpression": [c_char_p, c_char_p],
    "MoiAddLines": [c_int, c_void_p, c_char_p, c_char_p, *[c_void_p] * 4],
    "MoiAddParams": [c_int, c_char_p, c_void_p],
    "MoiAddRow": [c_char_p, c_double, c_double, c_int, c_void_p, c_void_p, c_char_p],
    "MoiAddRows": [c_int, c_void_p, c_void_p, c_void_p],
    "MoiAddVar": [c_char_p, c_int, c_double, c_double],
    "MoiAddVars": [c_int, c_char_p, c_int],
    "MoiCheckContinuous": [],
    "MoiCheckSolution": [c_void_p, c_void_p, c_void_p, c_void_p, c_void_p, c_void_p],
    "MoiClone": [c_void_p],
    "MoiCombineObjectives": [c_void_p],
    "MoiCreate": [],
    "MoiDeclareOption": [c_char_p, c_int, c_char_p, c_char_p],
    "MoiDeleteRows": [c_int, c_void_p],
    "MoiDeterministicEquivalent": [c_int, c_int, c_void_p],
    "MoiDiagnose": [c_void_p, c_double, Progress, *[c_void_p] * 4],
    "MoiFixVars": [c_int, c_void_p, c_void_p, c_void_p, c_void_p],
    "MoiGetConBounds": [c_void_p, c_void_p],
    "MoiGetDualStart": [c_void_p],
    "MoiGetExpressionCount": [c_void_p],
    "MoiGetFinding": [c_int, *[c_void_p] * 6],
    "MoiGetFindingItems": [c_int, c_void_p, c_void_p],
    "MoiGetFitCovariance": [c_void_p, c_void_p, c_void_p, c_int, c_int, c_void_p, c_void_p],
    "MoiGetHessSize": [c_void_p],
    "MoiGetHessStructure": [c_void_p, c_void_p],
    "MoiGetIntOption": [c_char_p, c_void_p],
    "MoiGetJacColStructure": [c_void_p, c_void_p],
    "MoiGetJacSize": [c_void_p],
    "MoiGetJacStructure": [c_void_p, c_void_p],
    "MoiGetObjectiveCount": [c_void_p],
    "MoiGetOptionNumber": [c_char_p, c_void_p],
    "MoiGetOptionText": [c_char_p, c_void_p],
    "MoiGetParamCount": [c_void_p],
    "MoiGetParamName": [c_int, c_void_p],
    "MoiGetParams": [c_void_p],
    "MoiGetRowName": [c_int, c_void_p],
    "MoiGetRowText": [c_int, c_int, c_void_p],
    "MoiGetSense": [c_void_p],
    "MoiGetSensitivity": [*[c_void_p] * 3, *[c_int, c_void_p] * 3, *[c_void_p] * 3],
    "MoiGetSize": [c_void_p, c_void_p],
    "MoiGetSolution": [c_void_p, c_void_p, c_void_p, c_void_p],
    "MoiGetSolveReport": [c_void_p, c_void_p],
    "MoiGetSolveWarnings": [c_void_p],
    "MoiGetSolverVersion": [c_void_p],
    "MoiGetStart": [c_void_p],
    "MoiGetSuffix": [c_int, c_void_p, c_void_p],
    "MoiGetSuffixCount": [c_void_p],
    "MoiGetSuffixValues": [c_int, c_void_p],
    "MoiGetVarBounds": [c_void_p, c_void_p],
    "MoiGetVarName": [c_int, c_void_p],
    "MoiGetVarTypes": [c_void_p],
    "MoiGetWarning": [c_int, c_void_p],
    "MoiGetWarningCount": [c_void_p],
    "MoiImportFunctions": [c_char_p, c_int],
    "MoiReadFile": [c_char_p],
    "MoiReadMemory": [c_void_p, c_size_t],
    "MoiRegisterStringFunction": [c_char_p, c_int, c_int, StringFunction, c_void_p],
    "MoiResetSolverOption": [c_char_p],
    "MoiSelectExpressions": [c_int, c_void_p, c_void_p],
    "MoiSelectRows": [c_int, c_void_p, c_void_p],
    "MoiSetConBounds": [c_void_p, c_void_p],
    "MoiSetDualStart": [c_void_p],
    "MoiSetInputFolder": [c_char_p],
    "MoiSetIntOption": [c_char_p, c_int],
    "MoiSetObjective": [c_int],
    "MoiSetObjectiveWeights": [c_void_p],
    "MoiSetRow": [c_int, c_int, c_void_p, c_void_p, c_char_p],
    "MoiSetRowName": [c_int, c_char_p],
    "MoiSetSense": [c_int],
    "MoiSetSolutionSuffix": [c_char_p, c_int, c_void_p],
    "MoiSetSolverNumber": [c_char_p, c_double],
    "MoiSetSolverOption": [c_char_p, c_char_p],
    "MoiSetStart": [c_void_p],
    "MoiSetSuffix": [c_char_p, c_int, c_void_p],
    "MoiSetVarBounds": [c_void_p, c_void_p],
    "MoiSetVarName": [c_int, c_char_p],
    "MoiSetVarTypes": [c_void_p],
    "MoiSolve": [Progress, c_void_p, c_void_p],
    "MoiSolveFrom": [c_void_p, c_void_p, c_void_p, Progress, c_void_p, c_void_p],
    "MoiStartAmpl": [c_char_p, c_char_p, c_char_p, c_void_p, c_void_p],
    "MoiTightenBox": [c_double, c_double, c_double, c_int, c_void_p, c_void_p, c_void_p, c_void_p],
    "MoiUpdateParams": [c_int, c_void_p, c_void_p],
    "MoiUpdateVars": [c_int, c_void_p, c_void_p, c_void_p, c_void_p],
    "MoiVaryParams": [c_int, c_void_p, c_void_p],
    "MoiWriteFile": [c_char_p],
    "MoiWriteMemory": [c_void_p, c_void_p],
    "MoiWriteSolution": [c_char_p, c_int, c_void_p, c_void_p, c_void_p],
}


def _load() -> ctypes.CDLL:
    loaded = ctypes.CDLL(library_path())
    for name, arguments in ARGUMENTS.items():
        getattr(loaded, name).argtypes = [c_void_p, *arguments]
    loaded.MoiFree.argtypes = [c_void_p]
    loaded.MoiFree.restype = None
    loaded.MoiLastError.argtypes = [c_void_p]
    loaded.MoiLastError.restype = c_char_p
    loaded.MoiOperatorCode.argtypes = [c_char_p]
    loaded.MoiVersion.restype = c_char_p
    return loaded


library = _load()


def version() -> str:
    text: bytes = library.MoiVersion()
    return text.decode()

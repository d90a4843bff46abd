"""A `MoiEnv`: its lifetime, and calls that raise an exception in place of a status."""

from __future__ import annotations

import threading
import warnings
import weakref
from ctypes import byref, c_char, c_char_p, c_int, c_size_t, c_void_p, string_at
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import CLASS_OF_STATUS, Error, LimitError, in_python_terms
from ._library import library

# With the option index_base at 0, this is the objective's row.
OBJECTIVE_ROW = -1

MINIMIZE = 1
MAXIMIZE = -1

INFIX = 0

_NO_BYTES = c_char * 0


class _Pending(threading.local):
    """An exception cannot pass through C. One in a user function waits here until the call returns."""

    error: BaseException | None = None


PENDING = _Pending()


class Environment:
    """Owns one `MoiEnv`, which numbers from 0.

    It checks no argument and takes no lock. Its owner must pass arrays of the right type and length, and must keep
    threads from using it at once.
    """

    def __init__(self) -> None:
        """Makes an environment with no model."""
        handle = c_void_p()
        if library.MoiCreate(byref(handle)):
            raise LimitError("there is no memory for an environment")
        self._own(handle)
        # The solver's options that have been set: the type and the value of each, by its name.
        self.solver_options: dict[str, tuple[type, object]] = {}
        # Each user function in Python, with the callback that C holds.
        self.functions: tuple[tuple[Any, object], ...] = ()
        self.call("MoiSetIntOption", b"index_base", 0)

    def _own(self, handle: c_void_p) -> None:
        self._handle = handle
        finalizer = weakref.finalize(self, library.MoiFree, handle)
        # A daemon thread may still be inside a call when the interpreter exits.
        finalizer.atexit = False

    def adopt(self, handle: c_void_p) -> Environment:
        """Takes over an environment that a call on this one has made."""
        made = object.__new__(Environment)
        made._own(handle)
        made.solver_options = dict(self.solver_options)
        made.functions = self.functions
        return made

    def derive(self, function: str, *arguments: object) -> Environment:
        """Calls a function whose last argument gets a new environment."""
        handle = c_void_p()
        self.call(function, *arguments, byref(handle))
        return self.adopt(handle)

    def call(self, function: str, *arguments: object) -> None:
        """Calls a C function on this environment. An array is passed as its address."""
        values = [_address(argument) if isinstance(argument, np.ndarray) else argument for argument in arguments]
        self.call_plainly(function, *values)

    def call_plainly(self, function: str, *arguments: object) -> None:
        """A faster `call`, for arguments that are no arrays."""
        status = getattr(library, function)(self._handle, *arguments)
        if self.functions and PENDING.error is not None:
            error, PENDING.error = PENDING.error, None
            raise error
        if status:
            message = library.MoiLastError(self._handle).decode(errors="replace")
            raise CLASS_OF_STATUS.get(status, Error)(in_python_terms(message))

    def integer(self, function: str, *arguments: object) -> int:
        """Calls a function whose last argument gets an integer."""
        result = c_int()
        self.call(function, *arguments, byref(result))
        return result.value

    def text(self, function: str, *arguments: object) -> str:
        """Calls a function whose last argument gets a text."""
        result = c_char_p()
        self.call(function, *arguments, byref(result))
        return (result.value or b"").decode(errors="replace")

    def size(self) -> tuple[int, int]:
        """The number of variables, and of constraints."""
        variables, constraints = c_int(), c_int()
        self.call_plainly("MoiGetSize", byref(variables), byref(constraints))
        return variables.value, constraints.value

    def to_bytes(self) -> bytes:
        """The model as the content of a `.moi` file."""
        content = c_void_p()
        size = c_size_t()
        self.call("MoiWriteMemory", byref(content), byref(size))
        return string_at(content, size.value)

    def last_warning(self) -> tuple[int, str]:
        """The number of warnings, and the text of the last. One of them changes when a row adds a warning."""
        count = self.integer("MoiGetWarningCount")
        return count, self.text("MoiGetWarning", count - 1) if count else ""

    def warning(self, number: int) -> str:
        return in_python_terms(self.text("MoiGetWarning", number))

    def issue_warnings(self, stacklevel: int) -> None:
        """Passes on the warnings of the last read, write or import. `stacklevel` is as the caller would give it."""
        for number in range(self.integer("MoiGetWarningCount")):
            warnings.warn(self.warning(number), stacklevel=stacklevel + 1)


def _address(array: NDArray[Any]) -> object:
    # A view of the buffer costs a third as much as `array.ctypes`, but ctypes makes one only if it is writable.
    if array.flags.writeable and array.size:
        return _NO_BYTES.from_buffer(array.data)
    return array.ctypes.data

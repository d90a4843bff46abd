"""User functions: Python code as an operator of a model."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _lines
from ._environment import PENDING, Environment
from ._errors import InputError
from ._expression import Expression, as_expression_or_numbers, codes_in, model_of
from ._library import StringFunction

if TYPE_CHECKING:
    from ._expression import ExpressionLike

# MOI_MESSAGE_SIZE
MESSAGE_SIZE = 256

_ANY_ARITY = -1


@dataclass(frozen=True)
class Function:
    """A function that a model can call, with its derivatives. Apply it to expressions, or call it by name in a text.

    `value`, `gradient` and `hessian` each take the arguments as numbers, and give a number, a vector and a symmetric
    matrix. A `ValueError` or an `ArithmeticError` in them says that the point is outside the domain, and any other
    exception is passed on. Without `hessian`, a solve uses a quasi-Newton method.

    A text may pass strings too, whose derivatives are 0. The same arguments must give the same results, so data that
    changes must be an argument.
    """

    name: str
    value: Callable[..., float]
    gradient: Callable[..., ArrayLike]
    hessian: Callable[..., ArrayLike] | None = None

    def __call__(self, *arguments: ExpressionLike) -> Expression:
        """Broadcasts over arrays. At least one argument must be an expression."""
        operands = [as_expression_or_numbers(argument) for argument in arguments]
        if not any(isinstance(operand, Expression) for operand in operands):
            raise TypeError(f"{self.name} needs an expression among its arguments; its `value` takes numbers")
        model = model_of(*operands)
        calls = np.broadcast(*(codes_in(model, operand) for operand in operands))
        with model._lock:
            register(model._environment, self)
            first = model._environment.integer("MoiGetExpressionCount")
            for codes in calls:
                text = f"{self.name}({', '.join(_lines.reference(int(code)) for code in codes)})"
                model._environment.call("MoiAddExpression", None, text.encode())
        return Expression(
            model, _lines.codes_of(_lines.LINE, np.arange(first, first + calls.size).reshape(calls.shape))
        )

    def _answer(
        self, _user: object, count: int, numbers: Any, strings: Any, value: Any, grad: Any, hess: Any, message: int
    ) -> int:
        """This is a `MoiStringFunction`."""
        if PENDING.error is not None:
            return 1
        try:
            arguments = [numbers[at] if strings[at] is None else strings[at].decode() for at in range(count)]
            try:
                result = self.value(*arguments)
                gradient = self.gradient(*arguments) if grad else None
                hessian = self.hessian(*arguments) if hess and self.hessian else None
            except (ValueError, ArithmeticError) as error:
                words = str(error).encode(errors="replace")[: MESSAGE_SIZE - 1] + b"\0"
                ctypes.memmove(message, words, len(words))
                return 1
            if grad:
                np.ctypeslib.as_array(grad, (count,))[:] = self._checked("gradient", gradient, (count,))
            if hess:
                triangle = self._checked("hessian", hessian, (count, count))[np.tril_indices(count)]
                np.ctypeslib.as_array(hess, triangle.shape)[:] = triangle
            value[0] = self._checked("value", result, ()).item()
        except BaseException as error:  # noqa: BLE001, as it is raised again once the library has returned.
            PENDING.error = error
            return 1
        return 0

    def _checked(self, part: str, result: Any, shape: tuple[int, ...]) -> _arguments.Vector:
        name = f"the {part} of {self.name}"
        array = _arguments.real_array(name, result)
        # For one argument, a number stands for the vector and the matrix.
        if array.shape != shape and not array.size == np.prod(shape) == 1:
            raise InputError(f"{name} must have the shape {shape}, not {array.shape}")
        return array.reshape(shape)


def register(environment: Environment, function: Function) -> None:
    """Does nothing if the environment has this function already."""
    if not isinstance(function, Function):
        raise TypeError(f"a function must be a libmoi.Function, not {type(function).__name__}")
    if any(function == known for known, _ in environment.functions):
        return
    name = _arguments.text("a function's name", function.name)
    if any(function.name == known.name for known, _ in environment.functions):
        raise InputError(f"the model has another function that is named {function.name}")
    if not function.name.isidentifier():
        raise InputError(f"a function's name must be an identifier, not {function.name!r}")
    callback = StringFunction(function._answer)
    # The callback must outlive the call, even if a KeyboardInterrupt follows that.
    earlier = environment.functions
    environment.functions = (*earlier, (function, callback))
    try:
        environment.call("MoiRegisterStringFunction", name, _ANY_ARITY, function.hessian is not None, callback, None)
    except InputError:
        environment.functions = earlier
        raise

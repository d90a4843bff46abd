"""User functions that are written in Python."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import libmoi


def value(x: float, y: float, z: float) -> float:
    return x * y**2 + math.log(z)


def gradient(x: float, y: float, z: float) -> list[float]:
    return [y**2, 2 * x * y, 1 / z]


def hessian(x: float, y: float, z: float) -> list[list[float]]:
    return [[0, 2 * y, 0], [2 * y, 2 * x, 0], [0, 0, -1 / z**2]]


MIXED = libmoi.Function("mixed", value, gradient, hessian)


def test_a_function_has_its_derivatives_in_copies_pickles_and_files(tmp_path: Path) -> None:
    model = libmoi.Model()
    x = model.variables(3, "x")
    model.set_objective(MIXED(*x))
    model.add_constraint(MIXED(2, x[:2], 1) <= 9)
    model.add_constraint("mixed(1, 1, x[2]) <= 9")
    model.write(tmp_path / "calls.nl")
    with pytest.raises(libmoi.UnsupportedError, match="Model's functions="):
        libmoi.Model(tmp_path / "calls.nl")
    others = model.copy(), pickle.loads(pickle.dumps(model)), libmoi.Model(tmp_path / "calls.nl", functions=[MIXED])
    del model, x
    for other in others:
        assert other.gradient([2, 3, 4]).tolist() == [9, 12, 0.25]
        assert other.hessian([2, 3, 4], [0, 0, 0]).toarray().tolist() == hessian(2, 3, 4)
        assert other.constraints([2, 3, 1]).tolist() == [8, 18, 1]


def test_a_solve_steps_back_into_the_domain_and_needs_no_hessian() -> None:
    model = libmoi.Model()
    x = model.variable(start=30)
    model.set_objective(x - libmoi.Function("logarithm", math.log, lambda x: 1 / x)(x))
    with pytest.raises(libmoi.EvaluationError, match="logarithm.*domain|logarithm.*positive"):
        model.objective([-1])
    assert model.solve().value(x) == pytest.approx(1)


def test_a_text_passes_strings() -> None:
    model = libmoi.Model()
    model.variable("x")
    model.register_function(libmoi.Function("repeat", lambda word, x: len(word) * x, lambda word, x: [0, len(word)]))
    model.set_objective("repeat('été', x)")
    assert (model.objective([2]), model.gradient([2]).tolist()) == (6, [3])


@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt])
def test_another_exception_is_passed_on(kind: type[BaseException]) -> None:
    def fragile(x: float) -> float:
        if x < 1:
            raise kind
        return x**2

    model = libmoi.Model()
    x = model.variable(start=2)
    model.set_objective(libmoi.Function("fragile", fragile, lambda x: 2 * x, lambda x: 2)(x))
    for call in (model.solve, lambda: model.objective([0]), lambda: model.value(x, [0]) + model.gradient([-1])):
        with pytest.raises(kind):
            call()
    assert model.objective([3]) == 9


def test_a_result_of_the_wrong_shape_or_a_taken_name_is_an_error() -> None:
    model = libmoi.Model()
    x = model.variables(3)
    model.set_objective(libmoi.Function("mixed", value, lambda *_: np.ones(2))(*x))
    with pytest.raises(libmoi.InputError, match=r"gradient of mixed must have the shape \(3,\)"):
        model.gradient([1, 1, 1])
    with pytest.raises(libmoi.InputError, match="mixed"):
        MIXED(*x)

"""Suffixes, names, intervals, smaller models and batches."""

import math
from pathlib import Path

import numpy as np
import pytest
from support import DATA, hs71, hs71_jacobian

import libmoi


def test_names_types_and_suffixes_reach_a_file(tmp_path: Path) -> None:
    model = hs71()
    model.variable_names = list("wxyz")
    model.constraint_names = ["first", "second"]
    model.set_suffix("scaling_factor", [2, 3], "constraints")
    model.set_suffix("priority", 7)
    model.variable_types = ["continuous", "integer", "continuous", "continuous"]
    model.write(tmp_path / "model.moi")
    read = libmoi.Model(tmp_path / "model.moi")
    assert (read.variable_names, read.constraint_names) == (tuple("wxyz"), ("first", "second"))
    assert read.variable_types[1] == "integer"
    assert {name: values.tolist() for name, values in read.suffixes("constraints").items()} == {
        "scaling_factor": [2, 3]
    }
    assert read.suffixes()["priority"].tolist() == [7] * 4
    with pytest.warns(UserWarning, match="suffix"):
        model.write(tmp_path / "model.xmps")
    assert "suffix" in model.warnings[0]
    with pytest.raises(libmoi.InputError, match="1 names, but 4"):
        model.variable_names = ["w"]


def test_enclosures_and_tightening() -> None:
    model = libmoi.Model()
    x = model.variables(2, lower=1, upper=3)
    model.set_objective(x[0] * x[1])
    model.add_constraint(x[0] ** 2 + x[1] <= 5)
    enclosure = model.enclosure()
    assert enclosure.objective == pytest.approx((1, 9))
    assert np.ravel(enclosure.constraints) == pytest.approx([2, 12])
    assert np.ravel(model.gradient_enclosure(([0, 4], [1, 5]))) == pytest.approx([4, 0, 5, 1])
    assert np.ravel(model.jacobian_enclosure()) == pytest.approx([2, 1, 6, 1])
    assert np.ravel(model.tighten(tolerance=0)) == pytest.approx([1, 1, 2, 3])
    assert model.tighten(([3, 1], [4, 1])) is None


def test_a_solution_of_a_smaller_model_has_values_for_the_variables_that_keep_their_numbers() -> None:
    model = libmoi.Model()
    x, target = model.variables(3), model.parameter(2)
    model.set_objective(((x - target) ** 2).sum() + (x[0] - x[1]) ** 2)
    model.add_constraint(x <= [9, 9, 1])
    assert model.with_rows([0]).solve().value(x) == pytest.approx([2, 2, 2])
    assert model.with_rows([2, 0], objective=False).constraints([1, 2, 3]).tolist() == [3, 1]
    fixed = model.with_fixed(x[1], 4).solve()
    assert fixed.x == pytest.approx([3, 1])
    assert fixed.value(x[0] * target) == pytest.approx(6)
    with pytest.raises(libmoi.InputError, match="did not have"):
        fixed.value(x[1])


def test_several_objectives() -> None:
    model = libmoi.Model(DATA / "two-objectives.nl")
    x = np.arange(1.0, model.num_variables + 1)
    first, is_maximized = model.objective(x), model.maximize
    total = model.with_weighted_sum([2, 3]).objective(x)
    model.select_objective(1)
    assert model.num_objectives == 2
    assert total == pytest.approx(2 * first + (3 if model.maximize == is_maximized else -3) * model.objective(x))


def test_a_stochastic_program_is_solved_by_its_equivalent() -> None:
    model = libmoi.Model(DATA / "newsvendor.nop")
    model.parameter(1).value = 2
    with pytest.raises(libmoi.UnsupportedError, match=r"\(deterministic_equivalent\)"):
        model.solve()
    equivalent = model.deterministic_equivalent()
    assert equivalent.num_variables > model.num_variables
    assert equivalent.solve().outcome == libmoi.Outcome.OPTIMAL


def test_any_results_in_one_call() -> None:
    model = libmoi.Model()
    model.add_variable("a")
    model.add_variable("b")
    model.set_objective("a^3 + b")
    model.add_constraint("a*b <= 1")
    results = model.evaluate_all([2, 5], [7], objective_weight=0.5)
    assert (results.objective, list(results.gradient), list(results.constraints)) == (13, [12, 1], [10])
    assert (list(results.jacobian), list(results.hessian_triangle)) == ([5, 2], [6, 7])
    some = model.evaluate_all([2, 5], objective=False, jacobian=False)
    assert (some.objective, some.jacobian, some.hessian_triangle, list(some.constraints)) == (None, None, None, [10])


def test_batches_and_products() -> None:
    model = hs71()
    points = np.random.default_rng(3).uniform(1, 5, (4, 5)).T
    batch = model.batch(points, derivatives=True)
    a, b, c, d = points.T
    assert batch.objective == pytest.approx(a * d * (a + b + c) + c)
    assert batch.constraints[:, 0] == pytest.approx(a * b * c * d)
    assert batch.gradient[:, 1] == pytest.approx(a * d)
    assert batch.jacobian[3] == pytest.approx(hs71_jacobian(points[3]).ravel())
    assert model.jacobian_product(points[0], points[1]) == pytest.approx(hs71_jacobian(points[0]) @ points[1])
    assert model.jacobian_transpose_product(points[0], [1, 2]) == pytest.approx([1, 2] @ hs71_jacobian(points[0]))

    model.set_objective("log(a)")
    points[1, 0] = -1
    with pytest.raises(libmoi.EvaluationError):
        model.batch(points)
    assert model.batch(points, allow_failures=True).objective[:2] == pytest.approx(
        [math.log(a[0]), math.nan], nan_ok=True
    )

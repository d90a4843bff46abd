"""The derivatives of an optimum, against closed forms and against solves at nearby parameters."""

import pickle
from collections.abc import Callable

import numpy as np
import pytest
import scipy.optimize

import libmoi


@pytest.mark.parametrize("sign", [1, -1])
def test_the_nearest_point_on_a_sphere(sign: int) -> None:
    model = libmoi.Model()
    x = model.variables(3, start=1)
    target, radius = model.parameters([1, 2, 2]), model.parameter(2)
    model.set_objective(sign * ((x - target) ** 2).sum(), maximize=sign < 0)
    sphere = model.add_constraint(x @ x <= radius**2)
    slack = model.add_constraint(x.sum() <= 9 * radius)
    solution = model.solve()
    # It is radius * unit, at the distance 3 - radius. The dual is 1 - 3 / radius.
    unit = np.array([1, 2, 2]) / 3
    target.value = 0
    assert solution.value(x - target) == pytest.approx(-unit)
    assert solution.sensitivity(x, radius) == pytest.approx(unit)
    assert solution.sensitivity(x, target) == pytest.approx(2 / 3 * (np.eye(3) - np.outer(unit, unit)))
    assert solution.sensitivity(x[0] * radius, [radius, radius]) == pytest.approx([4 / 3, 4 / 3])
    assert solution.objective_sensitivity(target) == pytest.approx(sign * 2 * unit)
    assert solution.objective_sensitivity(radius) == pytest.approx(sign * -2)
    assert solution.dual_sensitivity([sphere, slack], radius) == pytest.approx([sign * 3 / 4, 0])
    assert solution.dual_sensitivity(sphere, target) == pytest.approx(sign * -unit / 2)


@pytest.mark.parametrize("seed", range(20))
def test_a_random_model_agrees_with_solves_at_nearby_parameters(seed: int) -> None:
    random = np.random.default_rng(seed)
    model = libmoi.Model()
    x = model.variables(6, lower=-0.3, upper=[0.3, 0.3, 2, 2, 2, 2])
    x[5].lower = x[5].upper = 0.1
    data = model.parameters(random.normal(size=4))
    mixed = random.normal(size=(6, 4)) @ data
    model.set_objective((np.cosh(x - mixed) + 0.1 * x**4).sum())
    model.add_constraint(random.normal(size=6) @ x == 0.1 * data[0])
    model.add_constraint(np.exp(x[:4]) + x[1:5] ** 2 <= 1.3 + 0.1 * np.sin(data))
    rows = np.arange(model.num_constraints)
    solution = model.solve()
    found = [
        solution.sensitivity(x, data),
        solution.dual_sensitivity(rows, data),
        [solution.objective_sensitivity(data)],
    ]

    def solved_at(values: np.ndarray) -> np.ndarray:
        data.value = values
        near = model.solve(tol=1e-12, bound_relax_factor=0)
        return np.concatenate([near.x, near.duals, [near.objective]])

    centre = data.value
    slopes = [(solved_at(centre + step) - solved_at(centre - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    np.testing.assert_allclose(np.vstack(found), np.transpose(slopes), rtol=1e-4, atol=1e-5)
    assert solution.sensitivity(x[2], data) == pytest.approx(found[0][2])


@pytest.mark.parametrize(
    ("objective", "constraints", "words"),
    [
        (lambda x, y, p: (x - p) ** 2 + y**2, lambda x, y, p: [x >= 1], "degenerate: constraint 0"),
        (lambda x, y, p: (x + y - p) ** 2, lambda x, y, p: [], "flat or not unique"),
        (lambda x, y, p: (x * y - p) ** 2, lambda x, y, p: [], "flat or not unique"),
        (lambda x, y, p: (x - p) ** 4 + y**2, lambda x, y, p: [], "flat or not unique"),
        (lambda x, y, p: x + y, lambda x, y, p: [x + y >= p], "flat or not unique"),
        (lambda x, y, p: x**2 + y**2, lambda x, y, p: [x >= p, 2 * x >= 2 * p], "duals are not unique"),
        (lambda x, y, p: y, lambda x, y, p: [y >= x**2 + p, y >= p + 2 * x**2], "duals are not unique"),
        (lambda x, y, p: (x - abs(p - 1)) ** 2 + y**2, lambda x, y, p: [], "kink or a jump of the operator ABS"),
        (lambda x, y, p: x, lambda x, y, p: [x**2 <= -p], "no optimum"),
    ],
)
def test_missing_derivatives_are_an_error_with_the_cause(
    objective: Callable, constraints: Callable, words: str
) -> None:
    model = libmoi.Model()
    names = model.variable("x", start=2), model.variable("y", start=3), model.parameter(1)
    model.set_objective(objective(*names))
    model.add_constraint(constraints(*names))
    with pytest.raises(libmoi.EvaluationError, match=words):
        model.solve().sensitivity(names[0], names[2])


@pytest.mark.parametrize("seed", range(10))
def test_bounds_that_the_solver_leaves_unsettled_are_settled(seed: int) -> None:
    random = np.random.default_rng(seed)
    design, measured = 1e-3 * random.normal(size=(30, 8)), 1e-3 * random.normal(size=30)
    model = libmoi.Model()
    weights, data = model.variables(8, lower=0), model.parameters(measured)
    model.variable("unused")
    model.set_objective(((design @ weights - data) ** 2).sum())
    is_free = scipy.optimize.nnls(design, measured)[0] > 0
    expected = np.zeros((8, 30))
    expected[is_free] = np.linalg.pinv(design[:, is_free])
    np.testing.assert_allclose(model.solve().sensitivity(weights, data), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("lower", "upper", "target", "slope"), [(1e6, 2e6, 1e6 + 1, 1), (1e6, 2e6, 1e6 - 1, 0), (0, 1e-6, 5e-7, 1)]
)
def test_a_bound_that_is_near_is_not_degenerate(lower: float, upper: float, target: float, slope: float) -> None:
    model = libmoi.Model()
    x, p = model.variable(lower=lower, upper=upper), model.parameter(target)
    model.set_objective((x - p) ** 2)
    assert model.solve().sensitivity(x, p) == pytest.approx(slope)


def test_an_ill_conditioned_fit_has_a_covariance() -> None:
    design = np.vander(np.arange(1990.0, 2021), 3)
    model = libmoi.Model()
    weights = model.variables(3)
    model.set_objective(((design @ weights - np.cos(design[:, 1])) ** 2).sum() / 2)
    inverse = np.linalg.pinv(design)
    np.testing.assert_allclose(model.solve().covariance(weights, observations=None), inverse @ inverse.T, rtol=1e-3)


def test_a_fit_of_tiny_data_is_right_or_has_a_warning() -> None:
    times = np.linspace(0, 4, 100)
    model = libmoi.Model()
    size, rate = model.variables(2, start=[1e-6, 1.3])
    model.set_objective(((size * np.exp(-rate * times) - 2e-6 * np.exp(-times)) ** 2).sum())
    solution = model.solve()
    assert solution.warnings or solution.value(rate) == pytest.approx(1)


def test_a_solution_of_a_model_that_has_changed_has_values_but_no_derivatives() -> None:
    model = libmoi.Model()
    x, p = model.variable(), model.parameter(1)
    model.set_objective((x - p) ** 2)
    solution = model.solve()
    twin_x, twin_p, twin_solution = pickle.loads(pickle.dumps((x, p, solution)))
    with pytest.raises(TypeError, match="with respect to a parameter"):
        solution.sensitivity(x, 2 * p)
    model.set_objective((x - 2 * p + 1) ** 2)
    assert solution.value(x) == pytest.approx(1)
    with pytest.raises(libmoi.InputError, match="not as it was solved"):
        solution.sensitivity(x, p)
    assert twin_solution.sensitivity(twin_x, twin_p) == pytest.approx(1)


def test_a_linear_fit_has_the_textbook_covariance() -> None:
    random = np.random.default_rng(1)
    design = np.vander(np.linspace(0, 300, 50), 3)
    measured = design @ [1e-4, -0.02, 3] + random.normal(size=50)
    model = libmoi.Model()
    weights, data = model.variables(3), model.parameters(measured)
    squares = ((design @ weights - data) ** 2).sum()
    model.set_objective(squares / 7)
    solution = model.solve()
    inverse = np.linalg.inv(design.T @ design)
    covariance = np.linalg.lstsq(design, measured, rcond=None)[1] / 47 * inverse
    np.testing.assert_allclose(solution.covariance(weights, observations=50), covariance, rtol=1e-7)
    assert solution.covariance(design[9] @ weights, observations=50) == pytest.approx(
        design[9] @ covariance @ design[9]
    )
    np.testing.assert_allclose(solution.sensitivity(weights, data), inverse @ design.T, rtol=1e-7)
    with pytest.raises(libmoi.InputError, match="more than 3 observations"):
        solution.covariance(weights, observations=3)

    model.set_objective(-squares / 2, maximize=True)
    np.testing.assert_allclose(model.solve().covariance(weights, observations=None), inverse, rtol=1e-7)


def test_equations_and_bounds_count_in_a_covariance() -> None:
    times = np.linspace(0, 4, 200)
    measured = 2 * np.exp(-times) - 0.05 + np.random.default_rng(2).normal(0, 0.01, 200)
    model = libmoi.Model()
    unknowns = model.variables(3, lower=0, start=1)
    size, rate, offset = unknowns
    residuals = model.variables(200)
    model.add_constraint(residuals == size * np.exp(-rate * times) + offset - measured)
    model.set_objective(residuals @ residuals)
    covariance = model.solve().covariance(unknowns, observations=200)

    best, _ = scipy.optimize.curve_fit(lambda time, size, rate: size * np.exp(-rate * time), times, measured)
    decay = np.exp(-best[1] * times)
    errors = best[0] * decay - measured
    slopes = np.array([decay, -best[0] * times * decay])
    bends = np.array([[0 * times, -times * decay], [-times * decay, best[0] * times**2 * decay]])
    expected = errors @ errors / 198 * np.linalg.inv(slopes @ slopes.T + bends @ errors)
    np.testing.assert_allclose(covariance, np.pad(expected, (0, 1)), rtol=1e-4)

"""Expressions give what NumPy gives for the same formula on numbers, and misuse is an error."""

import copy
import math
import pickle
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
import scipy.special
from support import PAPER

import libmoi

RANDOM = np.random.default_rng(7)
VECTOR = RANDOM.uniform(0.1, 0.9, 3)
MATRIX = RANDOM.uniform(0.1, 0.9, (2, 3))
SCALAR = 0.7
DENSE = np.array([[1.0, 0, -2], [0, 0, 0], [3, 4, 0], [0, 0, 5]])

UNARY = [np.sqrt, np.cbrt, np.exp, np.expm1, np.exp2, np.log, np.log2, np.log10, np.log1p, np.sin, np.cos, np.tan]
UNARY += [
    np.sinh,
    np.cosh,
    np.tanh,
    np.arcsin,
    np.arccos,
    np.arctan,
    np.arcsinh,
    np.arctanh,
    np.sign,
    np.floor,
    np.ceil,
]
UNARY += [
    np.trunc,
    np.rint,
    np.negative,
    np.positive,
    np.square,
    np.abs,
    np.fabs,
    np.reciprocal,
    np.deg2rad,
    np.degrees,
]
UNARY += [getattr(scipy.special, name) for name in ("erf", "erfc", "gamma", "gammaln", "expit", "logit", "log_expit")]
UNARY += [getattr(scipy.special, name) for name in ("ndtr", "ndtri", "entr", "psi")]
BINARY = [np.add, np.subtract, np.multiply, np.divide, np.power, np.minimum, np.maximum, np.arctan2, np.hypot]
BINARY += [np.logaddexp, np.fmod, np.remainder]

# `v` is a vector of variables, `m` a matrix of them, and `p` a parameter.
FORMULAS = [
    *(
        "v + m",
        "1 - v",
        "v * MATRIX",
        "MATRIX / v",
        "p**v",
        "2**v",
        "-abs(v - 0.5)",
        "(v - 0.5) % 0.2",
        "np.float32(2) * p",
    ),
    *(
        "v[::-1]",
        "m[1, 1:]",
        "m[:, None, [0, 2]]",
        "v[VECTOR > 0.7]",
        "m.T",
        "m.reshape(3, 2)",
        "m.ravel()",
        "m.ravel('F')",
        "sum(m)",
    ),
    *(
        "m.sum()",
        "m.sum(0)",
        "np.sum(m, axis=-1, keepdims=True)",
        "m.sum((0, 1))",
        "p.sum()",
        "v[:0].sum()",
        "m.prod(1)",
    ),
    *("m.mean(1)", "np.max(m, axis=0)", "v.min()", "np.cumsum(m)", "m.cumsum(0)", "np.diff(m)", "np.diff(v, 2)"),
    *(
        "m[:, :0].prod(1)",
        "m[:0].sum(1)",
        "m[None].sum((0, 2))",
        "np.arccosh(1 + v)",
        "[1, 2, 3] * v",
        "v + [p, 1, v[0]]",
    ),
    *("m @ v", "v @ v", "v @ m.T", "m @ m.T", "DENSE @ v", "DENSE @ m.T", "m @ DENSE.T", "v @ DENSE.T", "VECTOR @ v"),
    *(
        "v @ VECTOR",
        "m @ VECTOR",
        "VECTOR @ m.T",
        "[1, 2] @ m",
        "np.stack([m, 2 * m]) @ v",
        "v @ np.stack([m.T, -m.T])",
    ),
    *(
        "np.stack([DENSE, -DENSE]) @ m.T",
        "np.dot(m, v)",
        "v.dot(VECTOR)",
        "DENSE.dot(v)",
        "np.dot(2, v)",
        "np.outer(v, m)",
    ),
    *("np.concatenate([v, [1], m[0]])", "np.stack([v, VECTOR], axis=1)", "np.vstack([m, v])", "np.hstack([p, v, 2])"),
    *(
        "np.append(v, p)",
        "np.diag(v)",
        "np.triu(m) + 1",
        "np.roll(v, 1)",
        "np.tile(v, 2)",
        "np.trace(m)",
        "np.flip(m, 1)",
    ),
    *("np.where(v > 0.7, v**2, -1)", "np.where(VECTOR > 0.7, v, m)", "np.where((v > 0.7) & ~(m >= p), 1, m)"),
    *("np.where((VECTOR < 0.7) | (0.75 < v), v, 0)", "np.where(MATRIX <= v, 1, 2)", "np.where(v != v[0], 1, 2)"),
    *(
        "np.clip(m, 0.3, v)",
        "np.clip(v, None, 0.7)",
        "np.linalg.norm(m)",
        "np.linalg.norm(v, 1)",
        "np.linalg.norm(m, axis=1)",
    ),
    *("np.einsum('ij,j->i', m, v)", "np.polyval([1, 2, 3], v)", "np.kron(v, m)", "np.cross(v, m[0])", "np.var(v)"),
    *("np.array([v[0], p]) * 2", "np.exp(np.array([v[0], p]))", "np.array([v, m[0]]).sum()", "np.asarray(v).sum()"),
    *("np.array([p, 1.0]) + m[:, 0]", "np.add.reduce(m)", "np.multiply.outer(v, v)", "np.sum([p, v[0]])"),
    *("np.logaddexp(1000 * v, 800)", "np.hypot(1e200 * v, 1e200)"),
]


def symbols() -> tuple[libmoi.Model, dict[str, libmoi.Expression]]:
    model = libmoi.Model()
    return model, {
        "v": model.variables(3, "v", start=VECTOR),
        "m": model.variables((2, 3), "m", start=MATRIX),
        "p": model.parameter(SCALAR, "p"),
    }


def assert_is_as_on_numbers(formula: Callable[..., object]) -> None:
    """Both as a value, and as the rows of a model, with their derivatives against central differences."""
    model, names = symbols()
    expression = formula(**names)

    def on_numbers(x: np.ndarray) -> np.ndarray:
        return np.asarray(formula(v=x[:3], m=x[3:].reshape(2, 3), p=np.float64(SCALAR)))

    x = model.start
    assert np.shape(model.value(expression, x)) == on_numbers(x).shape
    np.testing.assert_allclose(model.value(expression, x), on_numbers(x), rtol=1e-13, atol=1e-15)
    model.add_constraint(expression, lower=0)
    np.testing.assert_allclose(model.constraints(x), on_numbers(x).ravel(), rtol=1e-13, atol=1e-15)
    slopes = [(on_numbers(x + step) - on_numbers(x - step)).ravel() / 2e-6 for step in 1e-6 * np.eye(len(x))]
    np.testing.assert_allclose(model.jacobian(x).toarray(), np.transpose(slopes), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_is_as_on_numbers(formula: str) -> None:
    assert_is_as_on_numbers(lambda **names: eval(formula, globals(), names))


@pytest.mark.parametrize("function", UNARY, ids=lambda function: function.__name__)
def test_a_function_of_one_argument_is_as_on_numbers(function: np.ufunc) -> None:
    assert_is_as_on_numbers(lambda v, m, p: np.append(function(m), function(v[0])))


@pytest.mark.parametrize("function", BINARY, ids=lambda function: function.__name__)
def test_a_function_of_two_arguments_is_as_on_numbers(function: np.ufunc) -> None:
    assert_is_as_on_numbers(lambda v, m, p: np.stack([function(m, v), function(0.3, m), function(p, MATRIX)]))


@pytest.mark.parametrize("kind", ["csr_array", "csc_matrix", "coo_array", "lil_matrix", "dia_array"])
def test_a_sparse_matrix_multiplies_from_either_side(kind: str) -> None:
    matrix = getattr(scipy.sparse, kind)(DENSE)
    assert_is_as_on_numbers(lambda v, m, p: np.vstack([matrix @ v, v @ matrix.T, (matrix @ m.T).T, m @ matrix.T]))


def test_the_zeros_of_a_matrix_make_no_entries() -> None:
    model, names = symbols()
    model.add_constraint(DENSE @ names["v"] == 1)
    assert model.jacobian(model.start).nnz == np.count_nonzero(DENSE)


def test_relations_become_rows_and_bounds() -> None:
    model = libmoi.Model()
    x = model.variables(2, "x")
    limit = model.parameter(4.0)
    limits = np.array([5.0, 6.0])
    late = x <= limits
    limits[:] = 0
    assert model.add_constraint(late, name="cap").tolist() == [0, 1]
    assert model.add_constraint(1 <= x[0] ** 2) == 2
    assert model.add_constraint(x[0] == x[1] * limit, name="link") == 3
    assert model.add_constraint([np.float64(7) >= x[0], limits == x]).tolist() == [4, 5, 6]
    assert model.add_constraint(x.sum(), lower=-1, upper=1) == 7
    lower, upper = model.constraint_bounds
    assert lower.tolist() == [-math.inf, -math.inf, 1, 0, -math.inf, 0, 0, -1]
    assert upper.tolist() == [5, 6, math.inf, 0, 7, 0, 0, 1]
    assert model.constraints([2, 3]).tolist() == [2, 3, 4, -10, 2, 2, 3, 5]
    assert model.constraint_names[:4] == ("cap[0]", "cap[1]", "", "link")


def test_the_data_of_variables_and_parameters_can_be_assigned() -> None:
    model = libmoi.Model()
    first = model.variable("first", lower=1, start=2)
    grid = model.variables((2, 2), "grid", upper=[5, 6], type="integer")
    data = model.parameters([[1, 2], [3, 4]], "data")
    grid[:, 1].lower = [-1, -2]
    grid.T[0].start = 9
    data[1, ::-1].value = [7, 8]
    assert model.variable_names == ("first", "grid[0,0]", "grid[0,1]", "grid[1,0]", "grid[1,1]")
    assert [bounds.tolist() for bounds in model.variable_bounds] == [
        [1, -math.inf, -1, -math.inf, -2],
        [math.inf, 5, 6, 5, 6],
    ]
    assert model.start.tolist() == [2, 9, 0, 9, 0]
    assert (first.start, first.index, grid.index.tolist()) == (2, 0, [[1, 2], [3, 4]])
    assert data.value.tolist() == [[1, 2], [8, 7]]
    with pytest.raises(ValueError, match="read-only"):
        data.value[0, 0] = 5
    with pytest.raises(AttributeError):
        (2 * data).value = 1


def test_expressions_mix_with_a_file_and_with_texts() -> None:
    model = libmoi.Model(PAPER)
    a, b = model.all_variables
    model.variable_names = ["a", "b"]
    weight = model.parameter(3.0, "weight")
    model.expression(a * b, name="area")
    # The file's objective is sin a + ab + 2b.
    model.set_objective(model.expression(model.row_text()) + weight * model.expression("area^2 + weight"))
    row = model.add_constraint("area + weight <= 9")
    assert model.objective([1, 2]) == pytest.approx(math.sin(1) + 6 + 3 * 7)
    model.find("weight").value = 5
    assert model.constraints([1, 2])[row] == 7
    assert model.find("b").index == 1


@pytest.mark.parametrize("suffix", [".nl", ".moi"])
def test_what_is_shared_is_stored_once_also_in_a_file(suffix: str, tmp_path: Path) -> None:
    model = libmoi.Model()
    state = model.variable(start=0.3)
    expected = 0.3
    for _ in range(200):
        state = np.sin(state) + 0.5 * state
        expected = math.sin(expected) + 0.5 * expected
    model.add_constraint(state * [1, 2] == 0)
    assert "too long" in repr(state)
    path = tmp_path / f"chain{suffix}"
    model.write(path)
    assert path.stat().st_size < 20_000
    assert libmoi.Model(path).constraints([0.3]) == pytest.approx([expected, 2 * expected])


def test_a_linear_model_can_be_written_as_mps(tmp_path: Path) -> None:
    model = libmoi.Model()
    x = model.variables(3, "x", lower=0)
    model.set_objective(VECTOR @ x)
    model.add_constraint(DENSE @ x - 2 * x[0] <= 1)
    model.write(tmp_path / "linear.mps")
    read = libmoi.Model(tmp_path / "linear.mps")
    assert read.objective(VECTOR) == pytest.approx(VECTOR @ VECTOR)
    assert read.jacobian(VECTOR).toarray().tolist() == (DENSE - [2, 0, 0]).tolist()


def test_expressions_print_as_texts() -> None:
    model, names = symbols()
    v, p = names["v"], names["p"]
    assert repr(v[0]) == "<libmoi.Variable: v[0]>"
    assert repr(np.sin(v[:2] + 1) * p) == "<libmoi.Expression: [sin(v[0] + 1)*p, sin(v[1] + 1)*p]>"
    assert repr(v[0] ** 2 <= 4) == "<libmoi.Relation: v[0]^2 <= 4.0>"
    many = model.variables(10_000)
    assert str(many) == "[x9, x10, x11, ..., x10006, x10007, x10008]"
    assert str(many.sum()).endswith(" ...")


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda things: pickle.loads(pickle.dumps(things))])
def test_expressions_survive_with_their_model(duplicate: Callable[..., tuple]) -> None:
    model = libmoi.Model()
    x, target = model.variable("x"), model.parameter(2.0)
    error = x - target
    twin, twin_target, twin_error, relation = duplicate((model, target, error, x <= 4))
    twin.set_objective(twin_error**2)
    twin.add_constraint(relation)
    twin_target.value = 5
    assert twin.solve().value(twin_error) == pytest.approx(-1)
    assert (target.value, model.num_constraints) == (2, 0)


def test_a_copy_knows_the_expressions_that_it_was_made_with() -> None:
    model = libmoi.Model()
    x, target = model.variable("x"), model.parameter(2.0)
    cost = (x - target) ** 2
    clone = model.copy()
    clone.set_objective(cost)
    clone.find(target).value = 3
    assert clone.solve().value(x * target) == pytest.approx(9)

    clone.variable("of the clone")
    later = model.variable("of the model")
    for newer in (later, x + 1):
        with pytest.raises(libmoi.InputError, match="since the two were copied"):
            clone.add_constraint(newer <= 1)
    with pytest.raises(libmoi.InputError, match="did not have"):
        clone.solve().value(later)
    with pytest.raises(libmoi.InputError, match="did not have"):
        clone.solve().value(later + x)


MISUSE = {
    "1 if p > 0 else 2": (TypeError, "np.where"),
    "model.add_constraint(0 <= v[0] <= 1)": (TypeError, "lower=0, upper=1"),
    "model.add_constraint((0 <= v) <= 1)": (TypeError, "not supported"),
    "model.add_constraint((v == 1) == 1)": (TypeError, "compared again"),
    "model.add_constraint((0 <= v) & (v <= 1))": (libmoi.InputError, "lower=0, upper=1"),
    "model.add_constraint(v < 1)": (libmoi.InputError, "==, <= or >="),
    "model.add_constraint(v)": (TypeError, "needs lower or upper"),
    "model.add_constraint(1 <= 2)": (TypeError, "not bool"),
    "model.add_constraint(v <= 1, lower=0)": (TypeError, "comparison has no value"),
    "model.add_constraint(v, upper=p)": (TypeError, "is a constraint"),
    "model.add_constraint([v <= 1, v <= math.nan])": (libmoi.InputError, "nan"),
    "model.add_constraint(np.array([v[0], p]) <= 1)": (TypeError, "neither true nor false"),
    "model.add_constraint(np.all(v <= 1))": (TypeError, "only np.where"),
    "model.set_objective(v)": (libmoi.InputError, r"shape \(3,\)"),
    "model.set_objective(p >= 1)": (TypeError, "comparison has no value"),
    "model.variable(lower=p)": (TypeError, "is a constraint"),
    "model.variables(2, start=[1, 2, 3])": (libmoi.InputError, "does not fit"),
    "model.variables(10**9)": (libmoi.LimitError, "max_size"),
    "model.parameters([1, math.nan])": (libmoi.InputError, r"values\[1\] is nan"),
    "model.expression(v, name='\\0')": (libmoi.InputError, "NUL"),
    "model.expression('2', name='p')": (libmoi.InputError, "taken"),
    "model.find('q')": (libmoi.InputError, "no variable or parameter is named"),
    "math.sin(p)": (TypeError, "np.sin"),
    "max(p, 0)": (TypeError, "np.maximum"),
    "np.array(v, dtype=float)": (TypeError, "np.stack"),
    "np.sort(v)": (TypeError, "neither true nor false"),
    "np.isnan(v)": (TypeError, "isnan"),
    "p ^ 2": (TypeError, r"x\*\*2"),
    "p * 1j": (TypeError, "real numbers"),
    "p + '1'": (TypeError, "real numbers"),
    "p + None": (TypeError, "NoneType"),
    "v * [1, math.nan, 3]": (libmoi.InputError, r"NaN, as at \[1\]"),
    "v * np.ma.array([1, 2, 3], mask=[0, 1, 0])": (TypeError, "masked"),
    "v + m.T": (ValueError, "broadcast"),
    "v @ m": (libmoi.InputError, r"\(3,\) and \(2, 3\)"),
    "scipy.sparse.csr_matrix(DENSE) * v": (TypeError, "with @"),
    "scipy.sparse.csr_matrix(MATRIX).todense() * v": (TypeError, "with @"),
    "np.zeros(3).__iadd__(v)": (TypeError, r"a = a \+ x"),
    "v + foreign": (libmoi.InputError, "another model"),
    "np.stack([p, foreign])": (libmoi.InputError, "another model"),
    "model.add_constraint(foreign <= 1)": (libmoi.InputError, "another model"),
    "model.set_objective(foreign)": (libmoi.InputError, "another model"),
    "model.solve().value(foreign)": (libmoi.InputError, "another model"),
}


@pytest.mark.parametrize("code", MISUSE)
def test_misuse_is_an_error_and_changes_nothing(code: str) -> None:
    model, names = symbols()
    error, words = MISUSE[code]
    with pytest.raises(error, match=words):
        eval(code, globals(), {"model": model, "foreign": libmoi.Model().variable(), **names})
    assert (model.num_variables, model.num_constraints, model.num_parameters, model.row_text()) == (9, 0, 1, "0")

"""PyNumero on libmoi, against formulas and against its original library."""

import gc
import os
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyomo.contrib.pynumero.asl import AmplInterface
from pyomo.contrib.pynumero.exceptions import PyNumeroEvaluationError
from pyomo.contrib.pynumero.interfaces.ampl_nlp import AslNLP
from pyomo.contrib.pynumero.interfaces.pyomo_nlp import PyomoNLP
from support import DATA, PAPER

import libmoi


@pytest.fixture(autouse=True)
def original_at_first(original_library: Path) -> None:
    """Each test starts on the original library, as a user who has built it does."""
    # The NLPs of earlier tests must be freed while their library is still in place.
    gc.collect()
    AmplInterface.libname = str(original_library)
    if isinstance(AmplInterface.ASLib, libmoi._pynumero.Library):
        AmplInterface.ASLib = AmplInterface.ASLib._original


def sample(sense: int = pyo.minimize) -> pyo.ConcreteModel:
    """Its Jacobian differs by rows and by columns, and it has each kind of bound."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), initialize={0: 1.5, 1: 2.0, 2: 0.5})
    x[0].setlb(0.1)
    x[1].setub(9)
    x[2].bounds = (-1, 1)
    model.shared = pyo.Expression(expr=x[0] * pyo.exp(x[2]))
    model.f = pyo.Objective(expr=model.shared * x[1] + x[3] + 7, sense=sense)
    model.equation = pyo.Constraint(expr=model.shared**2 + x[3] == 4)
    model.range = pyo.Constraint(expr=(-3, pyo.log(x[0]) * x[1] + 2, 5))
    model.linear = pyo.Constraint(expr=x[1] - 2 * x[2] + 3 * x[3] <= 6)
    model.dual = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.dual[model.range] = -0.5
    return model


def assert_same(ours: AslNLP, original: AslNLP) -> None:
    assert isinstance(original._asl._obj, int)
    assert not isinstance(ours._asl._obj, int)
    for data in ["init_primals", "init_duals", "primals_lb", "primals_ub", "constraints_lb", "constraints_ub"]:
        assert_array_equal(getattr(ours, data)(), getattr(original, data)(), err_msg=data)

    for nlp in (ours, original):
        nlp.set_primals(nlp.init_primals() + 0.125)
        nlp.set_duals(np.arange(nlp.n_constraints()) - 0.75)
        nlp.set_obj_factor(0.25)
    for vector in ["evaluate_objective", "evaluate_grad_objective", "evaluate_constraints"]:
        assert_allclose(getattr(ours, vector)(), getattr(original, vector)(), rtol=1e-12, err_msg=vector)

    jacobian = ours.evaluate_jacobian()
    expected = original.evaluate_jacobian()
    assert_array_equal([jacobian.row, jacobian.col], [expected.row, expected.col])
    assert_allclose(jacobian.data, expected.data, rtol=1e-12)
    # ASL's structure may have more entries that are always zero.
    assert_allclose(ours.evaluate_hessian_lag().toarray(), original.evaluate_hessian_lag().toarray(), rtol=1e-12)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_all_results_are_the_originals(sense: int) -> None:
    original = PyomoNLP(sample(sense))
    libmoi.pyomo.activate()
    libmoi.pyomo.activate()
    assert_same(PyomoNLP(sample(sense)), original)


def test_imported_functions_give_the_originals_results(function_library: Path) -> None:
    model = sample()
    model.demo = pyo.ExternalFunction(library=str(function_library), function="demo_function")
    model.cbrt = pyo.ExternalFunction(library=str(function_library), function="safe_cbrt")
    x = model.x
    model.called = pyo.Constraint(expr=model.demo("inv", x[0] * x[1], x[2]) * model.cbrt(x[1]) <= 9)
    original = PyomoNLP(model)
    libmoi.pyomo.activate()
    assert_same(PyomoNLP(model), original)


@pytest.mark.parametrize("form", ["absent.so\n{}\n", '"absent.so" "{}"', "- \n 'absent.so' {} "])
def test_a_stale_entry_of_amplfunc_is_a_warning(form: str, function_library: Path, tmp_path: Path) -> None:
    model = libmoi.Model(imports=[function_library])
    model.add_variable("x")
    model.set_objective("safe_cbrt(x)")
    model.write(tmp_path / "model.nl")
    libmoi.pyomo.activate()
    # Pyomo removes the variable again.
    os.environ["AMPLFUNC"] = form.format(function_library)
    with pytest.warns(UserWarning, match="AMPLFUNC.*absent.so") as caught:
        interface = AmplInterface(str(tmp_path / "model.nl"))
    assert len(caught) == 1
    assert interface.eval_f(np.array([27.0])) == pytest.approx(3)
    with pytest.raises(libmoi.Error, match="safe_cbrt"):
        AmplInterface(str(tmp_path / "model.nl"))


def test_ampl_funclibs_counts_unless_amplfunc_is_set(
    function_library: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    model = libmoi.Model(imports=[function_library])
    model.add_variable("x")
    model.set_objective("safe_cbrt(x)")
    model.write(tmp_path / "model.nl")
    libmoi.pyomo.activate()
    monkeypatch.setenv("ampl_funclibs", str(function_library))
    assert AmplInterface(str(tmp_path / "model.nl")).eval_f(np.array([27.0])) == pytest.approx(3)
    monkeypatch.setenv("AMPLFUNC", "-")
    with pytest.raises(libmoi.Error, match="safe_cbrt"):
        AmplInterface(str(tmp_path / "model.nl"))


def test_an_evaluation_error_is_pyomos_with_our_message() -> None:
    libmoi.pyomo.activate()
    nlp = PyomoNLP(sample())
    nlp.set_primals(-np.ones(4))
    with pytest.raises(PyNumeroEvaluationError, match=r"^Error in AMPL evaluation: .*LOG\(-1.0\)"):
        nlp.evaluate_constraints()


def test_an_array_that_is_too_short_is_refused() -> None:
    """Pyomo leaves this check to the library."""
    libmoi.pyomo.activate()
    with pytest.raises(libmoi.InputError, match="shape"):
        AmplInterface(str(PAPER)).eval_deriv_f(np.ones(2), np.empty(1))


def test_a_model_that_is_not_continuous_is_refused(model_and_refusal: tuple[libmoi.Model, str], tmp_path: Path) -> None:
    model, refusal = model_and_refusal
    model.write(tmp_path / "model.nl")
    libmoi.pyomo.activate()
    with pytest.raises(libmoi.UnsupportedError, match=refusal):
        AslNLP(str(tmp_path / "model.nl"))


def test_two_objectives_and_a_missing_file_are_refused(tmp_path: Path) -> None:
    model = sample()
    model.second = pyo.Objective(expr=model.x[0])
    model.write(str(tmp_path / "model.nl"))
    libmoi.pyomo.activate()
    with pytest.raises(libmoi.UnsupportedError, match="one objective"):
        AslNLP(str(tmp_path / "model.nl"))
    with pytest.raises(libmoi.FileError, match="absent.nl"):
        AslNLP("absent.nl")


@pytest.mark.parametrize("name", ["two-variables", "no-options", "vbtol"])
def test_the_sol_file_is_the_originals(name: str, tmp_path: Path) -> None:
    (tmp_path / "stub.nl").write_bytes((DATA / "protocol" / f"{name}.nl").read_bytes())

    def written() -> list[str]:
        interface = AmplInterface(str(tmp_path / "stub"))
        x = np.arange(interface.get_n_vars()) + 1 / 3
        duals = np.arange(interface.get_n_constraints()) - 2.5
        interface.finalize_solution(200, "Two\n\nparagraphs", x, duals)
        lines = (tmp_path / "stub.sol").read_text().splitlines()
        (tmp_path / "stub.sol").unlink()
        return lines

    expected = written()
    libmoi.pyomo.activate()
    actual = written()
    # The original drops the result code.
    assert actual[-1] == "objno 0 200"
    assert actual[:-1] == [line for line in expected if not line.startswith("objno")]


def test_pyomo_solves_with_cyipopt_on_libmoi_and_with_moi() -> None:
    libmoi.pyomo.activate()
    for solver in (pyo.SolverFactory("cyipopt"), pyo.SolverFactory("asl:moi", executable=libmoi.command_path())):
        model = pyo.ConcreteModel()
        model.x = pyo.Var([0, 1], initialize=0.5)
        model.f = pyo.Objective(expr=3 * model.x[0] + 4 * model.x[1], sense=pyo.maximize)
        model.disc = pyo.Constraint(expr=model.x[0] ** 2 + model.x[1] ** 2 <= 25)
        pyo.assert_optimal_termination(solver.solve(model))
        assert_allclose([model.x[0](), model.x[1]()], [3, 4], atol=1e-6)


def test_a_pyomo_with_another_interface_is_refused(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("pyomo.contrib.pynumero.asl.CURRENT_INTERFACE_VERSION", 4)
    with pytest.raises(libmoi.UnsupportedError, match="version 4"):
        libmoi.pyomo.activate()

"""Cuts, boxes and the AMPL side."""

import math

import pytest

import libmoi


def squares():
    model = libmoi.Model()
    x = model.variables(2, lower=0, upper=9)
    model.set_objective(((x - 2) ** 2).sum())
    return model, x


def test_a_cut_is_added_solved_from_the_last_solution_and_deleted():
    model, x = squares()
    first = model.solve()
    cut = model.add_constraint(x.sum() <= 2)
    assert model.solve(warm_start=first).x == pytest.approx([1, 1], abs=1e-6)
    model.delete_rows([cut])
    assert model.solve().x == pytest.approx([2, 2], abs=1e-6)
    with pytest.raises(libmoi.InputError, match="no .*0"):
        model.delete_rows([cut])


def test_tightening_takes_a_cutoff_and_the_changed_variables():
    model, x = squares()
    model.add_constraint(x[0] - x[1] >= 1)
    lower, upper = model.tighten(tolerance=0, cutoff=1)
    assert (*lower, *upper) == pytest.approx([2, 1, 3, 2])
    assert model.tighten(cutoff=-1) is None
    box = [0, 0], [4, 9]
    assert model.tighten(box, tolerance=0, changed=[0])[1] == pytest.approx([4, 3])
    assert model.tighten(box, tolerance=0, changed=[])[1] == pytest.approx([4, 9])


def test_a_script_is_an_ampl_solver(tmp_path, monkeypatch, capsys):
    model, x = squares()
    model.add_constraint(x[0] - x[1] <= 5)
    model.add_constraint(x.sum() <= 2)
    model.write(tmp_path / "stub.nl")
    solver = libmoi.AmplSolver("own", "2.1")
    solver.declare_option("steps", 5, "The most steps")
    solver.declare_option("tol", 1e-8, "A tolerance")
    solver.declare_option("log", "", "A file")
    assert solver.start(["-v"]) is None
    assert capsys.readouterr().out == "own 2.1\n"

    monkeypatch.setenv("own_options", "steps=7 tol=0.5")
    monkeypatch.chdir(tmp_path)
    read = solver.start(["stub", "-AMPL", "tol=0.25"])
    assert [solver.option(name) for name in ("steps", "tol", "log")] == [7, 0.25, ""]
    assert math.isclose(read.objective([1, 1]), 2)
    read.add_constraint(read.all_variables[0] <= 7)
    read.delete_rows([0])
    monkeypatch.chdir("/")
    solver.set_solution_suffix("rank", [0, 3])
    solver.write_solution("done", 100, [1, 1.5], [-2, 99])
    lines = (tmp_path / "stub.sol").read_text().splitlines()
    assert lines[0] == "own 2.1: done"
    end = lines.index("objno 0 100")
    assert [float(line) for line in lines[end - 4 : end]] == [0, -2, 1, 1.5]
    assert lines[-2:] == ["rank", "1 3"]

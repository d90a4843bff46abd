"""Findings as data, and at the end of a failed solve."""

import libmoi


def test_a_conflict_is_named_in_a_diagnosis_and_in_a_failed_solve() -> None:
    model = libmoi.Model()
    x, y = model.variable("x"), model.variable("y", upper=1)
    model.add_constraint(x**2 <= 1, name="disc")
    model.add_constraint(x - y <= 9)
    model.add_constraint(x + y >= 3)
    solution = model.solve()
    assert "disc and row 2 cannot hold" in solution.message
    assert solution.message.endswith("use Model.diagnose")
    for diagnosis in model.diagnose(), model.diagnose(solution), model.diagnose([0.5, 1], seconds=30, tol=1e-9):
        first = diagnosis.findings[0]
        assert (first.kind, first.severity, first.proved, diagnosis.complete) == ("conflict", "error", True, True)
        assert (first.rows, first.row_numbers) == (["disc", "row2"], [0, 2])
        assert (first.variables, first.variable_numbers) == (["y"], [1])
        assert str(diagnosis).startswith("error (conflict): it is proved that disc and row 2")

"""Why a model does not solve."""

from __future__ import annotations

from ctypes import byref, c_int
from dataclasses import dataclass

import numpy as np

from . import _solve
from ._arguments import Vector
from ._environment import OBJECTIVE_ROW, Environment
from ._errors import in_python_terms

# By the MOI_FINDING_ and the MOI_SEVERITY_ constants.
KINDS = ("conflict", "domain", "unbounded", "overdetermined", "underdetermined", "dependent", "scaling")
SEVERITIES = ("error", "warning", "note")


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One fault of a model. It is `proved` if it holds at every point.

    `rows` and `variables` have names, as in the JSON of `moi diagnose`. Among the numbers, the objective's is -1.
    """

    kind: str
    severity: str
    proved: bool
    message: str
    rows: list[str]
    variables: list[str]
    row_numbers: list[int]
    variable_numbers: list[int]

    def __str__(self) -> str:
        return f"{self.severity} ({self.kind}): " + self.message.replace("\n", "\n  ")


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """The findings, the gravest first. It is not `complete` if the time has run out. Printing it shows all."""

    findings: list[Finding]
    summary: str
    complete: bool

    def __str__(self) -> str:
        return "\n\n".join([*map(str, self.findings), self.summary])


def diagnose(environment: Environment, x: Vector | None, seconds: float) -> Diagnosis:
    """On an environment that nothing else uses."""

    def run(callback: object) -> Diagnosis:
        count, complete = c_int(), c_int()
        summary = environment.text("MoiDiagnose", x, seconds, callback, None, byref(count), byref(complete))
        findings = [_finding(environment, number) for number in range(count.value)]
        return Diagnosis(findings=findings, summary=in_python_terms(summary), complete=bool(complete))

    return _solve.run_on_thread(run, None)


def _finding(environment: Environment, number: int) -> Finding:
    kind, severity, proved, row_count, variable_count = outputs = [c_int() for _ in range(5)]
    message = environment.text("MoiGetFinding", number, *map(byref, outputs))
    rows, variables = np.empty(row_count.value, dtype=np.intc), np.empty(variable_count.value, dtype=np.intc)
    environment.call("MoiGetFindingItems", number, rows, variables)

    def row_name(row: int) -> str:
        return environment.text("MoiGetRowName", row) or ("objective" if row == OBJECTIVE_ROW else f"row{row}")

    return Finding(
        kind=KINDS[kind.value],
        severity=SEVERITIES[severity.value],
        proved=bool(proved),
        message=message,
        rows=[row_name(row) for row in rows.tolist()],
        variables=[environment.text("MoiGetVarName", index) or f"x{index}" for index in variables.tolist()],
        row_numbers=rows.tolist(),
        variable_numbers=variables.tolist(),
    )

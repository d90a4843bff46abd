"""Other programs must accept what libmoi writes, and find the same model in it.

usage: outside_programs.py MOI OSiL.xsd MODEL...

MOI is the `moi` command. Each model goes to xmllint and SCIP as OSiL, and if it is an LP or a QP, to HiGHS as MPS.
"""

import json
import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import highspy
import numpy as np
import pyscipopt

# SCIP reads no other operators.
SCIP_ELEMENTS = {"sum", "minus", "product", "divide", "negate", "power", "square", "sqrt", "exp", "ln", "log10", "sin"}
SCIP_ELEMENTS |= {"cos", "abs", "variable", "number", "nl"}


def run(*command):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-500:]
    return done.stdout


def check_highs(moi, source, info, path):
    run(moi, "convert", source, path)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("large_matrix_value", math.inf)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    model = highs.getModel()
    lp, hessian = model.lp_, model.hessian_
    assert lp.num_col_ == info["variables"]
    x = np.array([0.5 + column % 7 / 4 for column in range(lp.num_col_)])
    own = json.loads(run(moi, "eval", "--json", path, "--at", ",".join(map(str, x))))
    objective = lp.offset_ + np.dot(lp.col_cost_, x)
    if hessian.dim_:
        columns, rows = np.repeat(range(hessian.dim_), np.diff(hessian.start_)), np.array(hessian.index_)
        objective += np.sum(np.where(rows == columns, 0.5, 1) * hessian.value_ * x[rows] * x[columns])
    assert math.isclose(objective, own["objective"], rel_tol=1e-7, abs_tol=1e-7), (objective, own["objective"])
    if lp.num_row_ == info["constraints"]:  # HiGHS drops free rows
        terms = np.repeat(x, np.diff(lp.a_matrix_.start_)) * lp.a_matrix_.value_
        rows = np.bincount(np.array(lp.a_matrix_.index_, dtype=int), terms, lp.num_row_)
        assert np.allclose(rows, own["constraints"], rtol=1e-7, atol=1e-6)
    whole = sum(kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_)
    # A semi-continuous variable whose range has 0 is written as the continuous one that it is.
    for name in re.findall(r"^\*libmoi semi (\S+)", path.read_text(), re.MULTILINE):
        column = lp.col_names_.index(name)
        assert lp.col_lower_[column] <= 0 <= lp.col_upper_[column]
        whole += not lp.integrality_ or lp.integrality_[column] == highspy.HighsVarType.kContinuous
    assert whole == info["variables"] - info["variable_types"].get("continuous", 0)


def check_scip(info, path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    # SCIP adds a variable and a row for a nonlinear objective.
    assert scip.getNVars() >= info["variables"] and scip.getNConss() >= info["constraints"]


def check_sets(moi, folder):
    """SCIP must heed the sets. The optimum is 6: without the first set it is 7, and without the second 9."""
    columns = "".join(f" {name} f {gain}\n" for name, gain in zip("abcde", (1, 1, 3, 2, 3)))
    bounds = "".join(f" UP set {name} 1\n" for name in "abcde")
    sets = " S1 one\n    a 1\n    b 2\n S2 two\n    c 1\n    d 2\n    e 3\n"
    source = Path(folder, "sets-source.mps")
    source.write_text(f"OBJSENSE MAX\nROWS\n N f\nCOLUMNS\n{columns}BOUNDS\n{bounds}SOS\n{sets}ENDATA\n")
    for path in (Path(folder, "sets.mps"), Path(folder, "sets.nl")):
        run(moi, "convert", source, path)
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(str(path))
        scip.optimize()
        assert math.isclose(scip.getObjVal(), 6), (path, scip.getObjVal())


def main(moi, schema, *sources):
    counts = {"xmllint": 0, "SCIP": 0, "HiGHS": 0, "failed": 0}
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}-{Path(source).stem}.osil") for number, source in enumerate(sources)]
        for source, path in zip(sources, paths):
            try:
                info = json.loads(run(moi, "info", "--json", source))
                run(moi, "convert", source, path)
                elements = set(re.findall(r"<(\w+)", path.read_text().partition("<nonlinearExpressions")[2]))
                if elements <= SCIP_ELEMENTS and info["objectives"] == 1:
                    check_scip(info, path)
                    counts["SCIP"] += 1
                if info["class"] in ("LP", "MILP", "QP", "MIQP"):
                    check_highs(moi, source, info, Path(folder, "model.mps"))
                    counts["HiGHS"] += 1
            except (AssertionError, OSError) as error:
                print(f"{source}: {error!r}")
                counts["failed"] += 1
        check_sets(moi, folder)
        run("xmllint", "--noout", "--quiet", "--schema", schema, *paths)
        counts["xmllint"] = len(paths)
    print(counts)
    return counts["failed"] > 0 or not (counts["SCIP"] and counts["HiGHS"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

"""HiGHS and SCIP must find the optimum of each random model in each file that libmoi writes of it.

usage: check.py COUNT FOLDER

The folder must already have the files that Rust has written, such as 0-rust.mps. The package libmoi must be importable.
"""

import math
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from interfaces import by_c_arrays, by_c_text, by_python
from models import CONTINUOUS, SEMICONTINUOUS, SEMIINTEGER, Model, optimum, random_model
from optimum import by_highs, by_scip

# The solvers meet each row only to 1e-6, which the slopes of the objective magnify.
TOLERANCE = 1e-4
BUILDERS = {"arrays": by_c_arrays, "text": by_c_text, "python": by_python}


def readings(model: Model, interface: str) -> list[tuple[str, Callable[[Path], float]]]:
    """Each format that can express the model, with each solver that takes such a model in it."""
    pairs = [("mps", by_scip)]
    is_discrete = any(variable.kind != CONTINUOUS for variable in model.variables)
    has_curved_row = any(row.function.products for row in model.constraints)
    if not has_curved_row and not (is_discrete and model.objectives[model.in_use].function.products):
        pairs.append(("mps", by_highs))
    if len(model.objectives) == 1 or interface == "python":
        pairs.append(("osil", by_scip))
        semis = [variable for variable in model.variables if variable.kind in (SEMICONTINUOUS, SEMIINTEGER)]
        if all(variable.lower <= 0 for variable in semis):
            pairs.append(("nl", by_scip))
    return pairs


def faults_of(seed: int, folder: Path, counts: Counter[str]) -> list[str]:
    model = random_model(seed)
    expected = optimum(model)
    faults = []
    # The interfaces often give the same file, which is then solved once.
    known = {}
    for interface in ["rust", *BUILDERS]:
        files = [(folder / f"{seed}-{interface}.{ending}", solver) for ending, solver in readings(model, interface)]
        if interface in BUILDERS:
            BUILDERS[interface](model, [path for path, _ in files])
        for path, solver in files:
            key = solver, path.read_bytes()
            if key not in known:
                known[key] = solver(path)
            counts[f"{interface}{path.suffix} {solver.__name__}"] += 1
            if not math.isclose(known[key], expected, rel_tol=0, abs_tol=TOLERANCE):
                faults.append(f"{path} {solver.__name__}: {known[key]}, not {expected}")
    return faults


def main(count: str, folder: str) -> None:
    counts: Counter[str] = Counter()
    faults = [fault for seed in range(int(count)) for fault in faults_of(seed, Path(folder), counts)]
    if faults:
        sys.exit("\n".join(faults))
    assert len(counts) == 16, f"some interface, format or solver was never tried: {counts}"


if __name__ == "__main__":
    main(*sys.argv[1:])

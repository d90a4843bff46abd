"""Times whole solves, from the file to the solution, by Ipopt's own AMPL program and by `moi`.

usage: solves.py IPOPT MOI MODEL.nl...

Each runs as a process on one thread, with its default options. A time is the best of some interleaved rounds.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROUNDS = 3
OPTIONS = ["-AMPL", "print_level=0", "max_iter=1000"]
ONE_THREAD = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# AMPL's result codes below this are those of a solved model.
FIRST_FAILURE = 200


class Run(NamedTuple):
    seconds: float
    megabytes: float
    is_solved: bool


def solve(program: str, model: Path) -> Run:
    answer = model.with_suffix(".sol")
    answer.unlink(missing_ok=True)
    start = time.perf_counter()
    process = subprocess.Popen([program, model, *OPTIONS], env=ONE_THREAD, stdout=subprocess.DEVNULL)
    _, _, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    lines = answer.read_text(errors="replace").splitlines() if answer.exists() else []
    codes = [int(line.split()[2]) for line in lines if line.startswith("objno ")]
    return Run(seconds, usage.ru_maxrss / 1024, any(code < FIRST_FAILURE for code in codes))


def main() -> None:
    ipopt, moi, *models = (os.path.abspath(path) for path in sys.argv[1:])
    subprocess.run([ipopt, "--version"], check=True)
    print(f"{'model':28} {'ipopt, s':>9} {'moi, s':>8} {'gain':>6} {'ipopt, MB':>10} {'moi, MB':>8}  solved")
    gains = []
    for model in map(Path, models):
        with tempfile.TemporaryDirectory() as folder:
            # ASL answers a binary file in binary, so both get the model as text.
            copy = Path(folder, "model.nl")
            if model.read_bytes().startswith(b"g"):
                shutil.copy(model, copy)
            else:
                subprocess.run([moi, "convert", model, copy], check=True)
            rounds = [[solve(program, copy) for program in (ipopt, moi)] for _ in range(ROUNDS)]
        theirs, ours = (min(runs) for runs in zip(*rounds, strict=True))
        gain = theirs.seconds / ours.seconds
        if theirs.is_solved and ours.is_solved:
            gains.append(gain)
        times = f"{theirs.seconds:9.3f} {ours.seconds:8.3f} {gain:6.2f}"
        memory = f"{theirs.megabytes:10.0f} {ours.megabytes:8.0f}"
        print(f"{model.stem:28} {times} {memory}  {theirs.is_solved}, {ours.is_solved}", flush=True)
    mean = statistics.geometric_mean(gains)
    print(f"Where both solve, the gain is {mean:.2f} in the geometric mean, from {min(gains):.2f} to {max(gains):.2f}.")


if __name__ == "__main__":
    main()

"""Compares every evaluation call with mpmath, on random formulas at extreme points and at kinks.

usage: check.py LIBRARY FIRST_SEED COUNT

Prints each fault with its seed, and then how much was judged. It fails on a fault, or if too little was judged.
"""

import ctypes as c
import math
import sys
from collections import Counter
from random import Random

import formulas
from oracle import Evaluation, Undecided, exact

EVALUATION_ERROR = 6
ROWS, ODD_ROW = 40, 17
# The oracle counts one rounding for a partial derivative's whole formula, and the library makes a few.
ROUNDINGS = 8
# What the manual allows underflows to add to any result.
ABSOLUTE_ERROR = 1e-270
# A result is decided if its range pins down this share of it.
DECIDED = 1e-9
UNKNOWN = (-math.inf, math.inf)
# A batch needs 8 points to give each a lane.
BATCH = 9
# The random points that are tried for each one that is used.
TRIES = 5
# More points in a row than the library runs carefully before it scales.
LINGERING = 5


def doubles(values):
    return (c.c_double * len(values))(*values)


def span(number):
    """The doubles that are right for a number."""
    radius = ROUNDINGS * number.error + ABSOLUTE_ERROR
    return float(number.value - radius), float(number.value + radius)


def is_decided(low, high):
    return high - low <= DECIDED * abs(low) + 4 * ABSOLUTE_ERROR < math.inf


def dot(numbers, factors):
    return sum((number * exact(factor) for number, factor in zip(numbers, factors)), exact(0))


class Expected:
    """The spans of all results for one row at one point."""

    def __init__(self, formula, point, weight, direction):
        self.point = point
        n = len(point)
        self.value = self.slope = [UNKNOWN]
        self.gradient = self.weighted_gradient = self.hessian_product = [UNKNOWN] * n
        self.hessian = [[UNKNOWN] * n] * n
        try:
            self.evaluation = Evaluation(formula, point)
        except Undecided:
            self.evaluation = None
            return
        jet = self.evaluation.jet
        self.value = [span(jet.value)]
        if not self.evaluation.has_derivatives:
            return
        gradient = [jet.gradient.get(i, exact(0)) for i in range(n)]
        triangle = {pair: entry * exact(weight) for pair, entry in jet.hessian.items()}
        hessian = [[triangle.get((max(i, j), min(i, j)), exact(0)) for j in range(n)] for i in range(n)]
        self.gradient = [span(entry) for entry in gradient]
        self.weighted_gradient = [span(entry * exact(weight)) for entry in gradient]
        self.slope = [span(dot(gradient, direction))]
        self.hessian = [[span(entry) for entry in line] for line in hessian]
        self.hessian_product = [span(dot(line, direction)) for line in hessian]


def may_fail(rows):
    """The manual allows an error, though no wrong result, where numbers beyond 2 to the power 2⁵³ cancel."""
    return any(row.evaluation is None or row.evaluation.far_numbers_cancel for row in rows)


class Model:
    """A formula as the objective, or as so many constraints that each have their own variables."""

    def __init__(self, library, formula, variables, constraints, weight, direction):
        self.library = library
        self.variables = variables
        self.constraints = constraints
        self.blocks = max(constraints, 1)
        self.weight = weight
        self.direction = doubles(direction * self.blocks)
        self.faults = []
        self.may_fail = False
        self.env = c.c_void_p()
        library.MoiCreate(c.byref(self.env))
        free = c.c_double(-1e30), c.c_double(1e30)
        for _ in range(variables * self.blocks):
            self.call("MoiAddVar", None, 0, *free)
        for row in range(constraints):
            self.call("MoiAddRow", None, *free, 0, None, None, formulas.text(formula, 1 + row * variables).encode())
        if not constraints:
            self.call("MoiSetRow", 0, 0, None, None, formulas.text(formula, 1).encode())
        self.jacobian = self.structure("Jac")
        self.hessian = self.structure("Hess")

    def call(self, name, *arguments):
        status = getattr(self.library, name)(self.env, *arguments)
        if status not in (0, EVALUATION_ERROR):
            sys.exit(f"{name}: {self.message()}")
        return status == 0

    def message(self):
        return self.library.MoiLastError(self.env).decode()

    def structure(self, matrix):
        count = c.c_int()
        self.call(f"MoiGet{matrix}Size", c.byref(count))
        rows, columns = (c.c_int * count.value)(), (c.c_int * count.value)()
        self.call(f"MoiGet{matrix}Structure", rows, columns)
        return [(row - 1, column - 1) for row, column in zip(rows, columns)]

    def row_variables(self, row):
        count, columns = c.c_int(), (c.c_int * self.variables)()
        self.call("MoiGetRowSize", row, c.byref(count))
        self.call("MoiGetRowStructure", row, columns)
        return [(column - 1) % self.variables for column in columns[: count.value]]

    def judge(self, name, results, spans):
        """The results are None after an evaluation error. That is right only if one may be beyond the doubles."""
        if results is None:
            if not self.may_fail and all(math.isfinite(low) and math.isfinite(high) for low, high in spans):
                self.faults.append(f"{name} fails: {self.message()}")
            return
        for at, (result, (low, high)) in enumerate(zip(results, spans, strict=True)):
            if not (low <= result <= high and math.isfinite(result)):
                self.faults.append(f"{name}[{at}] is {result}, not from {low} to {high}")
                return

    def check(self, name, arguments, spans):
        output = doubles([math.nan] * len(spans))
        results = list(output) if self.call(name, *arguments, output) else None
        self.judge(name, results, spans)
        return results

    def first_order(self, rows):
        """The spans of the values, and of the gradient or the Jacobian."""
        values = [row.value[0] for row in rows]
        if not self.constraints:
            return values, rows[0].gradient
        return values, [rows[row].gradient[column % self.variables] for row, column in self.jacobian]

    def check_point(self, random, rows, odd):
        """`rows` has what is expected of each block. The calls come in any order, as each must be right by itself."""
        n = self.variables
        x = doubles([item for row in rows for item in row.point])
        weights = c.c_double(self.weight), doubles([self.weight] * self.constraints)
        values, derivatives = self.first_order(rows)
        number = odd + 1 if self.constraints else 0
        calls = [
            ("EvalCons" if self.constraints else "EvalF", [x], values),
            ("EvalJac" if self.constraints else "EvalGrad", [x], derivatives),
            ("EvalRow", [number, x], rows[odd].value),
            ("EvalHess", [x, *weights], [rows[i // n].hessian[i % n][j % n] for i, j in self.hessian]),
            ("EvalHessVec", [x, *weights, self.direction], [item for row in rows for item in row.hessian_product]),
        ]
        if self.constraints:
            calls.append(("EvalJacVec", [x, self.direction], [row.slope[0] for row in rows]))
            calls.append(("EvalJacTransVec", [x, weights[1]], [item for row in rows for item in row.weighted_gradient]))
        random.shuffle(calls)
        # Without a value there are no derivatives, even if the pattern has no entry that could say so.
        if any(row.evaluation is None for row in rows):
            for name, arguments, spans in calls:
                self.call(name, *arguments, doubles([0] * len(spans)))
            return
        self.may_fail = may_fail(rows)
        results = {call[0]: self.check(*call) for call in calls}

        variables = self.row_variables(number)
        spans = [rows[odd].gradient[variable] for variable in variables]
        value, gradient = doubles([0]), doubles([0] * len(variables))
        is_finite = self.call("EvalRowGrad", number, x, value, gradient)
        self.judge("EvalRowGrad", [*value, *gradient] if is_finite else None, rows[odd].value + spans)

        all_values = results["EvalCons" if self.constraints else "EvalF"]
        computed = (results["EvalRow"] or []) + (all_values or [])[odd : odd + 1]
        self.check_enclosures(number, x, computed, rows[odd].value + spans)

    def linger(self, cases, others):
        """Visits several points in a row for each case. If they are out of range, the library scales its exponentials."""
        weights = c.c_double(self.weight), doubles([self.weight] * self.constraints)
        for case in cases:
            for odd in range(LINGERING):
                x = doubles([item for row in range(self.blocks) for item in (case if row == odd else others).point])
                self.call("EvalHess", x, *weights, doubles([0] * len(self.hessian)))

    def check_enclosures(self, number, x, computed, spans):
        """Over the point alone, where they are tightest. They hold the exact results and the computed values."""
        lower, upper = doubles([0]), doubles([0])
        self.call("EvalRowInterval", number, x, x, lower, upper)
        lowers, uppers = doubles([0] * (len(spans) - 1)), doubles([0] * (len(spans) - 1))
        self.call("EvalRowGradInterval", number, x, x, lowers, uppers)
        enclosures = [(*lower, *upper), *zip(lowers, uppers)]
        pairs = [*zip(enclosures, spans), *((enclosures[0], (value, value)) for value in computed)]
        for at, ((least, most), (low, high)) in enumerate(pairs):
            if (low, high) != UNKNOWN and not (least <= high and low <= most):
                self.faults.append(f"enclosure {at} is from {least} to {most}, which misses {low} to {high}")

    def check_batch(self, points):
        points = (points * BATCH)[:BATCH]
        x = doubles([item for rows in points for row in rows for item in row.point])
        spans = [self.first_order(rows) for rows in points]
        sizes = [len(part) for part in spans[0]]
        outputs = [doubles([0] * (size * BATCH)) for size in sizes]
        self.call("EvalBatch", BATCH, x, *([None, None, *outputs] if self.constraints else [*outputs, None, None]))
        for at, (values, derivatives) in enumerate(spans):
            self.may_fail = may_fail(points[at])
            results = [item for output, size in zip(outputs, sizes) for item in output[at * size : (at + 1) * size]]
            self.judge(f"EvalBatch, point {at},", None if math.isnan(results[0]) else results, values + derivatives)


def is_defined(expected):
    return expected.evaluation is not None


def is_hard(expected):
    return is_defined(expected) and (expected.evaluation.leaves_the_range or expected.evaluation.has_false_kink)


def is_all_decided(expected):
    """Whether all results are pinned down, and some derivative does not just vanish."""
    derivatives = expected.gradient + [item for line in expected.hessian for item in line]
    is_ordinary = any(abs(low) > 1e-250 for low, _ in derivatives)
    return is_ordinary and all(is_decided(*item) for item in expected.value + derivatives)


def is_hard_and_decided(expected):
    return is_hard(expected) and is_all_decided(expected)


def count(tally, expected):
    tally["points"] += 1
    if is_all_decided(expected):
        tally["decided"] += 1
        tally["decided out of range"] += expected.evaluation.leaves_the_range
        tally["decided at a kink"] += expected.evaluation.has_false_kink


def faults_of(library, seed, tally):
    random = Random(seed)
    has_kinks = seed % 3 == 0
    is_layered = seed % 8 == 0
    n = 4 if is_layered else random.choice([2, 3])
    if is_layered:
        formula = formulas.layered(random, n, has_kinks)
    else:
        formula = formulas.formula(random, n, random.choice([1, 2, 2, 3]), has_kinks)
    weight = random.choice([1.0, -2.5, formulas.extreme_number(random)])
    direction = random.choice([formulas.ordinary_point, formulas.ordinary_point, formulas.extreme_point])(random, n)

    def expect(make_point, is_wanted):
        """The first of a few points that is wanted, or else the last that has a value."""
        found = None
        for _ in range(TRIES):
            expected = Expected(formula, make_point(random, n), weight, direction)
            if is_wanted(expected):
                return expected
            if found is None or is_defined(expected):
                found = expected
        return found

    ordinary = expect(formulas.ordinary_point, is_defined)
    special = formulas.tied_point if has_kinks else formulas.extreme_point
    cases = [
        expect(special, is_hard),
        expect(formulas.extreme_point, is_hard_and_decided),
        expect(formulas.extreme_point, is_hard),
        expect(special, is_hard_and_decided),
    ]
    for case in cases:
        count(tally, case)
    turns = [cases[0], cases[1], ordinary, cases[2], ordinary, ordinary, cases[3]]

    # Each run has a number of constraints, and may first linger out of range.
    runs = [(0, False), (1, False), (ROWS, False)]
    text = formulas.text(formula, 1)
    if "exp" in text and ("log" in text or "/" in text):
        runs.append((ROWS, True))
    for constraints, lingers in runs:
        model = Model(library, formula, n, constraints, weight, direction)
        odd = ODD_ROW if constraints == ROWS else 0
        others = ordinary if ordinary.evaluation else cases[0]
        points = [[case if row == odd else others for row in range(model.blocks)] for case in turns]
        if lingers:
            model.linger(cases, others)
        for rows in points:
            model.check_point(random, rows, odd)
            yield from (f"{constraints} constraints, at {rows[odd].point}: {fault}" for fault in model.faults)
            model.faults.clear()
        model.check_batch(points)
        yield from (f"{constraints} constraints: {fault}" for fault in model.faults)
        library.MoiFree(model.env)
    tally["formula"] = f"{text}, weight {weight}, direction {direction}"


def main(path, first, seeds):
    library = c.CDLL(path)
    library.MoiLastError.restype = c.c_char_p
    tally = Counter()
    for seed in range(int(first), int(first) + int(seeds)):
        faults = list(faults_of(library, seed, tally))
        description = tally.pop("formula")
        if faults:
            tally["formulas with faults"] += 1
            print(f"seed {seed}: {description}", *faults[:2], sep="\n    ", file=sys.stderr)
    print(", ".join(f"{name}: {number}" for name, number in tally.items()))
    least_shares = {"decided": 0.25, "decided out of range": 0.1, "decided at a kink": 0.05}
    for name, share in least_shares.items():
        if tally[name] < share * tally["points"]:
            sys.exit(f"too few points are {name}")
    return tally["formulas with faults"] > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

"""Writes the benchmark's models as .nl files.

usage: models.py FOLDER [SCALE]

SCALE multiplies the size of each model.
"""

import math
import random
import sys
from pathlib import Path

import pyomo.environ as pe


def chained_rosenbrock(scale: float) -> pe.ConcreteModel:
    """Luksan and Vlcek's problem 5.1: one shape in the objective, one in the constraints, neighbouring variables."""
    n = int(20_000 * scale)
    m = pe.ConcreteModel()
    x = m.x = pe.Var(range(n), initialize=lambda _, i: 1.0 if i % 2 else -1.2)
    m.f = pe.Objective(expr=sum(100 * (x[i] ** 2 - x[i + 1]) ** 2 + (x[i] - 1) ** 2 for i in range(n - 1)))
    m.c = pe.ConstraintList()
    for a, b, c in ((x[i], x[i + 1], x[i + 2]) for i in range(n - 2)):
        m.c.add(3 * b**3 + 2 * c + 4 * b - a * pe.exp(a - b) + pe.sin(b - c) * pe.sin(b + c) == 8)
    return m


def rocket(scale: float) -> pe.ConcreteModel:
    """Goddard's rocket, from COPS: one variable in every row, and a shared subexpression."""
    n = int(5_000 * scale)
    m = pe.ConcreteModel()
    nodes = range(n + 1)
    h = m.h = pe.Var(nodes, bounds=(1, None), initialize=1.0)
    v = m.v = pe.Var(nodes, bounds=(0, None), initialize=lambda _, i: i / n * (1 - i / n))
    w = m.w = pe.Var(nodes, bounds=(0.6, 1), initialize=lambda _, i: 1 - 0.4 * i / n)
    u = m.u = pe.Var(nodes, bounds=(0, 3.5), initialize=1.75)
    dt = m.dt = pe.Var(bounds=(0, None), initialize=1 / n)
    a = m.a = pe.Expression(
        nodes, rule=lambda _, i: (u[i] - 310 * v[i] ** 2 * pe.exp(-500 * (h[i] - 1))) / w[i] - (1 / h[i]) ** 2
    )
    m.f = pe.Objective(expr=h[n], sense=pe.maximize)
    m.c = pe.ConstraintList()
    for i in range(1, n + 1):
        m.c.add(h[i] == h[i - 1] + 0.5 * dt * (v[i] + v[i - 1]))
        m.c.add(v[i] == v[i - 1] + 0.5 * dt * (a[i] + a[i - 1]))
        m.c.add(w[i] == w[i - 1] - dt * (u[i] + u[i - 1]))
    for variable, value in ((h[0], 1), (v[0], 0), (w[0], 1), (w[n], 0.6)):
        m.c.add(variable == value)
    return m


def electrons(scale: float) -> pe.ConcreteModel:
    """Electrons on a sphere, from COPS: an objective of many terms, and a dense Hessian."""
    n = int(200 * math.sqrt(scale))
    rng = random.Random(1)
    m = pe.ConcreteModel()
    p = m.p = pe.Var(range(n), range(3), initialize=lambda *_: rng.uniform(-1, 1))
    squares = (sum((p[i, k] - p[j, k]) ** 2 for k in range(3)) for i in range(n) for j in range(i))
    m.f = pe.Objective(expr=sum(1 / pe.sqrt(square) for square in squares))
    m.c = pe.Constraint(range(n), rule=lambda _, i: sum(p[i, k] ** 2 for k in range(3)) == 1)
    return m


def logistic(scale: float) -> pe.ConcreteModel:
    """Logistic regression: a function of a long linear form, repeated over the same variables."""
    samples, n = int(2_000 * scale), 40
    rng = random.Random(2)
    m = pe.ConcreteModel()
    w = m.w = pe.Var(range(n), initialize=0.01)
    forms = (sum(round(rng.gauss(0, 1), 4) * w[j] for j in range(n)) for _ in range(samples))
    m.f = pe.Objective(expr=sum(w[j] ** 2 for j in range(n)) + sum(pe.log(1 + pe.exp(form)) for form in forms))
    return m


def network(scale: float) -> pe.ConcreteModel:
    """The best input of a trained network: dense layers of tanh, with a variable and a row for each neuron."""
    width, depth = int(64 * math.sqrt(scale)), 4
    rng = random.Random(3)
    m = pe.ConcreteModel()
    z = m.z = pe.Var(range(depth + 1), range(width), bounds=(-1, 1), initialize=0.1)
    m.c = pe.ConstraintList()
    for layer in range(depth):
        for i in range(width):
            form = sum(rng.gauss(0, width**-0.5) * z[layer, j] for j in range(width))
            m.c.add(z[layer + 1, i] == pe.tanh(form + rng.gauss(0, 0.1)))
    m.f = pe.Objective(expr=sum((z[depth, i] - rng.uniform(-0.5, 0.5)) ** 2 + z[0, i] ** 2 / 10 for i in range(width)))
    return m


def collocation(scale: float) -> pe.ConcreteModel:
    """A batch reactor A -> B -> C by Radau collocation: short rows of a few shapes, each with a long linear part."""
    elements = int(2_000 * scale)
    root = math.sqrt(6)
    nodes = (0, (4 - root) / 10, (4 + root) / 10, 1)

    def slope(j: int, k: int) -> float:
        """The derivative of node j's Lagrange polynomial at node k."""
        others = [t for t in nodes if t != nodes[j]]
        products = (math.prod(nodes[k] - t for t in others if t != left_out) for left_out in others)
        return sum(products) / math.prod(nodes[j] - t for t in others)

    m = pe.ConcreteModel()
    # An element's last node is the next one's first.
    points = range(3 * elements + 1)
    a = m.a = pe.Var(points, bounds=(0, 1), initialize=lambda _, i: 1 - 0.7 * i / len(points))
    b = m.b = pe.Var(points, bounds=(0, 1), initialize=lambda _, i: 0.6 * i / len(points))
    temperature = m.temperature = pe.Var(range(elements), bounds=(298, 398), initialize=340)
    m.f = pe.Objective(expr=b[points[-1]], sense=pe.maximize)
    m.c = pe.ConstraintList()
    for e in range(elements):
        for k in (1, 2, 3):
            first = 4e3 * pe.exp(-2500 / temperature[e]) * a[3 * e + k] ** 2
            second = 6.2e5 * pe.exp(-5000 / temperature[e]) * b[3 * e + k]
            for state, rate in ((a, -first), (b, first - second)):
                m.c.add(sum(slope(j, k) * state[3 * e + j] for j in range(4)) == rate / elements)
    m.c.add(a[0] == 1)
    m.c.add(b[0] == 0)
    return m


def power_flow(scale: float) -> pe.ConcreteModel:
    """The least loss in a random grid, in polar form: irregular indices, and other constants in every row."""
    buses = int(1_400 * scale)
    rng = random.Random(4)
    # The first lines join all buses, and the others are short cuts. Both stay within a region, as real ones do.
    ends = [*range(1, buses), *(rng.randrange(1, buses) for _ in range(buses * 3 // 7))]
    lines = [(rng.randrange(max(0, end - 30), end), end) for end in ends]
    m = pe.ConcreteModel()
    angle = m.angle = pe.Var(range(buses), initialize=0.0)
    voltage = m.voltage = pe.Var(range(buses), bounds=(0.9, 1.1), initialize=1.0)
    flow = m.flow = pe.Var(range(len(lines)), (0, 1), "pq", initialize=0.0)
    supply = m.supply = pe.Var(range(0, buses, 5), "pq", bounds=(-3, 3), initialize=0.0)
    m.f = pe.Objective(expr=sum(supply[bus, "p"] + supply[bus, "q"] ** 2 / 100 for bus in range(0, buses, 5)))
    m.c = pe.ConstraintList()
    outflows: dict[tuple[int, str], list[pe.Var]] = {(bus, kind): [] for bus in range(buses) for kind in "pq"}
    for line, pair in enumerate(lines):
        g, b = rng.uniform(2, 6), -rng.uniform(20, 40)
        for end, (near, far) in enumerate((pair, pair[::-1])):
            product, between = voltage[near] * voltage[far], angle[near] - angle[far]
            along, across = product * pe.cos(between), product * pe.sin(between)
            m.c.add(flow[line, end, "p"] == g * voltage[near] ** 2 - g * along - b * across)
            m.c.add(flow[line, end, "q"] == -b * voltage[near] ** 2 + b * along - g * across)
            m.c.add(flow[line, end, "p"] ** 2 + flow[line, end, "q"] ** 2 <= 9)
            for kind in "pq":
                outflows[near, kind].append(flow[line, end, kind])
    for (bus, kind), flows in outflows.items():
        demand = rng.uniform(0, 0.3 if kind == "p" else 0.1)
        m.c.add(sum(flows) + demand == (supply[bus, kind] if bus % 5 == 0 else 0))
    m.c.add(angle[0] == 0)
    return m


def main(folder: str, scale: str = "1") -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    for build in (chained_rosenbrock, rocket, electrons, logistic, network, collocation, power_flow):
        build(float(scale)).write(f"{folder}/{build.__name__}.nl")


if __name__ == "__main__":
    main(*sys.argv[1:])

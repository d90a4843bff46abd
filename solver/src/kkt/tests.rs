//! Matrices whose inertia is known from their making, and right sides made from a known solution.

use std::ffi::c_int;

use fastrand::Rng;

use super::{Entries, Fault, Inertia, System};

const PIVOT_TOLERANCE: f64 = 1e-8;

/// Keeps the array of values between the calls, as Ipopt does.
struct Caller {
    system: System,
    values: Vec<f64>,
}

impl Caller {
    fn factorise(&mut self, values: &[f64], pivot_tolerance: f64) -> Result<Inertia, Fault> {
        self.values = values.to_vec();
        self.values
            .resize(values.len() + self.system.room_for_values(), 0.0);
        self.system.factorise(&mut self.values, pivot_tolerance)
    }

    fn solve(&mut self, right_side: &mut [f64]) -> Result<(), Fault> {
        self.system.solve(&mut self.values, right_side)
    }
}

#[derive(Default)]
struct Kkt {
    variables: usize,
    constraints: usize,
    rows: Vec<c_int>,
    columns: Vec<c_int>,
    values: Vec<f64>,
}

impl Kkt {
    fn add(&mut self, row: usize, column: usize, value: f64) {
        self.rows.push(row as c_int + 1);
        self.columns.push(column as c_int + 1);
        self.values.push(value);
    }

    /// Each constraint has a basic variable of its own, which makes it independent, and `width` of the free variables.
    /// The Hessian is diagonal, and is 0 for the basic ones. So only the `concave` free variables add negative
    /// eigenvalues to those of the constraints. All rows are then scaled by up to `spread` powers of ten.
    fn random(rng: &mut Rng, [free, constraints, width, concave]: [usize; 4], spread: f64) -> Self {
        let variables = free + constraints;
        let mut kkt = Self {
            variables,
            constraints,
            ..Self::default()
        };
        for index in 0..free {
            let curvature = if index < concave { -1.0 } else { 1.0 } * (0.5 + rng.f64());
            // Ipopt gives the diagonal in parts.
            kkt.add(index, index, curvature / 4.0);
            kkt.add(index, index, curvature * 0.75);
        }
        for row in 0..constraints {
            kkt.add(variables + row, free + row, 1.0 + rng.f64());
            if row > 0 {
                kkt.add(free + row - 1, variables + row, rng.f64() - 0.5);
            }
            for _ in 0..width {
                kkt.add(variables + row, rng.usize(..free), rng.f64() - 0.5);
            }
        }
        let scales: Vec<_> = (0..kkt.size())
            .map(|_| 10f64.powf(spread * (rng.f64() - 0.5)))
            .collect();
        for (at, value) in kkt.values.iter_mut().enumerate() {
            *value *= scales[kkt.rows[at] as usize - 1] * scales[kkt.columns[at] as usize - 1];
        }
        kkt
    }

    fn size(&self) -> usize {
        self.variables + self.constraints
    }

    fn entries(&self) -> Entries<'_> {
        Entries {
            size: self.size(),
            rows: &self.rows,
            columns: &self.columns,
        }
    }

    fn system(&self) -> Caller {
        Caller {
            system: System::new(&self.entries(), self.constraints).unwrap(),
            values: Vec::new(),
        }
    }

    fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        for ((row, column), value) in self.entries().places().zip(&self.values) {
            product[row as usize] += value * x[column as usize];
            if row != column {
                product[column as usize] += value * x[row as usize];
            }
        }
        product
    }

    /// The largest error of the first `compared` items, when the solution is 1, 2, 3, 1, 2, 3 and so on.
    fn error_of(&self, system: &mut Caller, compared: usize) -> f64 {
        let exact: Vec<_> = (0..self.size())
            .map(|index| (index % 3 + 1) as f64)
            .collect();
        let mut found = self.times(&exact);
        system.solve(&mut found).unwrap();
        assert!(found.iter().all(|item| item.is_finite()));
        let errors = found
            .iter()
            .zip(&exact)
            .map(|(found, exact)| (found - exact).abs());
        errors.take(compared).fold(0.0, f64::max)
    }
}

/// Small enough for pivoting, sparse, dense enough for blocks, and without constraints.
const SHAPES: [[usize; 3]; 4] = [[6, 5, 2], [150, 200, 2], [120, 80, 60], [50, 0, 0]];

#[test]
fn solutions_and_inertias_are_right_for_every_shape_and_scaling() {
    let mut rng = Rng::with_seed(23);
    for [free, constraints, width] in SHAPES {
        for (concave, spread) in [(0, 0.0), (0, 4.0), (1, 0.0), (3, 4.0)] {
            let kkt = Kkt::random(&mut rng, [free, constraints, width, concave], spread);
            let mut system = kkt.system();
            let inertia = system.factorise(&kkt.values, PIVOT_TOLERANCE).unwrap();
            assert_eq!(
                inertia,
                Inertia::Negative(constraints + concave),
                "{free} {spread}"
            );
            if concave == 0 {
                assert!(
                    kkt.error_of(&mut system, kkt.size()) < 1e-6,
                    "{free} {spread}"
                );
            }
        }
    }
}

/// The inertia of a random matrix with a further block of two variables, once the shift has grown to its limit.
/// Returns the number of negative eigenvalues beyond those of the constraints.
fn excess_with_largest_shift(curvatures: [f64; 2], gradients: &[[f64; 2]]) -> usize {
    let mut kkt = Kkt::random(&mut Rng::with_seed(17), [40, 30, 3, 0], 0.0);
    for index in kkt.rows.iter_mut().chain(&mut kkt.columns) {
        *index += 2;
    }
    kkt.variables += 2;
    for (variable, curvature) in curvatures.into_iter().enumerate() {
        kkt.add(variable, variable, curvature);
    }
    for gradient in gradients {
        kkt.add(kkt.size(), 0, gradient[0]);
        kkt.add(kkt.size(), 1, gradient[1]);
        kkt.constraints += 1;
    }
    let mut system = kkt.system();
    system.system.work(&mut [0.0; 1000]).unwrap().state.shift = 1e-6;
    let Ok(Inertia::Negative(count)) = system.factorise(&kkt.values, PIVOT_TOLERANCE) else {
        panic!("the matrix is regular");
    };
    count - kkt.constraints
}

#[test]
fn a_large_shift_does_not_hide_slight_negative_curvature() {
    // The constraint leaves the direction (1, 1), whose curvature is the sum of the two.
    assert_eq!(excess_with_largest_shift([-1e-8, 0.0], &[[1.0, -1.0]]), 1);
    assert_eq!(excess_with_largest_shift([1e-8, 0.0], &[[1.0, -1.0]]), 0);
}

#[test]
fn a_large_shift_does_not_feign_negative_curvature_beside_nearly_parallel_constraints() {
    // The two constraints leave no direction.
    let gradients = [[1.0, 0.0], [1.0, 1e-4]];
    assert_eq!(excess_with_largest_shift([1.0, -1.0], &gradients), 0);
}

#[test]
fn a_repeated_constraint_leaves_the_variables_right() {
    let mut kkt = Kkt::random(&mut Rng::with_seed(5), [40, 30, 3, 0], 0.0);
    for row in [kkt.size(), kkt.size() + 1] {
        kkt.add(row, 0, 1.0);
        kkt.add(row, 1, -2.0);
    }
    kkt.constraints += 2;
    let mut system = kkt.system();
    assert_eq!(
        system.factorise(&kkt.values, PIVOT_TOLERANCE).unwrap(),
        Inertia::Negative(32)
    );
    assert!(kkt.error_of(&mut system, kkt.variables) < 1e-8);
}

#[test]
fn a_system_without_a_solution_gets_0_and_is_then_called_singular() {
    let mut kkt = Kkt::random(&mut Rng::with_seed(7), [40, 30, 3, 0], 0.0);
    // No entry has the last constraint.
    kkt.constraints += 1;
    let mut system = kkt.system();
    system.factorise(&kkt.values, PIVOT_TOLERANCE).unwrap();
    let mut right_side = vec![1.0; kkt.size()];
    system.solve(&mut right_side).unwrap();
    assert_eq!(right_side, vec![0.0; kkt.size()]);
    assert_eq!(
        system.factorise(&kkt.values, PIVOT_TOLERANCE).unwrap(),
        Inertia::Singular
    );
}

#[test]
fn a_raised_pivot_tolerance_gives_the_same_solution_by_pivoting() {
    let kkt = Kkt::random(&mut Rng::with_seed(11), [150, 200, 2, 0], 2.0);
    let mut system = kkt.system();
    for tolerance in [PIVOT_TOLERANCE, 1e-6, 1e-4] {
        assert_eq!(
            system.factorise(&kkt.values, tolerance).unwrap(),
            Inertia::Negative(200)
        );
        assert!(kkt.error_of(&mut system, kkt.size()) < 1e-8);
    }
}

#[test]
fn an_ordering_serves_only_its_own_pattern() {
    let mut kkt = Kkt::random(&mut Rng::with_seed(13), [20, 20, 2, 0], 0.0);
    let Caller { system, .. } = kkt.system();
    assert!(system.has_pattern(&kkt.entries(), 20));
    assert!(!system.has_pattern(&kkt.entries(), 19));
    kkt.columns[0] += 1;
    assert!(!system.has_pattern(&kkt.entries(), 20));
}

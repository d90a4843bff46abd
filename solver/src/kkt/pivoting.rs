//! LDLᵀ with pivots that the values decide, and that may be 2 by 2. feral does the work.

use faer::Side;
use feral::scaling::ScalingStrategy;
use feral::symbolic::{OrderingMethod, SupernodeParams};
use feral::{CscMatrix, EarlyAssembly, FactorStatus, NumericParams, Solver};

use super::matrix::Triangle;
use super::{Fault, Inertia, check_room, filled};

/// What feral may allocate for each row, and for each entry of the matrix or of the factor in a fixed order.
const BYTES_FOR_ROW: usize = 1000;
const BYTES_FOR_ENTRY: usize = 48;

/// Ipopt starts with this pivot tolerance. Under a higher one, whole chains of pivots can be too small and get put off,
/// which makes the factor dense. A scaling by the heaviest matching of rows to columns prevents that, at some cost in time.
const FIRST_TOLERANCE: f64 = 1e-8;

/// Up to this size, even a dense factor takes only a few megabytes.
const HARMLESS_IF_DENSE: usize = 1000;

pub struct Pivoting {
    solver: Solver,
    matrix: CscMatrix,
    /// The place in `matrix` of each of the triangle's entries.
    slots: Vec<u32>,
    pub tolerance: f64,
    solution: Vec<f64>,
}

impl Pivoting {
    /// A pivot must be at least `tolerance` times the largest entry of its column.
    pub fn new(triangle: &Triangle, factor_len: usize, tolerance: f64) -> Result<Self, Fault> {
        let size = triangle.size();
        check_room(BYTES_FOR_ROW * size + BYTES_FOR_ENTRY * (triangle.rows.len() + factor_len))?;

        let (lower, slots) = Triangle::new(size, Side::Lower, triangle.places())?;
        let widened = |indices: &[u32]| indices.iter().map(|&index| index as usize).collect();
        let matrix = CscMatrix {
            n: size,
            col_ptr: widened(&lower.starts),
            row_idx: widened(&lower.rows),
            values: filled(0.0, lower.rows.len())?,
        };
        let mut numeric = NumericParams::default();
        numeric.bk.pivot_threshold = tolerance;
        if tolerance > FIRST_TOLERANCE && size > HARMLESS_IF_DENSE {
            numeric.scaling = ScalingStrategy::Mc64Symmetric;
        }
        // By default, feral accepts a small pivot that it has long put off, which bounds the factor's size. It would also
        // enlarge that pivot, which can change the inertia.
        numeric.cascade_break_eps = None;
        let solver = Solver::with_params(numeric, SupernodeParams::default())
            .with_parallel(false)
            // Many rows with the same neighbours would each keep an update of those, until the last is eliminated.
            .with_early_assembly(EarlyAssembly::WideParents)
            .with_ordering(OrderingMethod::Amd);
        Ok(Self {
            solver,
            matrix,
            slots,
            tolerance,
            solution: filled(0.0, size)?,
        })
    }

    /// feral drops all that it has learnt when it meets a new pattern.
    pub fn forget_matrices(&mut self) {
        self.solver.invalidate_symbolic_cache();
    }

    pub fn factorise(&mut self, values: &[f64]) -> Result<Inertia, Fault> {
        for (&slot, &value) in self.slots.iter().zip(values) {
            self.matrix.values[slot as usize] = value;
        }
        match self.solver.factor(&self.matrix, None) {
            FactorStatus::Success => {}
            FactorStatus::Singular => return Ok(Inertia::Singular),
            _ => return Err(Fault::Other),
        }
        let inertia = self.solver.inertia().ok_or(Fault::Other)?;
        Ok(if inertia.zero > 0 {
            Inertia::Singular
        } else {
            Inertia::Negative(inertia.negative)
        })
    }

    pub fn solve(&mut self, right_side: &mut [f64]) {
        match self.solver.solve_into(right_side, &mut self.solution) {
            Ok(()) => right_side.copy_from_slice(&self.solution),
            Err(_) => right_side.fill(f64::NAN),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VARIABLES: u32 = 6000;

    /// Factorises a positive definite tridiagonal Hessian with one constraint, on the sum of all variables. Each pivot is
    /// far below the tolerance, beside the constraint's entry. Returns the factor's entries for each variable.
    fn fill_of_faint_chain(tolerance: f64) -> usize {
        let neighbours = (1..VARIABLES).map(|row| (row, row - 1));
        let constraint = (0..VARIABLES).map(|column| (VARIABLES, column));
        let size = VARIABLES as usize + 1;
        let (triangle, _) = Triangle::new(size, Side::Lower, neighbours.chain(constraint)).unwrap();
        let faint = tolerance / 1000.0;
        let value_at = |place| match place {
            (VARIABLES, VARIABLES) => 0.0,
            (VARIABLES, _) => 1.0,
            (row, column) if row == column => 4.0 * faint,
            _ => -faint,
        };
        let values: Vec<_> = triangle.places().map(value_at).collect();

        let mut pivoting = Pivoting::new(&triangle, 0, tolerance).unwrap();
        assert_eq!(pivoting.factorise(&values).unwrap(), Inertia::Negative(1));
        let blocks = &pivoting.solver.factors().unwrap().node_factors;
        let entries: usize = blocks.iter().map(|block| block.nrow * block.nelim).sum();
        entries / VARIABLES as usize
    }

    #[test]
    fn a_chain_of_small_pivots_does_not_make_the_factor_dense() {
        assert!(fill_of_faint_chain(FIRST_TOLERANCE) < VARIABLES as usize / 10);
    }

    #[test]
    fn a_raised_tolerance_keeps_the_factor_of_such_a_chain_sparse() {
        // feral joins up to 32 columns into a dense block.
        assert!(fill_of_faint_chain(1e-4) < 40);
    }
}

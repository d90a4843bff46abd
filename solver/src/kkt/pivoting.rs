//! LDLᵀ with pivots that the values decide, and that may be 2 by 2. feral does the work.

use faer::Side;
use feral::symbolic::{OrderingMethod, SupernodeParams};
use feral::{CscMatrix, EarlyAssembly, FactorStatus, NumericParams, Solver};

use super::matrix::Triangle;
use super::{Fault, Inertia, filled};

/// What feral may allocate for each row, and for each entry of the matrix or of the factor in a fixed order.
const BYTES_FOR_ROW: usize = 1000;
const BYTES_FOR_ENTRY: usize = 48;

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
        // feral ends the process if it cannot allocate, so the room is tried first.
        let mut room = Vec::<u8>::new();
        let bytes = BYTES_FOR_ROW * size + BYTES_FOR_ENTRY * (triangle.rows.len() + factor_len);
        room.try_reserve_exact(bytes).map_err(|_| Fault::Memory)?;
        drop(std::hint::black_box(room));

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
        // feral would otherwise change the pivots that it has long put off, and with them the inertia.
        numeric.cascade_break_ratio = None;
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

//! LDLᵀ with its pivots on the diagonal, in an order that the pattern alone decides. faer does the work.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial::{
    self, SimplicialLdltRef, SymbolicSimplicialCholesky,
};
use faer::sparse::linalg::cholesky::supernodal::{
    self, SupernodalLdltRef, SymbolicSupernodalCholesky,
};
use faer::{Conj, MatMut, Par, Side};

use super::matrix::{Entries, Triangle};
use super::{Fault, check_room, filled};

/// From so many operations for each entry of the factor, dense blocks pay.
const WORK_FOR_BLOCKS: f64 = 20.0;

/// A block adds its update to the later ones an entry at a time, and each costs this many operations. So narrow blocks
/// do not pay.
const WORK_TO_SCATTER: f64 = 2.0;

/// faer allocates a buffer for the products of blocks. On x86 it takes half of this.
const BYTES_FOR_PRODUCTS: usize = 8 << 20;

/// The pattern of the factor.
enum Symbolic {
    Columns(SymbolicSimplicialCholesky<u32>),
    Blocks(SymbolicSupernodalCholesky<u32>),
}

pub struct FixedOrder {
    symbolic: Symbolic,
    /// Between two factorisations, it also serves to sum the matrix's values.
    factor: Vec<f64>,
    scratch: MemBuffer,
}

/// The matrix in the order of elimination, with the slot of each entry.
pub struct Ordered {
    /// The place of each of Ipopt's rows.
    pub places: Vec<u32>,
    pub triangle: Triangle,
    pub slots: Vec<u32>,
    /// By place. The slack's pivot gives such a row a diagonal, so it needs no shift.
    pub has_slack: Vec<bool>,
}

fn scratch(need: StackReq) -> Result<MemBuffer, Fault> {
    MemBuffer::try_new(need).map_err(|_| Fault::Memory)
}

/// The place of each row in the approximate minimum degree order.
pub fn minimum_degree(entries: &Entries) -> Result<Vec<u32>, Fault> {
    let (triangle, _) = Triangle::new(entries.size, Side::Upper, entries.places())?;
    let mut order = filled(0, entries.size)?;
    let mut places = filled(0, entries.size)?;
    let mut memory = scratch(amd::order_scratch::<u32>(entries.size, triangle.rows.len()))?;
    let stack = MemStack::new(&mut memory);
    amd::order(
        &mut order,
        &mut places,
        triangle.pattern(),
        Default::default(),
        stack,
    )?;
    Ok(places)
}

impl FixedOrder {
    /// From the row and column of each entry, in the order of elimination. Also returns the triangle that `factorise`
    /// takes, and each entry's slot in it.
    pub fn new(
        size: usize,
        entries: impl Iterator<Item = (u32, u32)> + Clone,
    ) -> Result<(Self, Triangle, Vec<u32>), Fault> {
        let (mut triangle, mut slots) = Triangle::new(size, Side::Upper, entries.clone())?;

        let mut memory = scratch(StackReq::any_of(&[
            simplicial::prefactorize_symbolic_cholesky_scratch::<u32>(size, triangle.rows.len()),
            simplicial::factorize_simplicial_symbolic_cholesky_scratch::<u32>(size),
            supernodal::factorize_supernodal_symbolic_cholesky_scratch::<u32>(size),
        ]))?;
        let stack = MemStack::new(&mut memory);
        let mut parents = filled(0, size)?;
        let mut counts = filled(0, size)?;
        let upper = triangle.pattern();
        let tree =
            simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, upper, stack);
        let len: f64 = counts.iter().map(|&count| f64::from(count)).sum();
        let work: f64 = counts
            .iter()
            .map(|&count| f64::from(count).powi(2) / 2.0)
            .sum();

        let mut blocks = None;
        if work >= WORK_FOR_BLOCKS * len {
            let relax = Default::default();
            let found = supernodal::factorize_supernodal_symbolic_cholesky(
                upper, tree, &counts, stack, relax,
            )?;
            let below = (0..found.n_supernodes())
                .map(|block| found.supernode(block).pattern().len() as f64);
            let scattered: f64 = below.map(|rows| rows * rows / 2.0).sum();
            blocks = Some(found).filter(|_| WORK_TO_SCATTER * scattered < work);
        }

        let (symbolic, need) = if let Some(blocks) = blocks {
            let to_factorise = supernodal::factorize_supernodal_numeric_ldlt_scratch::<u32, f64>(
                &blocks,
                Par::Seq,
                Default::default(),
            );
            let need = to_factorise.or(blocks.solve_in_place_scratch::<f64>(1, Par::Seq));
            drop((triangle, slots));
            (triangle, slots) = Triangle::new(size, Side::Lower, entries)?;
            (Symbolic::Blocks(blocks), need)
        } else {
            let columns =
                simplicial::factorize_simplicial_symbolic_cholesky(upper, tree, &counts, stack)?;
            let need = simplicial::factorize_simplicial_numeric_ldlt_scratch::<u32, f64>(size);
            (Symbolic::Columns(columns), need)
        };
        let fixed_order = Self {
            symbolic,
            factor: Vec::new(),
            scratch: scratch(need)?,
        };
        Ok((fixed_order, triangle, slots))
    }

    pub fn factor_len(&self) -> usize {
        match &self.symbolic {
            Symbolic::Columns(columns) => columns.len_val(),
            Symbolic::Blocks(blocks) => blocks.len_val(),
        }
    }

    pub fn forget_values(&mut self) {
        self.factor = Vec::new();
    }

    /// The start of the factor's memory, which grows to this length. What it has held is lost.
    pub fn room(&mut self, len: usize) -> Result<&mut [f64], Fault> {
        if self.factor.len() < len {
            self.forget_values();
            self.factor = filled(0.0, len)?;
        }
        Ok(&mut self.factor[..len])
    }

    /// Returns the number of negative pivots, or `None` if a pivot is 0 or not finite.
    pub fn factorise(
        &mut self,
        triangle: &Triangle,
        values: &[f64],
    ) -> Result<Option<usize>, Fault> {
        self.room(self.factor_len())?;
        let (factor, matrix) = (&mut self.factor[..], triangle.with(values));
        let stack = MemStack::new(&mut self.scratch);
        let as_it_is = Default::default();
        Ok(match &self.symbolic {
            Symbolic::Columns(columns) => {
                let done = simplicial::factorize_simplicial_numeric_ldlt(
                    factor, matrix, as_it_is, columns, stack,
                );
                let starts = &columns.col_ptr()[..triangle.size()];
                let pivots = starts.iter().map(|&start| factor[start as usize]);
                done.ok().and_then(|_| count_negative(pivots))
            }
            Symbolic::Blocks(blocks) => {
                check_room(BYTES_FOR_PRODUCTS)?;
                let done = supernodal::factorize_supernodal_numeric_ldlt(
                    factor,
                    matrix,
                    as_it_is,
                    blocks,
                    Par::Seq,
                    stack,
                    Default::default(),
                );
                let factor = SupernodalLdltRef::new(blocks, factor);
                let each_block =
                    (0..blocks.n_supernodes()).map(|block| factor.supernode(block).val());
                let pivots = each_block
                    .flat_map(|block| (0..block.ncols()).map(move |index| block[(index, index)]));
                done.ok().and_then(|_| count_negative(pivots))
            }
        })
    }

    pub fn solve(&mut self, right_side: &mut [f64]) {
        let size = right_side.len();
        let column = MatMut::from_column_major_slice_mut(right_side, size, 1);
        let stack = MemStack::new(&mut self.scratch);
        match &self.symbolic {
            Symbolic::Columns(columns) => SimplicialLdltRef::new(columns, &self.factor)
                .solve_in_place_with_conj(Conj::No, column, Par::Seq, stack),
            Symbolic::Blocks(blocks) => SupernodalLdltRef::new(blocks, &self.factor)
                .solve_in_place_with_conj(Conj::No, column, Par::Seq, stack),
        }
    }
}

fn count_negative(mut pivots: impl Iterator<Item = f64>) -> Option<usize> {
    pivots.try_fold(0, |count, pivot| {
        pivot
            .is_normal()
            .then_some(count + usize::from(pivot < 0.0))
    })
}

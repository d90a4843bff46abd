//! The polynomial pieces of the rows.
//!
//! Interval arithmetic takes x² and -2x apart, and so overestimates their sum. A *piece* is a set of a row's summands
//! whose joint range can be found exactly: a polynomial in one variable, or a quadratic in two. NOP-2's elements `qu4`,
//! `pol`, `bil` and `qf2` are sums of such pieces. They are found in the rows rather than marked by the reader, so the
//! evaluator knows nothing of them, and they survive every file format.

use std::ops::Range;
use std::sync::Arc;

use moi_model::memory::Headroom;
use moi_model::op::{Interval, Op};
use moi_model::{Functions, Operand, Result, Rows};
use rustc_hash::FxHashMap;

use super::monomials::{Monomial, SummandReader};
use super::polynomial::IntervalPolynomial;

/// For each summand of the row in hand or of a row that is kept: its monomial, and a share of pieces and tables.
const BYTES_PER_SUMMAND: usize = 384;

/// Monomials of a row, in the same one or two variables.
#[derive(Clone)]
pub struct PolynomialPiece {
    /// They are equal if there is only one.
    pub variables: [u32; 2],
    monomials: Arc<[Monomial]>,
}

/// A row that has pieces. It is their sum, plus its constant, plus the rest.
#[derive(Clone, Copy)]
pub struct PiecedRow<'a> {
    pub pieces: &'a [PolynomialPiece],
    /// The summands that they are made of, in their order, each with its factor, those of the linear part included.
    pub summands: &'a [(Operand, f64)],
    /// The same for all others.
    pub rest: &'a [(Operand, f64)],
}

/// The rows that have pieces.
#[derive(Default)]
pub struct PiecedRows {
    /// By the root of a row's expression, where its part of each of the next three lists is.
    by_root: FxHashMap<u32, [Range<usize>; 3]>,
    pieces: Vec<PolynomialPiece>,
    summands: Vec<(Operand, f64)>,
    rest: Vec<(Operand, f64)>,
    /// For each node of the graph, whether it is used more than once.
    pub is_shared: Vec<bool>,
    /// And whether there is a variable under it.
    pub has_variables: Vec<bool>,
}

impl PolynomialPiece {
    /// The number of its summands.
    pub fn len(&self) -> usize {
        self.monomials.len()
    }

    pub fn is_pair(&self) -> bool {
        self.variables[0] != self.variables[1]
    }

    /// The factors of its coefficients, in the order in which [`Self::polynomial`] takes their ranges.
    pub fn factors(&self) -> impl Iterator<Item = Operand> {
        self.monomials
            .iter()
            .flat_map(|monomial| &monomial.factors)
            .map(|factor| factor.0)
    }

    /// The piece with its current coefficients, unless one is unbounded. `ranges` has one for each of [`Self::factors`].
    ///
    /// If `row_roundings` says how often the sum of the row is rounded, the polynomial also holds what the evaluator
    /// computes. Each rounding changes a monomial by a tiny share of itself, as a change of its coefficient would.
    pub fn polynomial(
        &self,
        mut ranges: impl Iterator<Item = Interval>,
        row_roundings: Option<usize>,
    ) -> Option<IntervalPolynomial> {
        let mut polynomial = IntervalPolynomial::zero(self.is_pair());
        for monomial in &*self.monomials {
            let mut coefficient = Interval::point(monomial.scale);
            for &(_, power) in &monomial.factors {
                let range = ranges.next()?;
                let factor = match power {
                    1 => range,
                    _ => Op::Pow.enclosure(range, Interval::point(power.into())),
                };
                coefficient = coefficient * factor;
            }
            if let Some(roundings) = row_roundings {
                // One rounding is half of this, which leaves room for their products.
                let error = (roundings + monomial.roundings) as f64 * f64::EPSILON;
                coefficient = coefficient * Interval::point(1.0).padded(error);
            }
            let mut powers = monomial.powers;
            if monomial.variables[0] != self.variables[0] {
                powers.reverse();
            }
            polynomial.add(powers, coefficient);
        }
        polynomial.is_finite().then_some(polynomial)
    }
}

impl PiecedRows {
    pub fn new(functions: &Functions) -> Result<Self> {
        let reader = SummandReader::new(functions)?;
        let mut found = Self::default();
        let mut headroom = Headroom::default();
        let mut kept_summands = 0;
        let mut summands = Vec::new();
        for (rows, row) in functions.all_rows() {
            let Some(root) = root(rows, row).filter(|&root| !reader.is_shared(root)) else {
                continue;
            };
            summands.clear();
            reader.summands(Operand::node(root), &mut summands)?;
            let is_nonlinear_monomial = |&(summand, sign): &(Operand, f64)| {
                let monomial = reader.monomial(summand, sign);
                monomial.is_some_and(|monomial| monomial.powers != [1, 0])
            };
            if !summands.iter().any(is_nonlinear_monomial) {
                continue;
            }
            let count = summands.len() + rows.linear.pattern().row(row).len();
            headroom.check(kept_summands + count, BYTES_PER_SUMMAND)?;
            let starts = found.ends();
            found.cut_into_pieces(&reader, rows.linear.row(row), &summands);
            let ends = found.ends();
            if starts[0] < ends[0] {
                kept_summands += count;
                found
                    .by_root
                    .insert(root, [0, 1, 2].map(|list| starts[list]..ends[list]));
            } else {
                found.rest.truncate(starts[2]);
            }
        }
        found.is_shared = reader.is_shared;
        found.has_variables = reader.has_variables;
        Ok(found)
    }

    pub fn get(&self, rows: &Rows, row: usize) -> Option<PiecedRow<'_>> {
        let [pieces, summands, rest] = self.by_root.get(&root(rows, row)?)?.clone();
        Some(PiecedRow {
            pieces: &self.pieces[pieces],
            summands: &self.summands[summands],
            rest: &self.rest[rest],
        })
    }

    fn ends(&self) -> [usize; 3] {
        [self.pieces.len(), self.summands.len(), self.rest.len()]
    }

    /// Appends the pieces of a row, their summands and its rest.
    fn cut_into_pieces(
        &mut self,
        reader: &SummandReader,
        linear: impl Iterator<Item = (u32, f64)>,
        summands: &[(Operand, f64)],
    ) {
        let mut monomials: Vec<ReadSummand> = Vec::new();
        // An .nl file lists each nonlinear variable with the factor 0.
        for (variable, factor) in linear.filter(|term| term.1 != 0.0) {
            let summand = (Operand::variable(variable as usize), factor);
            monomials.push((Monomial::linear(variable, factor), summand));
        }
        for &(summand, sign) in summands {
            match reader.monomial(summand, sign) {
                Some(monomial) => monomials.push((monomial, (summand, sign))),
                None => self.rest.push((summand, sign)),
            }
        }

        let owners = PieceOwners::new(&monomials);
        let mut owned: Vec<_> = (monomials.into_iter().enumerate())
            .map(|(place, read)| (owners.of(place, &read.0), read))
            .collect();
        owned.sort_by_key(|(variables, _)| *variables);
        for members in owned.chunk_by(|a, b| a.0 == b.0) {
            match members {
                [(_, (monomial, alone))] if !monomial.repeats_variable => self.rest.push(*alone),
                _ => {
                    self.summands.extend(members.iter().map(|(_, read)| read.1));
                    self.pieces.push(PolynomialPiece {
                        variables: members[0].0,
                        monomials: members.iter().map(|(_, read)| read.0.clone()).collect(),
                    });
                }
            }
        }
    }
}

fn root(rows: &Rows, row: usize) -> Option<u32> {
    rows.expressions[row]?.as_node()
}

/// A monomial, and the summand with its factor that it was read from.
type ReadSummand = (Monomial, (Operand, f64));

/// Decides which piece each monomial of a row belongs to. A piece is named by its variables, in order.
struct PieceOwners {
    /// For each variable that may be in a pair, the place and the variables of each product that has it.
    products: FxHashMap<u32, Vec<(usize, [u32; 2])>>,
}

fn pair_of(product: &Monomial) -> [u32; 2] {
    let [first, second] = product.variables;
    [first.min(second), first.max(second)]
}

impl PieceOwners {
    fn new(monomials: &[ReadSummand]) -> Self {
        let mut products = FxHashMap::<u32, Vec<_>>::default();
        for (place, (monomial, _)) in monomials.iter().enumerate() {
            if monomial.powers == [1, 1] {
                for variable in monomial.variables {
                    let product = (place, pair_of(monomial));
                    products.entry(variable).or_default().push(product);
                }
            }
        }
        // A variable with a higher power keeps all its powers together.
        for (monomial, _) in monomials.iter().filter(|read| read.0.powers[0] > 2) {
            products.remove(&monomial.variables[0]);
        }
        Self { products }
    }

    /// If a variable is in several products, any choice is valid. This one follows how pieces are written: a square
    /// stands next to its product, as in x² + xy + y², and a linear term after it, as in xy + x + y.
    fn of(&self, place: usize, monomial: &Monomial) -> [u32; 2] {
        if monomial.powers == [1, 1] {
            return pair_of(monomial);
        }
        let variable = monomial.variables[0];
        let Some(products) = self.products.get(&variable) else {
            return [variable; 2];
        };
        let next = products.partition_point(|product| product.0 < place);
        let before = products[next.saturating_sub(1)];
        let after = products[next.min(products.len() - 1)];
        let is_square = monomial.powers[0] == 2;
        if is_square && after.0.abs_diff(place) < before.0.abs_diff(place) {
            after.1
        } else {
            before.1
        }
    }
}

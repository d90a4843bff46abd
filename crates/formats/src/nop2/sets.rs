//! Sets in normal form: unions of products of lines, each a sorted union of closed intervals.

use std::rc::Rc;

use moi_model::op::Op;
use moi_model::{Result, ensure};

use super::budget::{FileBudget, LIST_ITEMS};
use super::number::{Quantity, Rounding};

/// What a piece and a line count as in the budget.
pub const PIECE_ITEMS: usize = 2;
const LINE_ITEMS: usize = 2 * LIST_ITEMS;

/// The ends keep their rounding errors, for points that go on to be coefficients.
#[derive(Clone, Copy)]
pub struct Piece {
    pub lower: Quantity,
    pub upper: Quantity,
}

impl Piece {
    /// Uncertain ends move outward.
    pub fn new(lower: Quantity, upper: Quantity) -> Self {
        let outward = |end: Quantity, rounding| {
            if end.is_uncertain {
                end.rounded(rounding)
            } else {
                end
            }
        };
        Self {
            lower: outward(lower, Rounding::Down),
            upper: outward(upper, Rounding::Up),
        }
    }

    pub fn exact(lower: f64, upper: f64) -> Self {
        Self {
            lower: Quantity::exact(lower),
            upper: Quantity::exact(upper),
        }
    }

    pub fn ends(&self) -> (f64, f64) {
        (self.lower.value, self.upper.value)
    }

    pub fn is_point(&self) -> bool {
        self.lower.value == self.upper.value
    }

    fn hull(self, other: Self) -> Self {
        Self {
            lower: ordered(self.lower, other.lower).0,
            upper: ordered(self.upper, other.upper).1,
        }
    }
}

fn ordered(a: Quantity, b: Quantity) -> (Quantity, Quantity) {
    if b.value < a.value { (b, a) } else { (a, b) }
}

/// A set of real numbers.
pub struct RealSet {
    pub pieces: Vec<Piece>,
    /// Whether only the whole numbers in the pieces belong to it.
    pub is_integer: bool,
}

impl RealSet {
    /// The caller has charged for the pieces.
    pub fn new(mut pieces: Vec<Piece>, is_integer: bool, budget: &FileBudget) -> Result<Rc<Self>> {
        budget.charge(LINE_ITEMS)?;
        for piece in pieces.iter_mut().filter(|_| is_integer) {
            let (lower, upper) = piece.ends();
            *piece = Piece::exact(
                piece.lower.as_whole().unwrap_or(lower.ceil()),
                piece.upper.as_whole().unwrap_or(upper.floor()),
            );
        }
        pieces.retain(|piece| piece.lower.value <= piece.upper.value);
        pieces.sort_unstable_by(|a, b| a.lower.value.total_cmp(&b.lower.value));
        pieces.dedup_by(|next, last| {
            let touches = next.lower.value <= last.upper.value + f64::from(u8::from(is_integer));
            if touches {
                *last = last.hull(*next);
            }
            touches
        });
        Ok(Rc::new(Self { pieces, is_integer }))
    }

    pub fn integers() -> Self {
        Self {
            pieces: vec![Piece::exact(f64::NEG_INFINITY, f64::INFINITY)],
            is_integer: true,
        }
    }

    pub fn has_only_whole_numbers(&self) -> bool {
        self.is_integer
            || self
                .pieces
                .iter()
                .all(|piece| piece.is_point() && piece.lower.as_whole().is_some())
    }

    /// A copy of the pieces, in which each whole number of an integer line is one.
    pub fn real_pieces(&self, budget: &FileBudget) -> Result<Vec<Piece>> {
        if !self.is_integer {
            return budget
                .charge_each(self.pieces.len(), PIECE_ITEMS)
                .map(|()| self.pieces.clone());
        }
        let mut points = Vec::new();
        for (lower, upper) in self.pieces.iter().map(Piece::ends) {
            ensure!(
                (upper - lower).is_finite(),
                Unsupported,
                "an unbounded set of integers is not supported here"
            );
            let count = (upper - lower + 1.0) as usize;
            budget.charge_each(count, PIECE_ITEMS)?;
            points.extend(
                (0..count)
                    .map(|step| lower + step as f64)
                    .map(|point| Piece::exact(point, point)),
            );
        }
        Ok(points)
    }

    pub fn contains(&self, value: f64) -> bool {
        let reaching = self.pieces.get(
            self.pieces
                .partition_point(|piece| piece.upper.value < value),
        );
        reaching.is_some_and(|piece| piece.lower.value <= value)
            && (!self.is_integer || value.fract() == 0.0)
    }

    /// The image under a function that is monotone, such as a shift.
    pub fn map(
        &self,
        budget: &FileBudget,
        at: impl Fn(Quantity) -> Result<Quantity>,
    ) -> Result<Rc<Self>> {
        let mut pieces = self.real_pieces(budget)?;
        for piece in &mut pieces {
            let (first, last) = (at(piece.lower)?.shortened(), at(piece.upper)?.shortened());
            *piece = Piece::new(first, first).hull(Piece::new(last, last));
        }
        Self::new(pieces, false, budget)
    }

    fn union(lines: &[&Self], budget: &FileBudget) -> Result<Rc<Self>> {
        lines
            .iter()
            .try_for_each(|line| budget.charge_each(line.pieces.len(), PIECE_ITEMS))?;
        let is_integer = lines.iter().any(|line| line.is_integer)
            && lines.iter().all(|line| line.has_only_whole_numbers());
        let mut pieces = Vec::new();
        for line in lines {
            if line.is_integer && !is_integer {
                pieces.extend(line.real_pieces(budget)?);
            } else {
                pieces.extend(&line.pieces);
            }
        }
        Self::new(pieces, is_integer, budget)
    }

    pub fn intersection(&self, other: &Self, budget: &FileBudget) -> Result<Rc<Self>> {
        budget.charge_each(self.pieces.len() + other.pieces.len(), PIECE_ITEMS)?;
        let (mut pieces, mut left, mut right) = (Vec::new(), &self.pieces[..], &other.pieces[..]);
        while let ([a, after_a @ ..], [b, after_b @ ..]) = (left, right) {
            pieces.push(Piece {
                lower: ordered(a.lower, b.lower).1,
                upper: ordered(a.upper, b.upper).0,
            });
            (left, right) = if a.upper.value < b.upper.value {
                (after_a, right)
            } else {
                (left, after_b)
            };
        }
        Self::new(pieces, self.is_integer || other.is_integer, budget)
    }

    /// Sets are closed, so an interval keeps the ends of what it loses, and single points.
    fn difference(&self, other: &Self, budget: &FileBudget) -> Result<Rc<Self>> {
        budget.charge_each(self.pieces.len() + 2 * other.pieces.len(), PIECE_ITEMS)?;
        let holes = Self::new(
            other.pieces.clone(),
            self.is_integer || other.is_integer,
            budget,
        )?;
        let margin = Quantity::exact(u8::from(self.is_integer).into());
        let (mut gaps, mut lower) = (Vec::new(), Quantity::exact(f64::NEG_INFINITY));
        for hole in holes
            .pieces
            .iter()
            .filter(|_| self.is_integer || !other.is_integer)
        {
            gaps.push(Piece {
                lower,
                upper: Quantity::apply(Op::Sub, hole.lower, margin)?,
            });
            lower = Quantity::apply(Op::Add, hole.upper, margin)?;
        }
        gaps.push(Piece {
            lower,
            upper: Quantity::exact(f64::INFINITY),
        });
        let outside = Self::new(gaps, self.is_integer, budget)?;
        let mut pieces = Rc::into_inner(self.intersection(&outside, budget)?)
            .map_or(Vec::new(), |line| line.pieces);
        pieces.retain(|piece| {
            !piece.is_point() || !other.contains(piece.lower.value) && piece.lower.value.is_finite()
        });
        Self::new(pieces, self.is_integer, budget)
    }
}

/// A set of points with a line for each coordinate.
pub type CartesianProduct = Vec<Rc<RealSet>>;

/// A set of one dimension has exactly one product.
pub struct Set {
    pub dimension: usize,
    pub products: Vec<CartesianProduct>,
}

impl From<Rc<RealSet>> for Set {
    fn from(line: Rc<RealSet>) -> Self {
        Self {
            dimension: 1,
            products: vec![vec![line]],
        }
    }
}

impl Set {
    /// The one point of no dimensions, with which a product starts.
    pub fn origin() -> Self {
        Self {
            dimension: 0,
            products: vec![Vec::new()],
        }
    }

    pub fn line(&self) -> Result<&Rc<RealSet>> {
        ensure!(
            self.dimension == 1,
            File,
            "expected a set of numbers, found one of {} dimensions",
            self.dimension
        );
        Ok(&self.products[0][0])
    }

    /// A line for each of so many items. A set of one dimension is the same for all.
    pub fn lines(&self, count: usize) -> Result<impl Iterator<Item = &Rc<RealSet>>> {
        self.check_dimension(if self.dimension == 1 { 1 } else { count })?;
        ensure!(!self.products.is_empty(), File, "the set is empty");
        ensure!(
            self.products.len() == 1,
            Unsupported,
            "a union of boxes in several dimensions is not supported here"
        );
        Ok(self.products[0].iter().cycle().take(count))
    }

    pub fn contains(&self, point: &[f64], budget: &FileBudget) -> Result<bool> {
        self.check_dimension(if self.dimension == 1 { 1 } else { point.len() })?;
        budget.charge_each(self.products.len(), point.len())?;
        let holds = |lines: &CartesianProduct| {
            lines
                .iter()
                .cycle()
                .zip(point)
                .all(|(line, &value)| line.contains(value))
        };
        Ok(self.products.iter().any(holds))
    }

    pub fn union(sets: &[Rc<Self>], budget: &FileBudget) -> Result<Self> {
        let dimension = sets.first().map_or(1, |first| first.dimension);
        for set in sets {
            set.check_dimension(dimension)
                .and_then(|()| budget.charge_each(set.products.len(), dimension))?;
        }
        let products = sets.iter().flat_map(|set| &set.products);
        if dimension == 1 {
            return RealSet::union(
                &products.map(|lines| &*lines[0]).collect::<Vec<_>>(),
                budget,
            )
            .map(Self::from);
        }
        Ok(Self {
            dimension,
            products: products.cloned().collect(),
        })
    }

    pub fn intersection(&self, other: &Self, budget: &FileBudget) -> Result<Self> {
        other.check_dimension(self.dimension)?;
        let meet = |a: &CartesianProduct, b: &CartesianProduct| {
            a.iter()
                .zip(b)
                .map(|(a, b)| a.intersection(b, budget))
                .collect()
        };
        self.pairwise(other, self.dimension, budget, meet)
    }

    pub fn product(&self, other: &Self, budget: &FileBudget) -> Result<Self> {
        self.pairwise(other, self.dimension + other.dimension, budget, |a, b| {
            Ok([&a[..], b].concat())
        })
    }

    pub fn power(&self, exponent: usize, budget: &FileBudget) -> Result<Self> {
        if let [lines] = &self.products[..] {
            budget.charge_each(self.dimension, exponent)?;
            let dimension = self.dimension * exponent;
            return Ok(Self {
                dimension,
                products: vec![lines.iter().cycle().take(dimension).cloned().collect()],
            });
        }
        budget.foresee(exponent)?;
        (0..exponent).try_fold(Self::origin(), |power, _| power.product(self, budget))
    }

    /// A point is outside a product if one of its coordinates is.
    pub fn difference(&self, other: &Self, budget: &FileBudget) -> Result<Self> {
        other.check_dimension(self.dimension)?;
        budget.charge_each(self.products.len(), self.dimension)?;
        let mut products = self.products.clone();
        for hole in &other.products {
            budget.charge(1)?;
            for lines in std::mem::take(&mut products) {
                budget.charge_each(self.dimension, self.dimension)?;
                let mut inside = lines.clone();
                for axis in 0..self.dimension {
                    let mut outside = inside.clone();
                    outside[axis] = lines[axis].difference(&hole[axis], budget)?;
                    inside[axis] = lines[axis].intersection(&hole[axis], budget)?;
                    products.extend(Some(outside).filter(is_kept));
                }
            }
        }
        Ok(Self {
            dimension: self.dimension,
            products,
        })
    }

    fn pairwise(
        &self,
        other: &Self,
        dimension: usize,
        budget: &FileBudget,
        combine: impl Fn(&CartesianProduct, &CartesianProduct) -> Result<CartesianProduct>,
    ) -> Result<Self> {
        budget.charge_each(
            self.products
                .len()
                .saturating_mul(other.products.len().max(1))
                .max(1),
            dimension,
        )?;
        let mut products = Vec::new();
        for (a, b) in self
            .products
            .iter()
            .flat_map(|a| other.products.iter().map(move |b| (a, b)))
        {
            products.extend(Some(combine(a, b)?).filter(is_kept));
        }
        Ok(Self {
            dimension,
            products,
        })
    }

    fn check_dimension(&self, wanted: usize) -> Result<()> {
        ensure!(
            self.dimension == wanted,
            File,
            "expected a set of dimension {wanted}, not {}",
            self.dimension
        );
        Ok(())
    }
}

fn is_kept(lines: &CartesianProduct) -> bool {
    lines.len() == 1 || lines.iter().all(|line| !line.pieces.is_empty())
}

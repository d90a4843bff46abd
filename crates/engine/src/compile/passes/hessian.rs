//! The Hessian of the Lagrangian.
//!
//! In: both parts, each with its T. Out: the pattern of the lower triangle, and for each part a pass that adds to it.
//!
//! Each term, weighted by the adjoint of its sum, has second partials in x and u. Those in x alone go straight to the
//! output. Let D be the diagonal of those in u, and let N be all that remain, chained to x on one side. Then the rest
//! of the Hessian is TᵀDT + TᵀN + NᵀT, a sum of outer products.

use std::sync::Arc;

use moi_model::Result;
use moi_model::limits::Limits;
use moi_model::memory::Headroom;
use moi_model::op::Structure;
use moi_model::sparse::{Pattern, Positions, Union};
use rustc_hash::FxHashMap;

use super::chain::emit_chain;
use super::patterns::{chained_pattern, linked_sums};
use super::products::SweepEnd;
use super::{Jacobian, Part};
use crate::compile::emit::{Emitter, Layout, PanelWriter, Placed};
use crate::compile::group::Group;
use crate::program::{Address, Factors, Pass};
use crate::sweep::Linearized;

/// A summand of a second partial while a shape is swept, or a pair that is found.
const BYTES_PER_PARTIAL: usize = 64;

pub struct Hessian {
    pub pattern: Pattern,
    /// By side. Each needs that side's T and weights.
    pub passes: Vec<Arc<Pass>>,
}

/// Where a second partial belongs, by the kinds of its two inputs.
#[derive(Clone, Copy, PartialEq)]
enum Quadrant {
    /// Two variables: the output.
    Variables,
    /// An inner sum and a variable: N.
    Mixed,
    /// The same inner sum twice: D.
    Diagonal,
    /// Two different inner sums. These are chained into N.
    OffDiagonal,
}

/// Two inputs of a group that have a second partial. If only one is an inner sum, it is the first.
#[derive(Clone, Copy)]
struct Pair<'p> {
    group: &'p Group,
    inputs: [usize; 2],
    quadrant: Quadrant,
}

impl<'p> Pair<'p> {
    fn new(group: &'p Group, a: u32, b: u32) -> Self {
        let (a, b) = (a as usize, b as usize);
        let quadrant = match (group.is_inner[a], group.is_inner[b]) {
            (false, false) => Quadrant::Variables,
            (true, true) if a == b => Quadrant::Diagonal,
            (true, true) => Quadrant::OffDiagonal,
            _ => Quadrant::Mixed,
        };
        let inputs = if group.is_inner[a] { [a, b] } else { [b, a] };
        Self {
            group,
            inputs,
            quadrant,
        }
    }

    /// The row and column in its quadrant.
    #[inline]
    fn position(&self, term: usize) -> (u32, u32) {
        let [a, b] = self.inputs.map(|input| self.group.input(term, input));
        match self.quadrant {
            Quadrant::Mixed => (a, b),
            _ => (a.max(b), a.min(b)),
        }
    }
}

/// Outer products whose vectors have the same patterns. Only their lower triangle counts.
struct Panel<'p> {
    left: &'p [u32],
    right: &'p [u32],
    factors: Vec<Factors>,
}

impl<'p> Panel<'p> {
    /// The columns that it has in a row of the Hessian.
    fn columns(&self, row: u32) -> &'p [u32] {
        &self.right[..self.right.partition_point(|&column| column <= row)]
    }
}

/// A sparse matrix with a row for each inner sum, and its place in the workspace.
struct KeptMatrix {
    pattern: Pattern,
    start: Address,
}

impl KeptMatrix {
    fn new(pattern: Pattern, layout: &Layout) -> Result<Self> {
        let start = layout.reserve(pattern.len())?;
        Ok(Self { pattern, start })
    }

    fn placed(&self) -> Placed<'_> {
        Placed::new(&self.pattern, self.start)
    }
}

/// The second partials of one part, and where they are kept.
struct Curvature<'p> {
    part: &'p Part,
    inner: Placed<'p>,
    pairs: Vec<Pair<'p>>,
    diagonal: KeptMatrix,
    off_diagonal: KeptMatrix,
    mixed: KeptMatrix,
}

impl Hessian {
    pub fn new(parts: &[(&Part, &Jacobian)], layout: &Layout, variables: usize) -> Result<Self> {
        let mut curvatures = Vec::new();
        for &(part, inner) in parts {
            curvatures.push(Curvature::new(part, inner.placed(), layout, variables)?);
        }
        let mut emitters = Vec::new();
        let mut panels = Vec::new();
        for curvature in &curvatures {
            let mut emitter = Emitter::new(layout);
            panels.push(curvature.panels(emitter.literal(1.0)?));
            emitters.push(emitter);
        }

        let pattern = whole_pattern(&curvatures, &panels, variables, &layout.limits)?;

        let output = Placed::new(&pattern, Address::OUTPUT);
        let mut passes = Vec::new();
        for (side, mut emitter) in emitters.into_iter().enumerate() {
            curvatures[side].emit(&mut emitter, &panels[side], output)?;
            passes.push(Arc::new(emitter.finish()?));
        }
        Ok(Self { pattern, passes })
    }

    /// Fails if the Hessian, or a matrix on the way to it, is beyond the layout's limits. It emits nothing.
    pub fn check_size(parts: [&Part; 2], layout: &Layout, variables: usize) -> Result<()> {
        let mut inner_patterns = Vec::new();
        for part in parts {
            let links = part
                .inner_layers()
                .iter()
                .map(linked_sums)
                .collect::<Result<Vec<_>>>()?;
            let pattern = part.inner_pattern(
                &links,
                &part.needed_sums(&links, true),
                variables,
                &layout.limits,
            )?;
            layout.limits.check_entries(pattern.len())?;
            inner_patterns.push(pattern);
        }
        let mut curvatures = Vec::new();
        for (part, inner) in parts.into_iter().zip(&inner_patterns) {
            curvatures.push(Curvature::new(
                part,
                Placed::new(inner, Address::POINT),
                layout,
                variables,
            )?);
        }
        let panels: Vec<_> = curvatures
            .iter()
            .map(|curvature| curvature.panels(Address::POINT))
            .collect();
        whole_pattern(&curvatures, &panels, variables, &layout.limits).map(drop)
    }
}

impl<'p> Curvature<'p> {
    fn new(part: &'p Part, inner: Placed<'p>, layout: &Layout, variables: usize) -> Result<Self> {
        let mut pairs = Vec::new();
        let mut headroom = Headroom::default();
        for group in part.layers.iter().flat_map(|layer| &layer.groups) {
            let formula = &group.formula;
            let summands = formula.lines.len() * (formula.inputs + 2);
            headroom.check(summands + pairs.len(), BYTES_PER_PARTIAL)?;
            let values = vec![Structure; formula.first_line() + formula.lines.len()];
            let entries = Linearized::new(formula, values).hessian(Structure);
            pairs.extend(entries.into_iter().map(|(a, b, _)| Pair::new(group, a, b)));
        }
        let empty = Pattern::empty(part.inner_sums());
        let pattern_of = |quadrant| {
            empty.with_positions(|positions| list_positions(&pairs, quadrant, positions))
        };
        let diagonal = KeptMatrix::new(pattern_of(Quadrant::Diagonal)?, layout)?;
        let off_diagonal = KeptMatrix::new(pattern_of(Quadrant::OffDiagonal)?, layout)?;
        let direct = pattern_of(Quadrant::Mixed)?;
        let links = &off_diagonal.pattern;
        let mixed = chained_pattern(direct, links, inner.pattern, variables, &layout.limits)?;
        let mixed = KeptMatrix::new(mixed, layout)?;
        Ok(Self {
            part,
            inner,
            pairs,
            diagonal,
            off_diagonal,
            mixed,
        })
    }

    /// The outer products of TᵀDT + TᵀN + NᵀT. `one` is a place that holds 1.
    fn panels(&self, one: Address) -> Vec<Panel<'_>> {
        let inner = self.inner;
        let diagonal = self.diagonal.placed();
        let mixed = self.mixed.placed();
        let mut panels = Vec::new();
        let mut numbers = FxHashMap::default();
        for sum in 0..self.part.inner_sums() {
            let has_entries = |matrix: Placed| !matrix.pattern.row(sum).is_empty();
            let square = has_entries(diagonal).then(|| (inner, inner, diagonal.row(sum)));
            let crossed = has_entries(mixed).then_some([(inner, mixed, one), (mixed, inner, one)]);
            for (a, b, scale) in square.into_iter().chain(crossed.into_iter().flatten()) {
                let (left, right) = (a.pattern.row(sum), b.pattern.row(sum));
                let number = *numbers.entry((left, right)).or_insert(panels.len());
                if number == panels.len() {
                    let factors = Vec::new();
                    panels.push(Panel {
                        left,
                        right,
                        factors,
                    });
                }
                panels[number]
                    .factors
                    .push(Factors::new(a.row(sum), b.row(sum), scale));
            }
        }
        panels
    }

    fn emit(&self, emitter: &mut Emitter, panels: &[Panel], output: Placed) -> Result<()> {
        if self.pairs.is_empty() {
            return Ok(());
        }
        let diagonal = self.diagonal.placed();
        let off_diagonal = self.off_diagonal.placed();
        let mixed = self.mixed.placed();
        for matrix in [diagonal, off_diagonal, mixed] {
            emitter.zero(matrix.start, matrix.pattern.len())?;
        }
        self.part.emit_adjoints(emitter, SweepEnd::InnerSums)?;

        for (number, layer) in self.part.layers.iter().enumerate() {
            self.part.emit_terms(emitter, number, |terms| {
                for (a, b, value) in terms.formula.hessian(self.part.weight(layer, terms)) {
                    let pair = Pair::new(terms.group, a, b);
                    let matrix = match pair.quadrant {
                        Quadrant::Variables => output,
                        Quadrant::Mixed => mixed,
                        Quadrant::Diagonal => diagonal,
                        Quadrant::OffDiagonal => off_diagonal,
                    };
                    terms.scatter(value, |term| {
                        let (row, column) = pair.position(term);
                        matrix.entry(row, column)
                    });
                }
            })?;
        }
        let sums = (0..self.part.inner_sums()).map(|sum| (sum, sum));
        emit_chain(emitter, off_diagonal, self.inner, mixed, mixed.start, sums)?;

        let mut writer = PanelWriter::default();
        for panel in panels {
            // The longest line comes first, so that the others can share its offsets.
            let rows = panel.left.iter().enumerate().rev();
            let lines = rows.map(|(at, &row)| (at, row as usize, panel.columns(row)));
            writer.add(panel.factors.iter().copied(), lines, output)?;
        }
        emitter.outer_products(writer)
    }
}

fn whole_pattern(
    curvatures: &[Curvature],
    panels: &[Vec<Panel>],
    variables: usize,
    limits: &Limits,
) -> Result<Pattern> {
    let direct = Pattern::empty(variables).with_positions(|positions| {
        for curvature in curvatures {
            list_positions(&curvature.pairs, Quadrant::Variables, positions);
        }
    })?;
    let all_panels: Vec<&Panel> = panels.iter().flatten().collect();
    with_panels(direct, &all_panels, limits)
}

fn list_positions(pairs: &[Pair], quadrant: Quadrant, positions: &mut Positions) {
    for pair in pairs.iter().filter(|pair| pair.quadrant == quadrant) {
        for term in 0..pair.group.len() {
            let (row, column) = pair.position(term);
            positions.add(row, column);
        }
    }
}

/// The union of a pattern and the entries of these panels.
fn with_panels(direct: Pattern, panels: &[&Panel], limits: &Limits) -> Result<Pattern> {
    limits.check_entries(direct.len())?;
    if panels.is_empty() {
        return Ok(direct);
    }
    let variables = direct.rows();
    let panels_of_row = Pattern::empty(variables).with_positions(|positions| {
        for (number, panel) in (0..).zip(panels) {
            panel
                .left
                .iter()
                .for_each(|&row| positions.add(row, number));
        }
    })?;
    let pieces = |row: usize| {
        let numbers = panels_of_row.row(row).iter();
        numbers.map(move |&number| panels[number as usize].columns(row as u32))
    };
    // A row is at least as long as its longest piece, so most matrices that are too large are refused at once.
    let longest_piece = |row| pieces(row).map(<[u32]>::len).max();
    limits.check_entries((0..variables).filter_map(longest_piece).sum())?;

    let mut pattern = Pattern::empty(0);
    let mut union = Union::new(variables);
    for row in 0..variables {
        union.add(direct.row(row));
        pieces(row).for_each(|columns| union.add(columns));
        pattern.push_row(union.take())?;
        limits.check_entries(pattern.len())?;
    }
    Ok(pattern)
}

#[cfg(test)]
mod tests {
    use crate::testing::{evaluator_at, list, plan_of, written};

    /// With u the sum of the first 13 variables, v that of the next 13 and y the last, f = y²·u²·v has second partials
    /// in all four quadrants.
    #[test]
    fn every_quadrant_reaches_the_hessian() {
        let sum_from = |first: usize| list(13, "+", |i| format!("x{}", first + i));
        let objective = format!("x26^2*({})^2*({})", sum_from(0), sum_from(13));
        let plan = plan_of(&written(27, &objective, &[]));
        let pattern = plan.hessian().unwrap().pattern.clone();
        let mut values = vec![0.0; pattern.len()];
        evaluator_at(plan, &[1.0; 27])
            .hessian(1.0, &[], &mut values)
            .unwrap();
        let (u, v) = (13.0, 13.0);
        let by_kinds = [
            [2.0 * v, 0.0, 0.0],
            [2.0 * u, 0.0, 0.0],
            [4.0 * u * v, 2.0 * u * u, 2.0 * u * u * v],
        ];
        for ((row, column), value) in pattern.iter().zip(values) {
            assert_eq!(value, by_kinds[row as usize / 13][column as usize / 13]);
        }
        // f is linear in v.
        assert_eq!(pattern.len(), 27 * 28 / 2 - 13 * 14 / 2);
    }
}

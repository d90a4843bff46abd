//! The Hessian of the Lagrangian.
//!
//! In: both parts, each with its T. Out: the pattern of the lower triangle, and for each part a pass that adds to it.
//! The objective's pass also clears it first, or the constraints' pass if the objective is linear. Where that pass
//! is skipped, the engine writes the output itself.
//!
//! Each term, weighted by the adjoint of its sum, has second partials in x and u. Those in x alone go straight to the
//! output. Let D be the diagonal of those in u, and let N be all that remain, chained to x on one side. Then the rest
//! of the Hessian is TᵀDT + TᵀN + NᵀT, a sum of outer products.

use moi_model::limits::Limits;
use moi_model::memory::Headroom;
use moi_model::op::Structure;
use moi_model::sparse::{Pattern, Positions};
use moi_model::{Result, triangle};
use rustc_hash::FxHashMap;

use super::chain::emit_chain;
use super::panels::{Panel, with_panels};
use super::patterns::chained_pattern;
use super::products::{RowWeights, SweepEnd};
use super::{Jacobian, Part};
use crate::compile::emit::{Emitter, Layout, NEAR_PLACES, PanelWriter, Placed};
use crate::compile::group::Group;
use crate::program::{Address, Factors, Pass};
use crate::sweep::Linearized;

/// A summand of a second partial while a shape is swept, or a pair that is found.
const BYTES_PER_PARTIAL: usize = 64;

/// Its entries, and what its passes need beside the parts. It takes time in proportion to its entries and those of T,
/// while a pass may take much longer, so each pass is compiled only when it is to run.
pub struct Hessian {
    pub pattern: Pattern,
    /// By part.
    curvatures: Vec<Curvature>,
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

/// Where the second partials of one part are kept, if they involve an inner sum.
struct Curvature {
    /// Whether the part has no second partials at all.
    is_flat: bool,
    diagonal: KeptMatrix,
    off_diagonal: KeptMatrix,
    mixed: KeptMatrix,
}

impl Hessian {
    /// Each part comes with the pattern of its T.
    pub fn new(parts: &[(&Part, &Pattern)], layout: &Layout, variables: usize) -> Result<Self> {
        let mut all_pairs = Vec::new();
        let mut curvatures = Vec::new();
        for &(part, inner) in parts {
            let pairs = pairs_of(part)?;
            curvatures.push(Curvature::new(&pairs, inner, layout, variables)?);
            all_pairs.extend(pairs);
        }
        let direct = Pattern::empty(variables).with_positions(|positions| {
            list_positions(&all_pairs, Quadrant::Variables, positions)
        })?;
        let mut panels = Vec::new();
        for (curvature, &(_, inner)) in curvatures.iter().zip(parts) {
            // Only the panels' patterns count here, so any place will do for their numbers.
            panels.extend(curvature.panels(Placed::new(inner, Address::POINT), Address::POINT));
        }
        let pattern = with_panels(direct, panels, &layout.limits)?;
        Ok(Self {
            pattern,
            curvatures,
        })
    }

    /// Fails at once where a long recurrence makes the Hessian too large. Making T first would take long.
    pub fn check_depth(part: &Part, limits: &Limits) -> Result<()> {
        let Some(lengths) = part.least_row_lengths()? else {
            return Ok(());
        };
        let squared = pairs_of(part)?
            .into_iter()
            .filter(|pair| pair.quadrant == Quadrant::Diagonal);
        let sums =
            squared.flat_map(|pair| (0..pair.group.len()).map(move |term| pair.position(term).0));
        let longest = sums.map(|sum| lengths[sum as usize]).max();
        limits.check_entries(triangle(longest.unwrap_or(0)))
    }

    /// Fails if the Hessian, or a matrix on the way to it, is beyond the layout's limits. It emits nothing.
    pub fn check_size(parts: [&Part; 2], layout: &Layout, variables: usize) -> Result<()> {
        let inner_pattern = |part: &Part| {
            let links = part.inner_links()?;
            let is_needed = part.needed_sums(&links, true);
            part.inner_pattern(&links, &is_needed, variables, &layout.limits)?
        };
        let inner = [inner_pattern(parts[0])?, inner_pattern(parts[1])?];
        Self::new(
            &[(parts[0], &inner[0]), (parts[1], &inner[1])],
            layout,
            variables,
        )
        .map(drop)
    }

    /// The pass that adds the share of the part with this number, to zeros if it `is_first`. It needs that part's T and
    /// weights.
    pub fn pass(
        &self,
        number: usize,
        part: &Part,
        inner: &Jacobian,
        layout: &Layout,
        is_first: bool,
    ) -> Result<Pass> {
        let mut emitter = Emitter::new(layout);
        let output = Placed::new(&self.pattern, Address::OUTPUT);
        let cleared = if is_first { self.pattern.len() } else { 0 };
        self.curvatures[number].emit(&mut emitter, part, inner.placed(), output, cleared)?;
        emitter.finish()
    }
}

fn pairs_of(part: &Part) -> Result<Vec<Pair<'_>>> {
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
    Ok(pairs)
}

impl Curvature {
    fn new(pairs: &[Pair], inner: &Pattern, layout: &Layout, variables: usize) -> Result<Self> {
        let empty = Pattern::empty(inner.rows());
        let pattern_of =
            |quadrant| empty.with_positions(|positions| list_positions(pairs, quadrant, positions));
        let diagonal = KeptMatrix::new(pattern_of(Quadrant::Diagonal)?, layout)?;
        let off_diagonal = KeptMatrix::new(pattern_of(Quadrant::OffDiagonal)?, layout)?;
        let direct = pattern_of(Quadrant::Mixed)?;
        let links = &off_diagonal.pattern;
        let mixed = chained_pattern(direct, links, inner, variables, &layout.limits)?;
        Ok(Self {
            is_flat: pairs.is_empty(),
            diagonal,
            off_diagonal,
            mixed: KeptMatrix::new(mixed, layout)?,
        })
    }

    /// The outer products of TᵀDT + TᵀN + NᵀT. `one` is a place that holds 1.
    fn panels<'p>(&'p self, inner: Placed<'p>, one: Address) -> Vec<Panel<'p>> {
        let diagonal = self.diagonal.placed();
        let mixed = self.mixed.placed();
        let mut panels = Vec::new();
        let mut numbers = FxHashMap::default();
        for sum in 0..inner.pattern.rows() {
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

    /// The first `cleared` places of the output are set to zero before anything is added to them.
    fn emit(
        &self,
        emitter: &mut Emitter,
        part: &Part,
        inner: Placed,
        output: Placed,
        cleared: usize,
    ) -> Result<()> {
        if self.is_flat {
            return emitter.zero(Address::OUTPUT, cleared);
        }
        let panels = self.panels(inner, emitter.literal(1.0)?);
        // Outer products that fill a large matrix go first, and clear it on their way.
        let products: usize = panels
            .iter()
            .map(|panel| panel.left.len() * panel.right.len())
            .sum();
        let do_panels_clear = cleared >= NEAR_PLACES && products >= cleared;
        if !do_panels_clear {
            emitter.begin_result(Address::OUTPUT, cleared, Vec::new())?;
        }
        for matrix in [&self.diagonal, &self.off_diagonal, &self.mixed] {
            emitter.zero(matrix.start, matrix.pattern.len())?;
        }
        part.emit_adjoints(emitter, RowWeights::Any, SweepEnd::InnerSums)?;
        let is_early = |quadrant| !do_panels_clear || quadrant != Quadrant::Variables;
        self.emit_partials(emitter, part, output, is_early)?;

        let sums = (0..inner.pattern.rows()).map(|sum| (sum, sum));
        let mixed = self.mixed.placed();
        emit_chain(
            emitter,
            self.off_diagonal.placed(),
            inner,
            mixed,
            mixed.start,
            sums,
        )?;

        let mut writer = PanelWriter::default();
        for panel in panels {
            // The longest line comes first, so that the others can share its offsets.
            let rows = panel.left.iter().enumerate().rev();
            let lines = rows.map(|(at, &row)| (at, row as usize, panel.columns(row)));
            writer.add(panel.factors.iter().copied(), lines, output)?;
        }
        if !do_panels_clear {
            return emitter.outer_products(writer, 0);
        }
        emitter.outer_products(writer, cleared)?;
        self.emit_partials(emitter, part, output, |quadrant| !is_early(quadrant))
    }

    /// Adds the second partials of the terms to their matrices, for the quadrants that are wanted.
    fn emit_partials(
        &self,
        emitter: &mut Emitter,
        part: &Part,
        output: Placed,
        is_wanted: impl Fn(Quadrant) -> bool,
    ) -> Result<()> {
        for (number, layer) in part.layers.iter().enumerate() {
            part.emit_terms(emitter, number, |terms| {
                for (a, b, value) in terms.formula.hessian(part.weight(layer, terms)) {
                    let pair = Pair::new(terms.group, a, b);
                    let matrix = match pair.quadrant {
                        quadrant if !is_wanted(quadrant) => continue,
                        Quadrant::Variables => output,
                        Quadrant::Mixed => self.mixed.placed(),
                        Quadrant::Diagonal => self.diagonal.placed(),
                        Quadrant::OffDiagonal => self.off_diagonal.placed(),
                    };
                    terms.scatter(value, |term| {
                        let (row, column) = pair.position(term);
                        matrix.entry(row, column)
                    });
                }
            })?;
        }
        Ok(())
    }
}

fn list_positions(pairs: &[Pair], quadrant: Quadrant, positions: &mut Positions) {
    for pair in pairs.iter().filter(|pair| pair.quadrant == quadrant) {
        for term in 0..pair.group.len() {
            let (row, column) = pair.position(term);
            positions.add(row, column);
        }
    }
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

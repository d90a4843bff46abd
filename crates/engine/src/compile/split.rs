//! Splits rows and inner sums into a constant, a linear part and terms.
//!
//! In: some rows. Out: their layers. Sums and constant factors are multiplied out, so 2·(x + sin y) + 1 has the
//! constant 1, the linear part 2x and the term 2·sin y. That changes only the rounding.

use std::ops::Range;

use moi_model::memory::Headroom;
use moi_model::op::Op;
use moi_model::sparse::Matrix;
use moi_model::{Functions, Graph, Item, LinearCombination, Operand, Result, Rows};

use super::cut::Cuts;
use super::group::Group;
use super::shape::Grouper;
use super::survey::Survey;

/// A sum with this few terms and inputs stays one term, so that its terms share their loads and their work.
const MAX_JOINED_TERMS: usize = 4;
const MAX_JOINED_INPUTS: usize = 6;

/// A summand with its factor, in the list that it waits in and in the one that it ends in.
const BYTES_PER_SUMMAND: usize = 32;
/// A layer and its arrays, while they are short.
const BYTES_PER_LAYER: usize = 512;

/// Sums that depend only on variables and on the sums of earlier layers. Each is a row of the two matrices.
pub struct Layer {
    /// The number of its first sum, counted through all layers.
    pub first: usize,
    pub constants: Vec<f64>,
    /// The linear part in the variables.
    pub variables: Matrix,
    /// The linear part in earlier sums.
    pub links: Matrix,
    pub groups: Vec<Group>,
}

impl Layer {
    pub fn len(&self) -> usize {
        self.constants.len()
    }
}

/// The layers of inner sums that these rows need, and last the layer of the rows themselves.
pub fn split(
    functions: &Functions,
    survey: &Survey,
    rows: &Rows,
    range: Range<usize>,
) -> Result<Vec<Layer>> {
    let graph = &functions.graph;
    let cuts = Cuts::new(graph, survey, &rows.expressions[range.clone()]);
    let mut splitter = Splitter {
        graph,
        survey,
        cuts: &cuts,
        grouper: Grouper::new(graph, survey, &cuts, functions.variables),
        layers: Vec::new(),
        sum: Sum::default(),
        headroom: Headroom::default(),
    };
    for nodes in &cuts.layers {
        splitter.add_layer(nodes.len(), |splitter, at| {
            splitter.begin_inner_sum(nodes[at])
        })?;
    }
    splitter.add_layer(range.len(), |splitter, at| {
        splitter.begin_row(rows, range.start + at);
        Ok(())
    })?;
    Ok(splitter.layers)
}

/// The sum that is being taken apart. Each item comes with its factor.
#[derive(Default)]
struct Sum {
    /// At least the number of items that have been in any of the lists.
    summands: usize,
    constant: f64,
    variables: Vec<(u32, f64)>,
    links: Vec<(u32, f64)>,
    terms: Vec<(Operand, f64)>,
    /// Summands that are still to be sorted into the above, the next one last.
    pending: Vec<(Operand, f64)>,
}

struct Splitter<'a> {
    graph: &'a Graph,
    survey: &'a Survey,
    cuts: &'a Cuts,
    grouper: Grouper<'a>,
    layers: Vec<Layer>,
    sum: Sum,
    headroom: Headroom,
}

impl Splitter<'_> {
    fn add_layer(
        &mut self,
        len: usize,
        begin_sum: impl Fn(&mut Self, usize) -> Result<()>,
    ) -> Result<()> {
        let mut constants = Vec::with_capacity(len);
        let mut variables = Matrix::empty(0);
        let mut links = Matrix::empty(0);
        for row in 0..len {
            begin_sum(self, row)?;
            self.sort_pending()?;
            self.file_terms(row as u32)?;
            constants.push(std::mem::take(&mut self.sum.constant));
            variables.push_row(&mut self.sum.variables)?;
            links.push_row(&mut self.sum.links)?;
        }
        let first = self.layers.last().map_or(0, |last| last.first + last.len());
        let groups = self.grouper.finish_layer();
        self.layers.push(Layer {
            first,
            constants,
            variables,
            links,
            groups,
        });
        Ok(())
    }

    fn begin_inner_sum(&mut self, node: u32) -> Result<()> {
        if self.survey.measure(node).is_worth_splitting() {
            return self.add_node(node, 1.0);
        }
        self.sum.terms.push((Operand::node(node), 1.0));
        Ok(())
    }

    fn begin_row(&mut self, rows: &Rows, row: usize) {
        self.sum.constant = rows.constants[row];
        let linear = rows.linear.row(row).filter(|&(_, factor)| factor != 0.0);
        self.sum.variables.extend(linear);
        if let Some(root) = rows.expressions[row] {
            self.sum.pending.push((root, 1.0));
        }
    }

    fn sort_pending(&mut self) -> Result<()> {
        while let Some((operand, factor)) = self.sum.pending.pop() {
            match self.survey.item(self.graph, operand) {
                Item::Constant(value) => {
                    let product = Op::Mul.folded(factor, value);
                    match product.and_then(|product| Op::Add.folded(self.sum.constant, product)) {
                        Some(constant) => self.sum.constant = constant,
                        // A term may be out of range.
                        None => self.sum.terms.push((operand, factor)),
                    }
                }
                Item::Variable(variable) => self.sum.variables.push((variable, factor)),
                Item::Node(node) => match self.cuts.number(node) {
                    Some(inner) => self.sum.links.push((inner, factor)),
                    None => self.add_node(node, factor)?,
                },
            }
        }
        Ok(())
    }

    fn add_node(&mut self, node: u32, factor: f64) -> Result<()> {
        self.sum.summands += self.graph.arguments(node).len();
        self.check_growth()?;
        let pending = &mut self.sum.pending;
        match self.survey.combination(self.graph, node) {
            Some(LinearCombination::Sum) => {
                let summands = self.graph.arguments(node).iter().rev();
                pending.extend(summands.map(|&summand| (summand, factor)));
            }
            Some(LinearCombination::Difference(left, right)) => {
                pending.extend([(right, -factor), (left, factor)]);
            }
            Some(LinearCombination::Multiple(argument, inner)) if can_join(factor, inner) => {
                pending.push((argument, factor * inner));
            }
            _ => self.sum.terms.push((Operand::node(node), factor)),
        }
        Ok(())
    }

    fn file_terms(&mut self, row: u32) -> Result<()> {
        let terms = &self.sum.terms;
        let are_few = (2..=MAX_JOINED_TERMS).contains(&terms.len());
        if are_few && self.grouper.describe(terms) <= MAX_JOINED_INPUTS {
            self.grouper.file(row);
        } else {
            for at in 0..terms.len() {
                self.grouper.describe(&self.sum.terms[at..=at]);
                self.grouper.file(row);
                self.check_growth()?;
            }
        }
        self.sum.terms.clear();
        self.sum.summands = 0;
        self.check_growth()
    }

    #[inline]
    fn check_growth(&mut self) -> Result<()> {
        let of_layers = self.layers.len() * BYTES_PER_LAYER;
        let bytes = self.sum.summands * BYTES_PER_SUMMAND + of_layers + self.grouper.bytes;
        self.headroom.check(bytes, size_of::<u8>())
    }
}

/// Factors whose product overflows or underflows have to be applied one after the other.
fn can_join(outer: f64, inner: f64) -> bool {
    let is_exactly_zero = inner.is_finite() && (outer == 0.0 || inner == 0.0);
    (outer * inner).is_normal() || is_exactly_zero
}

#[cfg(test)]
mod tests {
    use crate::testing::{layers_of, list};

    #[test]
    fn sums_and_factors_are_multiplied_out() {
        let layers = layers_of("2*(x0 + sin(x1) - 4) - (x2 - x0)/4");
        assert_eq!(layers[0].constants, [-8.0]);
        assert!(layers[0].variables.row(0).eq([(0, 2.25), (2, -0.25)]));
        assert_eq!(layers[0].groups[0].constants(0), [2.0]);
    }

    #[test]
    fn factors_that_would_overflow_together_stay_apart() {
        let layers = layers_of("1e200*(1e200*x0)");
        assert!(layers[0].variables.pattern().is_empty());
        assert_eq!(layers[0].groups[0].constants(0), [1e200, 1e200]);
    }

    #[test]
    fn a_few_terms_stay_together() {
        let terms =
            |count| layers_of(&list(count, "+", |i| format!("sin(x{i})")))[0].groups[0].len();
        assert_eq!((terms(4), terms(5)), (1, 5));
    }
}

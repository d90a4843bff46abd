//! Chooses the nodes that become inner sums, and sorts them into layers.
//!
//! A long sum or product inside a term would make a huge shape that never repeats, and a large node shared by several
//! terms would be computed for each. Both are *cut* out: they become values of their own, which later layers use like
//! variables. The peak of a scaled sum (`op/scaled.rs`) is cut whenever several terms use it, however small it is.
//!
//! In: the roots of some rows. Out: the cut nodes of each layer. Every cut node under one is in an earlier layer.

use moi_model::op::Op;
use moi_model::{Graph, Operand};
use rustc_hash::FxHashMap;

use super::survey::{Measure, Survey};

/// The largest node that each term that uses it computes for itself, in operators.
const MAX_SHARED_SIZE: u8 = 20;

/// The same for a small node with an elementary function, such as the activation of a neuron: in operators, times the
/// uses beyond the first. An inner sum has its own costs, in the chain rule.
const MAX_REPEATED_OPERATORS: usize = 150;
const OPERATORS_PER_FUNCTION: usize = 10;

fn is_worth_sharing(measure: Measure) -> bool {
    let cost = usize::from(measure.size) + OPERATORS_PER_FUNCTION * usize::from(measure.functions);
    let repeats = usize::from(measure.uses.saturating_sub(1));
    measure.size > MAX_SHARED_SIZE
        || (measure.functions > 0 && cost * repeats > MAX_REPEATED_OPERATORS)
}

/// A layer takes kilobytes however little it holds, so a longer recurrence with so few sums a layer is cut less often.
const MAX_THIN_LAYERS: usize = 1000;
const MAX_SUMS_OF_A_THIN_LAYER: usize = 4;
/// A step with more uses would be repeated too often.
const MAX_USES_OF_A_STEP: u8 = 4;

/// A node's size counts all operators under it, so in a recurrence each step is large, and is cut. This counts only
/// down to the cuts, and undoes those that are then small. Several steps then make one layer.
fn with_longer_steps(graph: &Graph, survey: &Survey, mut is_cut: Vec<bool>) -> Vec<bool> {
    let mut sizes = vec![0_u8; is_cut.len()];
    for node in 0..is_cut.len() {
        let measure = survey.measure(node as u32);
        let children = graph.children(node as u32);
        let size = children.fold(1_u8, |size, child| size.saturating_add(sizes[child]));
        let must_stay = measure.is_too_wide_for_a_term() || graph.op(node as u32) == Op::Peak;
        let is_too_costly_to_repeat = size > MAX_SHARED_SIZE || measure.uses > MAX_USES_OF_A_STEP;
        is_cut[node] &= must_stay || is_too_costly_to_repeat;
        if !is_cut[node] && !measure.is_folded {
            sizes[node] = size;
        }
    }
    is_cut
}

/// How a node is reached from the rows.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    None,
    /// Once, as a summand of a row or of an inner sum.
    Summand,
    /// Only from within the term with this root.
    InTerm(u32),
    Shared,
}

impl Use {
    fn add(&mut self, new: Use) {
        let is_in_the_same_term = *self == new && new != Use::Summand;
        let is_only = *self == Use::None || is_in_the_same_term;
        *self = if is_only { new } else { Use::Shared };
    }
}

#[derive(Default)]
pub struct Cuts {
    pub layers: Vec<Vec<u32>>,
    is_cut: Vec<bool>,
    /// The number of each cut node's inner sum, counted through all layers.
    numbers: FxHashMap<u32, u32>,
}

impl Cuts {
    pub fn new(graph: &Graph, survey: &Survey, roots: &[Option<Operand>]) -> Self {
        let roots = roots.iter().flatten().filter_map(|root| root.as_node());
        let node_count = roots.clone().max().map_or(0, |last| last as usize + 1);
        let mut uses = vec![Use::None; node_count];
        for root in roots {
            uses[root as usize].add(Use::Summand);
        }

        // Backwards, so that all uses of a node are known when it is reached.
        let mut is_cut = vec![false; node_count];
        for node in (0..node_count as u32).rev() {
            let own_use = uses[node as usize];
            let measure = survey.measure(node);
            if own_use == Use::None || measure.is_folded {
                continue;
            }
            let is_summand = own_use == Use::Summand;
            let is_wide = !is_summand && measure.is_too_wide_for_a_term();
            // A tape and a vector program may differ in the last digit of a peak, and so round it to different powers
            // of two. The terms of one scaled sum must all get the same.
            let must_be_computed_once = graph.op(node) == Op::Peak;
            let is_shared = own_use == Use::Shared;
            let is_cut_for_sharing =
                is_shared && (must_be_computed_once || is_worth_sharing(measure));
            let cut = is_wide || is_cut_for_sharing;
            is_cut[node as usize] = cut;

            let is_split = is_summand || (cut && measure.is_worth_splitting());
            let use_of_children = if is_split && survey.combination(graph, node).is_some() {
                Use::Summand
            } else if is_split || cut {
                Use::InTerm(node)
            } else {
                own_use
            };
            for child in graph.children(node) {
                uses[child].add(use_of_children);
            }
        }
        if !is_cut.contains(&true) {
            return Self::default();
        }
        let cuts = Self::in_layers(graph, is_cut);
        if cuts.layers.len() <= MAX_THIN_LAYERS
            || cuts.len() > MAX_SUMS_OF_A_THIN_LAYER * cuts.layers.len()
        {
            return cuts;
        }
        Self::in_layers(graph, with_longer_steps(graph, survey, cuts.is_cut))
    }

    fn in_layers(graph: &Graph, is_cut: Vec<bool>) -> Self {
        let mut layers: Vec<Vec<u32>> = Vec::new();
        // For each node, the number of layers that must have run before it can be used.
        let mut depths: Vec<u32> = Vec::with_capacity(is_cut.len());
        for (node, &cut) in (0..).zip(&is_cut) {
            let of_children = graph.children(node).map(|child| depths[child]);
            let layer = of_children.max().unwrap_or(0);
            if cut {
                if layers.len() == layer as usize {
                    layers.push(Vec::new());
                }
                layers[layer as usize].push(node);
            }
            depths.push(layer + u32::from(cut));
        }
        let numbers = layers.iter().flatten().copied().zip(0..).collect();
        Self {
            layers,
            is_cut,
            numbers,
        }
    }

    /// The number of inner sums.
    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    /// The number of the inner sum that a node has become.
    #[inline]
    pub fn number(&self, node: u32) -> Option<u32> {
        let is_cut = self.is_cut.get(node as usize) == Some(&true);
        is_cut.then(|| self.numbers[&node])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::Side;
    use crate::testing::{ModelWriter, list};

    /// The objective is `formula`, in which `v0` stands for `shared`.
    fn layer_sizes(shared: &str, formula: &str) -> Vec<usize> {
        let mut writer = ModelWriter::new(20);
        writer.shared(shared);
        let functions = &writer.plan(formula).functions;
        let survey = Survey::new(&functions.graph);
        let cuts = Cuts::new(&functions.graph, &survey, &functions.objectives.expressions);
        cuts.layers.iter().map(Vec::len).collect()
    }

    fn long_sum() -> String {
        list(20, "+", |i| format!("x{i}"))
    }

    #[test]
    fn a_long_sum_is_cut_only_inside_a_term() {
        assert_eq!(layer_sizes(&long_sum(), "2*v0"), []);
        assert_eq!(layer_sizes(&long_sum(), "v0^3"), [1]);
    }

    #[test]
    fn a_sum_of_sums_is_in_a_later_layer() {
        let cubes = list(15, "+", |_| format!("({})^3", long_sum()));
        assert_eq!(layer_sizes(&cubes, "v0^3"), [15, 1]);
    }

    #[test]
    fn a_shared_node_is_cut_only_if_it_is_large() {
        let used_twice = |operators: usize| {
            layer_sizes(&format!("x0{}", "*x1".repeat(operators)), "v0*x2 + v0*x3")
        };
        assert_eq!(used_twice(3), []);
        assert_eq!(used_twice(30), [1]);
    }

    #[test]
    fn a_long_recurrence_has_a_layer_for_several_steps() {
        let layers = |steps: usize| {
            let mut writer = ModelWriter::new(steps);
            let mut states = vec![String::from("1")];
            for step in 0..steps {
                states.push(writer.shared(&format!("0.9*{} + tanh(x{step})", states[step])));
            }
            let plan = writer.plan(&states.join("^2 + "));
            plan.part(Side::Objective).unwrap().layers.len()
        };
        assert!(layers(900) > 850);
        assert!(layers(2100) < 2100 / 5);
    }

    #[test]
    fn a_small_shared_function_is_cut_if_it_has_many_uses() {
        let used = |times| layer_sizes("tanh(x0 + x1)", &list(times, "+", |i| format!("v0*x{i}")));
        assert_eq!(used(4), []);
        assert_eq!(used(20), [1]);
    }
}

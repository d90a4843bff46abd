//! Probabilities, in forms that a solver can work with.
//!
//! A probability is the expectation of a comparison. Over a tree that is a step function of the decisions, with a
//! gradient of 0, at which a local solver would stop anywhere. So for the event g ≤ 0:
//!
//! | Where | It becomes |
//! |---|---|
//! | A row bounds the probability from one side, by α, and g is normal | The row mean + Φ⁻¹(α)·deviation ≤ 0 |
//! | The same, and g is separable | The row g ≤ 0, in the scenario where g has its α-quantile |
//! | Elsewhere, g is normal | Φ(−mean / deviation) |
//! | Elsewhere, g has decisions | The expectation of a binary variable z, with the row (2z − 1)·g ≤ 0 |
//!
//! The first two give the row the units of g. The first three do not follow later changes to parameters such as `xi@7`.
//! A variance gains 10⁻²⁰, so that its root has a derivative at 0.

use std::collections::BTreeMap;
use std::sync::Arc;

use moi_formats::Warnings;
use moi_model::limits::Budget;
use moi_model::op::Op;
use moi_model::{Graph, Item, Model, Operand, Result, RowFunction, VarType, ensure};
use rustc_hash::{FxHashMap, FxHashSet};

use super::CAUSE;
use super::dependence::{Dependence, Dependences, is_comparison};
use super::subgraph::{copied, nodes_under, push_summands};
use super::tree::{Realisation, ScenarioTree};

/// Added to a variance that depends on decisions, whose root would have no derivative at the usual start of 0.
const LEAST_VARIANCE: f64 = 1e-20;

/// A sum of probabilities that falls short of a bound by no more than this rounding meets it.
const PROBABILITY_ROUNDING: f64 = 1e-10;

/// `levels` has the level of each variable, and gains those of the binary variables that are added.
pub fn rewrite(
    model: &Model,
    tree: &ScenarioTree,
    levels: &mut Vec<usize>,
    budget: &mut Budget,
    warnings: &mut Warnings,
) -> Result<Model> {
    let mut model = model.clone();
    if !model.functions.graph.has(Op::Expect) {
        return Ok(model);
    }
    let mut rewriter = ChanceRewriter {
        tree,
        dependences: Dependences::new(tree, levels.clone()),
        budget,
        indicator_rows: Vec::new(),
    };
    for row in 0..model.constraints() {
        rewriter.chance_constraint(&mut model, row)?;
    }

    // The rest happens in a new graph.
    rewriter.dependences = Dependences::new(tree, levels.clone());
    let old = &model.functions;
    let functions = old.with_nodes(|graph, node, arguments| match old.graph.op(node) {
        Op::Expect => rewriter.expectation(graph, arguments[0]),
        op => Ok(graph.push(op, arguments)),
    })?;
    model.functions = Arc::new(functions);
    if !rewriter.indicator_rows.is_empty() {
        warnings.add(format_args!(
            "a probability has no smooth form, so the equivalent has binary variables, and needs a solver for those"
        ));
    }
    for (number, &root) in (1..).zip(&rewriter.indicator_rows) {
        let name = format!("event[{number}]");
        let function = RowFunction {
            constant: 0.0,
            linear: Vec::new(),
            expression: Some(root),
        };
        model.add_variable(&name, VarType::Binary, (0.0, 1.0))?;
        model.add_constraint(&name, (f64::NEG_INFINITY, 0.0), function)?;
    }
    *levels = rewriter.dependences.levels;
    Ok(model)
}

struct ChanceRewriter<'a> {
    tree: &'a ScenarioTree,
    dependences: Dependences<'a>,
    budget: &'a mut Budget,
    /// For each binary variable that is added, the expression that must be 0 or less.
    indicator_rows: Vec<Operand>,
}

impl ChanceRewriter<'_> {
    fn dependence(&mut self, graph: &Graph, operand: Operand) -> Dependence {
        self.dependences.catch_up(graph);
        self.dependences.of(graph, operand)
    }

    /// Replaces a row that bounds one probability from one side by a row that bounds a quantile, if there is one.
    fn chance_constraint(&mut self, model: &mut Model, row: usize) -> Result<()> {
        let Some((comparison, lower, upper)) = self.bounds_on_probability(model, row)? else {
            return Ok(());
        };
        // An event is at most so likely if its opposite is at least so unlikely.
        let (is_opposite, least) = match (lower > 0.0, upper < 1.0) {
            (true, false) => (false, lower),
            (false, true) => (true, 1.0 - upper),
            _ => return Ok(()),
        };
        let functions = Arc::make_mut(&mut model.functions);
        let graph = &mut functions.graph;
        let Some(mut excess) = excess(graph, comparison) else {
            return Ok(());
        };
        if is_opposite {
            excess = graph.push(Op::Neg, &[excess]);
        }
        let dependence = self.dependence(graph, excess);
        let quantile = if !dependence.has_decision || least > 1.0 {
            None
        } else if dependence.is_normal && least < 1.0 {
            let (mean, variance) = self.normal_moments(graph, excess)?;
            let deviation = self.deviation(graph, variance);
            let margin = graph.scaled(Op::NormalQuantile.value(least, 0.0), deviation);
            Some(graph.push(Op::Add, &[mean, margin]))
        } else if dependence.is_separable {
            self.separable_quantile(graph, excess, least)?
        } else {
            None
        };
        if quantile.is_some() {
            functions.constraints.expressions[row] = quantile;
            functions.constraints.constants[row] = 0.0;
            model.constraint_bounds.set(row, f64::NEG_INFINITY, 0.0);
        }
        Ok(())
    }

    /// If a row is a constant plus a multiple of the probability of a comparison: that comparison, and the bounds that
    /// the row puts on the probability.
    fn bounds_on_probability(
        &mut self,
        model: &Model,
        row: usize,
    ) -> Result<Option<(u32, f64, f64)>> {
        let (graph, rows) = (&model.functions.graph, &model.functions.constraints);
        let is_plain = rows.linear.pattern().row(row).is_empty()
            && !model.constraint_bounds.pieces.contains_key(&row)
            && !model.complements.contains_key(&row);
        let (true, Some(root)) = (is_plain, rows.expressions[row]) else {
            return Ok(None);
        };
        let mut constant = rows.constants[row];
        let mut only = None;
        let mut pending = vec![(root, 1.0)];
        // A shared node may come up any number of times, and such a row is no plain bound.
        let mut seen = FxHashSet::default();
        while let Some((operand, factor)) = pending.pop() {
            self.budget.spend(1, CAUSE)?;
            match graph.item(operand) {
                Item::Constant(value) => constant += factor * value,
                Item::Node(node) if seen.insert(node) => {
                    let is_summand = !push_summands(graph, node, factor, &mut pending);
                    if is_summand && only.replace((node, factor)).is_some() {
                        return Ok(None);
                    }
                }
                _ => return Ok(None),
            }
        }
        let is_expectation =
            |&(node, factor): &(u32, f64)| graph.op(node) == Op::Expect && factor.is_normal();
        let Some((node, factor)) = only.filter(is_expectation) else {
            return Ok(None);
        };
        let (lower, upper) = model.constraint_bounds.get(row);
        let mut ends = [lower, upper].map(|bound| (bound - constant) / factor);
        if factor < 0.0 {
            ends.reverse();
        }
        let argument = graph.arguments(node)[0].as_node();
        Ok(argument.map(|comparison| (comparison, ends[0], ends[1])))
    }

    /// What stands for the expectation of an operand.
    fn expectation(&mut self, graph: &mut Graph, argument: Operand) -> Result<Operand> {
        let dependence = self.dependence(graph, argument);
        let (true, Some(node)) = (dependence.is_event, argument.as_node()) else {
            return Ok(graph.push(Op::Expect, &[argument]));
        };
        let sides = self.dependences.of_arguments(graph, node);
        let is_equation = matches!(graph.op(node), Op::Eq | Op::Ne);
        let has_closed_form = is_comparison(graph.op(node))
            && sides.is_normal
            && sides.level > 0
            && !(is_equation && sides.has_decision);
        if has_closed_form {
            return self.normal_probability(graph, node, sides.has_decision);
        }
        let event = self.with_indicators(graph, argument)?;
        Ok(graph.push(Op::Expect, &[event]))
    }

    fn normal_probability(
        &mut self,
        graph: &mut Graph,
        comparison: u32,
        has_decision: bool,
    ) -> Result<Operand> {
        let op = graph.op(comparison);
        let sides = graph.arguments(comparison).to_vec();
        let difference = graph.push(Op::Sub, &sides);
        let (mean, variance) = self.normal_moments(graph, difference)?;
        let probability = if matches!(op, Op::Eq | Op::Ne) {
            graph.constant(f64::from(op == Op::Ne))
        } else {
            let deviation = self.deviation(graph, variance);
            let score = graph.push(Op::Div, &[mean, deviation]);
            let sign = if matches!(op, Op::Gt | Op::Ge) {
                1.0
            } else {
                -1.0
            };
            let score = graph.scaled(sign, score);
            graph.push(Op::NormalCdf, &[score])
        };
        if has_decision {
            return Ok(probability);
        }
        // Without a variance, the comparison is certain.
        let zero = graph.constant(0.0);
        let certain = graph.push(op, &[mean, zero]);
        Ok(graph.choose(variance, probability, certain))
    }

    fn deviation(&mut self, graph: &mut Graph, mut variance: Operand) -> Operand {
        if self.dependence(graph, variance).has_decision {
            let least = graph.constant(LEAST_VARIANCE);
            variance = graph.push(Op::Add, &[variance, least]);
        }
        graph.push(Op::Sqrt, &[variance])
    }

    /// The mean and the variance of an expression that is affine in normal variables. They do not depend on the sample.
    fn normal_moments(&mut self, graph: &mut Graph, root: Operand) -> Result<(Operand, Operand)> {
        let nodes = self.random_nodes(graph, root)?;
        let mean = self.substituted(graph, root, &nodes, |random| random.offset)?;

        // Each node's multiple of each factor, carried forward as a derivative is.
        let mut slopes: FxHashMap<u32, BTreeMap<usize, Operand>> = FxHashMap::default();
        for &node in &nodes {
            let own = self.slopes(graph, node, &slopes)?;
            slopes.insert(node, own);
        }
        let of_root = root.as_node().and_then(|node| slopes.remove(&node));
        let mut squares = vec![graph.constant(0.0)];
        for slope in of_root.unwrap_or_default().into_values() {
            squares.push(graph.push(Op::Sqr, &[slope]));
        }
        Ok((mean, graph.push(Op::Sum, &squares)))
    }

    /// A node's multiple of each factor. `earlier` has those of its random arguments, in which it is affine.
    fn slopes(
        &mut self,
        graph: &mut Graph,
        node: u32,
        earlier: &FxHashMap<u32, BTreeMap<usize, Operand>>,
    ) -> Result<BTreeMap<usize, Operand>> {
        let mut own = BTreeMap::new();
        if let Some(random) = realisation(self.tree, graph, node) {
            self.budget.spend(random.loadings.len(), CAUSE)?;
            for &(factor, multiple) in &random.loadings {
                own.insert(factor, graph.constant(multiple));
            }
            return Ok(own);
        }
        let (op, arguments) = (graph.op(node), graph.arguments(node).to_vec());
        for (at, argument) in arguments.iter().enumerate() {
            let of_argument = argument.as_node().and_then(|child| earlier.get(&child));
            for (&factor, &slope) in of_argument.into_iter().flatten() {
                self.budget.spend(1, CAUSE)?;
                let mut slope = match (op, at) {
                    (Op::Mul | Op::Div, _) => graph.push(op, &[slope, arguments[1 - at]]),
                    (Op::Neg, _) | (Op::Sub, 1) => graph.push(Op::Neg, &[slope]),
                    _ => slope,
                };
                if let Some(&so_far) = own.get(&factor) {
                    slope = graph.push(Op::Add, &[so_far, slope]);
                }
                own.insert(factor, slope);
            }
        }
        Ok(own)
    }

    /// The least value that a separable expression stays at or below with this probability. Which scenario gives it
    /// does not depend on the decisions. `None` if the expression has no value in some scenario.
    fn separable_quantile(
        &mut self,
        graph: &mut Graph,
        root: Operand,
        least: f64,
    ) -> Result<Option<Operand>> {
        let tree = self.tree;
        let level = self.dependence(graph, root).level;
        let nodes = graph.reachable([root]);
        let steps: usize = nodes.iter().map(|&node| graph.arguments(node).len()).sum();
        self.budget
            .spend(steps.saturating_mul(tree.nodes(level)), CAUSE)?;
        let mut values = FxHashMap::default();
        let mut outcomes = Vec::with_capacity(tree.nodes(level));
        for scenario in 0..tree.nodes(level) {
            for &node in &nodes {
                let value = self.numeric_part(graph, node, &values, (level, scenario));
                values.insert(node, value);
            }
            outcomes.push((numeric_value(graph, root, &values), scenario));
        }
        if outcomes.iter().any(|outcome| !outcome.0.is_finite()) {
            return Ok(None);
        }
        outcomes.sort_by(|a, b| a.0.total_cmp(&b.0));

        // Scenarios are left out from the top, where the small probabilities of a tail are not lost in the sum.
        let allowed = if least < 1.0 {
            1.0 - least + PROBABILITY_ROUNDING
        } else {
            // No scenario may be left out, even one whose probability has underflowed to 0.
            -1.0
        };
        let mut left_out = 0.0;
        let must_hold = outcomes.iter().rfind(|outcome| {
            left_out += tree.probabilities(level)[outcome.1];
            left_out > allowed
        });
        let scenario = must_hold.unwrap_or(&outcomes[0]).1;
        let nodes = self.random_nodes(graph, root)?;
        let value = |random: &Realisation| tree.value(random, level, scenario);
        self.substituted(graph, root, &nodes, value).map(Some)
    }

    /// A node of a separable expression at a node of the tree, with 0 for each summand that is not numeric.
    fn numeric_part(
        &self,
        graph: &Graph,
        node: u32,
        values: &FxHashMap<u32, f64>,
        (level, scenario): (usize, usize),
    ) -> f64 {
        let dependence = self.dependences.of(graph, Operand::node(node));
        // A node of a later level is within an expectation, which is not numeric either.
        if dependence.level > level || dependence.level == 0 && !dependence.is_numeric {
            return 0.0;
        }
        if let Some(random) = realisation(self.tree, graph, node) {
            return self.tree.value(random, level, scenario);
        }
        let arguments = graph.arguments(node);
        let value = |&argument: &Operand| numeric_value(graph, argument, values);
        match graph.op(node) {
            Op::Sum => arguments.iter().map(value).sum(),
            op => op.value(value(&arguments[0]), value(&arguments[arguments.len() - 1])),
        }
    }

    /// An event with a binary variable in place of each of its comparisons that has decisions.
    fn with_indicators(&mut self, graph: &mut Graph, event: Operand) -> Result<Operand> {
        let dependences = &self.dependences;
        let has_decision = |node| dependences.of(graph, Operand::node(node)).has_decision;
        let is_open = |node| !is_comparison(graph.op(node));
        let nodes = nodes_under(graph, event, has_decision, is_open, self.budget)?;
        copied(graph, event, &nodes, |graph, node| {
            if !is_comparison(graph.op(node)) {
                return Ok(None);
            }
            let excess = excess(graph, node);
            ensure!(
                excess.is_some(),
                Unsupported,
                "the probability of an equation in the variables is not supported; write Prob(a <= b)"
            );
            let level = self.dependences.of(graph, Operand::node(node)).level;
            let indicator = Operand::variable(self.dependences.levels.len());
            self.dependences.levels.push(level);
            let terms = [graph.scaled(2.0, indicator), graph.constant(1.0)];
            let sign = graph.push(Op::Sub, &terms);
            let row = excess.map(|excess| graph.push(Op::Mul, &[sign, excess]));
            self.indicator_rows.extend(row);
            Ok(Some(indicator))
        })
    }

    /// The nodes of an expression that differ between scenarios, in order. None is within an expectation.
    fn random_nodes(&mut self, graph: &Graph, root: Operand) -> Result<Vec<u32>> {
        self.dependences.catch_up(graph);
        let is_random = |node| self.dependences.of(graph, Operand::node(node)).level > 0;
        nodes_under(graph, root, is_random, |_| true, self.budget)
    }

    /// A copy of an expression with numbers in place of the random variables among these of its nodes.
    fn substituted(
        &self,
        graph: &mut Graph,
        root: Operand,
        nodes: &[u32],
        value: impl Fn(&Realisation) -> f64,
    ) -> Result<Operand> {
        copied(graph, root, nodes, |graph, node| {
            let random = realisation(self.tree, graph, node);
            Ok(random.map(|random| graph.constant(value(random))))
        })
    }
}

fn realisation<'t>(tree: &'t ScenarioTree, graph: &Graph, node: u32) -> Option<&'t Realisation> {
    let parameter = (graph.op(node) == Op::Parameter).then(|| graph.label(node))?;
    tree.realisation(parameter)
}

fn numeric_value(graph: &Graph, operand: Operand, values: &FxHashMap<u32, f64>) -> f64 {
    match graph.item(operand) {
        Item::Variable(_) => 0.0,
        Item::Constant(value) => value,
        Item::Node(node) => values[&node],
    }
}

/// For an inequality, the difference of its sides that is 0 or less where it holds.
fn excess(graph: &mut Graph, comparison: u32) -> Option<Operand> {
    let sides = match (graph.op(comparison), graph.arguments(comparison)) {
        (Op::Le | Op::Lt, &[left, right]) => [left, right],
        (Op::Ge | Op::Gt, &[left, right]) => [right, left],
        _ => return None,
    };
    Some(graph.push(Op::Sub, &sides))
}

//! Copies each variable, parameter, expression and row for each node of its level.
//!
//! Scenarios that share a history share the copies that belong to it, so no decision can use what is not yet known, and
//! no constraint has to say so. The copies of an expression have the same shape, which the compiler finds again.

use std::borrow::Cow;
use std::sync::Arc;

use moi_model::limits::{Budget, Limits};
use moi_model::op::Op;
use moi_model::{
    Bounds, Functions, Graph, Item, Model, Names, Operand, Parameters, Result, Rows, Sos, Suffix,
    SuffixTarget, as_str,
};

use super::dependence::Dependences;
use super::subgraph::push_summands;
use super::tree::ScenarioTree;
use super::{CAUSE, variable_name};

/// What the data of a variable, a row or a parameter count as in the budget, and so many bytes of its name as one more.
const ITEMS_PER_COPY: usize = 3;
const NAME_BYTES_PER_ITEM: usize = 32;

/// The numbers of the copies of some items, such as the variables.
///
/// An item's first copy keeps its number. The further copies follow all of those, item by item. So items with 1, 3 and
/// 2 copies have the numbers (0), (1, 3, 4) and (2, 5).
struct Copies<'a> {
    tree: &'a ScenarioTree,
    levels: &'a [usize],
    /// For each item, the number of its second copy.
    seconds: Vec<usize>,
    len: usize,
}

impl<'a> Copies<'a> {
    fn new(tree: &'a ScenarioTree, levels: &'a [usize]) -> Self {
        let mut seconds = Vec::with_capacity(levels.len());
        let mut len = levels.len();
        for &level in levels {
            seconds.push(len);
            len = len.saturating_add(tree.nodes(level) - 1);
        }
        Self {
            tree,
            levels,
            seconds,
            len,
        }
    }

    /// The copy that serves a node of the item's own level or of a later one.
    fn number(&self, item: usize, level: usize, node: usize) -> usize {
        match self.tree.ancestor(level, node, self.levels[item]) {
            0 => item,
            own => self.seconds[item] + own - 1,
        }
    }

    fn count(&self, item: usize) -> usize {
        self.tree.nodes(self.levels[item])
    }

    /// The numbers of an item's copies, by node.
    fn of(&self, item: usize) -> impl Iterator<Item = usize> {
        (0..self.count(item)).map(move |node| self.number(item, self.levels[item], node))
    }

    /// The item and the node of each copy, in the order of their numbers.
    fn all(&self) -> impl Iterator<Item = (usize, usize)> {
        let items = 0..self.levels.len();
        let further = |item| (1..self.count(item)).map(move |node| (item, node));
        items
            .clone()
            .map(|item| (item, 0))
            .chain(items.flat_map(further))
    }

    fn probability(&self, (item, node): (usize, usize)) -> f64 {
        self.tree.probabilities(self.levels[item])[node]
    }

    fn repeated<T: Copy>(&self, values: &[T]) -> Vec<T> {
        self.all().map(|(item, _)| values[item]).collect()
    }

    fn bounds(&self, old: &Bounds, budget: &mut Budget) -> Result<Bounds> {
        let mut bounds = Bounds {
            lower: self.repeated(&old.lower),
            upper: self.repeated(&old.upper),
            pieces: Default::default(),
        };
        for (&item, pieces) in &old.pieces {
            let items = ITEMS_PER_COPY + pieces.len();
            budget.spend(items.saturating_mul(self.count(item)), CAUSE)?;
            let copies = self.of(item).map(|copy| (copy, pieces.clone()));
            bounds.pieces.extend(copies);
        }
        Ok(bounds)
    }

    /// An item of level 0 keeps its name. The copies of the others are `name@1`, `name@2` and so on.
    fn names<'n>(
        &self,
        name_of: impl Fn(usize) -> Cow<'n, str>,
        budget: &mut Budget,
    ) -> Result<Names> {
        let mut names = Names::default();
        for (copy, (item, node)) in self.all().enumerate() {
            let name = name_of(item);
            budget.spend(name.len() / NAME_BYTES_PER_ITEM, CAUSE)?;
            if self.levels[item] == 0 {
                names.set(copy, &name)?;
            } else {
                names.set(copy, &format!("{name}@{}", node + 1))?;
            }
        }
        Ok(names)
    }

    /// Gives each copy the suffixes of its item, and those that tell where it comes from.
    fn spread_suffixes(
        &self,
        model: &mut Model,
        target: SuffixTarget,
        budget: &mut Budget,
    ) -> Result<()> {
        for suffix in model
            .suffixes
            .iter_mut()
            .filter(|suffix| suffix.target == target)
        {
            let mut entries = Vec::new();
            for &(item, value) in &suffix.entries {
                budget.spend(self.count(item), CAUSE)?;
                entries.extend(self.of(item).map(|copy| (copy, value)));
            }
            entries.sort_by_key(|entry| entry.0);
            suffix.entries = entries;
        }
        let mut add = |name, is_real, value: &dyn Fn((usize, usize)) -> f64| -> Result<()> {
            let values: Vec<f64> = self.all().map(value).collect();
            let suffix = Suffix::from_values(name, target, &values)?;
            model.set_suffix(Suffix { is_real, ..suffix });
            Ok(())
        };
        let node_number = |(item, node): (usize, usize)| match self.levels[item] {
            0 => 0.0,
            _ => (node + 1) as f64,
        };
        add("origin", false, &|(item, _)| (item + 1) as f64)?;
        add("node", false, &node_number)?;
        add("probability", true, &|copy| self.probability(copy))
    }
}

/// `levels` has the level of each variable.
pub fn over_tree(
    model: &Model,
    tree: &ScenarioTree,
    levels: &[usize],
    limits: &Limits,
    budget: &mut Budget,
) -> Result<Model> {
    let old = &*model.functions;
    let mut dependences = Dependences::new(tree, levels.into());
    dependences.catch_up(&old.graph);
    let row_levels: Vec<_> = (0..model.constraints())
        .map(|row| row_level(model, &dependences, row))
        .collect();
    let parameter_levels: Vec<_> = (0..model.parameters.len())
        .map(|parameter| tree.level_of_parameter(parameter))
        .collect();
    let [variables, rows, parameters] =
        [levels, &row_levels, &parameter_levels].map(|levels| Copies::new(tree, levels));
    limits.check_size(variables.len, rows.len)?;
    for copies in [&variables, &rows, &parameters] {
        budget.spend(copies.len.saturating_mul(ITEMS_PER_COPY), CAUSE)?;
    }

    let expander = GraphExpander {
        old,
        tree,
        dependences: &dependences,
        variables: &variables,
        parameters: &parameters,
        use_counts: old.uses().iter().map(|uses| uses.count).collect(),
        graph: Graph::default(),
        copies: Vec::new(),
        firsts: Vec::new(),
    };
    let mut whole = model.clone();
    whole.functions = Arc::new(expander.functions(&rows, budget)?);
    whole.parameters = expanded_parameters(&model.parameters, &parameters, budget)?;

    whole.types = variables.repeated(&model.types);
    whole.start = variables.repeated(&model.start);
    whole.variable_bounds = variables.bounds(&model.variable_bounds, budget)?;
    whole.variable_names = variables.names(|index| variable_name(model, index), budget)?;

    // A row's dual is in proportion to the probability of its node.
    let dual = |copy: (usize, usize)| model.dual_start[copy.0] * rows.probability(copy);
    let row_name = |index: usize| match as_str(model.constraint_names.get(index)) {
        "" if row_levels[index] > 0 => Cow::from(format!("row{index}")),
        name => name.into(),
    };
    whole.dual_start = rows.all().map(dual).collect();
    whole.constraint_bounds = rows.bounds(&model.constraint_bounds, budget)?;
    whole.constraint_names = rows.names(row_name, budget)?;

    whole.replace_sets(expanded_sets(model, &variables, budget)?);
    for (&row, &variable) in &model.complements {
        for (node, copy) in rows.of(row).enumerate() {
            let partner = variables.number(variable, row_levels[row], node);
            whole.complements.insert(copy, partner);
        }
    }
    variables.spread_suffixes(&mut whole, SuffixTarget::Variables, budget)?;
    rows.spread_suffixes(&mut whole, SuffixTarget::Constraints, budget)?;
    let scenarios = [tree.scenarios() as f64];
    whole.set_suffix(Suffix::from_values(
        "scenarios",
        SuffixTarget::Problem,
        &scenarios,
    )?);
    Ok(whole)
}

/// The first level at which all of a constraint is known.
fn row_level(model: &Model, dependences: &Dependences, row: usize) -> usize {
    let Functions {
        graph, constraints, ..
    } = &*model.functions;
    let linear = constraints.linear.row(row).map(|entry| entry.0 as usize);
    let variables = linear.chain(model.complements.get(&row).copied());
    let operands = variables
        .map(Operand::variable)
        .chain(constraints.expressions[row]);
    let levels = operands.map(|operand| dependences.of(graph, operand).level);
    levels.max().unwrap_or(0)
}

/// Each copy of a random variable is a plain parameter, with its value at that node.
fn expanded_parameters(
    old: &Parameters,
    copies: &Copies,
    budget: &mut Budget,
) -> Result<Parameters> {
    let mut parameters = Parameters::default();
    for (item, node) in copies.all() {
        let value = match copies.tree.realisation(item) {
            Some(random) => copies.tree.value(random, random.level, node),
            None => old.values[item],
        };
        parameters.push("", value, None)?;
    }
    parameters.names = copies.names(|item| old.name(item).into(), budget)?;
    Ok(parameters)
}

fn expanded_sets(model: &Model, variables: &Copies, budget: &mut Budget) -> Result<Vec<Sos>> {
    let mut sets = Vec::new();
    for set in model.sets() {
        let members = set.members();
        let levels = members.iter().map(|member| variables.levels[member.0]);
        let level = levels.max().unwrap_or(0);
        for node in 0..variables.tree.nodes(level) {
            budget.spend(1 + members.len(), CAUSE)?;
            let copy = |&(old, weight): &(usize, f64)| (variables.number(old, level, node), weight);
            sets.push(Sos::new(set.kind(), members.iter().map(copy).collect())?);
        }
    }
    Ok(sets)
}

struct GraphExpander<'a> {
    old: &'a Functions,
    tree: &'a ScenarioTree,
    dependences: &'a Dependences<'a>,
    variables: &'a Copies<'a>,
    parameters: &'a Copies<'a>,
    /// For each old node, how often the rows and the other nodes use it.
    use_counts: Vec<u8>,
    graph: Graph,
    /// The copies of each old node, one old node after the other.
    copies: Vec<Operand>,
    /// For each old node so far, where its copies begin.
    firsts: Vec<usize>,
}

impl GraphExpander<'_> {
    fn functions(mut self, rows: &Copies, budget: &mut Budget) -> Result<Functions> {
        // All is paid for first, so that a model that is too large is refused before the work.
        let old = self.old;
        for node in 0..old.graph.len() as u32 {
            let items = 1 + old.graph.arguments(node).len();
            budget.spend(items.saturating_mul(self.copy_count(node)), CAUSE)?;
        }
        for row in 0..old.constraints.len() {
            let entries = old.constraints.linear.pattern().row(row).len();
            budget.spend(entries.saturating_mul(rows.count(row)), CAUSE)?;
        }
        for node in 0..old.graph.len() as u32 {
            self.copy_node(node, budget)?;
        }
        let constraints = self.constraints(rows)?;
        let objectives = self.objectives(budget)?;
        self.graph.check_size()?;
        let functions = Functions {
            variables: self.variables.len,
            graph: self.graph,
            objectives,
            constraints,
        };
        // The sums that an expectation has taken apart are no longer used.
        functions.compacted()
    }

    fn level(&self, operand: Operand) -> usize {
        self.dependences.of(&self.old.graph, operand).level
    }

    fn copy_count(&self, node: u32) -> usize {
        match self.use_counts[node as usize] {
            0 => 0,
            _ => self.tree.nodes(self.level(Operand::node(node))),
        }
    }

    fn copy_node(&mut self, node: u32, budget: &mut Budget) -> Result<()> {
        let old = &self.old.graph;
        let level = self.level(Operand::node(node));
        let mut arguments = Vec::new();
        self.firsts.push(self.copies.len());
        for scenario in 0..self.copy_count(node) {
            let copy = match old.op(node) {
                Op::Expect => self.expectation(old.arguments(node)[0], budget)?,
                Op::Parameter => {
                    let number = self.parameters.number(old.label(node), level, scenario);
                    self.graph.parameter(number)
                }
                op => {
                    arguments.clear();
                    for &argument in old.arguments(node) {
                        arguments.push(self.operand(argument, level, scenario));
                    }
                    self.graph.push(op, &arguments)
                }
            };
            self.copies.push(copy);
        }
        Ok(())
    }

    /// What an old operand is at a node of the tree.
    fn operand(&mut self, operand: Operand, level: usize, scenario: usize) -> Operand {
        match self.old.graph.item(operand) {
            Item::Constant(_) => self.graph.copy_constant(&self.old.graph, operand),
            Item::Variable(old) => {
                Operand::variable(self.variables.number(old as usize, level, scenario))
            }
            Item::Node(node) => {
                let ancestor = self.tree.ancestor(level, scenario, self.level(operand));
                self.copies[self.firsts[node as usize] + ancestor]
            }
        }
    }

    /// Each summand is weighted over its own level, so that the cost of an early stage is not repeated for each scenario.
    fn expectation(&mut self, root: Operand, budget: &mut Budget) -> Result<Operand> {
        let tree = self.tree;
        let mut terms = Vec::new();
        let mut pending = vec![(root, 1.0)];
        while let Some((summand, factor)) = pending.pop() {
            let level = self.level(summand);
            // A shared sum stays whole, as it could otherwise come up any number of times.
            let is_own = |&node: &u32| level > 0 && self.use_counts[node as usize] == 1;
            if let Some(node) = summand.as_node().filter(is_own)
                && push_summands(&self.old.graph, node, factor, &mut pending)
            {
                continue;
            }
            budget.spend(tree.nodes(level).saturating_mul(ITEMS_PER_COPY), CAUSE)?;
            for (scenario, probability) in tree.probabilities(level).iter().enumerate() {
                let copy = self.operand(summand, level, scenario);
                terms.push(self.graph.scaled(factor * probability, copy));
            }
        }
        Ok(match terms[..] {
            [] => self.graph.constant(0.0),
            [only] => only,
            _ => self.graph.push(Op::Sum, &terms),
        })
    }

    fn constraints(&mut self, copies: &Copies) -> Result<Rows> {
        let old = &self.old.constraints;
        let mut rows = Rows::zero(0);
        let mut entries = Vec::new();
        for (row, scenario) in copies.all() {
            let level = copies.levels[row];
            for (variable, factor) in old.linear.row(row) {
                let copy = self.variables.number(variable as usize, level, scenario);
                entries.push((copy as u32, factor));
            }
            rows.linear.push_row(&mut entries)?;
            rows.constants.push(old.constants[row]);
            let root = old.expressions[row].map(|root| self.operand(root, level, scenario));
            rows.expressions.push(root);
        }
        Ok(rows)
    }

    /// Each objective becomes its expectation.
    fn objectives(&mut self, budget: &mut Budget) -> Result<Rows> {
        let old = &self.old.objectives;
        let mut rows = Rows::zero(0);
        let mut entries = Vec::new();
        for row in 0..old.len() {
            for (variable, factor) in old.linear.row(row) {
                let variable = variable as usize;
                budget.spend(self.variables.count(variable), CAUSE)?;
                for (node, copy) in self.variables.of(variable).enumerate() {
                    let probability = self.variables.probability((variable, node));
                    entries.push((copy as u32, factor * probability));
                }
            }
            rows.linear.push_row(&mut entries)?;
            rows.constants.push(old.constants[row]);
            let root = old.expressions[row].map(|root| self.expectation(root, budget));
            rows.expressions.push(root.transpose()?);
        }
        Ok(rows)
    }
}

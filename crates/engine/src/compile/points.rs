//! Programs with a point in each lane. The whole model is one shape, and each point is a term of it.
//!
//! In: a small model without slots. Out: four passes, which each serve [`POINTS`] points. Their workspace starts with
//! the first variable of all points, then the second. The output has the results of each point together.

use std::cell::RefCell;
use std::sync::Arc;

use moi_model::limits::Limits;
use moi_model::sparse::Pattern;
use moi_model::{Functions, Result, Row};

use super::check::expect_valid;
use super::dag::{Dag, Node};
use super::emit::{Emitter, Keep, Layout, Scatters};
use super::symbol::Symbol;
use crate::program::{Address, Pass, Validator};
use crate::sweep::{Extracted, Linearized, extract};

/// The points that one run takes.
pub const POINTS: usize = 64;
/// A model with more operations has enough terms of its own to fill the lanes, and its program would leave the cache.
const MAX_OPERATIONS: usize = 2000;
/// A graph may have nodes that no row uses. One of this size is not even looked at.
const MAX_GRAPH_SIZE: usize = 100 * MAX_OPERATIONS;

pub struct PointsPlan {
    /// The objective, its gradient, the constraints and their Jacobian. A derivative needs its values first.
    pub passes: [Pass; 4],
    /// The length of each result at one point.
    pub sizes: [usize; 4],
}

impl PointsPlan {
    /// `None` if the model is too large for this to pay. Without a pattern, the Jacobian's pass does nothing.
    pub fn new(
        functions: &Functions,
        objective: usize,
        jacobian: Option<&Pattern>,
        marks_ties: bool,
    ) -> Result<Option<Self>> {
        if functions.size() > MAX_GRAPH_SIZE {
            return Ok(None);
        }
        let variables = functions.variables;
        let constraints = (0..functions.constraints.len()).map(Row::Constraint);
        let mut rows = Vec::new();
        let mut operations = variables;
        for row in [Row::Objective].into_iter().chain(constraints) {
            let (formula, inputs, constants) = extract(functions, &[], objective, &[(row, 1.0)])?;
            operations += formula.lines.len() + 1;
            if operations > MAX_OPERATIONS {
                return Ok(None);
            }
            rows.push((formula, inputs, constants));
        }

        let layout = Layout::new(variables * POINTS, Limits::default()).marking_ties(marks_ties);
        let entries = jacobian.map_or(0, Pattern::len);
        let in_gradient = |_, variable| Some(variable as usize);
        let in_jacobian = |row, variable| jacobian?.find(row, variable);
        let [value, gradient] = passes(&layout, &rows[..1], variables, in_gradient)?;
        let [values, jacobian] = passes(&layout, &rows[1..], entries, in_jacobian)?;
        let plan = Self {
            passes: [value, gradient, values, jacobian],
            sizes: [1, variables, functions.constraints.len(), entries],
        };
        if cfg!(debug_assertions) {
            plan.validate()?;
        }
        Ok(Some(plan))
    }

    pub fn variables(&self) -> usize {
        self.sizes[1]
    }

    fn validate(&self) -> Result<()> {
        for (passes, sizes) in self.passes.chunks(2).zip(self.sizes.chunks(2)) {
            let mut validator = Validator::default();
            validator.assume_written(Address::POINT, self.variables() * POINTS)?;
            expect_valid(&mut validator, &passes[0], sizes[0] * POINTS)?;
            expect_valid(&mut validator, &passes[1], sizes[1] * POINTS)?;
        }
        Ok(())
    }
}

/// The values of these rows, and their `entries` partials. `position` takes a row and a variable.
fn passes(
    layout: &Layout,
    rows: &[Extracted],
    entries: usize,
    position: impl Fn(usize, u32) -> Option<usize>,
) -> Result<[Pass; 2]> {
    let dag = layout.new_dag();
    let literal = |value: f64| Symbol::literal(&dag, value);
    let lanes_of = |variable: u32| {
        let start = Address::POINT.plus(variable as usize * POINTS);
        Symbol::leaf(&dag, Node::Consecutive(start))
    };

    let mut all_values = Vec::new();
    let mut roots = Vec::new();
    for (formula, variables, constants) in rows {
        let inputs = variables.iter().copied().map(lanes_of);
        let leaves = inputs.chain(constants.iter().copied().map(literal));
        let values = formula.evaluate(leaves.collect());
        roots.push(values[formula.root as usize]);
        all_values.push(values);
    }
    let value_pass = pass(layout, &dag, &roots, Keep::CostlyResults)?;

    let mut partials = vec![literal(0.0); entries];
    for (row, values) in all_values.into_iter().enumerate() {
        let (formula, variables, _) = &rows[row];
        let gradient = Linearized::new(formula, values).gradient(literal(1.0));
        for (&variable, partial) in variables.iter().zip(gradient) {
            if let (Some(at), Some(partial)) = (position(row, variable), partial) {
                partials[at] = partial;
            }
        }
    }
    Ok([value_pass, pass(layout, &dag, &partials, Keep::Nothing)?])
}

fn pass(layout: &Layout, dag: &RefCell<Dag>, results: &[Symbol], keep: Keep) -> Result<Pass> {
    let mut constants = Vec::with_capacity(results.len());
    let mut scatters = Scatters::default();
    for (at, &result) in results.iter().enumerate() {
        constants.push(result.as_literal().unwrap_or(0.0));
        if result.as_literal().is_none() {
            let place = |point| Address::OUTPUT.plus(point * results.len() + at);
            scatters.push(result, (0..POINTS).map(place));
        }
    }
    let mut emitter = Emitter::new(layout);
    emitter.begin_result(
        Address::OUTPUT,
        POINTS * results.len(),
        constants.repeat(POINTS),
    )?;
    emitter.blocks(dag, scatters, &Arc::default(), keep)?;
    emitter.finish()
}

#[cfg(test)]
mod tests {
    use crate::testing::{list, plan_of, written};

    #[test]
    fn the_jacobian_is_compiled_only_on_request() {
        let plan = plan_of(&written(3, "x0^2", &["x0*x1", "sin(x2)"]));
        let sizes = |with_jacobian| plan.points_plan(with_jacobian).unwrap().unwrap().sizes;
        assert_eq!((sizes(false), sizes(true)), ([1, 3, 2, 0], [1, 3, 2, 3]));
    }

    #[test]
    fn a_large_model_gets_no_plan() {
        let objective = list(1000, "+", |i| format!("sin(x{i})"));
        assert!(
            plan_of(&written(1000, &objective, &[]))
                .points_plan(false)
                .unwrap()
                .is_none()
        );
    }
}

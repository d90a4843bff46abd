//! One row at a time, at a cost in proportion to that row and the inner sums that it uses.
//!
//! In: a point, of which only the row's variables are read. Out: the row's value, and its gradient if asked. A forward
//! sweep goes through the inner sums that the row reaches, and a reverse sweep goes back through them.

use moi_model::Result;
use moi_model::memory::{filled, reserve};

use super::kernels::{RangeFlags, VectorPath, Workspace};
use crate::compile::{Group, Layer, Plan, RowPlan, Side, TermProgram};

/// Estimates, in the unit of [`Pass::work`](crate::program::Pass::work). A linear entry counts as a line.
pub const WORK_OF_A_ROW: usize = 400;
const WORK_OF_A_TERM: usize = 200;
const WORK_OF_A_LINE: usize = 30;

/// What an evaluation reads.
#[derive(Clone, Copy)]
pub struct RowInputs<'a> {
    pub layers: &'a [Layer],
    pub plan: &'a RowPlan,
    pub x: &'a [f64],
    pub slots: &'a [f64],
}

impl RowInputs<'_> {
    /// The number of a sum's layer, and the sum's row in it.
    fn locate(self, sum: usize) -> (usize, usize) {
        let number = self.layers.partition_point(|layer| layer.first <= sum) - 1;
        (number, sum - self.layers[number].first)
    }
}

/// All arrays are sized once. Between calls, no sum is reached, and the results, adjoints and gradient are zero.
pub struct RowEvaluator {
    workspace: Workspace,
    /// The value of the current term, and its partials.
    results: Vec<f64>,
    reached: Vec<usize>,
    /// These three are by inner sum.
    is_reached: Vec<bool>,
    values: Vec<f64>,
    adjoints: Vec<f64>,
    /// By variable.
    gradient: Vec<f64>,
    are_flags_kept: bool,
    /// Of the current row so far.
    work: usize,
}

impl RowEvaluator {
    #[cold]
    pub fn new(plan: &Plan, side: Side, path: VectorPath) -> Result<Self> {
        let part = plan.part(side)?;
        let groups = part.layers.iter().flat_map(|layer| &layer.groups);
        let programs = plan.row_plan(side)?.programs.iter().flatten();
        let mut workspace = Workspace::new(path, 1)?;
        let mut most_inputs = 0;
        for (group, program) in groups.zip(programs) {
            workspace
                .numbers
                .reserve(program.arguments, group.formula.first_line())?;
            workspace.adopt(&program.value)?;
            workspace.adopt(&program.gradient)?;
            most_inputs = most_inputs.max(group.formula.inputs);
        }
        let inner_sums = part.inner_sums();
        let mut reached = Vec::new();
        reserve(&mut reached, inner_sums)?;
        Ok(Self {
            workspace,
            results: vec![0.0; 1 + most_inputs],
            reached,
            is_reached: filled(false, inner_sums)?,
            values: filled(0.0, inner_sums)?,
            adjoints: filled(0.0, inner_sums)?,
            gradient: filled(0.0, plan.functions.variables)?,
            are_flags_kept: RangeFlags::are_kept(),
            work: 0,
        })
    }

    /// The row's value and the work that it took. There is a value if all results are finite and nothing on the way left the range of doubles.
    /// `gradient` has the row's variables, and takes their partials.
    pub fn evaluate(
        &mut self,
        inputs: RowInputs,
        row: usize,
        gradient: Option<(&[u32], &mut [f64])>,
    ) -> (Option<f64>, usize) {
        self.work = WORK_OF_A_ROW;
        let inner_sums = self.values.len();
        let own_sum = inner_sums + row;
        if inner_sums > 0 {
            self.list_inner_sums(inputs, own_sum);
        }
        for index in 0..self.reached.len() {
            let sum = self.reached[index];
            self.values[sum] = self.sum(inputs, sum, None);
        }
        let value = self.sum(inputs, own_sum, gradient.is_some().then_some(1.0));
        while let Some(sum) = self.reached.pop() {
            self.is_reached[sum] = false;
            if gradient.is_some() {
                let adjoint = std::mem::take(&mut self.adjoints[sum]);
                self.sum(inputs, sum, Some(adjoint));
            }
        }

        let mut is_finite = value.is_finite();
        if let Some((variables, partials)) = gradient {
            for (&variable, partial) in variables.iter().zip(partials) {
                *partial = std::mem::take(&mut self.gradient[variable as usize]);
                is_finite &= partial.is_finite();
            }
        }
        // The value must have been computed when the flags are read.
        let value = std::hint::black_box(value);
        let has_left_the_range =
            RangeFlags::take_with_faults().left_the_range() || !self.are_flags_kept;
        (
            (is_finite && !has_left_the_range).then_some(value),
            self.work,
        )
    }

    /// Lists, in order, the inner sums that a sum depends on.
    fn list_inner_sums(&mut self, inputs: RowInputs, sum: usize) {
        self.reach_inputs_of(inputs, sum);
        let mut visited = 0;
        while let Some(&next) = self.reached.get(visited) {
            self.reach_inputs_of(inputs, next);
            visited += 1;
        }
        self.reached.sort_unstable();
    }

    fn reach_inputs_of(&mut self, inputs: RowInputs, sum: usize) {
        let mut reach = |inner: u32| {
            if !self.is_reached[inner as usize] {
                self.is_reached[inner as usize] = true;
                self.reached.push(inner as usize);
            }
        };
        let (number, row) = inputs.locate(sum);
        let layer = &inputs.layers[number];
        for range in inputs.plan.terms(sum) {
            let group = &layer.groups[range.group];
            for term in range.terms.clone() {
                let own = group.inputs(term).iter().zip(&group.is_inner);
                own.filter(|&(_, &is_inner)| is_inner)
                    .for_each(|(&inner, _)| reach(inner));
            }
        }
        layer
            .links
            .pattern()
            .row(row)
            .iter()
            .copied()
            .for_each(reach);
    }

    /// The value of a sum. With an adjoint, it also passes that on to the sum's variables and inner sums.
    fn sum(&mut self, inputs: RowInputs, sum: usize, adjoint: Option<f64>) -> f64 {
        let (number, row) = inputs.locate(sum);
        let layer = &inputs.layers[number];
        let mut value = layer.constants[row];
        for range in inputs.plan.terms(sum) {
            let group = &layer.groups[range.group];
            let program = &inputs.plan.programs[number][range.group];
            self.work +=
                range.terms.len() * (WORK_OF_A_TERM + WORK_OF_A_LINE * group.formula.lines.len());
            for term in range.terms.clone() {
                self.load_term(inputs, group, program, term);
                value += self.run_term(group, program, term, adjoint);
            }
        }
        let linear_parts = [
            (&layer.links, &self.values[..], &mut self.adjoints),
            (&layer.variables, inputs.x, &mut self.gradient),
        ];
        for (matrix, values, adjoints) in linear_parts {
            self.work += WORK_OF_A_LINE * matrix.pattern().row(row).len();
            for (index, factor) in matrix.row(row) {
                value += factor * values[index as usize];
                if let Some(adjoint) = adjoint {
                    adjoints[index as usize] += adjoint * factor;
                }
            }
        }
        value
    }

    #[inline]
    fn load_term(&mut self, inputs: RowInputs, group: &Group, program: &TermProgram, term: usize) {
        let arguments = self
            .workspace
            .numbers
            .slice(program.arguments, group.formula.first_line());
        let (own_inputs, constants) = arguments.split_at_mut(group.formula.inputs);
        let sources = group.inputs(term).iter().zip(&group.is_inner);
        for (place, (&index, &is_inner)) in own_inputs.iter_mut().zip(sources) {
            let values = if is_inner { &self.values } else { inputs.x };
            *place = values[index as usize];
        }
        let sources = group.constants(term).iter().zip(&group.is_slot);
        for (place, (&constant, &is_slot)) in constants.iter_mut().zip(sources) {
            // A slot is given by its place in the plan's workspace, where the slots follow the point.
            *place = if is_slot {
                inputs.slots[constant as usize - inputs.x.len()]
            } else {
                constant
            };
        }
    }

    #[inline]
    fn run_term(
        &mut self,
        group: &Group,
        program: &TermProgram,
        term: usize,
        adjoint: Option<f64>,
    ) -> f64 {
        let results = &mut self.results[..=group.formula.inputs];
        let pass = if adjoint.is_some() {
            &program.gradient
        } else {
            &program.value
        };
        self.workspace.run(pass, results);
        if let Some(adjoint) = adjoint {
            let targets = group.inputs(term).iter().zip(&group.is_inner);
            for (partial, (&index, &is_inner)) in results[1..].iter_mut().zip(targets) {
                let adjoints = if is_inner {
                    &mut self.adjoints
                } else {
                    &mut self.gradient
                };
                adjoints[index as usize] += adjoint * std::mem::take(partial);
            }
        }
        std::mem::take(&mut results[0])
    }
}

#[cfg(test)]
mod tests {
    use moi_model::Row;

    use crate::testing::{evaluator_at, list, plan_of, written};

    #[test]
    fn a_row_reads_only_its_own_variables_and_leaves_nothing_behind() {
        let square = format!("({})^2", list(13, "+", |i| format!("x{i}")));
        let plan = plan_of(&written(14, "0", &[&square, "log(x13)"]));
        let mut evaluator = evaluator_at(plan, &[0.0; 14]);
        let mut x = [1.0; 14];
        x[13] = f64::NAN;
        for _ in 0..2 {
            let mut gradient = [0.0; 13];
            let value = evaluator
                .row(Row::Constraint(0), &x, Some(&mut gradient))
                .unwrap();
            assert_eq!((value, gradient), (Some(169.0), [26.0; 13]));
        }
    }
}

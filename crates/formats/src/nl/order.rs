//! The order of variables that the format requires.
//!
//! Four blocks follow each other: variables that are nonlinear in constraints and objectives, in constraints, in
//! objectives, and in neither. Within each, the continuous ones come first, and in the last, the binary ones next.

use moi_model::{Functions, Rows, VarType};

/// Whether the variables of each block may be nonlinear in constraints, and in objectives.
const BLOCKS: [[bool; 2]; 4] = [[true, true], [true, false], [false, true], [false, false]];

pub struct VariableOrder {
    /// The variables, in the file's order.
    pub variables: Vec<usize>,
    /// For each block, how many variables are continuous, binary and integer.
    pub counts: [[usize; 3]; 4],
}

impl VariableOrder {
    /// Keeps the model's order if it can, by calling more variables nonlinear than are.
    pub fn new(functions: &Functions, types: &[VarType]) -> Self {
        let [in_constraints, in_objectives] =
            [&functions.constraints, &functions.objectives].map(|rows| nonlinear(functions, rows));
        let is_nonlinear = |variable: usize| [in_constraints[variable], in_objectives[variable]];
        let rank = |variable: usize, block: usize| match types[variable] {
            VarType::Continuous => 0,
            VarType::Binary if block == 3 => 1,
            _ => 2,
        };
        let (mut counts, mut left) = ([[0; 3]; 4], functions.variables);
        for (block, allowed) in BLOCKS.into_iter().enumerate().rev() {
            let fits = |variable: usize| {
                is_nonlinear(variable)
                    .into_iter()
                    .zip(allowed)
                    .all(|(is, may)| may || !is)
            };
            for wanted in [2, 1, 0] {
                counts[block][wanted] = (0..left)
                    .rev()
                    .take_while(|&variable| fits(variable) && rank(variable, block) == wanted)
                    .count();
                left -= counts[block][wanted];
            }
        }
        let mut variables: Vec<usize> = (0..functions.variables).collect();
        if left > 0 {
            let place = |&variable: &usize| {
                let block = BLOCKS
                    .iter()
                    .position(|&allowed| allowed == is_nonlinear(variable))
                    .expect("these are all cases");
                (block, rank(variable, block))
            };
            variables.sort_by_key(place);
            counts = [[0; 3]; 4];
            variables
                .iter()
                .map(place)
                .for_each(|(block, rank)| counts[block][rank] += 1);
        }
        Self { variables, counts }
    }

    /// The number of variables before this block.
    pub fn before(&self, block: usize) -> usize {
        self.counts[..block].as_flattened().iter().sum()
    }
}

fn nonlinear(functions: &Functions, rows: &Rows) -> Vec<bool> {
    let mut is_nonlinear = vec![false; functions.variables];
    functions
        .graph
        .variables_of(rows.expressions.iter().flatten().copied())
        .for_each(|variable| is_nonlinear[variable as usize] = true);
    is_nonlinear
}

//! Batches: the terms that one program serves.
//!
//! A common shape has a vector program to itself, and the terms of all rare shapes in a layer share a tape. Passes are
//! written once for both, against [`Terms`].
//!
//! In: the groups of a layer. Out: the steps for their values, and a [`Batch`] for each program, from which the
//! derivative passes go on.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use moi_model::Result;
use moi_model::op::Algebra;

use super::scatters::ConstantColumns;
use super::{Emitter, Keep, Scatters};
use crate::compile::dag::{Dag, Node};
use crate::compile::group::Group;
use crate::compile::symbol::{Scaled, Symbol};
use crate::program::Address;
use crate::sweep::Linearized;

/// With fewer terms, a vector program costs more than it saves.
const MIN_VECTOR_TERMS: usize = 8;
/// The nodes, the tables of the sweeps and the instructions that one line of a shape may need in one sweep.
const BYTES_PER_LINE: usize = 160;

/// Consecutive terms of one group.
struct Member {
    group: usize,
    terms: Range<usize>,
    /// The symbol of each entry of the group's formula.
    values: Vec<Scaled>,
}

/// What the values pass leaves for the derivative passes.
pub struct Batch {
    dag: Dag,
    members: Vec<Member>,
    /// The constants that differ between terms, by columns. A tape has none.
    constants: Option<Arc<[f64]>>,
}

/// Some terms of a group, as symbols. The closures take the number of a term.
pub struct Terms<'a> {
    pub group: &'a Group,
    pub formula: Linearized<'a, Symbol<'a>>,
    terms: Range<usize>,
    scatters: &'a RefCell<Scatters>,
}

impl<'a> Terms<'a> {
    pub fn one(&self) -> Symbol<'a> {
        self.formula.value().constant(1.0)
    }

    pub fn gather(&self, address: impl Fn(usize) -> Address) -> Symbol<'a> {
        Symbol::load(self.one().dag, self.terms.clone().map(&address))
    }

    /// Adds each term's value to the number at its address.
    pub fn scatter(&self, value: Symbol, address: impl Fn(usize) -> Address) {
        let addresses = self.terms.clone().map(address);
        self.scatters.borrow_mut().push(value, addresses);
    }
}

impl Member {
    fn new(group: usize, terms: Range<usize>) -> Self {
        Self {
            group,
            terms,
            values: Vec::new(),
        }
    }
}

impl Emitter<'_> {
    /// Emits the values of a layer's terms, which are added to the sums at `to`. The inner sums are at `inner`.
    pub fn term_values(
        &mut self,
        groups: &[Group],
        inner: Address,
        to: Address,
    ) -> Result<Vec<Batch>> {
        let mut batches = Vec::new();
        let mut rare = Vec::new();
        for (number, group) in groups.iter().enumerate() {
            if group.len() >= MIN_VECTOR_TERMS {
                let all = vec![Member::new(number, 0..group.len())];
                batches.push(self.batch(groups, all, inner, to)?);
            } else {
                rare.extend((0..group.len()).map(|term| Member::new(number, term..term + 1)));
            }
        }
        if !rare.is_empty() {
            batches.push(self.batch(groups, rare, inner, to)?);
        }
        batches.shrink_to_fit();
        Ok(batches)
    }

    /// Emits what `write` scatters. The pass may only run after the values pass, at the same point.
    pub fn terms(
        &mut self,
        groups: &[Group],
        batches: &[Batch],
        write: impl Fn(&Terms),
    ) -> Result<()> {
        for batch in batches {
            for member in &batch.members {
                self.expect_terms(&groups[member.group], member.terms.len(), true);
            }
            self.headroom.check(self.bytes, size_of::<u8>())?;

            let dag = RefCell::new(batch.dag.clone());
            let scatters = RefCell::default();
            for member in &batch.members {
                let group = &groups[member.group];
                let values = member
                    .values
                    .iter()
                    .map(|&value| Symbol { dag: &dag, value });
                write(&Terms {
                    group,
                    formula: Linearized::new(&group.formula, values.collect()),
                    terms: member.terms.clone(),
                    scatters: &scatters,
                });
            }
            let constants = batch.constants.as_ref();
            self.program(
                &mut dag.into_inner(),
                scatters.into_inner(),
                constants,
                Keep::Nothing,
            )?;
        }
        Ok(())
    }

    /// Emits a tape for any one term of a group, which adds its value and then its partials to the output.
    pub fn any_term(
        &mut self,
        group: &Group,
        arguments: Address,
        with_gradient: bool,
    ) -> Result<()> {
        self.expect_terms(group, 1, with_gradient);
        self.headroom.check(self.bytes, size_of::<u8>())?;

        let dag = self.layout.new_dag();
        let formula = &group.formula;
        let leaf = |entry: usize| {
            let constant = entry.checked_sub(formula.inputs);
            match constant.and_then(|constant| group.shared_constant(constant)) {
                Some(value) => Symbol::literal(&dag, value),
                None => Symbol::leaf(&dag, Node::Uniform(arguments.plus(entry))),
            }
        };
        let values = formula.evaluate((0..formula.first_line()).map(leaf).collect());
        let mut results = vec![Some(values[formula.root as usize])];
        if with_gradient {
            results.extend(Linearized::new(formula, values).gradient(Symbol::literal(&dag, 1.0)));
        }
        let mut scatters = Scatters::default();
        for (place, result) in results.into_iter().enumerate() {
            if let Some(result) = result {
                scatters.push(result, [Address::OUTPUT.plus(place)].into_iter());
            }
        }
        self.tape(&mut dag.borrow_mut(), &scatters)
    }

    fn batch(
        &mut self,
        groups: &[Group],
        mut members: Vec<Member>,
        inner: Address,
        to: Address,
    ) -> Result<Batch> {
        for member in &members {
            self.expect_terms(&groups[member.group], member.terms.len(), false);
        }
        self.headroom.check(self.bytes, size_of::<u8>())?;

        let dag = self.layout.new_dag();
        let mut scatters = Scatters::default();
        let mut columns = ConstantColumns::default();
        for member in &mut members {
            let group = &groups[member.group];
            let leaves = leaves(&dag, group, &member.terms, inner, &mut columns)?;
            let values = group.formula.evaluate(leaves);
            let rows = group.rows[member.terms.clone()].iter();
            let root = values[group.formula.root as usize];
            scatters.push(root, rows.map(|&row| to.plus(row as usize)));
            member.values = values.iter().map(|symbol| symbol.value).collect();
        }
        let is_vector_program = members[0].terms.len() > 1;
        let constants = is_vector_program.then(|| columns.finish());
        let mut dag = dag.into_inner();
        self.program(&mut dag, scatters, constants.as_ref(), Keep::CostlyResults)?;
        dag.shrink();
        Ok(Batch {
            dag,
            members,
            constants,
        })
    }

    /// Adds to the estimate of the memory that is needed.
    fn expect_terms(&mut self, group: &Group, terms: usize, has_derivatives: bool) {
        let formula = &group.formula;
        // Second derivatives may take a sweep for each input, after the forward and the reverse one.
        let sweeps = if has_derivatives {
            formula.inputs + 2
        } else {
            1
        };
        let addresses = terms * (formula.inputs + 1) * size_of::<Address>();
        let constants = terms * formula.constants * size_of::<f64>();
        self.bytes += sweeps * (BYTES_PER_LINE * formula.lines.len() + addresses) + constants;
    }

    fn program(
        &mut self,
        dag: &mut Dag,
        scatters: Scatters,
        constants: Option<&Arc<[f64]>>,
        keep: Keep,
    ) -> Result<()> {
        match constants {
            Some(constants) => self.blocks(dag, scatters, constants, keep),
            None => self.tape(dag, &scatters),
        }
    }
}

/// The symbols for the inputs and the constants of some terms.
fn leaves<'d>(
    dag: &'d RefCell<Dag>,
    group: &Group,
    terms: &Range<usize>,
    inner: Address,
    columns: &mut ConstantColumns,
) -> Result<Vec<Symbol<'d>>> {
    let mut leaves = Vec::with_capacity(group.formula.first_line() + group.formula.lines.len());
    for (input, &is_inner) in group.is_inner.iter().enumerate() {
        let start = if is_inner { inner } else { Address::POINT };
        let address = |term| start.plus(group.input(term, input) as usize);
        leaves.push(Symbol::load(dag, terms.clone().map(address)));
    }
    for (constant, &is_slot) in group.is_slot.iter().enumerate() {
        let column = terms.clone().map(|term| group.constants(term)[constant]);
        leaves.push(if is_slot {
            Symbol::load(dag, column.map(|place| Address::POINT.plus(place as usize)))
        } else {
            columns.symbol(dag, column)?
        });
    }
    Ok(leaves)
}

#[cfg(test)]
mod tests {
    use super::super::summaries;
    use super::*;
    use crate::testing::{layers_of, list};

    #[test]
    fn a_common_shape_has_a_vector_program_and_rare_ones_share_a_tape() {
        let common = list(8, "+", |i| format!("sqrt(x{i})"));
        let layers = layers_of(&format!("{common} + exp(x0) + log(x1) + log(x2)"));
        let to = Address::POINT.plus(1000);
        let steps = summaries(|emitter| emitter.term_values(&layers[0].groups, to, to).map(drop));
        assert_eq!(
            steps,
            [
                "vector program of 2 instructions over 8 terms",
                "tape of 6 operations"
            ]
        );
    }
}

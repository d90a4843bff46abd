//! Batches: the terms that one program serves.
//!
//! `cluster` lines the terms up, for vector programs or for a tape. Passes are written once for both, against [`Terms`].
//!
//! In: the groups of a layer. Out: the steps for their values, and a [`Batch`] for each program, from which the
//! derivative passes go on.

use std::cell::RefCell;
use std::sync::Arc;

use moi_model::Result;
use moi_model::op::Algebra;

use super::scatters::ConstantColumns;
use super::{Emitter, Keep, Scatters};
use crate::compile::cluster::{Lineup, lineups};
use crate::compile::dag::{Dag, Node};
use crate::compile::group::Group;
use crate::compile::symbol::{Scaled, Symbol};
use crate::program::{Address, Table};
use crate::sweep::Linearized;

/// The nodes, the tables of the sweeps and the instructions that one line of a shape may need in one sweep.
const BYTES_PER_LINE: usize = 160;

/// What the values pass leaves for the derivative passes.
pub struct Batch {
    dag: Dag,
    lineup: Lineup,
    /// The symbol of each entry of the first member's formula, then those of the next.
    values: Vec<Scaled>,
    /// The constants that differ between terms, by columns. A tape has none.
    constants: Option<Arc<Table>>,
}

/// Some terms of a group, as symbols. The closures take the number of a term.
pub struct Terms<'a> {
    pub group: &'a Group,
    pub formula: Linearized<'a, Symbol<'a>>,
    terms: &'a [u32],
    scatters: &'a RefCell<Scatters>,
}

impl<'a> Terms<'a> {
    pub fn one(&self) -> Symbol<'a> {
        self.formula.value().constant(1.0)
    }

    pub fn gather(&self, address: impl Fn(usize) -> Address) -> Symbol<'a> {
        Symbol::load(
            self.one().dag,
            self.terms.iter().map(|&term| address(term as usize)),
        )
    }

    /// Adds each term's value to the number at its address.
    pub fn scatter(&self, value: Symbol, address: impl Fn(usize) -> Address) {
        let addresses = self.terms.iter().map(|&term| address(term as usize));
        self.scatters.borrow_mut().push(value, addresses);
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
        let lineups = lineups(groups)?;
        let mut batches = Vec::with_capacity(lineups.len());
        for lineup in lineups {
            batches.push(self.batch(groups, lineup, inner, to)?);
        }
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
            for (group, terms) in batch.lineup.members(groups) {
                self.expect_terms(group, terms.len(), true);
            }
            self.headroom.check(self.bytes, size_of::<u8>())?;

            let dag = RefCell::new(batch.dag.clone());
            let scatters = RefCell::default();
            let mut symbols = batch
                .values
                .iter()
                .map(|&value| Symbol { dag: &dag, value });
            for (group, terms) in batch.lineup.members(groups) {
                let entries = group.formula.first_line() + group.formula.lines.len();
                let values = symbols.by_ref().take(entries).collect();
                write(&Terms {
                    group,
                    formula: Linearized::new(&group.formula, values),
                    terms,
                    scatters: &scatters,
                });
            }
            let constants = batch.constants.as_ref();
            self.program(&dag, scatters.into_inner(), constants, Keep::Nothing)?;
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
        lineup: Lineup,
        inner: Address,
        to: Address,
    ) -> Result<Batch> {
        let mut entries = 0;
        for (group, terms) in lineup.members(groups) {
            self.expect_terms(group, terms.len(), false);
            entries += group.formula.first_line() + group.formula.lines.len();
        }
        self.headroom.check(self.bytes, size_of::<u8>())?;

        let dag = self.layout.new_dag();
        let mut scatters = Scatters::default();
        let mut columns = ConstantColumns::default();
        let mut values = Vec::with_capacity(entries);
        for (group, terms) in lineup.members(groups) {
            let leaves = leaves(&dag, group, terms, inner, &mut columns)?;
            let symbols = group.formula.evaluate(leaves);
            let row = |&term: &u32| to.plus(group.rows[term as usize] as usize);
            scatters.push(symbols[group.formula.root as usize], terms.iter().map(row));
            values.extend(symbols.iter().map(|symbol| symbol.value));
        }
        let is_vector_program = lineup.lanes() > 1;
        let constants = is_vector_program.then(|| columns.finish());
        self.program(&dag, scatters, constants.as_ref(), Keep::CostlyResults)?;
        let mut dag = dag.into_inner();
        dag.shrink();
        Ok(Batch {
            dag,
            lineup,
            values,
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
        dag: &RefCell<Dag>,
        scatters: Scatters,
        constants: Option<&Arc<Table>>,
        keep: Keep,
    ) -> Result<()> {
        match constants {
            Some(constants) => self.blocks(dag, scatters, constants, keep),
            None => self.tape(&mut dag.borrow_mut(), &scatters),
        }
    }
}

/// The symbols for the inputs and the constants of some terms.
fn leaves<'d>(
    dag: &'d RefCell<Dag>,
    group: &Group,
    terms: &[u32],
    inner: Address,
    columns: &mut ConstantColumns,
) -> Result<Vec<Symbol<'d>>> {
    let mut leaves = Vec::with_capacity(group.formula.first_line() + group.formula.lines.len());
    for (input, &is_inner) in group.is_inner.iter().enumerate() {
        let start = if is_inner { inner } else { Address::POINT };
        let address = |&term: &u32| start.plus(group.input(term as usize, input) as usize);
        leaves.push(Symbol::load(dag, terms.iter().map(address)));
    }
    for (constant, &is_slot) in group.is_slot.iter().enumerate() {
        let column = terms
            .iter()
            .map(|&term| group.constants(term as usize)[constant]);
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

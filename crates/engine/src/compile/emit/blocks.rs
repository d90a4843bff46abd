//! Vector code, for the terms of one batch.
//!
//! In: a graph, and the values to scatter. Out: one vector program, and the additions that merge its shares. The
//! instructions are drafted first. The registers that they need then decide the width of a block.

use std::cell::RefCell;
use std::sync::Arc;

use moi_model::Result;

use super::columns::{column, shared_column};
use super::records::Records;
use super::registers::Registers;
use super::schedule::{Action, Computation, schedule};
use super::{Emitter, Scatters, shares};
use crate::compile::dag::{Dag, Node, NodeId};
use crate::compile::symbol::Scaled;
use crate::program::{
    Addend, Address, Blocks, Code, Instruction, LANES, LaneSource, Lanes, MAX_BLOCK_WIDTH,
    MIN_STREAMED_TERMS, Step, Table,
};

/// Narrower blocks lose too much time in dispatching instructions.
const MIN_WIDTH: usize = 64;
/// Blocks narrow until the registers have this many numbers, about a first-level cache.
const REGISTER_BUDGET: usize = 6144;

/// Roughly what instructions cost, in simple ones.
const COST_OF_A_FUNCTION: usize = 10;
const COST_OF_A_MOVE: usize = 3;

/// What a program leaves in the workspace for later passes. Those results stay in its graph as leaves.
#[derive(Clone, Copy, PartialEq)]
pub enum Keep {
    Nothing,
    CostlyResults,
}

/// An instruction whose registers are still numbers, and whose addresses are not yet packed.
enum DraftInstruction {
    Prefetch(Lanes),
    /// With the number of a column of the graph.
    Gather(u32, Lanes),
    Compute(Code, [Lanes; 3], [Lanes; 2]),
    /// With the number of the record.
    Scatter(usize, Box<[Addend]>),
}

impl DraftInstruction {
    fn cost(&self) -> usize {
        match *self {
            Self::Compute(code, ..) if code.is_costly() => COST_OF_A_FUNCTION,
            Self::Compute(..) | Self::Prefetch(_) => 1,
            Self::Gather(..) => COST_OF_A_MOVE,
            Self::Scatter(_, ref addends) => COST_OF_A_MOVE + addends.len() - 1,
        }
    }
}

struct Drafter<'d> {
    dag: &'d mut Dag,
    terms: usize,
    registers: Registers,
    /// Where each node is, once it has been loaded or computed.
    places: Vec<Option<Lanes>>,
    uniforms: Vec<(Address, u32)>,
    /// What the spare lanes read, past the ends of the arrays of inputs.
    spare_places: Vec<Address>,
    drafts: Vec<DraftInstruction>,
}

impl Emitter<'_> {
    pub fn blocks(
        &mut self,
        dag: &RefCell<Dag>,
        mut scatters: Scatters,
        constants: &Arc<Table>,
        keep: Keep,
    ) -> Result<()> {
        if scatters.values.is_empty() {
            return Ok(());
        }
        self.take_strips(dag, &mut scatters)?;
        let dag = &mut *dag.borrow_mut();
        let mut records = Records::new(scatters);
        let terms = records.terms();
        self.hoist_uniforms(dag, records.nodes())?;
        let actions = schedule(dag, records.nodes());
        let mut drafter = Drafter::new(dag, &actions, &records);
        // The record that is being computed, and the position of its first value.
        let (mut record, mut first) = (0, 0);
        for action in actions {
            match action {
                Action::Compute(computation) => drafter.compute(self, computation, keep)?,
                Action::Scatter(last) if last + 1 == first + records.lengths[record] => {
                    drafter.scatter(self, record, &records.values[first..=last])?;
                    (record, first) = (record + 1, last + 1);
                }
                Action::Scatter(_) => {}
            }
        }

        let width = drafter.width();
        let cost: usize = drafter.drafts.iter().map(DraftInstruction::cost).sum();
        let shares = shares::count(terms * cost).min(terms.div_ceil(width));
        let mut merges = Vec::new();
        if shares > 1 {
            merges = self.separate(&mut records, &drafter.spare_places, width, shares)?;
        }
        let uniforms = drafter.uniforms.iter();
        let uniforms = uniforms.map(|&(from, register)| (from, register * width as u32));
        self.push(Step::Blocks(Blocks {
            terms,
            width,
            shares,
            constants: constants.clone(),
            uniforms: uniforms.collect(),
            instructions: drafter.instructions(&records, width),
        }))?;
        for merge in merges {
            self.add(merge.to, 1.0, merge.from)?;
        }
        Ok(())
    }
}

impl<'d> Drafter<'d> {
    fn new(dag: &'d mut Dag, actions: &[Action], records: &Records) -> Self {
        let mut uses = vec![0; dag.nodes.len()];
        for action in actions {
            let used = match action {
                Action::Compute(computation) => &computation.arguments[..],
                Action::Scatter(position) => std::slice::from_ref(&records.values[*position].node),
            };
            used.iter().for_each(|&node| uses[node as usize] += 1);
        }
        Self {
            terms: records.terms(),
            registers: Registers::new(uses),
            places: vec![None; dag.nodes.len()],
            uniforms: Vec::new(),
            spare_places: Vec::new(),
            drafts: Vec::new(),
            dag,
        }
    }

    fn compute(
        &mut self,
        emitter: &mut Emitter,
        computation: Computation,
        keep: Keep,
    ) -> Result<()> {
        let Computation {
            node,
            code,
            arguments,
        } = computation;
        let from = self.arguments(emitter, code, arguments)?;
        // The arguments are released first, so that a result can take the register of one.
        for (argument, lanes) in arguments.into_iter().zip(from) {
            self.registers.release(argument, lanes);
        }
        let is_kept = keep == Keep::CostlyResults && code.is_costly();
        let first = self.place_result(emitter, node, is_kept)?;
        let second = match code.results() {
            1 => first,
            _ => self.place_result(emitter, node + 1, is_kept)?,
        };
        self.drafts
            .push(DraftInstruction::Compute(code, from, [first, second]));
        Ok(())
    }

    /// Arithmetic reads one number that all terms share straight from its place. Any others fill a register.
    fn arguments(
        &mut self,
        emitter: &mut Emitter,
        code: Code,
        nodes: [NodeId; 3],
    ) -> Result<[Lanes; 3]> {
        let mut may_be_single = Code::ARITHMETIC.contains(&code);
        let mut argument = |node| match emitter.placed_node(self.dag, node)? {
            Node::Uniform(address) if std::mem::take(&mut may_be_single) => Ok(Lanes {
                source: LaneSource::Single,
                ..in_workspace(address)
            }),
            _ => self.lanes(emitter, node),
        };
        let first = argument(nodes[0])?;
        let second = argument(nodes[1])?;
        let third = if code.arguments() == 3 {
            argument(nodes[2])?
        } else {
            first
        };
        Ok([first, second, third])
    }

    fn scatter(&mut self, emitter: &mut Emitter, record: usize, values: &[Scaled]) -> Result<()> {
        let mut addends = Vec::with_capacity(values.len());
        for value in values {
            let lanes = self.lanes(emitter, value.node)?;
            addends.push(Addend {
                lanes,
                factor: value.scale,
            });
        }
        for (value, addend) in values.iter().zip(&addends) {
            self.registers.release(value.node, addend.lanes);
        }
        self.drafts
            .push(DraftInstruction::Scatter(record, addends.into()));
        Ok(())
    }

    fn place_result(&mut self, emitter: &Emitter, node: NodeId, is_kept: bool) -> Result<Lanes> {
        let lanes = if is_kept {
            let address = emitter.layout.reserve(self.terms)?;
            self.dag.nodes[node as usize] = Node::Consecutive(address);
            in_workspace(address)
        } else {
            self.registers.take()
        };
        Ok(self.define(node, lanes))
    }

    /// Where a node's lanes are. A leaf is loaded at its first use.
    fn lanes(&mut self, emitter: &mut Emitter, node: NodeId) -> Result<Lanes> {
        if let Some(lanes) = self.places[node as usize] {
            return Ok(lanes);
        }
        let lanes = match emitter.placed_node(self.dag, node)? {
            Node::Uniform(address) => {
                // It is filled once, for all blocks.
                let lanes = self.registers.take_for_good(node);
                self.uniforms.push((address, lanes.offset));
                lanes
            }
            Node::Consecutive(address) => {
                let spare_lanes = self.terms..self.terms.next_multiple_of(LANES);
                self.spare_places
                    .extend(spare_lanes.map(|lane| address.plus(lane)));
                in_workspace(address)
            }
            Node::Constants(offset) => Lanes {
                source: LaneSource::Constants,
                offset,
            },
            Node::Gathered(column) => {
                let lanes = self.registers.take();
                self.drafts.push(DraftInstruction::Gather(column, lanes));
                lanes
            }
            _ => unreachable!("the schedule computes a node before its uses"),
        };
        Ok(self.define(node, lanes))
    }

    fn define(&mut self, node: NodeId, lanes: Lanes) -> Lanes {
        if self.terms >= MIN_STREAMED_TERMS && lanes.source != LaneSource::Registers {
            self.drafts.push(DraftInstruction::Prefetch(lanes));
        }
        self.places[node as usize] = Some(lanes);
        lanes
    }

    fn width(&self) -> usize {
        let fitting = (REGISTER_BUDGET / self.registers.count().max(1)).next_multiple_of(LANES);
        let widest = fitting.clamp(MIN_WIDTH, MAX_BLOCK_WIDTH);
        // A last block of a few terms would cost nearly as much as a whole one, so the others
        // take them in if they can.
        let nearest_count = (self.terms + widest / 2) / widest;
        let blocks = nearest_count.max(self.terms.div_ceil(MAX_BLOCK_WIDTH));
        self.terms.div_ceil(blocks).next_multiple_of(LANES)
    }

    fn instructions(self, records: &Records, width: usize) -> Vec<Instruction> {
        let sized = |mut lanes: Lanes| {
            if lanes.source == LaneSource::Registers {
                lanes.offset *= width as u32;
            }
            lanes
        };
        let finished = |draft| match draft {
            DraftInstruction::Prefetch(lanes) => Instruction::Prefetch(lanes),
            DraftInstruction::Gather(number, to) => Instruction::Gather {
                from: shared_column(&self.dag.columns[number as usize], width),
                to: sized(to),
            },
            DraftInstruction::Compute(code, from, to) => {
                Instruction::compute(code, from.map(sized), to.map(sized))
            }
            DraftInstruction::Scatter(record, mut from) => {
                from.iter_mut()
                    .for_each(|addend| addend.lanes = sized(addend.lanes));
                let to = column(
                    &records.addresses[record * self.terms..][..self.terms],
                    width,
                );
                Instruction::Scatter {
                    from,
                    to,
                    is_first: record < records.stores,
                }
            }
        };
        self.drafts.into_iter().map(finished).collect()
    }
}

fn in_workspace(address: Address) -> Lanes {
    Lanes {
        source: LaneSource::Workspace,
        offset: address.offset() as u32,
    }
}

#[cfg(test)]
mod tests {
    use crate::compile::{Side, Task};
    use crate::testing::{list, listing_of, plan_of, written};

    #[test]
    fn cheap_results_reuse_a_register_and_costly_ones_are_kept() {
        let objective = list(16, "+", |i| format!("exp(x{}^4)", 2 * i));
        let plan = plan_of(&written(32, &objective, &[]));
        let listing = listing_of(&plan, Side::Objective, Task::Values);
        let expected = "r0 = gather w[0], w[2], ...\nr0 = r0 * r0\nr0 = r0 * r0\nw[";
        assert!(
            listing.contains(expected) && listing.contains("..] = exp(r0)"),
            "{listing}"
        );
    }
}

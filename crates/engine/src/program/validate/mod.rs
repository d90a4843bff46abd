//! Checks that a pass keeps the three rules of [`super`], by following every place that it touches.
//!
//! In: the places that the caller fills, and passes in the order that they run. Out: an error that names the first
//! broken rule. It reads the steps as the kernels do, and shares no code with [`Reach`](super::Reach), which it checks.
//! It takes about as long as ten runs of the pass, so only debug builds use it.

mod ledger;
#[cfg(test)]
mod tests;

use std::ops::Range;

use moi_model::Result;
use rustc_hash::FxHashSet;

use super::{
    Address, AddressColumn, Blocks, Instruction, LANES, LaneSource, Lanes, LongRows, Panels, Pass,
    ScalarKind, Space, Step, Stretch, Tape, share_of,
};
use ledger::{Access, Ledger};

/// `Err` says which rule is broken, and where.
pub type Verdict = std::result::Result<(), String>;

fn require(holds: bool, fault: &str) -> Verdict {
    if holds { Ok(()) } else { Err(fault.into()) }
}

#[derive(Default)]
pub struct Validator {
    ledger: Ledger,
}

impl Validator {
    /// Forgets all that has been written, so that the memory can serve another series of passes.
    pub fn restart(&mut self) {
        self.ledger.restart();
    }

    /// These places have a value before the next pass runs.
    pub fn assume_written(&mut self, start: Address, len: usize) -> Result<()> {
        self.ledger.assume_written(start, len)
    }

    /// Follows a pass that may touch the first `output_len` places of the output, and must leave a value in each.
    /// The outer error is a lack of memory.
    pub fn check(&mut self, pass: &Pass, output_len: usize) -> Result<Verdict> {
        self.ledger.begin_pass(pass.reach())?;
        for preset in &pass.presets {
            self.ledger.preset(preset.start, preset.values.len())?;
        }
        if pass.reach().output > output_len {
            return Ok(Err("it reaches past the end of the output".into()));
        }
        for (number, step) in pass.steps().iter().enumerate() {
            self.ledger.begin_step();
            if let Err(fault) = self.step(step, pass.reach().registers) {
                return Ok(Err(format!("step {number}: {fault}")));
            }
        }
        self.ledger.check_output_is_complete(output_len)
    }

    fn step(&mut self, step: &Step, registers: usize) -> Verdict {
        match step {
            Step::Zero { to, len } => self.ledger.range(Access::Write, *to, *len),
            Step::Set { to, values, len } => {
                require(*len == 0 || !values.is_empty(), "it has no values")?;
                self.ledger.range(Access::Write, *to, *len)
            }
            Step::Copy { from, to, len } => {
                // A copy may be divided anywhere, so any read and any write may be in different shares.
                self.ledger.range(Access::Read, *from, *len)?;
                self.ledger.begin_share();
                self.ledger.range(Access::Write, *to, *len)
            }
            Step::Blocks(blocks) => self.blocks(blocks, registers),
            Step::Tape(tape) => self.tape(tape),
            Step::Multiply(long) => self.long_rows(long, Access::Add, Access::Read),
            Step::MultiplyTransposed(long) => self.long_rows(long, Access::Read, Access::Add),
            Step::Outer(panels) => self.panels(panels),
        }
    }

    fn tape(&mut self, tape: &Tape) -> Verdict {
        let mut rest = tape.operations();
        while let Some(first) = rest.first() {
            let is_call = first.kind == ScalarKind::Call;
            let len = if is_call { first.batch.into() } else { 1 };
            let fits = (1..=LANES.min(rest.len())).contains(&len);
            require(fits, "a batch of calls has a wrong size")?;
            let batch;
            (batch, rest) = rest.split_at(len);

            // The members of a batch may all read before any of them writes.
            for scalar in batch {
                let is_alike = (scalar.kind, scalar.code) == (first.kind, first.code);
                require(is_alike, "a batch of calls has several codes")?;
                for from in scalar.from {
                    self.ledger.range(Access::Read, workspace(from), 1)?;
                }
            }
            for scalar in batch {
                let access = if scalar.adds_to_output() {
                    Access::Add
                } else {
                    Access::Write
                };
                let results = scalar.code.results();
                self.ledger.range(access, scalar.target(), results)?;
            }
        }
        Ok(())
    }

    fn long_rows(&mut self, long: &LongRows, of_single: Access, of_stretch: Access) -> Verdict {
        let room: usize = long.rows.iter().map(|row| row.1.room()).sum();
        require(room == long.values.len(), "its rows and values differ")?;
        for share in 0..long.shares {
            self.ledger.begin_share();
            for &(single, stretch) in &long.rows[share_of(long.rows.len(), share, long.shares)] {
                self.ledger.range(of_single, single, 1)?;
                self.stretch(of_stretch, stretch, &long.offsets)?;
            }
        }
        require(long.shares > 0, "it has no share")
    }

    fn stretch(&mut self, access: Access, stretch: Stretch, list: &[u32]) -> Verdict {
        let Some(offsets) = stretch.offsets(list) else {
            let len = stretch.len as usize;
            return self.ledger.range(access, stretch.start, len);
        };
        let start = stretch.start.offset() as i64;
        for &offset in offsets {
            let offset = start + i64::from(offset);
            self.ledger.place(access, stretch.start.space(), offset)?;
        }
        Ok(())
    }

    fn panels(&mut self, panels: &Panels) -> Verdict {
        let mut lines_done = 0;
        for bounds in panels.bounds.windows(2) {
            self.ledger.begin_share();
            let cleared = bounds[1].min(panels.cleared).saturating_sub(bounds[0]);
            self.ledger
                .range(Access::Write, Space::Output.at(bounds[0]), cleared)?;
            let own_starts = bounds[0]..bounds[1];
            for (products, lines) in panels.each() {
                let mut right_len = 0;
                for &(index, stretch) in lines {
                    if !own_starts.contains(&stretch.start.offset()) {
                        continue;
                    }
                    for product in products {
                        let left = workspace(product.left + index);
                        self.ledger.range(Access::Read, left, 1)?;
                    }
                    self.stretch(Access::Add, stretch, &panels.offsets)?;
                    right_len = right_len.max(stretch.len as usize);
                    lines_done += 1;
                }
                for product in products.iter().filter(|_| right_len > 0) {
                    let right = workspace(product.right);
                    let scale = workspace(product.scale);
                    self.ledger.range(Access::Read, scale, 1)?;
                    self.ledger.range(Access::Read, right, right_len)?;
                    if products.len() > 1 {
                        self.spare_lanes(Access::SpareRead, right, right_len)?;
                    }
                }
            }
        }
        let is_complete = lines_done == panels.lines.len();
        require(is_complete, "its shares do not have each line once")
    }

    /// The places from the end of an array to the end of its last vector.
    fn spare_lanes(&mut self, access: Access, start: Address, len: usize) -> Verdict {
        let spare = len.next_multiple_of(LANES) - len;
        self.ledger.range(access, start.plus(len), spare)
    }

    fn blocks(&mut self, blocks: &Blocks, registers: usize) -> Verdict {
        let is_whole = blocks.width > 0 && blocks.width.is_multiple_of(LANES);
        require(is_whole, "its blocks are not whole vectors")?;
        check_registers(blocks, registers)?;
        for share in 0..blocks.shares {
            self.ledger.begin_share();
            for &(from, _) in &blocks.uniforms {
                self.ledger.range(Access::Read, from, 1)?;
            }
            for block in blocks.blocks_of(share) {
                for instruction in &blocks.instructions {
                    self.instruction(instruction, block, blocks.terms_of(block))?;
                }
            }
        }
        require(blocks.shares > 0, "it has no share")
    }

    fn instruction(
        &mut self,
        instruction: &Instruction,
        block: usize,
        terms: Range<usize>,
    ) -> Verdict {
        const READ: [Access; 2] = [Access::Read, Access::SpareRead];
        const WRITE: [Access; 2] = [Access::Write, Access::SpareWrite];
        match instruction {
            Instruction::Prefetch(_) => Ok(()),
            Instruction::Gather { from, to } => {
                self.column(Access::Read, from, 0, block, &terms)?;
                self.lanes(WRITE, *to, &terms)
            }
            Instruction::Compute { code, from, to, .. } => {
                for &lanes in from {
                    self.lanes(READ, lanes, &terms)?;
                }
                for &lanes in &to[..code.results()] {
                    self.lanes(WRITE, lanes, &terms)?;
                }
                Ok(())
            }
            Instruction::Scatter { from, to, is_first } => {
                let is_in_runs = matches!(to, AddressColumn::Runs { .. });
                require(is_in_runs || !is_first, "a first scatter has a table")?;
                let access = if *is_first {
                    Access::FirstWrite
                } else {
                    Access::Add
                };
                for (shift, addend) in (0..).zip(from) {
                    self.lanes(READ, addend.lanes, &terms)?;
                    self.column(access, to, shift, block, &terms)?;
                }
                Ok(())
            }
        }
    }

    /// `access` is for the lanes with a term, and for the spare ones.
    fn lanes(&mut self, access: [Access; 2], lanes: Lanes, terms: &Range<usize>) -> Verdict {
        match lanes.source {
            LaneSource::Registers | LaneSource::Constants => return Ok(()),
            LaneSource::Single => return self.ledger.range(access[0], workspace(lanes.offset), 1),
            LaneSource::Workspace => {}
        }
        let start = workspace(lanes.offset).plus(terms.start);
        self.ledger.range(access[0], start, terms.len())?;
        self.spare_lanes(access[1], start, terms.len())
    }

    /// The place `shift` after each address of a block.
    fn column(
        &mut self,
        access: Access,
        column: &AddressColumn,
        shift: i64,
        block: usize,
        terms: &Range<usize>,
    ) -> Verdict {
        let mut count = 0;
        match column {
            AddressColumn::Table(addresses) => {
                for address in addresses.get(terms.clone()).unwrap_or_default() {
                    let space = addresses[terms.start].space();
                    require(address.space() == space, "a block is in two spaces")?;
                    self.ledger
                        .place(access, space, address.offset() as i64 + shift)?;
                    count += 1;
                }
            }
            AddressColumn::Runs { starts, runs } => {
                for run in &runs[starts[block] as usize..starts[block + 1] as usize] {
                    require(run.len > 0, "a run is empty")?;
                    for lane in 0..i64::from(run.len) {
                        let offset = run.start.offset() as i64 + lane * i64::from(run.step) + shift;
                        self.ledger.place(access, run.start.space(), offset)?;
                        count += 1;
                    }
                }
            }
        }
        let is_complete = count == terms.len();
        require(is_complete, "a block does not have one address a term")
    }
}

fn workspace(offset: u32) -> Address {
    Space::Workspace.at(offset as usize)
}

/// Each thread has its own registers, and every block uses them alike. So one walk over the instructions checks them.
fn check_registers(blocks: &Blocks, reach: usize) -> Verdict {
    let uniforms: FxHashSet<u32> = blocks.uniforms.iter().map(|uniform| uniform.1).collect();
    let mut written = uniforms.clone();
    let is_register = |lanes: &&Lanes| lanes.source == LaneSource::Registers;
    for instruction in &blocks.instructions {
        let (read, results): (Vec<Lanes>, &[Lanes]) = match instruction {
            Instruction::Prefetch(_) => continue,
            Instruction::Gather { to, .. } => (Vec::new(), std::slice::from_ref(to)),
            Instruction::Compute { code, from, to, .. } => (from.to_vec(), &to[..code.results()]),
            Instruction::Scatter { from, .. } => {
                (from.iter().map(|addend| addend.lanes).collect(), &[])
            }
        };
        for lanes in read.iter().filter(is_register) {
            let is_written = written.contains(&lanes.offset);
            require(is_written, "a register is read before it is written")?;
        }
        for lanes in results.iter().filter(is_register) {
            let is_uniform = uniforms.contains(&lanes.offset);
            require(
                !is_uniform,
                "a register that all blocks need is overwritten",
            )?;
            written.insert(lanes.offset);
        }
    }
    for offset in written {
        let offset = offset as usize;
        require(offset.is_multiple_of(blocks.width), "two registers overlap")?;
        require(offset + blocks.width <= reach, "a register is out of range")?;
    }
    Ok(())
}

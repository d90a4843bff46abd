//! Steps written by hand, for the unit tests of the validator and the kernels.

use crate::program::{
    Addend, Address, AddressColumn, Blocks, Code, Instruction, LANES, LaneSource, Lanes, Run,
    Stretch,
};

pub fn work(offset: usize) -> Address {
    Address::POINT.plus(offset)
}

pub fn out(offset: usize) -> Address {
    Address::OUTPUT.plus(offset)
}

/// One share, in blocks of one vector.
pub fn program(terms: usize, instructions: Vec<Instruction>) -> Blocks {
    Blocks {
        terms,
        width: LANES,
        shares: 1,
        constants: Default::default(),
        uniforms: Vec::new(),
        instructions,
    }
}

pub fn register(number: u32) -> Lanes {
    Lanes {
        source: LaneSource::Registers,
        offset: number * LANES as u32,
    }
}

pub fn workspace_lanes(offset: u32) -> Lanes {
    Lanes {
        source: LaneSource::Workspace,
        offset,
    }
}

pub fn single(offset: u32) -> Lanes {
    Lanes {
        source: LaneSource::Single,
        offset,
    }
}

pub fn constant_lanes(offset: u32) -> Lanes {
    Lanes {
        source: LaneSource::Constants,
        offset,
    }
}

/// Appends the offsets to the list of the stretch's step.
pub fn listed(start: Address, offsets: impl Iterator<Item = u32>, list: &mut Vec<u32>) -> Stretch {
    let first = list.len() as u32;
    list.extend(offsets);
    Stretch {
        start,
        len: list.len() as u32 - first,
        listed: Some(first),
    }
}

pub fn consecutive(start: Address, len: u32) -> Stretch {
    let listed = None;
    Stretch { start, len, listed }
}

/// Addresses in even steps, with one run for each block of [`program`].
pub fn even_steps(start: Address, step: i32, terms: usize) -> AddressColumn {
    let run = |first: usize| Run {
        start: start.plus((first as i32 * step) as usize),
        step,
        len: LANES.min(terms - first) as u32,
    };
    AddressColumn::Runs {
        starts: (0..=terms.div_ceil(LANES) as u32).collect(),
        runs: (0..terms).step_by(LANES).map(run).collect(),
    }
}

pub fn gather_run(start: Address, step: i32, terms: usize, to: Lanes) -> Instruction {
    let from = even_steps(start, step, terms);
    Instruction::Gather { from, to }
}

pub fn scatter_run(from: Lanes, start: Address, step: i32, terms: usize) -> Instruction {
    scatter(&[(from, 1.0)], even_steps(start, step, terms))
}

/// From the lanes and the factor for each place of a record.
pub fn scatter(addends: &[(Lanes, f64)], to: AddressColumn) -> Instruction {
    let addend = |&(lanes, factor): &(Lanes, f64)| Addend { lanes, factor };
    let from = addends.iter().map(addend).collect();
    Instruction::Scatter {
        from,
        to,
        is_first: false,
    }
}

pub fn compute(code: Code, from: [Lanes; 3], to: Lanes) -> Instruction {
    Instruction::compute(code, from, [to; 2])
}

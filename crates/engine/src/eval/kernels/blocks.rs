//! Runs vector programs.
//!
//! In: a program and some of its shares. Out: what its instructions store in the workspace or add to their addresses.
//!
//! The blocks run in order, and each goes through all instructions before the next begins, so its registers stay in the
//! cache. An instruction is a loop over the block, so the cost of decoding it is spread over many terms. Lanes are read
//! and written in whole vectors, spare lanes included; a column of addresses is used only for the terms themselves.

use std::hint::black_box;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, f64x8};

use super::compute::{LanePointers, arithmetic, compute};
use super::flags::RangeFlags;
use super::gather_scatter::{gather, scatter};
use super::memory::{Memory, prefetch_after, store};
use super::path::dispatch;
use super::records::scatter_records;
use super::watch::Probe;
use crate::program::{Addend, Blocks, Instruction, LANES, Lanes, MIN_STREAMED_TERMS, Space};

/// Which terms are in the lanes: `len` of them, at least one, from term `first` on.
#[derive(Clone, Copy)]
pub struct BlockOfTerms {
    pub number: usize,
    pub first: usize,
    pub len: usize,
    /// Whether the group is too large for the cache, so that the next block's places are worth asking for.
    pub is_streamed: bool,
}

/// # Safety
///
/// The program fits the memory, and `shares` are among its shares. No other thread runs these shares or uses these
/// registers.
/// The probes are the program's own, or none.
#[inline(never)]
pub unsafe fn run(
    level: Level,
    program: &Blocks,
    shares: Range<usize>,
    memory: &Memory,
    probes: &[Probe],
) {
    dispatch!(level, |simd| run_shares(
        simd, program, shares, memory, probes
    ));
}

/// # Safety
///
/// As for [`run`].
#[inline(always)]
unsafe fn run_shares<S: Simd>(
    simd: S,
    program: &Blocks,
    shares: Range<usize>,
    memory: &Memory,
    probes: &[Probe],
) {
    fill_uniforms(simd, program, memory);
    for (done, number) in (1_usize..).zip(block_numbers(program, shares)) {
        let first = number * program.width;
        if first >= program.terms {
            break;
        }
        let block = BlockOfTerms {
            number,
            first,
            len: program.width.min(program.terms - first),
            is_streamed: program.terms >= MIN_STREAMED_TERMS,
        };
        run_block(simd, program, block, memory, probes);
        // A watched run is of no use after an overflow. Reading the flag is slow, so that is done ever more rarely.
        let is_time_to_look = !probes.is_empty() && done.is_power_of_two();
        if is_time_to_look && RangeFlags::read().has(RangeFlags::OVERFLOW) {
            break;
        }
    }
}

/// The numbers of these shares' blocks. After the last share the range has no end, and the caller stops at the last
/// term: counting the blocks takes divisions, which a small program cannot afford.
#[inline(always)]
fn block_numbers(program: &Blocks, shares: Range<usize>) -> Range<usize> {
    let start = if shares.start == 0 {
        0
    } else {
        program.blocks_of(shares.start).start
    };
    let end = if shares.end == program.shares {
        usize::MAX
    } else {
        program.blocks_of(shares.end).start
    };
    start..end
}

/// # Safety
///
/// The program fits the memory, and no other thread uses these registers.
#[inline(always)]
unsafe fn fill_uniforms<S: Simd>(simd: S, program: &Blocks, memory: &Memory) {
    for &(from, register) in &program.uniforms {
        let value = f64x8::splat(simd, *memory.at(from));
        for lane in (0..program.width).step_by(LANES) {
            store(value, memory.registers.add(register as usize + lane));
        }
    }
}

/// # Safety
///
/// As for [`run`], and the block is in one of the shares that this thread runs.
#[inline(always)]
unsafe fn run_block<S: Simd>(
    simd: S,
    program: &Blocks,
    block: BlockOfTerms,
    memory: &Memory,
    mut probes: &[Probe],
) {
    // The arithmetic wraps because a program need not use every source, and the reach leaves out what is only
    // prefetched. The pointer to the constants is never written through, as `Reach` refuses such a program.
    let workspace = memory.start_of(Space::Workspace).wrapping_add(block.first);
    let constants = program.constants.as_ptr().wrapping_add(block.first);
    let singles = memory.start_of(Space::Workspace);
    // In the order of `LaneSource`.
    let sources = [memory.registers, workspace, constants.cast_mut(), singles];
    let at = |lanes: Lanes| sources[lanes.source as usize].wrapping_add(lanes.offset as usize);

    // The instructions run in stretches from probe to probe, so a run without probes never looks for one between
    // two instructions.
    let mut done = 0;
    loop {
        let end = probes
            .first()
            .map_or(program.instructions.len(), |probe| probe.instruction + 1);
        for instruction in &program.instructions[done..end] {
            // Most instructions are arithmetic, so it is looked for first.
            if let Instruction::Compute {
                routine, from, to, ..
            } = instruction
                && arithmetic(
                    simd,
                    *routine,
                    [at(from[0]), at(from[1]), at(from[2])],
                    at(to[0]),
                    block.len,
                )
            {
                continue;
            }
            // Otherwise the compiler would work out the lengths of all the loops below ahead, for every block.
            let block = BlockOfTerms {
                len: *black_box(&block.len),
                ..block
            };
            match instruction {
                Instruction::Prefetch(lanes) => prefetch_after(at(*lanes), 1, block.len),
                Instruction::Gather { from, to } => gather(simd, from, block, memory, at(*to)),
                Instruction::Compute { code, from, to, .. } => {
                    let pointers = LanePointers {
                        from: [at(from[0]), at(from[1]), at(from[2])],
                        to: [at(to[0]), at(to[1])],
                        len: block.len,
                    };
                    compute(simd, *code, pointers);
                }
                Instruction::Scatter { from, to, is_first } => {
                    let to = (to, *is_first);
                    let scaled = |addend: Addend| (at(addend.lanes).cast_const(), addend.factor);
                    match **from {
                        [only] => scatter(simd, at(only.lanes), only.factor, to, block, memory),
                        [a, b] => scatter_records(simd, [scaled(a), scaled(b)], to, block, memory),
                        [a, b, c, d] => {
                            let from = [scaled(a), scaled(b), scaled(c), scaled(d)];
                            scatter_records(simd, from, to, block, memory);
                        }
                        _ => unreachable!("the reach refuses a record of another length"),
                    }
                }
            }
        }
        let [probe, later @ ..] = probes else {
            return;
        };
        probe.look(simd, at(probe.lanes), block.len);
        done = end;
        probes = later;
    }
}

#[cfg(test)]
mod tests {
    use moi_model::op::Op;

    use super::super::testing::{UNSET, assert_output, assert_same, numbers, run_everywhere};
    use super::*;
    use crate::program::{Code, Step};
    use crate::testing::steps::{
        compute, constant_lanes, gather_run, out, program, register, scatter_run, work,
        workspace_lanes,
    };

    /// Each term adds `u · x[t] + c[t]` to `out[t]`, so one that ran twice or not at all would show.
    fn assert_each_term_runs_once(terms: usize, shares: usize) {
        let arguments = [register(1), register(0), constant_lanes(0)];
        let instructions = vec![
            Instruction::Prefetch(constant_lanes(0)),
            gather_run(work(1), 1, terms, register(0)),
            compute(Code::MulAdd, arguments, register(0)),
            scatter_run(register(0), out(0), 1, terms),
        ];
        let blocks = Blocks {
            shares,
            constants: std::sync::Arc::new(
                numbers(terms.next_multiple_of(LANES), |term| (term * term) as f64).into(),
            ),
            uniforms: vec![(work(0), register(1).offset)],
            ..program(terms, instructions)
        };
        let mut workspace = vec![3.0];
        workspace.extend(numbers(terms, |term| term as f64));
        let before = vec![1.0; terms + LANES];
        let mut after = numbers(terms, |term| (1 + 3 * term + term * term) as f64);
        after.extend([1.0; LANES]);
        assert_output(vec![Step::Blocks(blocks)], &workspace, &before, &after);
    }

    #[test]
    fn each_term_runs_once_for_any_number_of_shares() {
        for terms in [1, 8, 9, 61, 64] {
            for shares in [1, 2, 4, 16] {
                assert_each_term_runs_once(terms, shares);
            }
        }
    }

    #[test]
    fn prefetching_for_a_large_group_changes_no_result() {
        assert_each_term_runs_once(MIN_STREAMED_TERMS + 3, 4);
    }

    #[test]
    fn wide_blocks_write_to_the_end_of_the_last_vector_and_no_further() {
        // Blocks of 24 and 11 terms. The second has 5 spare lanes, and then a vector that it must leave alone.
        let arguments = [workspace_lanes(0), register(0), register(0)];
        let product = compute(Code::Op(Op::Mul), arguments, workspace_lanes(48));
        let blocks = Blocks {
            width: 24,
            shares: 2,
            uniforms: vec![(work(2), 0)],
            ..program(35, vec![product])
        };
        let mut before = numbers(48, |at| at as f64);
        before.resize(100, UNSET);
        let mut after = before.clone();
        after[48..88].copy_from_slice(&numbers(40, |term| 2.0 * term as f64));
        for finished in run_everywhere(vec![Step::Blocks(blocks)], &before, &[]) {
            assert_same(&finished.workspace, &after, &finished.machine);
        }
    }
}

//! Vector programs. A block runs on doubles first, and leaves out its *suspect* lanes from each scatter on where they are
//! known. Then those lanes go through the whole program again, on wide numbers.
//!
//! At first only the results of functions are looked at, and those that go to memory. The processor's flags answer for
//! all the arithmetic between. Once they have been raised, the rest of the program is run *strictly*: every result is
//! looked at.

use fearless_simd::Level;
use moi_model::Result;
use moi_model::memory::filled;
use moi_model::op::{Op, Wide};

use super::super::blocks::BlockOfTerms;
use super::super::compute::{LanePointers, arithmetic, compute};
use super::super::flags::RangeFlags;
use super::super::gather_scatter::{gather, runs_of, scatter};
use super::super::linear::sum;
use super::super::memory::{Memory, prefetch_after};
use super::super::path::dispatch;
use super::lanes::LaneSet;
use super::{CarefulRun, WidePlace, wide_results};
use crate::program::{
    Addend, Address, AddressColumn, Blocks, Code, Instruction, LaneSource, Lanes, MAX_BLOCK_WIDTH,
    MIN_STREAMED_TERMS, RECORD_LENGTHS, Routine, Space,
};

/// Takes lanes that must not replace those that they come from.
#[repr(align(64))]
struct Staging([f64; MAX_BLOCK_WIDTH]);

/// One block on its way through a program.
struct BlockRun<'a> {
    program: &'a Blocks,
    block: BlockOfTerms,
    level: Level,
    /// The block's lanes at offset 0, in the order of [`LaneSource`].
    sources: [WidePlace; 4],
    staging: &'a mut Staging,
    suspects: LaneSet,
    /// For each addend of a scatter that has been done, the lanes that it has left out.
    left_out: &'a mut Vec<LaneSet>,
}

impl BlockRun<'_> {
    #[inline(always)]
    fn at(&self, lanes: Lanes) -> WidePlace {
        self.sources[lanes.source as usize].plus(lanes.offset as usize)
    }

    /// Computes on doubles, and notes the suspects if asked.
    #[inline(always)]
    unsafe fn compute(
        &mut self,
        code: Code,
        routine: Routine,
        from: [*mut f64; 3],
        to: [*mut f64; 2],
        is_looked_at: bool,
    ) {
        let len = self.block.len;
        plain_compute(
            self.level,
            (code, routine),
            from[0],
            from[1],
            from[2],
            to,
            len,
        );
        if is_looked_at {
            let least = if code.can_underflow() {
                f64::MIN_POSITIVE
            } else {
                0.0
            };
            self.suspects |= LaneSet::suspects(self.level, to[0], len, least);
        }
    }
}

impl CarefulRun<'_> {
    pub(super) unsafe fn blocks(&mut self, program: &Blocks) -> Result<()> {
        assert!(program.width <= MAX_BLOCK_WIDTH);
        let registers = WidePlace::new(self.memory.registers, self.register_shadow);
        let workspace = WidePlace::new(
            self.memory.start_of(Space::Workspace),
            self.workspace_shadow,
        );
        let constants = WidePlace::new(program.constants.as_ptr().cast_mut(), std::ptr::null_mut());
        for &(from, register) in &program.uniforms {
            let from = self.at(from);
            for lane in 0..program.width {
                let to = registers.plus(register as usize + lane);
                (*to.plain, *to.shadow) = (*from.plain, from.read());
            }
        }
        let mut staging = Staging([1.0; MAX_BLOCK_WIDTH]);
        let mut spare = [[Wide::NAN; MAX_BLOCK_WIDTH]; 4];
        let mut left_out = filled(
            LaneSet::default(),
            RECORD_LENGTHS[0] * program.instructions.len(),
        )?;
        let mut is_strict = !RangeFlags::are_kept();
        for number in 0..program.terms.div_ceil(program.width) {
            let terms = program.terms_of(number);
            let is_streamed = program.terms >= MIN_STREAMED_TERMS;
            left_out.clear();
            let mut run = BlockRun {
                program,
                block: BlockOfTerms {
                    number,
                    first: terms.start,
                    len: terms.len(),
                    is_streamed,
                },
                level: self.machine.level(),
                sources: [
                    registers,
                    workspace.plus(terms.start),
                    constants.plus(terms.start),
                    workspace,
                ],
                staging: &mut staging,
                suspects: LaneSet::default(),
                left_out: &mut left_out,
            };
            while !self.on_doubles(&mut run, is_strict) {
                is_strict = true;
            }
            if !run.suspects.is_empty() {
                self.on_wide_numbers(&run, &mut spare);
            }
        }
        Ok(())
    }

    /// Returns false if it has stopped at a raised flag. It can then be started again: no scatter is done twice.
    unsafe fn on_doubles(&mut self, run: &mut BlockRun, is_strict: bool) -> bool {
        RangeFlags::take();
        let is_trusted = || is_strict || !RangeFlags::read().any();
        let mut scatters = 0;
        for instruction in &run.program.instructions {
            match *instruction {
                Instruction::Prefetch(lanes) => {
                    prefetch_after(run.at(lanes).plain, 1, run.block.len)
                }
                Instruction::Gather { ref from, to } => {
                    dispatch!(run.level, |simd| gather(
                        simd,
                        from,
                        run.block,
                        &self.memory,
                        run.at(to).plain
                    ));
                }
                Instruction::Compute {
                    code,
                    routine,
                    from: [a, b, c],
                    to: [first, second],
                } => {
                    let from = [run.at(a).plain, run.at(b).plain, run.at(c).plain];
                    let to = [run.at(first).plain, run.at(second).plain];
                    if is_strict && code == Code::MulMul {
                        // The first product may have lost digits that the second one needs.
                        let staging = run.staging.0.as_mut_ptr();
                        let product = Code::Op(Op::Mul);
                        run.compute(
                            product,
                            Routine::of(product, [a, b, a]),
                            from,
                            [staging; 2],
                            true,
                        );
                    }
                    // A function's own flags are for its suspects, so they must not be mixed with any others.
                    let is_function =
                        code.is_costly() && code.can_underflow() && code != Code::Op(Op::Div);
                    if is_function && !is_trusted() {
                        return false;
                    }
                    run.compute(
                        code,
                        routine,
                        from,
                        to,
                        is_strict || is_function || first.source == LaneSource::Workspace,
                    );
                    if is_function {
                        RangeFlags::take();
                    }
                }
                Instruction::Scatter {
                    ref from,
                    ref to,
                    is_first,
                } => {
                    for (shift, &addend) in from.iter().enumerate() {
                        scatters += 1;
                        if scatters <= run.left_out.len() {
                            continue;
                        } else if !is_trusted() {
                            return false;
                        }
                        if is_first {
                            self.clear(to, shift, run.block);
                        }
                        self.scatter_all_but_suspects(run, addend, to, shift);
                    }
                }
            }
        }
        is_trusted()
    }

    /// Sets the place `shift` after each address to zero.
    unsafe fn clear(&self, column: &AddressColumn, shift: usize, block: BlockOfTerms) {
        if let AddressColumn::Runs { starts, runs } = column {
            for run in runs_of(block, starts, runs) {
                let first = self.memory.at(run.start.plus(shift));
                (0..run.len as isize)
                    .for_each(|lane| *first.offset(lane * run.step as isize) = 0.0);
            }
        }
    }

    /// Adds to the place `shift` after each address.
    unsafe fn scatter_all_but_suspects(
        &mut self,
        run: &mut BlockRun,
        Addend { lanes, factor }: Addend,
        column: &AddressColumn,
        shift: usize,
    ) {
        let mut from = run.at(lanes).plain;
        let block = run.block;
        run.suspects |= LaneSet::suspects(run.level, from, block.len, 0.0);
        run.left_out.push(run.suspects);
        if !run.suspects.is_empty() {
            run.staging
                .0
                .as_mut_ptr()
                .copy_from_nonoverlapping(from, block.len);
            run.suspects.for_each(|lane| run.staging.0[lane] = 0.0);
            from = run.staging.0.as_mut_ptr();
        }
        let lane_at = |lane: usize| WidePlace::new(from.add(lane), std::ptr::null_mut());
        match column {
            AddressColumn::Table(addresses)
                if addresses[block.first].space() == Space::Workspace =>
            {
                for (lane, address) in addresses[block.first..][..block.len].iter().enumerate() {
                    self.add_product(self.at(address.plus(shift)), factor, lane_at(lane));
                }
            }
            AddressColumn::Runs { starts, runs }
                if runs_of(block, starts, runs)[0].start.space() == Space::Workspace =>
            {
                let mut first = 0;
                for own in runs_of(block, starts, runs) {
                    self.add_run(
                        run.level,
                        lane_at(first),
                        factor,
                        self.at(own.start.plus(shift)),
                        own.step,
                        own.len as usize,
                    );
                    first += own.len as usize;
                }
            }
            _ => {
                let spaces = self.memory.spaces.map(|start| start.wrapping_add(shift));
                let shifted = Memory {
                    spaces,
                    ..self.memory
                };
                plain_scatter(run.level, from, factor, column, block, &shifted);
            }
        }
        // These have been dealt with, or are those of the output.
        RangeFlags::take();
    }

    #[inline(always)]
    unsafe fn add_run(
        &mut self,
        level: Level,
        from: WidePlace,
        factor: f64,
        to: WidePlace,
        step: i32,
        len: usize,
    ) {
        if step == 0 {
            let total = *to.plain + factor * dispatch!(level, |simd| sum(simd, from.plain, len));
            if total.is_normal() {
                *to.plain = total;
                return;
            }
        }
        for lane in 0..len {
            self.add_product(
                to.plus((step as isize * lane as isize) as usize),
                factor,
                from.plus(lane),
            );
        }
    }

    #[inline(always)]
    unsafe fn add_wide(&self, address: Address, factor: f64, addend: Wide) {
        let to = self.at(address);
        match (address.space(), addend.as_ordinary()) {
            (Space::Output, Some(addend)) => *to.plain += factor * addend,
            (Space::Output, None) => *to.plain += (addend * factor.into()).rounded(),
            (Space::Workspace, _) => to.write(to.read() + Wide::from(factor) * addend),
        }
    }

    /// Registers are now only their shadows. Other lanes are copied to and from spare wide registers.
    unsafe fn on_wide_numbers(&mut self, run: &BlockRun, spare: &mut [[Wide; MAX_BLOCK_WIDTH]; 4]) {
        let spare = spare.each_mut().map(|lanes| lanes.as_mut_ptr());
        let suspects = run.suspects;
        let wide_lanes = |lanes: Lanes, side: usize| match lanes.source {
            LaneSource::Registers => run.at(lanes).shadow,
            _ => spare[side],
        };
        let loaded = |lanes: Lanes, side: usize| {
            let (from, to) = (run.at(lanes), wide_lanes(lanes, side));
            match lanes.source {
                LaneSource::Registers => {}
                LaneSource::Single => suspects.for_each(|lane| *to.add(lane) = from.read()),
                _ => suspects.for_each(|lane| *to.add(lane) = from.plus(lane).read()),
            }
            to
        };
        let mut left_out = run.left_out.iter();
        for instruction in &run.program.instructions {
            match *instruction {
                Instruction::Prefetch(_) => {}
                Instruction::Gather { ref from, to } => {
                    let to = wide_lanes(to, 0);
                    suspects.for_each_address(from, run.block, |lane, address| {
                        *to.add(lane) = self.at(address).read()
                    });
                }
                Instruction::Compute {
                    code,
                    from: [a, b, c],
                    to,
                    ..
                } => {
                    let first = loaded(a, 0);
                    let second = if b == a { first } else { loaded(b, 1) };
                    let third = if c == a { first } else { loaded(c, 2) };
                    let results = [wide_lanes(to[0], 0), wide_lanes(to[1], 3)];
                    wide_compute(code, [first, second, third], results, suspects);
                    for (&lanes, values) in to[..code.results()].iter().zip(results) {
                        if lanes.source == LaneSource::Workspace {
                            suspects
                                .for_each(|lane| run.at(lanes).plus(lane).write(*values.add(lane)));
                        }
                    }
                }
                Instruction::Scatter {
                    ref from, ref to, ..
                } => {
                    for (shift, addend) in from.iter().enumerate() {
                        let values = loaded(addend.lanes, 0);
                        let lanes = left_out.next().expect("every scatter has been done");
                        lanes.for_each_address(
                            to,
                            run.block,
                            #[inline(always)]
                            |lane, address| {
                                self.add_wide(address.plus(shift), addend.factor, *values.add(lane))
                            },
                        );
                    }
                }
            }
        }
    }
}

/// # Safety
///
/// These lanes of the arguments and results are inside their arrays, and no other thread uses them.
unsafe fn wide_compute(code: Code, from: [*mut Wide; 3], to: [*mut Wide; 2], lanes: LaneSet) {
    // With the code a constant, each loop has only the arithmetic that it needs.
    macro_rules! each_lane {
        ($code:expr) => {
            lanes.for_each(
                #[inline(always)]
                |lane| {
                    let [first, second] = wide_results(
                        $code,
                        #[inline(always)]
                        |side| *from[side].add(lane),
                    );
                    *to[0].add(lane) = first;
                    if $code == Code::SinCos {
                        *to[1].add(lane) = second;
                    }
                },
            )
        };
    }
    match code {
        Code::Op(Op::Add) => each_lane!(Code::Op(Op::Add)),
        Code::Op(Op::Mul) => each_lane!(Code::Op(Op::Mul)),
        Code::Op(Op::Div) => each_lane!(Code::Op(Op::Div)),
        Code::MulAdd => each_lane!(Code::MulAdd),
        Code::MulMul => each_lane!(Code::MulMul),
        _ => each_lane!(code),
    }
}

/// # Safety
///
/// As for [`arithmetic`] and [`compute`].
#[inline(never)]
unsafe fn plain_compute(
    level: Level,
    (code, routine): (Code, Routine),
    a: *mut f64,
    b: *mut f64,
    c: *mut f64,
    to: [*mut f64; 2],
    len: usize,
) {
    let (first, second) = (to[0], to[1]);
    dispatch!(level, |simd| {
        let (from, to) = ([a, b, c], [first, second]);
        if !arithmetic(simd, routine, from, first, len) {
            compute(simd, code, LanePointers { from, to, len });
        }
    });
}

/// # Safety
///
/// As for [`scatter`].
#[inline(never)]
unsafe fn plain_scatter(
    level: Level,
    from: *const f64,
    factor: f64,
    column: &AddressColumn,
    block: BlockOfTerms,
    memory: &Memory,
) {
    dispatch!(level, |simd| scatter(
        simd,
        from,
        factor,
        (column, false),
        block,
        memory
    ));
}

//! Follows errors through a vector program.
//!
//! While the program runs, *probes* note the magnitudes of its inputs, and of the arguments and results of its costly
//! instructions. Those of the other values are bounded from these afterwards.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fearless_simd::mask64x8;
use fearless_simd::prelude::*;
use moi_model::op::Op;
use rustc_hash::FxHashMap;

use super::super::memory::load;
use super::bound::{Observed, needs_magnitudes, scaled};
use super::{Errors, span};
use crate::program::{
    Address, AddressColumn, Blocks, Code, Instruction, LANES, LaneSource, Lanes, Space,
};

/// The least and the greatest magnitude in some lanes. As bits, magnitudes have the order of integers.
pub struct Probe {
    /// It looks after the instruction with this number.
    pub instruction: usize,
    pub lanes: Lanes,
    value: usize,
    least: AtomicU64,
    most: AtomicU64,
}

impl Probe {
    /// # Safety
    ///
    /// `len` numbers, rounded up to whole vectors, are readable at `lanes`.
    #[inline(always)]
    pub unsafe fn look<S: Simd>(&self, simd: S, lanes: *const f64, len: usize) {
        let known_least = f64::from_bits(self.least.load(Relaxed));
        let known_most = f64::from_bits(self.most.load(Relaxed));
        // After the first few blocks, hardly any has a new extreme.
        let mut is_news = mask64x8::splat(simd, false);
        for vector in 0..len.div_ceil(LANES) {
            let size = load(simd, lanes.add(vector * LANES)).abs();
            is_news |= size.simd_lt(known_least) | size.simd_gt(known_most);
        }
        if is_news.any_true() {
            self.widen(std::slice::from_raw_parts(lanes, len));
        }
    }

    /// The bounds are rounded outwards, so that they seldom have to move again.
    #[inline(never)]
    fn widen(&self, values: &[f64]) {
        /// The bits of a number that are dropped: its fraction, and the last two of its exponent.
        const DROPPED: u64 = (1 << 54) - 1;
        let seen = Observed::of(values);
        self.least
            .fetch_min(seen.least.to_bits() & !DROPPED, Relaxed);
        self.most.fetch_max(
            (seen.most.to_bits() | DROPPED).min(f64::INFINITY.to_bits()),
            Relaxed,
        );
    }
}

/// Where a value of the program comes from.
enum ValueSource {
    /// One place of the workspace.
    Uniform(usize),
    /// Some of these places of the workspace. Constants have none.
    Loaded(Range<usize>),
    Computed(Code, [usize; 3]),
}

/// Where one goes.
enum ValueTarget {
    Kept(Address),
    /// With the factor, and for each space the offsets that are added to.
    Scattered(f64, [Range<usize>; 2]),
}

/// A vector program as a list of values, each after its arguments.
pub struct ProgramWatch {
    terms: usize,
    sources: Vec<ValueSource>,
    targets: Vec<(usize, ValueTarget)>,
    /// In the order of their instructions.
    probes: Vec<Probe>,
    observed: Vec<Option<Observed>>,
}

/// Turns instructions into values.
struct ValueLister {
    watch: ProgramWatch,
    /// The value that is in some lanes now.
    current: FxHashMap<(u8, u32), usize>,
    /// For each value, the instruction after which it is in which lanes, and whether it needs a probe.
    births: Vec<(usize, Lanes, bool)>,
}

impl ValueLister {
    fn define(&mut self, instruction: usize, lanes: Lanes, source: ValueSource) -> usize {
        let is_probed = match source {
            ValueSource::Uniform(_) | ValueSource::Loaded(_) => false,
            ValueSource::Computed(code, _) => code.is_costly(),
        };
        let value = self.births.len();
        self.births.push((instruction, lanes, is_probed));
        self.watch.sources.push(source);
        self.current
            .insert((lanes.source as u8, lanes.offset), value);
        value
    }

    fn value_in(&mut self, instruction: usize, lanes: Lanes) -> usize {
        if let Some(&value) = self.current.get(&(lanes.source as u8, lanes.offset)) {
            return value;
        }
        let start = Space::Workspace.at(lanes.offset as usize);
        let source = match lanes.source {
            LaneSource::Single => ValueSource::Uniform(start.offset()),
            LaneSource::Workspace => ValueSource::Loaded(span(start, self.watch.terms)),
            _ => ValueSource::Loaded(0..0),
        };
        self.define(instruction, lanes, source)
    }

    fn list(&mut self, number: usize, instruction: &Instruction) {
        match instruction {
            Instruction::Prefetch(_) => {}
            Instruction::Gather { from, to } => {
                let [places, _] = spans(from, 0);
                self.define(number, *to, ValueSource::Loaded(places));
            }
            Instruction::Compute { code, from, to, .. } => {
                let arguments = from.map(|lanes| self.value_in(number, lanes));
                for argument in arguments {
                    self.births[argument].2 |= match self.watch.sources[argument] {
                        ValueSource::Uniform(_) => false,
                        ValueSource::Computed(Code::Op(Op::Peak), _) => false,
                        ValueSource::Loaded(_) => needs_magnitudes(*code),
                        ValueSource::Computed(..) => code.is_costly(),
                    };
                }
                for &lanes in &to[..code.results()] {
                    let value = self.define(number, lanes, ValueSource::Computed(*code, arguments));
                    if lanes.source == LaneSource::Workspace {
                        let start = Space::Workspace.at(lanes.offset as usize);
                        self.watch.targets.push((value, ValueTarget::Kept(start)));
                    }
                }
            }
            Instruction::Scatter { from, to, .. } => {
                for (shift, addend) in from.iter().enumerate() {
                    let value = self.value_in(number, addend.lanes);
                    let target = ValueTarget::Scattered(addend.factor, spans(to, shift));
                    self.watch.targets.push((value, target));
                }
            }
        }
    }
}

impl ProgramWatch {
    pub fn new(program: &Blocks) -> Self {
        let watch = Self {
            terms: program.terms,
            sources: Vec::new(),
            targets: Vec::new(),
            probes: Vec::new(),
            observed: Vec::new(),
        };
        let mut lister = ValueLister {
            watch,
            current: FxHashMap::default(),
            births: Vec::new(),
        };
        for &(from, offset) in &program.uniforms {
            let lanes = Lanes {
                source: LaneSource::Registers,
                offset,
            };
            lister.define(0, lanes, ValueSource::Uniform(from.offset()));
        }
        for (number, instruction) in program.instructions.iter().enumerate() {
            lister.list(number, instruction);
        }
        let mut watch = lister.watch;
        for (value, (instruction, lanes, is_probed)) in lister.births.into_iter().enumerate() {
            if is_probed {
                let least = f64::INFINITY.to_bits().into();
                let most = 0.into();
                watch.probes.push(Probe {
                    instruction,
                    lanes,
                    value,
                    least,
                    most,
                });
            }
        }
        watch
    }

    /// The probes keep what they have seen, as wider bounds hold too, and seldom have to move again.
    pub fn probes(&self) -> &[Probe] {
        &self.probes
    }

    pub fn forget(&mut self) {
        for probe in &mut self.probes {
            *probe.least.get_mut() = f64::INFINITY.to_bits();
            *probe.most.get_mut() = 0;
        }
    }

    /// After a run. `own` is the error that one operation may have made.
    pub(super) fn follow(&mut self, errors: &mut Errors, workspace: &[f64], own: f64) {
        let observed = &mut self.observed;
        observed.clear();
        observed.resize(self.sources.len(), None);
        for probe in &self.probes {
            let [least, most] =
                [&probe.least, &probe.most].map(|bits| f64::from_bits(bits.load(Relaxed)));
            observed[probe.value] = Some(Observed {
                least,
                most,
                units: 0.0,
            });
        }
        let earlier = |observed: &[Option<Observed>], value: usize| {
            observed[value].expect("it is probed or bounded")
        };
        for (value, source) in self.sources.iter().enumerate() {
            observed[value] = Some(match source {
                ValueSource::Uniform(offset) => Observed::of_one(workspace[*offset])
                    .with_error(errors.largest(*offset..offset + 1)),
                ValueSource::Loaded(places) => observed[value]
                    .unwrap_or(Observed::ANYTHING)
                    .with_error(errors.largest(places.clone())),
                ValueSource::Computed(code, arguments) => {
                    let [a, b, c] = *arguments;
                    let arguments = [
                        earlier(observed, a),
                        earlier(observed, b),
                        earlier(observed, c),
                    ];
                    Observed::result(*code, arguments, observed[value], own)
                }
            });
        }
        for (value, target) in &self.targets {
            let units = earlier(observed, *value).units;
            match target {
                ValueTarget::Kept(start) => errors.set(*start, self.terms, units),
                ValueTarget::Scattered(factor, spans) => {
                    // All terms may add to one place.
                    let units = (scaled(units, factor.abs()) + own) * self.terms as f64;
                    for (space, offsets) in [Space::Workspace, Space::Output].into_iter().zip(spans)
                    {
                        if !offsets.is_empty() {
                            errors.add(space.at(offsets.start), offsets.len(), units);
                        }
                    }
                }
            }
        }
    }
}

/// For each space, the offsets from a column's lowest to its highest, each plus `shift`.
fn spans(column: &AddressColumn, shift: usize) -> [Range<usize>; 2] {
    let mut spans = [0..0, 0..0];
    let mut include = |address: Address| {
        let (own, offset) = (
            &mut spans[address.space() as usize],
            address.offset() + shift,
        );
        let start = if own.end == 0 {
            offset
        } else {
            own.start.min(offset)
        };
        *own = start..own.end.max(offset + 1);
    };
    match column {
        AddressColumn::Runs { runs, .. } => {
            for run in runs {
                include(run.start);
                include(
                    run.start
                        .plus((run.step as isize * (run.len as isize - 1)) as usize),
                );
            }
        }
        AddressColumn::Table(addresses) => addresses.iter().copied().for_each(include),
    }
    spans
}

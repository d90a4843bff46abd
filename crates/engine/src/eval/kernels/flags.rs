//! The processor's record of overflows and underflows.
//!
//! Every operation whose result leaves the range of doubles sets a flag of its thread, which stays set. So one look
//! after a call tells whether all of it was computed with full digits, and the kernels need no checks of their own.
//! Two more flags record *faults*: an invalid operation, which makes a NaN, and a division by zero.

use std::hint::black_box;
use std::sync::OnceLock;

/// Which of the two flags are set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RangeFlags(pub(super) u32);

impl RangeFlags {
    pub const NONE: Self = Self(0);
    pub const OVERFLOW: Self = Self(status::OVERFLOW);
    pub const UNDERFLOW: Self = Self(status::UNDERFLOW);
    const BOTH: u32 = status::OVERFLOW | status::UNDERFLOW;
    const ALL: u32 = Self::BOTH | status::FAULTS;

    #[inline(always)]
    pub fn read() -> Self {
        Self(status::read() & Self::BOTH)
    }

    /// Whether neither flag is set, nor those for faults.
    #[inline(always)]
    pub fn are_all_clear() -> bool {
        status::read() & Self::ALL == 0
    }

    #[inline(always)]
    pub fn are_free_of_faults() -> bool {
        status::read() & status::FAULTS == 0
    }

    /// Reads the flags, and clears them.
    #[inline(always)]
    pub fn take() -> Self {
        let all = status::read();
        if all & Self::BOTH != 0 {
            status::write(all & !Self::BOTH);
        }
        Self(all & Self::BOTH)
    }

    /// Takes the flags for faults too. [`RangeFlags::raise`] sets all of them again.
    #[inline(always)]
    pub fn take_with_faults() -> Self {
        let (all, watched) = (status::read(), Self::ALL);
        if all & watched != 0 {
            status::write(all & !watched);
        }
        Self(all & watched)
    }

    /// Sets these flags, and leaves the others as they are.
    #[inline]
    pub fn raise(self) {
        if self.any() && status::read() & self.0 != self.0 {
            status::write(status::read() | self.0);
        }
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self != Self::NONE
    }

    #[inline(always)]
    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline(always)]
    pub fn left_the_range(self) -> bool {
        self.0 & Self::BOTH != 0
    }

    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    /// Does work that is no part of an evaluation, without letting it change the flags.
    pub fn unchanged_by<T>(work: impl FnOnce() -> T) -> T {
        const WATCHED: u32 = RangeFlags::ALL;
        let before = status::read();
        let result = work();
        let after = status::read();
        if (before ^ after) & WATCHED != 0 {
            status::write(after & !WATCHED | before & WATCHED);
        }
        result
    }

    /// Whether this processor keeps the flags. Some emulators do not, such as valgrind.
    pub fn are_kept() -> bool {
        static ARE_KEPT: OnceLock<bool> = OnceLock::new();
        *ARE_KEPT.get_or_init(|| {
            Self::unchanged_by(|| {
                Self::take();
                black_box(black_box(f64::MAX) * f64::MAX);
                black_box(black_box(f64::MIN_POSITIVE) * f64::MIN_POSITIVE);
                Self::read().0 == Self::BOTH
            })
        })
    }
}

// Neither function says that it leaves memory alone. So the compiler finishes every result that is stored before it.
#[cfg(target_arch = "x86_64")]
mod status {
    use std::arch::asm;

    pub const OVERFLOW: u32 = 1 << 3;
    pub const UNDERFLOW: u32 = 1 << 4;
    /// An invalid operation, and a division by zero.
    pub const FAULTS: u32 = 1 | 1 << 2;

    #[inline(always)]
    pub fn read() -> u32 {
        let mut word = std::mem::MaybeUninit::<u32>::uninit();
        // SAFETY: it writes all of `word`, and nothing else.
        unsafe {
            asm!("stmxcsr [{}]", in(reg) word.as_mut_ptr(), options(nostack, preserves_flags));
            word.assume_init()
        }
    }

    /// Intel's processors guess that the flags have not changed, and take 80 ns to recover at the
    /// next read. The fence stops the guess, at a sixth of that.
    #[inline(always)]
    pub fn write(word: u32) {
        // SAFETY: the callers change only exception flags, on which no Rust code depends.
        unsafe { asm!("ldmxcsr [{}]", "lfence", in(reg) &word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod status {
    use std::arch::asm;

    pub const OVERFLOW: u32 = 1 << 2;
    pub const UNDERFLOW: u32 = 1 << 3;
    /// An invalid operation, and a division by zero.
    pub const FAULTS: u32 = 1 | 1 << 1;

    #[inline(always)]
    pub fn read() -> u32 {
        let word: u64;
        // SAFETY: it only reads a register.
        unsafe { asm!("mrs {}, fpsr", out(reg) word, options(nostack, preserves_flags)) };
        word as u32
    }

    #[inline(always)]
    pub fn write(word: u32) {
        // SAFETY: the callers change only exception flags, on which no Rust code depends.
        unsafe { asm!("msr fpsr, {}", in(reg) u64::from(word), options(nostack)) };
    }
}

/// No flag is ever seen here, so [`RangeFlags::are_kept`] is false.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod status {
    pub const OVERFLOW: u32 = 1;
    pub const UNDERFLOW: u32 = 2;
    pub const FAULTS: u32 = 4;

    pub fn read() -> u32 {
        0
    }

    pub fn write(_: u32) {}
}

#[cfg(test)]
mod tests {
    use moi_model::op::Op;

    use super::*;
    use crate::eval::kernels::compute::{LanePointers, arithmetic, compute};
    use crate::eval::kernels::path::dispatch;
    use crate::eval::kernels::testing::paths;
    use crate::program::{Code, LANES, Routine};
    use crate::testing::steps::register;

    /// The result of a code and its flags, by the scalar definition and then on each vector path.
    fn outcomes(code: Code, [left, right]: [f64; 2]) -> Vec<(f64, RangeFlags)> {
        let mut outcomes = Vec::new();
        RangeFlags::take_with_faults();
        if let Code::Op(op) = code {
            let result = black_box(op.value(black_box(left), black_box(right)));
            outcomes.push((result, RangeFlags::take_with_faults()));
        }
        for path in paths() {
            let mut lanes = [[left; LANES], [right; LANES], [-1.5; LANES]];
            let from = lanes.each_mut().map(|lanes| lanes.as_mut_ptr());
            let (to, len) = ([from[0], from[1]], LANES);
            // SAFETY: each pointer has a whole vector.
            dispatch!(path.level().unwrap().unwrap(), |simd| unsafe {
                if !arithmetic(simd, Routine::of(code, [register(0); 3]), from, to[0], len) {
                    compute(simd, code, LanePointers { from, to, len })
                }
            });
            outcomes.push((black_box(&lanes)[0][0], RangeFlags::take_with_faults()));
        }
        outcomes
    }

    fn pairs(sizes: &[f64]) -> Vec<[f64; 2]> {
        let arguments = || sizes.iter().flat_map(|&size| [size, -size]);
        arguments()
            .flat_map(|left| arguments().map(move |right| [left, right]))
            .collect()
    }

    /// All that follows rests on this: no function returns a rounded 0 or infinity from a table, in silence.
    #[test]
    fn every_operator_raises_a_flag_where_it_leaves_the_range() {
        assert!(RangeFlags::are_kept());
        let sizes = [
            1e-305, 1e-200, 1e-40, 3.0, 8.0, 39.0, 180.5, 300.5, 720.0, 800.0, 1e40, 1e200, 1e308,
        ];
        let mut count = 0;
        for op in (0..256).filter_map(Op::from_code) {
            for [left, right] in pairs(&sizes) {
                if op.folded(left, right).is_some() || matches!(op, Op::Add | Op::Sum | Op::Sub) {
                    continue;
                }
                count += 1;
                for (way, (_, flags)) in outcomes(Code::Op(op), [left, right])
                    .into_iter()
                    .enumerate()
                {
                    assert!(flags.left_the_range(), "{op:?}({left}, {right}), way {way}");
                }
            }
        }
        assert!(count > 1000);
    }

    /// A plain call does not read its results, so an exception here would pass a NaN as a success.
    #[test]
    fn a_code_that_flags_its_faults_gives_no_nan_or_infinity_in_silence() {
        let sizes = [
            0.0,
            5e-324,
            1e-200,
            0.5,
            1.0,
            1.0 + f64::EPSILON,
            1.5,
            2.0,
            3.0,
            800.0,
            1e17,
            1e200,
            f64::MAX,
        ];
        let operators = (0..256)
            .filter_map(Op::from_code)
            .chain(Op::FOR_SCALING)
            .map(Code::Op);
        let codes = operators
            .chain([Code::SinCos, Code::LowerPower])
            .filter(|code| code.flags_its_faults());
        let mut silent = Vec::new();
        let mut faults = 0;
        for code in codes {
            for arguments in pairs(&sizes) {
                for (way, (result, flags)) in outcomes(code, arguments).into_iter().enumerate() {
                    faults += usize::from(!result.is_finite());
                    if !result.is_finite() && !flags.any() {
                        silent.push((code, arguments, way));
                    }
                }
            }
        }
        silent.dedup_by_key(|(code, ..)| *code);
        assert_eq!(silent, []);
        assert!(faults > 1000);
    }
}

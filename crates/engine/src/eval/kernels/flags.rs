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

    /// All that follows rests on this: no function returns a rounded 0 or infinity from a table, in silence.
    #[test]
    fn every_operator_raises_a_flag_where_it_leaves_the_range() {
        assert!(RangeFlags::are_kept());
        let sizes = [
            1e-305, 1e-200, 1e-40, 3.0, 8.0, 39.0, 180.5, 300.5, 720.0, 800.0, 1e40, 1e200, 1e308,
        ];
        let arguments = || sizes.into_iter().flat_map(|size| [size, -size]);
        let mut count = 0;
        for op in (0..256).filter_map(Op::from_code) {
            for (left, right) in
                arguments().flat_map(|left| arguments().map(move |right| (left, right)))
            {
                if op.folded(left, right).is_some() || matches!(op, Op::Add | Op::Sum | Op::Sub) {
                    continue;
                }
                count += 1;
                RangeFlags::take();
                black_box(op.value(black_box(left), black_box(right)));
                assert!(RangeFlags::take().any(), "{op:?}({left}, {right})");
                for path in paths() {
                    let mut lanes = [[left; LANES], [right; LANES]];
                    let [a, b] = lanes.each_mut().map(|lanes| lanes.as_mut_ptr());
                    let pointers = LanePointers {
                        from: [a, b, a],
                        to: [a, a],
                        len: LANES,
                    };
                    // SAFETY: each pointer has a whole vector.
                    dispatch!(path.level().unwrap().unwrap(), |simd| unsafe {
                        let routine = Routine::of(Code::Op(op), [register(0); 3]);
                        if !arithmetic(simd, routine, pointers.from, a, LANES) {
                            compute(simd, Code::Op(op), pointers)
                        }
                    });
                    assert!(
                        RangeFlags::take().any(),
                        "{op:?}({left}, {right}) on {path:?}"
                    );
                }
            }
        }
        assert!(count > 1000);
    }
}

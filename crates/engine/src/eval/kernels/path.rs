//! The choice of instruction set.
//!
//! In: the [`VectorPath`] that the user asked for. Out: a `Level`, which is proof that the processor has those
//! instructions, and [`dispatch`], which runs code that was compiled for them.

use fearless_simd::Level;
use moi_model::{Result, error};

/// The vector instructions that the kernels use. Results on different paths may differ in their last digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(not(clippy), non_exhaustive)]
pub enum VectorPath {
    /// The best that the processor has.
    #[default]
    Best,
    /// Those that every processor of the architecture has.
    Portable,
    /// AVX2 with FMA.
    Avx2,
    /// AVX-512, as of Ice Lake and Zen 4.
    Avx512,
    /// Arm's NEON.
    Neon,
}

impl VectorPath {
    #[doc(hidden)]
    pub const ALL: [Self; 5] = [
        Self::Best,
        Self::Portable,
        Self::Avx2,
        Self::Avx512,
        Self::Neon,
    ];

    /// The path that the environment variable `MOI_VECTOR_PATH` names, if this processor has it.
    #[doc(hidden)]
    pub fn from_environment() -> Self {
        let name = std::env::var("MOI_VECTOR_PATH").unwrap_or_default();
        let is_named = |path: &Self| format!("{path:?}").eq_ignore_ascii_case(&name);
        if name.is_empty() {
            return Self::Best;
        }
        let named = Self::ALL.into_iter().find(is_named);
        let available = named.filter(|path| path.level().is_ok());
        available.unwrap_or_default()
    }

    /// `None` is the best. Asking the processor for that is slow in a virtual machine, and small models never do.
    #[doc(hidden)]
    pub fn level(self) -> Result<Option<Level>> {
        let level = match self {
            Self::Best => return Ok(None),
            Self::Portable => Some(Level::baseline()),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx2 => Level::new().as_avx2().map(Level::Avx2),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx512 => Level::new().as_avx512().map(Level::Avx512),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => Level::new().as_neon().map(Level::Neon),
            _ => None,
        };
        level.map(Some).ok_or_else(|| {
            error!(
                Unsupported,
                "this processor does not have the {self:?} vector path"
            )
        })
    }
}

/// `dispatch!(level, |simd| work)` compiles `work` for each vector path, and runs the copy for this level.
///
/// `fearless_simd::dispatch!` would also compile a copy for SSE4.2, which is not one of the paths. A processor with
/// that and no AVX2 runs the portable copy.
#[cfg(target_arch = "x86_64")]
#[macro_export]
macro_rules! dispatch {
    ($level:expr, |$simd:pat_param| $work:expr) => {
        match $level {
            fearless_simd::Level::Avx512(token) => $crate::dispatch!(@with token, $simd, $work),
            fearless_simd::Level::Avx2(token) => $crate::dispatch!(@with token, $simd, $work),
            level => {
                let token = level.as_sse2().expect("every x86-64 processor has SSE2");
                $crate::dispatch!(@with token, $simd, $work)
            }
        }
    };
    (@with $token:ident, $simd:pat, $work:expr) => {{
        let $simd = $token;
        fearless_simd::Simd::vectorize($token, #[inline(always)] || $work)
    }};
}

/// `dispatch!(level, |simd| work)` compiles `work` for each vector path, and runs the copy for this level.
#[cfg(not(target_arch = "x86_64"))]
#[macro_export]
macro_rules! dispatch {
    ($level:expr, |$simd:pat_param| $work:expr) => {
        fearless_simd::dispatch!($level, $simd => $work)
    };
}

pub(super) use crate::dispatch;

/// Whether `mul_add` rounds once.
#[inline(always)]
pub fn has_fused_multiply_add(level: Level) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return level.as_avx2().is_some();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    return cfg!(target_arch = "aarch64") && !level.is_fallback();
}

/// Whether one of the processor's registers holds a whole vector. There are then 32 of them.
#[inline(always)]
pub fn has_wide_registers(level: Level) -> bool {
    match level {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Level::Avx512(_) => true,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use std::mem::discriminant;

    use fearless_simd::Simd;

    use super::super::testing::paths;

    /// Otherwise the other tests could all be running one copy.
    #[test]
    fn each_path_runs_its_own_copy() {
        for path in paths() {
            let level = path.level().unwrap().unwrap();
            let reached = dispatch!(level, |simd| simd.level());
            assert_eq!(discriminant(&reached), discriminant(&level), "{path:?}");
        }
    }
}

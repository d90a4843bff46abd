//! What each operator is: its code, keywords, arity and value (`table.rs`), its partial derivatives, and its range
//! over intervals.

mod algebra;
mod enclosure;
mod partials;
mod scalar;
pub mod scaled;
mod special;
mod wide;

pub use algebra::{Algebra, Structure};
pub use enclosure::Interval;
pub use enclosure::{TINY, general_power, larger, smaller};
pub use partials::{Wrt, partial};
pub use wide::{Wide, power_of_two};

macro_rules! operators {
    ($($name:ident = $code:literal, $tag:ident, $keywords:expr, $arity:literal, $meaning:literal,
       |$left:pat_param, $right:pat_param| $value:expr;)*) => {
        /// An operator of a stack machine, with left argument L and right argument R.
        ///
        /// `op as i32` is its code in the MOI arrays.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        #[cfg_attr(not(clippy), non_exhaustive)]
        pub enum Op {
            $(#[doc = $meaning] $name = $code,)*
            // Only the graph has these two. Their first argument is the number of the parameter or the function.
            #[doc(hidden)]
            Parameter = 240,
            #[doc(hidden)]
            Call = 241,
            /// The expectation of L in a stochastic program. Within one scenario it is L. Only NOP-2 can write it,
            /// and stack machines cannot load it.
            Expect = 242,
            // Only the compiler has these three, which `scaled.rs` defines.
            #[doc(hidden)]
            Peak = 243,
            #[doc(hidden)]
            ScaledExp = 244,
            #[doc(hidden)]
            ScaledLog = 245,
        }

        impl Op {
            const ALL: &[Op] = &[$(Op::$name),*];

            /// For `moi.h`: the name, the code and the meaning of each operator that C can use.
            #[doc(hidden)]
            pub const C_TAGS: &[(&str, i32, &str)] = &[$((stringify!($tag), $code, $meaning)),*];

            #[doc(hidden)]
            pub fn from_code(code: i32) -> Option<Op> {
                match code {
                    $($code => Some(Op::$name),)*
                    _ => None,
                }
            }

            fn keywords(self) -> &'static [&'static str] {
                match self {
                    $(Op::$name => &$keywords,)*
                    Op::Parameter | Op::Call => &["CALL"],
                    Op::Expect => &["EXPECT"],
                    Op::Peak => &["PEAK"],
                    Op::ScaledExp => &["SCALEDEXP"],
                    Op::ScaledLog => &["SCALEDLOG"],
                }
            }

            /// The number of arguments in a line of a stack machine.
            #[doc(hidden)]
            #[inline]
            pub fn arity(self) -> usize {
                if self.is_unary() { 1 } else { 2 }
            }

            #[doc(hidden)]
            #[inline]
            pub fn is_unary(self) -> bool {
                match self {
                    $(Op::$name => $arity == 1,)*
                    Op::Parameter | Op::Call | Op::Expect => true,
                    Op::Peak | Op::ScaledExp | Op::ScaledLog => false,
                }
            }

            /// A unary operator ignores `right`.
            #[inline(always)]
            #[doc(hidden)]
            pub fn value(self, left: f64, right: f64) -> f64 {
                match self {
                    $(Op::$name => {
                        let ($left, $right) = (left, right);
                        $value
                    })*
                    Op::Parameter | Op::Call => f64::NAN,
                    Op::Expect => left,
                    Op::Peak => scaled::peak(left, right),
                    Op::ScaledExp => scaled::exp(left, right),
                    Op::ScaledLog => scaled::log(left.into(), right),
                }
            }
        }
    };
}

include!("table.rs");

impl Op {
    /// The operator with this keyword, in any letter case.
    pub fn from_keyword(word: &str) -> Option<Op> {
        Op::ALL.iter().copied().find(|op| {
            op.keywords()
                .iter()
                .any(|keyword| keyword.eq_ignore_ascii_case(word))
        })
    }

    /// The operator's keyword in xMPS and in prefix and postfix text.
    pub fn keyword(self) -> &'static str {
        self.keywords()[0]
    }

    /// Whether the compiler finds its value in a slot. A call has no arguments left by then.
    #[doc(hidden)]
    pub fn is_slot(self) -> bool {
        matches!(self, Op::Parameter | Op::Call)
    }

    /// Whether a derivative can be infinite where the value is finite.
    #[doc(hidden)]
    pub fn is_steep(self) -> bool {
        matches!(
            self,
            Op::Sqrt
                | Op::Pow
                | Op::SignPow
                | Op::Asin
                | Op::Acos
                | Op::Acosh
                | Op::Atan2
                | Op::XLogX
                | Op::Cbrt
        )
    }

    #[doc(hidden)]
    #[inline]
    pub fn is_transcendental(self) -> bool {
        let is_between = |first: Op, last: Op| (first as u8..=last as u8).contains(&(self as u8));
        is_between(Op::Exp, Op::Atanh)
            || is_between(Op::Erf, Op::Log2)
            || matches!(self, Op::Pow | Op::SignPow | Op::Logistic)
    }

    #[doc(hidden)]
    pub const FOR_SCALING: [Op; 3] = [Op::Peak, Op::ScaledExp, Op::ScaledLog];

    #[doc(hidden)]
    pub const WITH_KINKS: [Op; 3] = [Op::Abs, Op::Min, Op::Max];

    #[doc(hidden)]
    #[inline]
    pub fn has_kink(self) -> bool {
        Self::WITH_KINKS.contains(&self)
    }

    /// Whether the result is at most one of the arguments, so that each first partial is 1 or 0
    /// and the argument not taken must have no effect.
    #[doc(hidden)]
    pub fn selects(self) -> bool {
        matches!(self, Op::Min | Op::Max | Op::If | Op::Unless)
    }
}

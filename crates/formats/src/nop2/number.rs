//! Constants: the double that evaluation uses, and an interval that holds the true number.
//!
//! A directed rounding, as in `1/3<+>`, takes an end of the whole expression's interval, and is then exact. After a
//! function such as `sin`, that end is off by a few units in the last place. An unknown `?` encloses all numbers until
//! it is set.

use std::cmp::Ordering;

use moi_model::op::{Interval, Op};
use moi_model::{Result, ensure, error};

use super::tokens::Literal;
use crate::numbers::{Shortest, parse_number};

#[derive(Clone, Copy)]
pub struct Quantity {
    pub value: f64,
    pub range: Interval,
    /// Whether the range comes from the file, and not from rounding alone.
    pub is_uncertain: bool,
}

#[derive(Clone, Copy)]
pub enum Rounding {
    Up,
    Down,
    TowardZero,
    /// What no double can hold stays an interval.
    Never,
}

/// 10²² is the last power of ten that a double holds.
pub const EXACT_POWERS: i32 = 22;

impl Quantity {
    pub fn exact(value: f64) -> Self {
        Self {
            value,
            range: Interval::point(value),
            is_uncertain: false,
        }
    }

    /// A number between this double and the next.
    pub fn just_above(value: f64) -> Self {
        Self {
            range: Interval::new(value, value.next_up()),
            ..Self::exact(value)
        }
    }

    pub fn from_literal(literal: &Literal) -> Result<Self> {
        let exponent = if literal.exponent.is_empty() {
            Ok(0)
        } else {
            literal.exponent.parse::<i32>()
        };
        let last_digit =
            i64::from(exponent.map_err(|_| error!(File, "the exponent is too large"))?)
                - literal.fraction.len() as i64;
        let centre = Self::decimal(&[literal.whole, literal.fraction].concat(), last_digit)?;
        if literal.is_approximate {
            centre.plus_minus(Self::decimal("5", last_digit - 1)?)
        } else if literal.deviation.is_empty() {
            Ok(centre)
        } else {
            centre.plus_minus(Self::decimal(literal.deviation, last_digit)?)
        }
    }

    /// The digits times a power of ten, between the two doubles next to it.
    fn decimal(digits: &str, exponent: i64) -> Result<Self> {
        let digits = digits.trim_start_matches('0');
        if digits.is_empty() {
            return Ok(Self::exact(0.0));
        }
        if digits.len() <= f64::DIGITS as usize && exponent.abs() <= EXACT_POWERS.into() {
            let operands =
                [parse_number(digits)?, 10f64.powi(exponent.abs() as i32)].map(Self::exact);
            return Self::apply(
                if exponent < 0 { Op::Div } else { Op::Mul },
                operands[0],
                operands[1],
            );
        }
        let value = parse_number(&format!("{digits}e{exponent}"))?;
        ensure!(
            value.is_finite(),
            File,
            "the number is too large for a double"
        );
        if value == 0.0 {
            return Ok(Self::just_above(0.0));
        }
        let written = (
            exponent + digits.len() as i64 - 1,
            digits.trim_end_matches('0'),
        );
        let compared_to = |decimals: usize| {
            let printed = format!("{value:.decimals$e}").replace('.', "");
            let (own_digits, own_exponent) = printed.split_once('e').unwrap_or_default();
            written.cmp(&(
                own_exponent.parse().unwrap_or(0),
                own_digits.trim_end_matches('0'),
            ))
        };
        // A few more digits than were written nearly always decide, and all of them are slow to print.
        const ALL: usize = 767;
        Ok(
            match compared_to((digits.len() + 3).clamp(20, ALL)).then_with(|| compared_to(ALL)) {
                Ordering::Less => Self {
                    value,
                    ..Self::just_above(value.next_down())
                },
                Ordering::Equal => Self::exact(value),
                Ordering::Greater => Self::just_above(value),
            },
        )
    }

    pub fn between(lower: Self, upper: Self) -> Result<Self> {
        let value = lower.value.midpoint(upper.value);
        ensure!(
            value.is_finite(),
            File,
            "an unbounded interval has no midpoint, and so is no number"
        );
        Ok(Self {
            value,
            range: lower.range.hull(upper.range),
            is_uncertain: true,
        })
    }

    pub fn plus_minus(self, radius: Self) -> Result<Self> {
        ensure!(
            self.value.is_finite() && radius.value.is_finite(),
            File,
            "a centre and a radius must be finite"
        );
        ensure!(radius.value >= 0.0, File, "the radius {radius} is negative");
        Ok(Self {
            value: self.value,
            range: self.range.padded(radius.range.upper),
            is_uncertain: true,
        })
    }

    pub fn rounded(self, rounding: Rounding) -> Self {
        match rounding {
            _ if !self.value.is_finite() => self,
            Rounding::Up => Self::exact(self.range.upper),
            Rounding::Down => Self::exact(self.range.lower),
            Rounding::TowardZero => Self::exact(self.range.upper.min(0.0).max(self.range.lower)),
            Rounding::Never => Self {
                is_uncertain: self.as_exact().is_none(),
                ..self
            },
        }
    }

    /// A computed number that is a short decimal but for rounding gets that value, so that `3*0.1` meets `0.3`.
    pub fn shortened(self) -> Self {
        if self.is_uncertain || self.range.upper <= self.range.lower.next_up() {
            return self;
        }
        let short = format!("{:.11e}", self.value)
            .parse()
            .ok()
            .filter(|&short| self.range.contains(short));
        Self {
            value: short.unwrap_or(self.value),
            ..self
        }
    }

    /// A unary operator ignores `right`.
    pub fn apply(op: Op, left: Self, right: Self) -> Result<Self> {
        let value = op.value(left.value, right.value);
        if value.is_nan()
            || value.is_infinite() && left.value.is_finite() && right.value.is_finite()
        {
            let arguments = if op.is_unary() {
                left.to_string()
            } else {
                format!("{left} and {right}")
            };
            return Err(error!(
                File,
                "{} of {arguments} has no finite value",
                op.keyword()
            ));
        }
        let range = op
            .enclosure(left.range, right.range)
            .hull(Interval::point(value));
        Ok(Self {
            value,
            range,
            is_uncertain: left.is_uncertain || right.is_uncertain,
        })
    }

    /// The value, if it is finite and the true number.
    pub fn as_exact(self) -> Option<f64> {
        self.range.as_point()
    }

    /// The whole number that this is, but for rounding.
    pub fn as_whole(self) -> Option<f64> {
        let whole = self.value.round();
        let is_close = (self.value - whole).abs() < 1e-6 && self.range.contains(whole);
        (is_close && (!self.is_uncertain || self.as_exact().is_some())).then_some(whole)
    }

    /// A count or an index. One that is too large for the type is too large for any budget as well.
    pub fn natural(self, least: usize, what: &str) -> Result<usize> {
        let natural = self
            .as_whole()
            .filter(|&whole| whole >= least as f64)
            .map(|whole| whole as usize);
        natural.ok_or_else(|| {
            error!(
                File,
                "{what} must be a whole number from {least} on, not {self}"
            )
        })
    }
}

impl std::fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        if self.is_uncertain {
            write!(
                formatter,
                "[{}, {}]",
                Shortest(self.range.lower),
                Shortest(self.range.upper)
            )
        } else {
            Shortest(self.value).fmt(formatter)
        }
    }
}

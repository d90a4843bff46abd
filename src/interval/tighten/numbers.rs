//! The constants and factors of a network. Each is an interval, so arithmetic on them is exact. Most are 1 or -1, and
//! take neither room nor arithmetic.

use std::ops::Neg;

use moi_model::op::Interval;

/// Twice the place of an interval in [`Numbers`], plus 1 if it is negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number(u32);

impl Number {
    pub const ONE: Self = Self(0);
    pub const MINUS_ONE: Self = Self(1);
    pub const ZERO: Self = Self(2);

    #[inline]
    pub fn is_zero(self) -> bool {
        self == Self::ZERO || self == -Self::ZERO
    }

    /// Whether it is 1 or -1.
    #[inline]
    pub fn is_unit(self) -> bool {
        self.0 <= Self::MINUS_ONE.0
    }
}

impl Neg for Number {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// Models repeat their constants. This many recent ones are remembered.
const RECENT: usize = 256;

/// 2⁶⁴ over the golden ratio. The top bits of a product with it depend on all bits of a number.
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

pub struct Numbers {
    /// For each interval, its lower bound and that of its negative.
    values: Vec<[f64; 2]>,
    /// The place of the last single number with each hash.
    recent: Box<[u32; RECENT]>,
}

impl Numbers {
    pub fn with_capacity(capacity: usize) -> Self {
        let mut values = Vec::with_capacity(capacity);
        values.extend([[1.0, -1.0], [0.0, -0.0]]);
        Self {
            values,
            recent: Box::new([0; RECENT]),
        }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    pub fn value(&self, number: Number) -> Interval {
        let (bounds, side) = (&self.values[number.0 as usize / 2], number.0 as usize % 2);
        Interval {
            lower: bounds[side],
            upper: -bounds[1 - side],
        }
    }

    #[inline]
    pub fn insert(&mut self, value: Interval) -> Number {
        match value.as_point() {
            Some(point) => self.insert_point(point),
            None => self.push(value),
        }
    }

    #[inline(always)]
    pub fn insert_point(&mut self, value: f64) -> Number {
        if value == 1.0 {
            Number::ONE
        } else if value == -1.0 {
            Number::MINUS_ONE
        } else if value == 0.0 {
            Number::ZERO
        } else {
            let mixed = value.to_bits().wrapping_mul(MIXER);
            let hash = mixed >> (u64::BITS - RECENT.ilog2());
            let place = self.recent[hash as usize];
            if self.values[place as usize] == [value, -value] {
                return Number(place << 1);
            }
            self.recent[hash as usize] = self.values.len() as u32;
            self.push(Interval::point(value))
        }
    }

    #[inline]
    fn push(&mut self, value: Interval) -> Number {
        self.values.push([value.lower, -value.upper]);
        Number((self.values.len() as u32 - 1) << 1)
    }

    pub fn sum(&mut self, left: Number, right: Number) -> Number {
        self.insert(self.value(left) + self.value(right))
    }

    #[inline(always)]
    pub fn product(&mut self, left: Number, right: Number) -> Number {
        if left.is_unit() || right.is_unit() {
            // The place of a unit is 0, and two signs cancel.
            Number(left.0 ^ right.0)
        } else {
            self.general_product(left, right)
        }
    }

    #[inline(never)]
    fn general_product(&mut self, left: Number, right: Number) -> Number {
        self.insert(self.value(left) * self.value(right))
    }

    #[inline(always)]
    pub fn times(&self, range: Interval, factor: Number) -> Interval {
        match factor {
            Number::ONE => range,
            Number::MINUS_ONE => -range,
            _ => {
                let factor = self.value(factor);
                match factor.as_point() {
                    Some(point) => range.scaled(point),
                    None => by_interval(range, factor),
                }
            }
        }
    }
}

#[inline(never)]
fn by_interval(range: Interval, factor: Interval) -> Interval {
    range * factor
}

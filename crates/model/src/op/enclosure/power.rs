//! Powers. A negative base has them only for whole exponents.

use super::{Interval, ULPS};

/// From here on, every double is an even number.
const ALL_EVEN: f64 = (1u64 << 53) as f64;

/// Exact where it can be, as for a constant exponent.
pub fn power(base: Interval, exponent: Interval) -> Interval {
    if exponent.as_point() == Some(2.0) {
        base.square()
    } else {
        by_signs(base, exponent, of_magnitude)
    }
}

/// The kernel for an exponent that may change does not look for simple ones, and rounds even 2³.
pub fn general_power(base: Interval, exponent: Interval) -> Interval {
    by_signs(base, exponent, |base, exponent| {
        of_magnitude(base, exponent).hull(near_power(base, exponent))
    })
}

fn by_signs(base: Interval, exponent: Interval, at_corner: fn(f64, f64) -> Interval) -> Interval {
    let of_magnitude = |base: Interval, exponent| {
        base.corners(exponent, |base, exponent| at_corner(base.abs(), exponent))
    };
    // As in C, these are 1 even if the other argument has no value.
    let is_one = exponent.contains(0.0) || base.contains(1.0);
    let ones = if is_one {
        Interval::point(1.0)
    } else {
        Interval::EMPTY
    };
    let mut range = ones.hull(of_magnitude(base.meet(Interval::POSITIVE), exponent));
    if base.lower < 0.0 {
        let (magnitude, whole) = ((-base).meet(Interval::POSITIVE), exponent.whole());
        // The first two and the last two whole exponents have the extremes of either parity.
        let [first, last] = [whole.lower, whole.upper].map(|end| end.clamp(-ALL_EVEN, ALL_EVEN));
        let extremes = [
            whole.lower,
            first,
            first + 1.0,
            last - 1.0,
            last,
            whole.upper,
        ];
        // A single exponent is all of these at once.
        let distinct = if whole.as_point().is_some() {
            1
        } else {
            extremes.len()
        };
        for &n in &extremes[..distinct] {
            let part = of_magnitude(magnitude, whole.meet(Interval::point(n)));
            range = range.hull(if n.abs() % 2.0 == 1.0 { -part } else { part });
        }
    }
    range
}

/// Its kernel is that of [`general_power`], whatever the exponent.
pub fn signed_power(base: Interval, exponent: Interval) -> Interval {
    let side = |base: Interval| match base.meet(Interval::POSITIVE) {
        magnitude if magnitude.upper > 0.0 => general_power(magnitude, exponent),
        _ => Interval::EMPTY,
    };
    let at_zero = base.contains(0.0) && exponent.upper >= 0.0;
    side(base).hull(-side(-base)).hull(if at_zero {
        Interval::ZERO
    } else {
        Interval::EMPTY
    })
}

fn near_power(base: f64, exponent: f64) -> Interval {
    Interval::point(base.powf(exponent)).widened(if base == 0.0 || base == 1.0 || exponent == 0.0 {
        0
    } else {
        ULPS
    })
}

fn of_magnitude(base: f64, exponent: f64) -> Interval {
    let is_small = (1.0..=8.0).contains(&exponent.abs()) && exponent.fract() == 0.0;
    match exponent {
        0.5 => Interval::point(base).sqrt(),
        _ if is_small && base != 0.0 => multiplied(base, exponent as i32, base.powf(exponent)),
        _ => near_power(base, exponent),
    }
}

/// The evaluator multiplies small powers out, in this order.
fn multiplied(base: f64, exponent: i32, rounded: f64) -> Interval {
    fn repeat<T: Copy + std::ops::Mul<Output = T>>(base: T, count: u32) -> T {
        match count {
            1 => base,
            _ if count % 2 == 1 => repeat(base, count - 1) * base,
            _ => repeat(base, count / 2) * repeat(base, count / 2),
        }
    }
    let (computed, outward) = (
        repeat(base, exponent.unsigned_abs()),
        repeat(Interval::point(base), exponent.unsigned_abs()),
    );
    let (computed, outward) = if exponent < 0 {
        (1.0 / computed, Interval::point(1.0) / outward)
    } else {
        (computed, outward)
    };
    Interval::point(rounded)
        .widened(1)
        .meet(outward)
        .hull(Interval::point(computed))
}

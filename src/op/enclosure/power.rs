//! Powers. A negative base has them only for whole exponents.

use super::{Interval, ULPS};

/// From here on, every double is an even number.
const ALL_EVEN: f64 = (1u64 << 53) as f64;

pub fn power(base: Interval, exponent: Interval) -> Interval {
    if exponent.as_point() == Some(2.0) {
        return base.square();
    }
    // As in C, these are 1 even if the other argument has no value.
    let is_one = exponent.contains(0.0) || base.contains(1.0);
    let ones = if is_one { Interval::point(1.0) } else { Interval::EMPTY };
    let mut range = ones.hull(of_magnitude(base.meet(Interval::POSITIVE), exponent));
    if base.lower < 0.0 {
        let (magnitude, whole) = ((-base).meet(Interval::POSITIVE), exponent.whole());
        // The first two and the last two whole exponents have the extremes of either parity.
        let [first, last] = [whole.lower, whole.upper].map(|end| end.clamp(-ALL_EVEN, ALL_EVEN));
        for n in [whole.lower, first, first + 1.0, last - 1.0, last, whole.upper] {
            let part = of_magnitude(magnitude, whole.meet(Interval::point(n)));
            range = range.hull(if n.abs() % 2.0 == 1.0 { -part } else { part });
        }
    }
    range
}

pub fn signed_power(base: Interval, exponent: Interval) -> Interval {
    let side = |base: Interval| match base.meet(Interval::POSITIVE) {
        magnitude if magnitude.upper > 0.0 => power(magnitude, exponent),
        _ => Interval::EMPTY,
    };
    let at_zero = base.contains(0.0) && exponent.upper >= 0.0;
    side(base).hull(-side(-base)).hull(if at_zero { Interval::ZERO } else { Interval::EMPTY })
}

fn of_magnitude(base: Interval, exponent: Interval) -> Interval {
    base.corners(exponent, |base, exponent| {
        let (base, value) = (base.abs(), base.abs().powf(exponent));
        match exponent {
            _ if base == 0.0 || base == 1.0 || exponent == 0.0 => Interval::point(value),
            0.5 => Interval::point(base).sqrt(),
            _ if exponent.abs() <= 8.0 && exponent.fract() == 0.0 => multiplied(base, exponent as i32, value),
            _ => Interval::point(value).widened(ULPS),
        }
    })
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
    let (computed, outward) =
        (repeat(base, exponent.unsigned_abs()), repeat(Interval::point(base), exponent.unsigned_abs()));
    let (computed, outward) =
        if exponent < 0 { (1.0 / computed, Interval::point(1.0) / outward) } else { (computed, outward) };
    Interval::point(rounded).widened(1).meet(outward).hull(Interval::point(computed))
}

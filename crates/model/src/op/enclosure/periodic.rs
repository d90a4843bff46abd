//! Periodic functions, and the angle. Extrema and poles are found from the signs of the sine and the cosine at the
//! ends, which the C library gets right at any magnitude.

use std::f64::consts::PI;

use super::{Interval, ULPS, UNIT};
use crate::op::Op;

fn ends(op: Op, x: Interval) -> Interval {
    op.near(x.lower, ULPS).hull(op.near(x.upper, ULPS))
}

/// The sine or the cosine.
pub fn wave(op: Op, x: Interval) -> Interval {
    let value_and_slope = |at: f64| {
        let (sine, cosine) = at.sin_cos();
        let (value, slope) = if op == Op::Sin {
            (sine, cosine)
        } else {
            (cosine, -sine)
        };
        (
            Interval::point(value).widened(if at == 0.0 { 0 } else { ULPS }),
            slope,
        )
    };
    let middle = x.lower / 2.0 + x.upper / 2.0;
    match x.upper - x.lower {
        _ if x.is_empty() => x,
        0.0 => value_and_slope(x.lower).0.meet(UNIT),
        // Less than π has at most one extremum.
        ..3.0 => {
            let (first, first_slope) = value_and_slope(x.lower);
            let (last, last_slope) = value_and_slope(x.upper);
            let extremum = match (first_slope, last_slope) {
                (0.0.., ..0.0) => Interval::point(1.0),
                (..0.0, 0.0..) => Interval::point(-1.0),
                _ => Interval::EMPTY,
            };
            first.hull(last).hull(extremum).meet(UNIT)
        }
        ..7.0 if x.lower < middle && middle < x.upper => {
            wave(op, Interval::new(x.lower, middle)).hull(wave(op, Interval::new(middle, x.upper)))
        }
        _ => UNIT,
    }
}

pub fn tangent(x: Interval) -> Interval {
    match x.upper - x.lower {
        _ if x.is_empty() => x,
        ..=PI if (x.lower.cos() > 0.0) == (x.upper.cos() > 0.0) => ends(Op::Tan, x),
        _ => Interval::ALL,
    }
}

/// C's `atan2`, where the sign of a zero counts, and an interval does not tell it.
pub fn angle(y: Interval, x: Interval) -> Interval {
    let upper_half = |y: Interval| {
        let y = y.meet(Interval::POSITIVE);
        let at = |y: f64, x: f64| match y.abs().atan2(x + 0.0) {
            0.0 if y == 0.0 => Interval::ZERO,
            angle => Interval::point(angle).widened(ULPS),
        };
        y.corners(x, at)
    };
    let below = if y.lower < 0.0 || y.lower.is_sign_negative() {
        -upper_half(-y)
    } else {
        Interval::EMPTY
    };
    let at_origin = y.contains(0.0) && x.contains(0.0);
    upper_half(y).hull(below).hull(if at_origin {
        Interval::ZERO
    } else {
        Interval::EMPTY
    })
}

/// C's `fmod`, which is exact.
pub fn remainder(l: Interval, r: Interval) -> Interval {
    let divisor = r.abs();
    let of_positive = |l: Interval| {
        let l = l.meet(Interval::POSITIVE);
        if l.is_empty() || divisor.upper <= 0.0 {
            return Interval::EMPTY;
        }
        if let (Some(l), Some(r)) = (l.as_point(), divisor.as_point()) {
            return Interval::point(l % r);
        }
        let quotients = Op::Floor.enclosure(l / divisor, l);
        match quotients.as_point() {
            _ if l.upper == 0.0 => Interval::ZERO,
            Some(_) => Interval::new(l.lower % divisor.upper, l.upper % divisor.lower),
            None => {
                let before_first_jump =
                    l / (Interval::point(quotients.lower) + Interval::point(1.0));
                Interval::new(0.0, divisor.upper.min(before_first_jump.upper))
            }
        }
    };
    of_positive(l).hull(-of_positive(-l))
}

//! The least value of a polynomial in one variable that is not negative.
//!
//! The coefficients are exact, with the constant first. Each result is a rigorous lower bound, which falls short of the
//! minimum only by rounding.

use moi_model::op::Interval;

/// The work grows with the cube of the degree, and the coefficients are kept on the stack.
pub const MAX_DEGREE: usize = 32;

/// After so many parts of the range, a search settles for the bounds that it has. One minimum takes about 100.
const MAX_PARTS: usize = 4096;

/// Each bisection halves the number of doubles in a part.
const MAX_DEPTH: usize = u64::BITS as usize;

/// A caller that only asks whether the polynomial stays above some number gives that as the `goal`. The bound is then
/// no better than it takes to tell.
pub fn least(coefficients: &[f64], range: Interval, goal: Option<f64>) -> f64 {
    if !coefficients.iter().all(|factor| factor.is_finite()) {
        return f64::NEG_INFINITY;
    }
    let degree = coefficients.iter().rposition(|&factor| factor != 0.0);
    let degree = degree.unwrap_or(0);
    let coefficients = &coefficients[..=degree];
    if degree > 0 && coefficients[degree] < 0.0 && range.upper == f64::INFINITY {
        return f64::NEG_INFINITY;
    }
    if degree > 2 {
        return search(coefficients, range, goal);
    }
    if let &[constant, linear, square] = coefficients
        && square > 0.0
    {
        let half_linear = Interval::point(linear) * Interval::point(0.5);
        let vertex = -half_linear / Interval::point(square);
        if !vertex.meet(range).is_empty() {
            return (Interval::point(constant) + half_linear * vertex).lower;
        }
    }
    let at_end = |end| value(coefficients, end).lower;
    at_end(range.lower).min(at_end(range.upper))
}

fn value(coefficients: &[f64], at: f64) -> Interval {
    let step = |sum, &factor| sum * Interval::point(at) + Interval::point(factor);
    coefficients.iter().rev().fold(Interval::ZERO, step)
}

/// Branch and bound, from left to right. A part is bisected until its bound is within rounding of a value that the
/// polynomial is known to reach.
fn search(coefficients: &[f64], range: Interval, goal: Option<f64>) -> f64 {
    // The part in hand reaches from `from` to `ends[depth]`. The earlier items are the ends of the parts to come.
    let mut ends = [range.upper; MAX_DEPTH + 1];
    let mut depth = 0;
    let mut from = range.lower;
    let mut reached = value(coefficients, range.upper).upper;
    let mut least = f64::INFINITY;
    for parts in 0.. {
        let to = ends[depth];
        let minimum = minimum_of_part(coefficients, from, to);
        reached = reached.min(minimum.upper);
        if goal.is_some_and(|goal| reached <= goal) {
            return f64::NEG_INFINITY;
        }
        // Doubles that are not negative are in the order of their bits.
        let middle = f64::from_bits(from.abs().to_bits().midpoint(to.abs().to_bits()));
        let is_settled = minimum.lower >= reached - rounding(coefficients, from)
            || goal.is_some_and(|goal| minimum.lower > goal);
        if !is_settled && middle > from && parts < MAX_PARTS {
            depth += 1;
            ends[depth] = middle;
            continue;
        }
        least = least.min(minimum.lower);
        if depth == 0 {
            break;
        }
        depth -= 1;
        from = to;
    }
    least
}

/// Encloses the minimum over a part, by the Taylor expansion at its left end.
fn minimum_of_part(coefficients: &[f64], from: f64, to: f64) -> Interval {
    let degree = coefficients.len() - 1;
    let mut taylor = [Interval::ZERO; MAX_DEGREE + 1];
    for (term, &factor) in taylor.iter_mut().zip(coefficients) {
        *term = Interval::point(factor);
    }
    for done in 0..degree {
        for order in (done..degree).rev() {
            taylor[order] = taylor[order] + taylor[order + 1] * Interval::point(from);
        }
    }
    let offset = Interval::new(0.0, (Interval::point(to) - Interval::point(from)).upper);
    let mut change = Interval::ZERO;
    let mut slope = Interval::ZERO;
    for order in (1..=degree).rev() {
        change = (change + taylor[order]) * offset;
        slope = slope * offset + taylor[order] * Interval::point(order as f64);
    }
    if slope.lower >= 0.0 {
        taylor[0]
    } else if slope.upper <= 0.0 {
        value(coefficients, to)
    } else {
        Interval::new((taylor[0] + change).lower, taylor[0].upper)
    }
}

/// About the most that [`value`] can be wide at a point.
fn rounding(coefficients: &[f64], at: f64) -> f64 {
    let step = |sum: f64, factor: &f64| sum * at + factor.abs();
    let magnitude = coefficients.iter().rev().fold(0.0, step);
    2.0 * coefficients.len() as f64 * f64::EPSILON * magnitude
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_least(coefficients: &[f64], (lower, upper): (f64, f64), expected: f64) {
        let found = least(coefficients, Interval::new(lower, upper), None);
        let is_tight = found == expected || expected - found <= 1e-12;
        assert!(found <= expected && is_tight, "{found}");
    }

    #[test]
    fn the_minimum_is_at_an_end_or_at_the_lowest_turn() {
        assert_least(&[3.0], (0.0, f64::INFINITY), 3.0);
        assert_least(&[0.0, -2.0, 1.0], (0.0, f64::INFINITY), -1.0);
        assert_least(&[0.0, -2.0, 1.0], (3.0, 4.0), 3.0);
        assert_least(&[0.0, 2.0, -1.0], (0.0, 3.0), -3.0);
        assert_least(&[0.0, -3.0, 0.0, 1.0], (0.0, f64::INFINITY), -2.0);
        assert_least(&[0.0, -3.0, 0.0, 1.0], (0.0, 0.5), -1.375);
        assert_least(
            &[0.0, 9.0, 0.0, -1e-9],
            (0.0, f64::INFINITY),
            f64::NEG_INFINITY,
        );
        // The slope is 12(x - 1)(x - 2)(x - 4).
        assert_least(&[0.0, -96.0, 84.0, -28.0, 3.0], (0.0, 1.5), -37.0);
    }

    #[test]
    fn a_flat_minimum_is_as_tight() {
        // (x - 1)⁶
        let coefficients = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];
        assert_least(&coefficients, (0.0, 1e19), 0.0);
    }

    #[test]
    fn a_goal_is_decided() {
        let bound = |goal| least(&[0.0, -3.0, 0.0, 1.0], Interval::POSITIVE, Some(goal));
        assert!(bound(-2.001) > -2.001 && bound(-2.001) <= -2.0);
        assert!(bound(-1.999) <= -2.0);
    }
}

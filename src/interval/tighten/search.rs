//! Narrows a node by trying parts of its range, where a relation has no inverse that is rigorous.

use std::cell::LazyCell;

use moi_model::op::{Interval, Op};

use super::network::{Id, MAY_REPEAT, TOTAL, VARIES};
use super::{Narrowing, Run};

/// The work of one enclosure of a polynomial or in a bisection, in children visited.
pub const WORK_OF_A_TRIAL: i64 = 4;

pub const NO_GUESS: fn() -> Interval = || Interval::EMPTY;

impl Run<'_> {
    /// Where a node occurs in several children, as q does in q·√|q|, one child at a time tells little of it. So parts of
    /// its range are tried on the whole formula.
    #[inline(never)]
    pub(super) fn narrow_repeated(&mut self, top: Id, target: Interval) -> Narrowing {
        const MOST_TRIED: usize = 2;
        let network = self.network;
        let near = network.neighbourhood(top);
        self.work_left -= WORK_OF_A_TRIAL * near.len() as i64;
        let place = |node: &Id| near.binary_search(node).ok();
        // For each node, a bit for each child of the top that it is under.
        let mut under = vec![0u8; near.len()];
        for (bit, child) in network.children_of(top).iter().enumerate() {
            place(child)
                .into_iter()
                .for_each(|at| under[at] |= 1 << bit);
        }
        let mut repeated = Vec::new();
        for at in (0..near.len() - 1).rev() {
            if under[at].count_ones() > 1 {
                repeated.extend(Some(at).filter(|_| network.has(near[at], VARIES)));
                continue;
            }
            for below in network.children_of(near[at]).iter().filter_map(place) {
                under[below] |= under[at];
            }
        }
        for &at in repeated.iter().take(MOST_TRIED) {
            let mut path = vec![near[at]];
            for &node in &near[at + 1..] {
                if network
                    .children_of(node)
                    .iter()
                    .any(|child| path.contains(child))
                {
                    path.push(node);
                }
            }
            let saved: Vec<_> = path.iter().map(|&node| self.range(node)).collect();
            self.narrow_to_fit(path[0], top, NO_GUESS, |run, part| {
                run.memory.ranges[path[0] as usize] = part;
                let mut result = target;
                for &node in &path[1..] {
                    result = run.forward(node);
                    run.memory.ranges[node as usize] = result;
                }
                for (&node, &range) in path.iter().zip(&saved) {
                    run.memory.ranges[node as usize] = range;
                }
                result
            })?;
        }
        Ok(())
    }

    /// Cuts off the ends of a node's range whose results miss the range of `by`. That is as rigorous as the
    /// enclosure, whatever the guess of the result.
    pub(super) fn narrow_to_fit(
        &mut self,
        node: Id,
        by: Id,
        guess: impl FnOnce() -> Interval,
        mut enclosure: impl FnMut(&mut Self, Interval) -> Interval,
    ) -> Narrowing {
        let (range, target) = (self.range(node), self.range(by));
        // A total relation needs its children, but a search for a repeated node also tries those further down.
        let is_surely_needed = self.network.has(by, TOTAL) && !self.network.has(by, MAY_REPEAT);
        let mut fits = |part: Interval| {
            self.work_left -= WORK_OF_A_TRIAL;
            !enclosure(self, part).meet(target).is_empty()
        };
        // The node need not have a value.
        if !is_surely_needed && fits(Interval::EMPTY) {
            return Ok(());
        }
        let mut narrowed = range;
        if range.as_point().is_none() && !range.is_empty() {
            let guess = LazyCell::new(guess);
            let (mut lower, mut upper) = (range.lower, range.upper);
            if !fits(Interval::point(lower)) {
                lower = least_fitting(range, guess.lower, &mut fits);
            }
            if !fits(Interval::point(upper)) {
                upper = -least_fitting(-range, -guess.upper, &mut |mirrored| fits(-mirrored));
            }
            narrowed = Interval::new(lower, upper);
        }
        self.narrow(node, narrowed, by)
    }
}

/// The first and the last point of a range where a common function takes the value of an end of the target, as the C
/// library's inverse has them. `other` is an exponent.
pub fn first_crossings(op: Op, range: Interval, other: Interval, target: Interval) -> Interval {
    use std::f64::consts::{PI, TAU};
    let mut hull = Interval::EMPTY;
    let mut note = |at: f64| hull = hull.hull(range.meet(Interval::point(at)));
    for value in [target.lower, target.upper] {
        match (op, other.as_point()) {
            (Op::Exp, _) => note(value.ln()),
            (Op::Log, _) => note(value.exp()),
            (Op::Pow, Some(exponent)) if range.lower >= 0.0 => note(value.powf(1.0 / exponent)),
            (Op::Sin | Op::Cos, _) => {
                let angles = if op == Op::Sin {
                    [value.asin(), PI - value.asin()]
                } else {
                    [value.acos(), -value.acos()]
                };
                for angle in angles {
                    note(angle + TAU * ((range.lower - angle) / TAU).ceil());
                    note(angle + TAU * ((range.upper - angle) / TAU).floor());
                }
            }
            _ => {}
        }
    }
    hull
}

/// A lower bound on the numbers in a range that fit, given that its lower end does not. It is just below the guess if
/// that is right, and else found by bisection over the doubles in their order.
fn least_fitting(range: Interval, guess: f64, fits: &mut dyn FnMut(Interval) -> bool) -> f64 {
    /// How far rounding may move a crossing, as a share of its magnitude.
    const DISTANCES: [f64; 6] = [2e-15, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10];
    let mut last = range.upper;
    if guess.is_finite() {
        // Beside an extremum, a crossing is less sharp.
        for distance in DISTANCES {
            let below = (guess - distance * guess.abs()).max(range.lower);
            if !fits(Interval::new(range.lower, below)) {
                return below;
            }
            last = below;
        }
    }
    let flip = |bits: i64| bits ^ ((bits >> 63) & i64::MAX);
    let number = |rank: i64| f64::from_bits(flip(rank) as u64);
    let [mut misses, mut hits] = [range.lower, last].map(|end| flip(end.to_bits() as i64));
    while hits > misses + 1 {
        let middle = misses.midpoint(hits);
        if fits(Interval::new(range.lower, number(middle))) {
            hits = middle;
        } else {
            misses = middle;
        }
    }
    number(misses)
}

//! Decides how each matrix of a solve is factorised: in the fixed order with some shift, or with pivoting.

use super::fixed_order::{FixedOrder, Ordered};
use super::matrix::Matrix;
use super::pivoting::Pivoting;
use super::refine::{Refiner, share_of_shifts};
use super::{Fault, Inertia, filled};

/// The shift at the start of a solve, for a matrix whose rows are scaled to a largest entry near 1.
const FIRST_SHIFT: f64 = 1e-10;

/// A larger shift makes a larger error of its own, and a smaller one lets rounding errors grow. After a failure, it
/// changes by this factor against whichever was to blame, within these limits.
const SHIFT_CHANGE: f64 = 100.0;
const SHIFTS: (f64, f64) = (1e-14, 1e-6);

/// A factorisation with a larger error from rounding is to blame, and its inertia is not trusted.
const SOUND_ROUNDING: f64 = 1e-4;

/// Shifts with a larger share in the matrix may have changed the sign of an eigenvalue. That takes a share of 1, but the
/// estimate of it can be too low.
const SOUND_SHARE: f64 = 0.5;

/// Refinement aims at the first error, and has failed above the second.
const AIM: f64 = 1e-12;
const ACCEPTED: f64 = 1e-9;

/// Up to this size, pivoting costs next to nothing.
const SMALL: usize = 30;

/// Each failure in a row doubles the number of matrices that go straight to pivoting, up to this.
const MOST_SKIPS: u32 = 32;

/// What solves with the present matrix.
#[derive(Clone, Copy, PartialEq)]
enum Method {
    FixedOrder,
    Pivoting,
    /// The matrix has proved singular after Ipopt was told otherwise. A solution of 0 makes it see that.
    None,
}

/// What lasts for one solve. So a solve's results do not depend on the solves before it.
pub struct State {
    scales: Vec<f64>,
    /// What was added to each item of the diagonal.
    shifts: Vec<f64>,
    refiner: Refiner,
    pivoting: Option<Pivoting>,
    method: Method,
    pub shift: f64,
    /// Ipopt raises this when a solution or an inertia seems wrong.
    pivot_tolerance: f64,
    /// What Ipopt was last told, and whether it has solved with that matrix.
    inertia: Inertia,
    has_solved: bool,
    /// How many matrices will go straight to pivoting: now, and after the next failure.
    skips: u32,
    next_skips: u32,
}

impl State {
    pub fn new(ordered: &Ordered) -> Result<Self, Fault> {
        let size = ordered.places.len();
        Ok(Self {
            scales: filled(1.0, size)?,
            shifts: filled(0.0, size)?,
            refiner: Refiner::new(size)?,
            pivoting: None,
            method: Method::None,
            shift: FIRST_SHIFT,
            pivot_tolerance: f64::INFINITY,
            inertia: Inertia::Singular,
            has_solved: false,
            skips: 0,
            next_skips: 0,
        })
    }

    /// A state as new, if that saves time. Making feral's solver takes as long as several small factorisations.
    pub fn for_next_solve(self, ordered: &Ordered) -> Option<Self> {
        let mut pivoting = self.pivoting.filter(|_| ordered.places.len() <= SMALL)?;
        pivoting.forget_matrices();
        Some(Self {
            pivoting: Some(pivoting),
            ..Self::new(ordered).ok()?
        })
    }
}

/// A system during a solve.
pub struct Work<'a> {
    pub ordered: &'a Ordered,
    pub constraints: usize,
    pub fixed_order: &'a mut FixedOrder,
    pub state: &'a mut State,
    /// Those of the triangle's entries.
    pub values: &'a mut [f64],
}

impl Work<'_> {
    pub fn factorise(&mut self, pivot_tolerance: f64) -> Result<Inertia, Fault> {
        self.state.inertia = self.factorise_anew(pivot_tolerance)?;
        Ok(self.state.inertia)
    }

    fn factorise_anew(&mut self, pivot_tolerance: f64) -> Result<Inertia, Fault> {
        let state = &mut *self.state;
        self.ordered
            .triangle
            .find_scales(self.values, &mut state.scales, &mut state.shifts);
        let is_doubted =
            pivot_tolerance > std::mem::replace(&mut state.pivot_tolerance, pivot_tolerance);
        let has_solved = std::mem::take(&mut state.has_solved);
        let size = state.scales.len();

        if self.constraints == 0 {
            // Ipopt solves only with a positive definite matrix. That needs no pivoting, and a pivot that is not
            // positive shows for sure that the matrix is none.
            return Ok(self
                .factorise_shifted()?
                .map_or(Inertia::Singular, Inertia::Negative));
        }
        if is_doubted {
            let inertia = self.pivot()?;
            // Ipopt would give up if a matrix that it has solved with were now singular.
            return Ok(if has_solved {
                self.state.inertia
            } else {
                inertia
            });
        }
        if state.skips > 0 || size <= SMALL || self.constraints > size {
            state.skips = state.skips.saturating_sub(1);
            return self.pivot();
        }
        let mut negative = self.reliable_count()?;
        while negative.is_none() && self.change_shift(SHIFT_CHANGE) {
            negative = self.reliable_count()?;
        }
        if let Some(count) = negative.filter(|&count| !self.may_be_due_to_shifts(count)) {
            return Ok(Inertia::Negative(count));
        }
        self.give_up_fixed_order();
        self.pivot()
    }

    /// The variables' shifts are upward, and can hide negative curvature. Those of the constraints are downward, and can
    /// feign it where the Jacobian is nearly singular. Either misleads Ipopt, for hundreds of iterations or to a saddle
    /// point. Curvature below the first shift is too slight for that.
    fn may_be_due_to_shifts(&mut self, negative: usize) -> bool {
        let State {
            shift,
            shifts,
            refiner,
            ..
        } = &mut *self.state;
        let is_raised = *shift > 2.0 * FIRST_SHIFT;
        let direction = if negative == self.constraints {
            1.0
        } else {
            -1.0
        };
        let solve = |items: &mut [f64]| self.fixed_order.solve(items);
        is_raised && share_of_shifts(shifts, direction, &mut refiner.solution, solve) > SOUND_SHARE
    }

    /// Factorises in the fixed order, and counts the negative pivots. The result is `None` if rounding may have changed it.
    fn reliable_count(&mut self) -> Result<Option<usize>, Fault> {
        let negative = self.factorise_shifted()?;
        let Some(count) = negative.filter(|&count| count >= self.constraints) else {
            return Ok(None);
        };
        // The right count is put to the test by the solution that Ipopt asks for next. Another needs a trial.
        if count > self.constraints {
            let State {
                refiner, scales, ..
            } = &mut *self.state;
            for (index, (item, scale)) in refiner.right_side.iter_mut().zip(&*scales).enumerate() {
                *item = scale * (1.0 + (index as f64).sqrt().fract());
            }
            self.refine(1)?;
            if self.state.refiner.rounding > SOUND_ROUNDING {
                return Ok(None);
            }
        }
        Ok(Some(count))
    }

    /// Returns the number of negative pivots, or `None` if one is 0.
    fn factorise_shifted(&mut self) -> Result<Option<usize>, Fault> {
        let Ordered {
            places,
            triangle,
            has_slack,
            ..
        } = self.ordered;
        let state = &mut *self.state;
        state.method = Method::FixedOrder;
        let variables = places.len() - self.constraints;
        // The refiner has no solution until the next solve, so its place holds the diagonal for the time.
        let diagonal = &mut state.refiner.solution;
        for (row, &place) in places.iter().enumerate() {
            let place = place as usize;
            let item = &mut self.values[triangle.slot_of_diagonal(place)];
            let least = state.shift * state.scales[place].powi(2);
            diagonal[place] = *item;
            if row >= variables {
                if !has_slack[place] {
                    *item = item.min(-least);
                }
            } else if self.constraints > 0 && item.abs() < least {
                *item = least;
            }
            state.shifts[place] = *item - diagonal[place];
        }
        let negative = self.fixed_order.factorise(triangle, self.values);
        for (place, &item) in diagonal.iter().enumerate() {
            self.values[triangle.slot_of_diagonal(place)] = item;
        }
        negative
    }

    /// Returns whether the new shift is within the limits.
    fn change_shift(&mut self, factor: f64) -> bool {
        let shift = self.state.shift * factor;
        let is_within = shift > SHIFTS.0 / 2.0 && shift < SHIFTS.1 * 2.0;
        if is_within {
            self.state.shift = shift;
        }
        is_within
    }

    fn give_up_fixed_order(&mut self) {
        let state = &mut *self.state;
        state.skips = state.next_skips;
        state.next_skips = (2 * state.next_skips).clamp(1, MOST_SKIPS);
        state.shift = FIRST_SHIFT;
    }

    fn pivot(&mut self) -> Result<Inertia, Fault> {
        self.fixed_order.forget_values();
        let state = &mut *self.state;
        let kept = state
            .pivoting
            .take()
            .filter(|pivoting| pivoting.tolerance == state.pivot_tolerance);
        let pivoting = kept.map_or_else(
            || {
                Pivoting::new(
                    &self.ordered.triangle,
                    self.fixed_order.factor_len(),
                    state.pivot_tolerance,
                )
            },
            Ok,
        )?;
        let inertia = state.pivoting.insert(pivoting).factorise(self.values)?;
        state.method = if inertia == Inertia::Singular {
            Method::None
        } else {
            Method::Pivoting
        };
        Ok(inertia)
    }

    /// Solves for the refiner's right side, and returns the error.
    fn refine(&mut self, most_steps: usize) -> Result<f64, Fault> {
        let State {
            scales,
            shifts,
            refiner,
            pivoting,
            method,
            ..
        } = &mut *self.state;
        let matrix = Matrix {
            triangle: &self.ordered.triangle,
            values: self.values,
            scales,
        };
        match (*method, pivoting) {
            (Method::FixedOrder, _) => refiner.refine(&matrix, shifts, AIM, most_steps, |items| {
                self.fixed_order.solve(items)
            }),
            (Method::Pivoting, Some(pivoting)) => {
                refiner.refine(&matrix, &[], AIM, most_steps, |items| pivoting.solve(items))
            }
            _ => {
                refiner.solution.fill(0.0);
                self.state.skips = self.state.skips.max(1);
                Ok(f64::INFINITY)
            }
        }
    }

    /// Changes the shift for as long as the same kind of error is to blame. Returns whether that gave a solution.
    fn solve_with_other_shift(&mut self) -> Result<bool, Fault> {
        let is_rounding_to_blame = |work: &Self| work.state.refiner.rounding > SOUND_ROUNDING;
        let must_grow = is_rounding_to_blame(self);
        let factor = if must_grow {
            SHIFT_CHANGE
        } else {
            1.0 / SHIFT_CHANGE
        };
        while is_rounding_to_blame(self) == must_grow && self.change_shift(factor) {
            if self.factorise_shifted()? != Some(self.constraints) {
                break;
            }
            if self.refine(usize::MAX)? <= ACCEPTED {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn solve(&mut self, right_side: &mut [f64]) -> Result<(), Fault> {
        let places = &self.ordered.places;
        for (&place, &item) in places.iter().zip(&*right_side) {
            self.state.refiner.right_side[place as usize] = item;
        }
        self.state.has_solved = true;
        let error = self.refine(usize::MAX)?;
        let may_do_better = self.state.method == Method::FixedOrder && self.constraints > 0;
        if error > ACCEPTED && may_do_better && !self.solve_with_other_shift()? {
            self.give_up_fixed_order();
            self.pivot()?;
            self.refine(usize::MAX)?;
        }
        if self.state.method == Method::FixedOrder {
            self.state.next_skips = 0;
            self.state.pivoting = None;
        }
        for (&place, item) in places.iter().zip(right_side) {
            *item = self.state.refiner.solution[place as usize];
        }
        Ok(())
    }
}

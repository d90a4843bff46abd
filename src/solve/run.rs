//! The runs of Ipopt that make up one solve. They share its limits on iterations and time.

#![forbid(unsafe_code)]

use std::ffi::CStr;
use std::time::Instant;

use moi_engine::eval::RangeFlags;
use moi_model::{Error, ErrorKind, Result};

use super::ending::{Ending, OUT_OF_ITERATIONS, OUT_OF_PROCESSOR_TIME, OUT_OF_WALL_TIME};
use super::instance::{Instance, Iterate, OptionValue, Request, write_positions};
use super::nlp::{Nlp, Outline};
use super::setup::{Kept, Setup};
use super::start::start_inside;
use super::{Iteration, Outcome};

const DEFAULT_MAX_ITER: f64 = 3000.0;

/// After a last step shorter than this, the matrix that Ipopt has factorised is as good as that at its last point.
const SHORT_STEP: f64 = 1e-2;

/// Ipopt widens the bounds a little. Where the model has no value beyond one, as x^1.5 has none below 0, it creeps
/// towards that bound for hundreds of iterations. After so many, a round with exact bounds does better.
const MOST_STRAYS: usize = 10;

/// How a run differs from what the user's options ask for.
#[derive(Clone, Default)]
pub struct Variation {
    /// Whether it stays close to its start, and uses the multipliers.
    pub is_warm: bool,
    /// Programs that read Ipopt's log take the first run in it for the solve. So no other is logged.
    pub is_silent: bool,
    pub options: Vec<(&'static CStr, f64)>,
    /// For a further round: it fails after so many iterations.
    pub patience: Option<usize>,
}

pub struct Runner<'a> {
    pub setup: &'a Setup<'a>,
    kept: &'a mut Kept,
    proceed: &'a mut dyn FnMut(&Iteration) -> bool,
    /// Those of the runs so far.
    pub iterations: usize,
    began: Instant,
}

impl<'a> Runner<'a> {
    pub fn new(
        setup: &'a Setup,
        kept: &'a mut Kept,
        proceed: &'a mut dyn FnMut(&Iteration) -> bool,
    ) -> Self {
        Self {
            setup,
            kept,
            proceed,
            iterations: 0,
            began: Instant::now(),
        }
    }

    /// The first run. It tries the given start first, so that this is moved only if Ipopt can do nothing with it.
    pub fn run_first(
        &mut self,
        nlp: &mut dyn Nlp,
        outline: &Outline,
        iterate: &mut Iterate,
        is_warm: bool,
    ) -> Result<Ending> {
        let as_asked = Variation {
            is_warm,
            ..Variation::default()
        };
        let start = iterate.clone();
        let first = match self.foreseen_failure(nlp, outline, &start, is_warm)? {
            Some(failure) => failure,
            None => self.run(nlp, outline, iterate, &as_asked)?,
        };
        if !first.failed_at_start() {
            return Ok(first);
        }
        let Some(x) = start_inside(nlp, outline, &start.x, self.setup.uses_hessian())? else {
            return Ok(first);
        };
        *iterate = Iterate { x, ..start };
        let mut second = self.run(nlp, outline, iterate, &as_asked)?;
        second.message += "; the start was moved, as a value or a derivative is missing there";
        if second.outcome == Outcome::Failed {
            // The optimum may be on that same edge, so the operator to blame is still worth naming.
            second.message += &format!(" ({})", first.message);
        }
        Ok(second)
    }

    /// If there is a log, a start that may have to be moved is tried in silence, for one step.
    fn foreseen_failure(
        &mut self,
        nlp: &mut dyn Nlp,
        outline: &Outline,
        start: &Iterate,
        is_warm: bool,
    ) -> Result<Option<Ending>> {
        let setup = self.setup;
        let has_log = setup.number("print_level").is_some_and(|level| level > 0.0);
        if !has_log || start_inside(nlp, outline, &start.x, setup.uses_hessian())?.is_none() {
            return Ok(None);
        }
        let silent = Variation {
            is_warm,
            is_silent: true,
            ..Variation::default()
        };
        let mut for_one_step = |state: &Iteration| state.number == 0;
        let trial = Runner::new(setup, self.kept, &mut for_one_step).run(
            nlp,
            outline,
            &mut start.clone(),
            &silent,
        )?;
        Ok(Some(trial).filter(Ending::failed_at_start))
    }

    /// Ipopt's status for a limit on time that the solve has reached. Ipopt itself counts only one run. The time that
    /// has passed stands for the processor's time too.
    fn time_limit_reached(setup: &Setup, began: Instant) -> Option<i32> {
        let seconds = began.elapsed().as_secs_f64();
        let limits = [
            (OUT_OF_PROCESSOR_TIME, "max_cpu_time"),
            (OUT_OF_WALL_TIME, "max_wall_time"),
        ];
        let reached = limits
            .into_iter()
            .find(|(_, name)| setup.number(name).is_some_and(|limit| seconds >= limit));
        reached.map(|(status, _)| status)
    }

    fn iterations_left(&self) -> usize {
        let limit = self.setup.number("max_iter").unwrap_or(DEFAULT_MAX_ITER);
        (limit as usize).saturating_sub(self.iterations)
    }

    fn instance(
        &mut self,
        outline: &Outline,
        hessian_len: Option<usize>,
        variation: &Variation,
    ) -> Result<Instance> {
        let library = self.setup.solver.library;
        let (variables, constraints) = (&outline.variable_bounds, &outline.constraint_bounds);
        let (jacobian_len, len) = (outline.jacobian.len(), hessian_len.unwrap_or(0));
        let kept = self
            .kept
            .instance
            .take()
            .filter(|kept| kept.is_for(library, jacobian_len, len));
        let mut instance = match kept.and_then(|kept| kept.renewed(variables, constraints)) {
            Some(instance) => instance,
            None => Instance::new(library, variables, constraints, jacobian_len, len)?,
        };

        let text = |text: &CStr| OptionValue::Text(text.into());
        self.setup.apply(&mut instance, variation.is_warm);
        if hessian_len.is_none() {
            instance.set(c"hessian_approximation", &text(c"limited-memory"));
        }
        if variation.is_silent {
            self.setup.apply_file(&mut instance);
            instance.silence();
            instance.set(c"output_file", &text(c""));
            instance.set(c"derivative_test", &text(c"none"));
        }
        if let Some(patience) = variation.patience {
            let most = patience.min(self.iterations_left());
            instance.set(c"max_iter", &OptionValue::Integer(most as i32));
        }
        for &(name, number) in &variation.options {
            instance.set(name, &OptionValue::Number(number));
        }
        if let Some(scaling) = &outline.scaling {
            instance.set_scaling(scaling.objective, &scaling.variables, &scaling.constraints);
        }
        Ok(instance)
    }

    /// One run, which takes `iterate` from its start to its end.
    pub fn run(
        &mut self,
        nlp: &mut dyn Nlp,
        outline: &Outline,
        iterate: &mut Iterate,
        variation: &Variation,
    ) -> Result<Ending> {
        let mut hessian_positions = if self.setup.uses_hessian() {
            nlp.hessian_positions()?
        } else {
            None
        };
        let hessian_len = hessian_positions.as_ref().map(Vec::len);
        let mut instance = self.instance(outline, hessian_len, variation)?;

        let sign = outline.sign();
        let mut iterations = 0;
        let mut last_newton_step = None;
        let mut limit = None;
        let mut is_stopped = false;
        let is_impatient = variation
            .patience
            .is_some_and(|patience| patience < self.iterations_left());
        let mut undefined = None;
        let mut has_strayed = false;
        let mut strays = 0;
        let most_strays = if self.setup.ipopt.skips_rounds {
            usize::MAX
        } else {
            MOST_STRAYS
        };
        let mut fault = None::<Error>;
        // Ipopt hands its callback a scaled infeasibility, and not the iterate. But the iterate is the last point at
        // which it has asked for the constraints, so the violation is measured there.
        let mut violation = 0.0;
        let workspace = self.kept.workspace.as_mut();
        let status = instance.solve(&outline.jacobian, iterate, workspace, &mut |request| {
            // The evaluator would take the solver's own underflows for a reason to run again.
            RangeFlags::take();
            let x = request.point();
            let answered = match request {
                _ if fault.is_some() => return false,
                Request::Objective { x, value } => {
                    nlp.objective(x).map(|objective| *value = sign * objective)
                }
                Request::Gradient { x, values } => nlp
                    .gradient(x, values)
                    .map(|()| values.iter_mut().for_each(|value| *value *= sign)),
                Request::Constraints { x, values } => nlp
                    .constraints(x, values)
                    .map(|()| violation = outline.largest_violation(values)),
                Request::Jacobian { x, values } => nlp.jacobian(x, values),
                Request::Hessian {
                    x,
                    sigma,
                    mu,
                    values,
                } => nlp.hessian(x, sign * sigma, mu, values),
                // They are freed before the factorisation needs the room. Only a test of derivatives asks twice.
                Request::HessianPositions { rows, columns } => hessian_positions
                    .take()
                    .map_or_else(|| nlp.hessian_positions(), |all| Ok(Some(all)))
                    .map(|all| write_positions(&all.unwrap_or_default(), rows, columns)),
                Request::Proceed {
                    iteration,
                    newton_step,
                } => {
                    (iterations, last_newton_step, undefined) =
                        (iteration.number, newton_step, None);
                    strays += usize::from(std::mem::take(&mut has_strayed));
                    let number = self.iterations + iterations;
                    let is_wanted = (self.proceed)(&Iteration {
                        number,
                        objective: sign * iteration.objective,
                        primal_infeasibility: violation,
                        ..iteration
                    });
                    if is_wanted && variation.patience.is_some() {
                        limit = Self::time_limit_reached(self.setup, self.began);
                    }
                    is_stopped = !is_wanted;
                    return is_wanted && limit.is_none() && strays < most_strays;
                }
            };
            let Err(error) = answered else { return true };
            has_strayed |= outline.is_outside_bounds(x);
            let place = if error.kind() == ErrorKind::Evaluation {
                &mut undefined
            } else {
                &mut fault
            };
            *place = Some(error);
            false
        });
        self.kept.instance = instance.renewed(&outline.variable_bounds, &outline.constraint_bounds);
        self.iterations += iterations;
        fault.map_or(Ok(()), Err)?;

        let mut ending = Ending::of_status(limit.unwrap_or(status))?;
        if is_impatient && status == OUT_OF_ITERATIONS {
            ending = Ending::other_failure("a further round made no progress");
        }
        if ending.outcome == Outcome::Stopped && !is_stopped {
            ending = Ending::other_failure(
                "the steps keep leading past a bound, where the model has no value",
            );
        }
        ending.iterations = iterations;
        ending.has_shown_curvature = hessian_len.is_some()
            && !self.setup.is_set("neg_curv_test_tol")
            && last_newton_step.is_some_and(|step| step <= SHORT_STEP);
        Ok(match undefined {
            Some(cause) if ending.outcome == Outcome::Failed => ending.due_to(&cause),
            _ => ending,
        })
    }
}

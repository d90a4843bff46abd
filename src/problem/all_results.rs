//! Any of an iteration's five results, in one call.

use moi_model::Result;

use super::Problem;

/// Where [`Problem::evaluate_all`] puts its results. One that is `None` is not computed.
#[derive(Debug, Default)]
pub struct AllResults<'a> {
    /// That of [`Problem::objective`].
    pub objective: Option<&'a mut f64>,
    /// That of [`Problem::gradient`].
    pub gradient: Option<&'a mut [f64]>,
    /// That of [`Problem::constraints`].
    pub constraints: Option<&'a mut [f64]>,
    /// That of [`Problem::jacobian`].
    pub jacobian: Option<&'a mut [f64]>,
    /// That of [`Problem::hessian`].
    pub hessian: Option<&'a mut [f64]>,
}

/// The five results in that order, with the objective as an array of one.
pub(crate) type Outputs<'a> = [Option<&'a mut [f64]>; 5];

impl Problem {
    /// Gives any of the objective, its gradient, the constraints, the Jacobian and the Hessian at
    /// `x`, with the bits that the method for each gives. The point is taken in and checked only
    /// once, which is much of the time on a small model. Only the Hessian uses `sigma` and `mu`.
    ///
    /// # Errors
    ///
    /// This gives the error of the first of those methods that fails.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{AllResults, Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.set_row(Row::Objective, &[], "x^3")?;
    ///
    /// let (mut value, mut hessian) = (0.0, [0.0]);
    /// let results = AllResults {
    ///     objective: Some(&mut value),
    ///     hessian: Some(&mut hessian),
    ///     ..AllResults::default()
    /// };
    /// problem.evaluate_all(&[2.0], 1.0, &[], results)?;
    /// assert_eq!((value, hessian), (8.0, [12.0]));
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn evaluate_all(
        &mut self,
        x: &[f64],
        sigma: f64,
        mu: &[f64],
        results: AllResults,
    ) -> Result<()> {
        if let Some(gradient) = &results.gradient {
            self.check_array("gradient", gradient, self.variable_count())?;
        }
        if let Some(constraints) = &results.constraints {
            self.check_array("constraints", constraints, self.constraint_count())?;
        }
        if let Some(jacobian) = &results.jacobian {
            self.check_array("jacobian", jacobian, self.jacobian_pattern()?.len())?;
        }
        if let Some(hessian) = &results.hessian {
            self.check_array("mu", mu, self.constraint_count())?;
            self.check_array("hessian", hessian, self.hessian_pattern()?.len())?;
        }
        let mut outputs = [
            results.objective.map(std::slice::from_mut),
            results.gradient,
            results.constraints,
            results.jacobian,
            results.hessian,
        ];
        self.fill_outputs(x, (sigma, mu), &mut outputs)
    }

    /// The outputs must have the right lengths, and so must the weights of a Hessian.
    #[inline(always)]
    pub(crate) fn fill_outputs(
        &mut self,
        x: &[f64],
        weights: (f64, &[f64]),
        outputs: &mut Outputs,
    ) -> Result<()> {
        if !self.has_additions() {
            let evaluator = self.evaluator(x)?;
            evaluator.move_to(x);
            if evaluator.all(weights, outputs) {
                return Ok(());
            }
        }
        self.fill_one_by_one(x, weights, outputs)
    }

    #[inline(never)]
    fn fill_one_by_one(
        &mut self,
        x: &[f64],
        (sigma, mu): (f64, &[f64]),
        outputs: &mut Outputs,
    ) -> Result<()> {
        let [objective, gradient, constraints, jacobian, hessian] = outputs;
        if let Some(objective) = objective {
            objective[0] = self.objective(x)?;
        }
        if let Some(gradient) = gradient {
            self.gradient(x, gradient)?;
        }
        if let Some(constraints) = constraints {
            self.constraints(x, constraints)?;
        }
        if let Some(jacobian) = jacobian {
            self.jacobian(x, jacobian)?;
        }
        hessian
            .as_mut()
            .map_or(Ok(()), |hessian| self.hessian(x, sigma, mu, hessian))
    }
}

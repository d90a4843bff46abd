//! The derivatives of an optimum with respect to parameters, and the covariance of a fit.

use moi_model::memory::{collected, filled, reserve};
use moi_model::{Result, Row, ensure};

use super::Point;
use super::active::{ActiveSystem, missing};
use crate::Problem;
use crate::solve::fixed::SparingFixed;
use crate::solve::nlp::{Nlp, times};
use crate::solve::node_values::NodeValues;

/// The derivatives of an optimum. [`Problem::sensitivity`] gives them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sensitivity {
    /// Those of the objective, with an item for each parameter.
    pub objective: Vec<f64>,
    /// Those of the first variable that was asked for, then those of the next.
    pub x: Vec<f64>,
    /// Those of the constraints' duals, likewise.
    pub duals: Vec<f64>,
}

/// How the conditions of optimality change with the parameters, at a fixed point.
struct Disturbance {
    /// 1 if the objective is minimised, else -1.
    sign: f64,
    /// The Lagrangian's derivatives. By the envelope theorem, they are those of the optimal objective.
    objective: Vec<f64>,
    /// For each parameter, the rows and values of its right side for the [`ActiveSystem`].
    right_sides: Vec<Vec<(usize, f64)>>,
}

impl Disturbance {
    fn of(problem: &Problem, system: &ActiveSystem, parameters: &[usize]) -> Result<Self> {
        let point = &system.point;
        let variables = point.x.len();
        let mut varied = problem.with_varied(parameters)?;
        let values = parameters
            .iter()
            .map(|&parameter| problem.parameters()[parameter]);
        let at = collected(point.x.iter().copied().chain(values))?;
        check_smooth(&varied, &at, &system.held_at[variables..])?;
        let mut nlp = SparingFixed::new(&mut varied)?;
        let outline = nlp.outline()?;
        let sign = outline.sign();

        let mut right_sides = filled(Vec::new(), parameters.len())?;
        let mut enter = |row: usize, column: u32, entry: f64| {
            let Some(parameter) = (column as usize).checked_sub(variables) else {
                return Ok(());
            };
            let right_side = &mut right_sides[parameter];
            reserve(right_side, 1).map(|()| right_side.push((row, -entry)))
        };
        let positions = nlp.hessian_positions()?.unwrap_or_default();
        let mut hessian = filled(0.0, positions.len())?;
        nlp.hessian(&at, sign, &times(-sign, &point.duals), &mut hessian)?;
        for (&(later, earlier), entry) in positions.iter().zip(hessian) {
            if (earlier as usize) < variables {
                enter(earlier as usize, later, entry)?;
            }
        }
        let mut jacobian = filled(0.0, outline.jacobian.len())?;
        nlp.jacobian(&at, &mut jacobian)?;
        for (&(row, column), entry) in outline.jacobian.iter().zip(jacobian) {
            enter(variables + row as usize, column, entry)?;
        }
        let objective = outline
            .reduced_costs(&mut nlp, &at, &point.duals)?
            .split_off(variables);
        Ok(Self {
            sign,
            objective,
            right_sides,
        })
    }
}

/// Fails if the objective or an active constraint is at a kink or a jump.
fn check_smooth(problem: &Problem, x: &[f64], rows_held_at: &[Option<f64>]) -> Result<()> {
    let model = &problem.model;
    let values = NodeValues::new(model, &model.variable_bounds, x)?;
    if !(0..values.graph.len() as u32).any(|node| values.is_at_switch(node)) {
        return Ok(());
    }
    let constraints = model
        .functions
        .constraints
        .expressions
        .iter()
        .zip(rows_held_at);
    let active = constraints.filter_map(|(root, bound)| bound.and(*root));
    let roots = active.chain(model.functions.objectives.expressions[model.objective]);
    let mut nodes = values.graph.reachable(roots).into_iter();
    nodes
        .find(|&node| values.is_at_switch(node))
        .map_or(Ok(()), |node| {
            let operator = values.graph.op(node).keyword();
            Err(missing(&format!(
                "it lies at a kink or a jump of the operator {operator}"
            )))
        })
}

/// The given rows of the solution for each sparse right side: all items of the first row, then those of the next.
fn rows_of_solutions(
    system: &ActiveSystem,
    size: usize,
    rows: &[usize],
    right_sides: &[Vec<(usize, f64)>],
) -> Result<Vec<f64>> {
    let solve = |entries: &[(usize, f64)]| {
        let mut dense = filled(0.0, size)?;
        for &(row, entry) in entries {
            dense[row] += entry;
        }
        system.solve(&dense)
    };
    let width = right_sides.len();
    let mut results = filled(0.0, rows.len().saturating_mul(width))?;
    // The matrix is symmetric, so a solution for each row will do as well as one for each right side.
    if rows.len() < width {
        for (&row, results) in rows.iter().zip(results.chunks_mut(width)) {
            let of_inverse = solve(&[(row, 1.0)])?;
            for (result, entries) in results.iter_mut().zip(right_sides) {
                *result += entries
                    .iter()
                    .map(|&(row, entry)| of_inverse[row] * entry)
                    .sum::<f64>();
            }
        }
    } else {
        for (column, entries) in right_sides.iter().enumerate() {
            let solution = solve(entries)?;
            for (at, &row) in rows.iter().enumerate() {
                results[at * width + column] = solution[row];
            }
        }
    }
    Ok(results)
}

impl Problem {
    /// A variable that no row has would make every optimum flat. So it stays where it is, unless it is `wanted`.
    fn active_system(&mut self, point: &Point, wanted: &[usize]) -> Result<ActiveSystem> {
        self.check_continuous()?;
        let mut counts = filled(false, point.x.len())?;
        let used = self
            .jacobian_pattern()?
            .columns()
            .iter()
            .chain(self.row_variables(Row::Objective)?);
        for variable in used
            .map(|&variable| variable as usize)
            .chain(wanted.iter().copied())
        {
            counts[variable] = true;
        }
        let mut nlp = SparingFixed::new(self)?;
        let mut outline = nlp.outline()?;
        for (index, &value) in point
            .x
            .iter()
            .enumerate()
            .filter(|&(index, _)| !counts[index])
        {
            outline.variable_bounds.set(index, value, value);
        }
        ActiveSystem::at(&mut nlp, &outline, point)
    }

    /// The derivatives of an optimum with respect to these parameters: those of the objective, of these variables, and
    /// of these constraints' duals. The point and its multipliers are as for [`Problem::check_solution`].
    ///
    /// # Errors
    ///
    /// - [`Evaluation`](crate::ErrorKind::Evaluation) if the point is no optimum, or the derivatives do not exist: a
    ///   bound is active without a multiplier, the active constraints are dependent, or the optimum is flat or at a kink.
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such parameter, variable or constraint, or a parameter
    ///   is listed twice.
    /// - The errors of [`Problem::check_solution`].
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// let x = problem.add_variable("x", VarType::Continuous, -9.0, 9.0)?;
    /// let p = problem.add_parameter("p", 2.0)?;
    /// problem.set_row(Row::Objective, &[], "(x - p^2)^2")?;
    /// let derivatives = problem.sensitivity(&[4.0], &[], &[], &[p], &[x], &[])?;
    /// assert!((derivatives.x[0] - 4.0).abs() < 1e-12);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn sensitivity(
        &mut self,
        x: &[f64],
        duals: &[f64],
        reduced_costs: &[f64],
        parameters: &[usize],
        variables: &[usize],
        constraints: &[usize],
    ) -> Result<Sensitivity> {
        let point = Point::of(self, x, duals, reduced_costs)?;
        variables
            .iter()
            .try_for_each(|&variable| self.check_variable(variable))?;
        constraints
            .iter()
            .try_for_each(|&constraint| self.check_row(Row::Constraint(constraint)))?;
        let system = self.active_system(&point, variables)?;
        let disturbance = Disturbance::of(self, &system, parameters)?;

        let of_constraints = constraints.iter().map(|constraint| x.len() + constraint);
        let rows = collected(variables.iter().copied().chain(of_constraints))?;
        let size = x.len() + point.duals.len();
        let mut changes = rows_of_solutions(&system, size, &rows, &disturbance.right_sides)?;
        let of_multipliers = changes.split_off(variables.len() * parameters.len());
        Ok(Sensitivity {
            objective: disturbance.objective,
            x: changes,
            duals: times(-disturbance.sign, &of_multipliers),
        })
    }

    /// The covariance of these variables of a fit, by rows. It comes from the inverse of the Hessian along the active
    /// constraints, so a variable on its bound has none. The point and its multipliers are as for
    /// [`Problem::check_solution`].
    ///
    /// With `observations`, the objective is a multiple of the sum of so many squared residuals, which also give the
    /// variance of the noise. Without, it is a log-likelihood to maximise, or its negative to minimise.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such variable, or the observations are no more than
    ///   the unknowns.
    /// - The other errors of [`Problem::sensitivity`].
    pub fn fit_covariance(
        &mut self,
        x: &[f64],
        duals: &[f64],
        reduced_costs: &[f64],
        observations: Option<usize>,
        variables: &[usize],
    ) -> Result<Vec<f64>> {
        let point = Point::of(self, x, duals, reduced_costs)?;
        variables
            .iter()
            .try_for_each(|&variable| self.check_variable(variable))?;
        let system = self.active_system(&point, variables)?;
        check_smooth(self, &system.point.x, &system.held_at[x.len()..])?;
        let mut factor = 1.0;
        if let Some(observations) = observations {
            let unknowns = system.freedom();
            ensure!(
                observations > unknowns,
                Argument,
                "a fit of {unknowns} unknowns needs more than {observations} observations to tell its noise"
            );
            // The Hessian of a sum of squares is twice that of the likelihood at a variance of 1.
            factor =
                2.0 * self.objective(&system.point.x)?.abs() / (observations - unknowns) as f64;
        }
        let right_sides = collected(variables.iter().map(|&variable| vec![(variable, factor)]))?;
        rows_of_solutions(
            &system,
            x.len() + point.duals.len(),
            variables,
            &right_sides,
        )
    }
}

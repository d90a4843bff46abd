//! The Hessian of the Lagrangian.
//!
//! In: the weights of the rows. Out: the result at the current point, and whether it is finite. A quadratic
//! objective's share is computed once for each set of parameters.

use moi_model::memory::filled;
use moi_model::{Result, Row};

use super::{Evaluator, Inputs};
use crate::compile::{RowClass, Side};
use crate::eval::care::Care;
use crate::eval::kernels::RangeFlags;

impl Evaluator {
    #[inline(always)]
    pub fn hessian(&mut self, sigma: f64, mu: &[f64], output: &mut [f64]) -> Result<bool> {
        let classes = self.ready_for_hessian()?;
        let entries = self
            .has_objective_hessian()
            .then_some(&self.prepared.objective_hessian[..]);
        let plain = self.plain.call_plainly(
            None,
            output,
            #[inline(always)]
            |engine, output| engine.hessian(classes, entries, (sigma, mu), output),
        );
        match plain {
            Some(result) => result,
            None => self.hessian_with_care(classes, (sigma, mu), output),
        }
    }

    /// The wanted ones of the objective, its gradient, the constraints, the Jacobian and the Hessian. Returns false
    /// where they need anything but one plain run, which the calls for each of them then have to do.
    #[inline(always)]
    pub fn all(&mut self, weights: (f64, &[f64]), outputs: &mut [Option<&mut [f64]>; 5]) -> bool {
        if self.care() != Care::Plain || self.prepared.caller.is_some() {
            return false;
        }
        let classes = match outputs {
            [.., Some(_)] => self.ready_for_hessian(),
            [.., None] => Ok([RowClass::General; 2]),
        };
        let entries = self
            .has_objective_hessian()
            .then_some(&self.prepared.objective_hessian[..]);
        classes.is_ok_and(
            #[inline(always)]
            |classes| self.plain.all(classes, entries, weights, outputs),
        )
    }

    /// Returns the highest class of each side.
    #[inline(always)]
    fn ready_for_hessian(&mut self) -> Result<[RowClass; 2]> {
        let classes = match self.prepared.classes {
            Some(classes) => classes,
            None => self.prepare_hessian()?,
        };
        let is_quadratic = classes[Side::Objective as usize] == RowClass::Quadratic;
        if is_quadratic && !self.has_objective_hessian() {
            self.keep_objective_hessian()?;
        }
        Ok(classes)
    }

    #[cold]
    #[inline(never)]
    fn hessian_with_care(
        &mut self,
        classes: [RowClass; 2],
        weights: (f64, &[f64]),
        output: &mut [f64],
    ) -> Result<bool> {
        // This call needs the whole evaluator, so the entries are taken out of it meanwhile.
        let taken = std::mem::take(&mut self.prepared.objective_hessian);
        let entries = self.has_objective_hessian().then_some(&taken[..]);
        let result = self.call_with_care(Inputs::PointAndVectors, output, &|engine, output| {
            engine.hessian(classes, entries, weights, output)
        });
        self.prepared.objective_hessian = taken;
        result
    }

    #[inline(always)]
    pub fn has_objective_hessian(&self) -> bool {
        self.at_parameters.has_objective_hessian
    }

    #[cold]
    pub(super) fn prepare_hessian(&mut self) -> Result<[RowClass; 2]> {
        let plan = &self.plain.plan;
        let mut of_constraints = RowClass::Constant;
        for row in 0..plan.functions.constraints.len() {
            of_constraints = of_constraints.max(plan.class(Row::Constraint(row))?);
        }
        let of_objective = plan.class(Row::Objective)?;
        if of_objective == RowClass::Quadratic && self.prepared.classes.is_none() {
            self.prepared.objective_hessian = filled(0.0, plan.hessian()?.pattern.len())?;
        }
        Ok(*self.prepared.classes.insert([of_objective, of_constraints]))
    }

    /// Only a plain run that stays in range gives entries that are fit for every point and every weight. It does not
    /// matter what care the constraints need here. If the objective itself needs some, a later point gives the entries.
    #[cold]
    #[inline(never)]
    fn keep_objective_hessian(&mut self) -> Result<()> {
        if !RangeFlags::are_kept() {
            return Ok(());
        }
        let (engine, entries) = (&mut self.plain, &mut self.prepared.objective_hessian);
        let care = engine.care();
        if care != Care::Plain {
            engine.begin(Care::Plain);
        }
        RangeFlags::take_with_faults();
        let outcome = engine.side_hessian(Side::Objective, &[1.0], entries);
        let is_in_range = RangeFlags::are_all_clear() || engine.take_flags();
        if care != Care::Plain || !is_in_range {
            engine.begin(care);
        }
        outcome?;
        self.at_parameters.has_objective_hessian =
            is_in_range && engine.workspace.machine.all_finite(entries);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{ModelWriter, evaluator_at, list, plan_of, written};

    /// The models have one variable.
    fn curvature(evaluator: &mut Evaluator, sigma: f64, mu: &[f64]) -> f64 {
        let mut entry = [f64::NAN];
        assert!(evaluator.hessian(sigma, mu, &mut entry).unwrap());
        entry[0]
    }

    #[test]
    fn a_quadratic_objective_is_kept_although_a_constraint_has_overflowed() {
        let plan = plan_of(&written(1, "3*x0^2", &["log(1 + exp(x0))"]));
        let mut evaluator = evaluator_at(plan, &[800.0]);
        assert!(evaluator.values(Side::Constraints, &mut [0.0]).unwrap());
        assert_eq!(curvature(&mut evaluator, 2.0, &[1.0]), 12.0);
        assert!(evaluator.has_objective_hessian());
    }

    #[test]
    fn a_weight_that_makes_the_kept_entries_overflow_is_noticed() {
        let objective = format!("({})^2", list(40, "+", |i| format!("x{i}")));
        let mut evaluator = evaluator_at(plan_of(&written(40, &objective, &["x0*x1"])), &[1.0; 40]);
        assert!(
            !evaluator
                .hessian(1e308, &[1.0], &mut [0.0; 40 * 41 / 2])
                .unwrap()
        );
    }

    #[test]
    fn one_that_overflows_itself_is_kept_at_the_next_point() {
        let mut evaluator = evaluator_at(plan_of(&written(1, "3*x0^2", &[])), &[1e200]);
        for (x, is_kept) in [(1e200, false), (1.0, true), (1e200, true)] {
            evaluator.move_to(&[x]);
            assert_eq!(curvature(&mut evaluator, 2.0, &[]), 12.0);
            assert_eq!(evaluator.has_objective_hessian(), is_kept);
        }
    }

    #[test]
    fn it_follows_the_parameters_and_is_not_kept_where_they_underflow() {
        let mut writer = ModelWriter::new(1);
        writer.model.parameters.push("p", 1.0, None).unwrap();
        let mut evaluator = evaluator_at(writer.plan("p*p*x0^2"), &[1.0]);
        let tiny = 0.5_f64.powi(600);
        for (p, sigma, is_kept) in [
            (3.0, 1.0, true),
            (tiny, 1.0 / tiny, false),
            (5.0, 2.0, true),
        ] {
            evaluator.set_parameters(0, &[p]);
            assert_eq!(curvature(&mut evaluator, sigma, &[]), 2.0 * sigma * p * p);
            assert_eq!(evaluator.has_objective_hessian(), is_kept);
        }
    }
}

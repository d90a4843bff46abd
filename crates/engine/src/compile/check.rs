//! Hands each new pass to the [`Validator`], with what its caller promises to have written. Only debug builds do.
//!
//! A broken pass is a fault of the compiler, so it panics. An error is a lack of memory.

use moi_model::Result;

use super::{Plan, Side, Task};
use crate::program::{Address, Pass, Validator};

pub fn expect_valid(validator: &mut Validator, pass: &Pass, output_len: usize) -> Result<()> {
    if let Err(fault) = validator.check(pass, output_len)? {
        panic!("the compiler made a broken pass: {fault}");
    }
    Ok(())
}

impl Plan {
    pub(super) fn validate(&self, side: Side, task: Task, pass: &Pass) -> Result<()> {
        let part = self.part(side)?;
        let rows = part.rows().len();
        let variables = self.functions.variables;
        let mut validator = Validator::default();

        validator.assume_written(Address::POINT, variables + self.slots)?;
        if task != Task::Values {
            expect_valid(&mut validator, &part.values, 0)?;
        }
        if matches!(
            task,
            Task::Jacobian | Task::JacobianByColumns | Task::Hessian
        ) {
            expect_valid(&mut validator, &self.inner_jacobian(side)?.matrix.pass, 0)?;
        }
        if matches!(task, Task::Gradient | Task::Hessian | Task::HessianProduct) {
            validator.assume_written(part.weights(), rows)?;
        }
        if matches!(task, Task::Slopes | Task::HessianProduct) {
            validator.assume_written(self.direction()?, variables)?;
        }

        let output_len = match task {
            Task::Values | Task::InnerJacobian => 0,
            Task::WholeRows | Task::Slopes => rows,
            Task::Gradient | Task::HessianProduct => variables,
            Task::Jacobian | Task::JacobianByColumns => self.jacobian()?.pattern.len(),
            Task::Hessian => self.hessian()?.pattern.len(),
        };
        if task == Task::HessianProduct || (task == Task::Hessian && !self.clears_hessian(side)?) {
            validator.assume_written(Address::OUTPUT, output_len)?;
        }
        expect_valid(&mut validator, pass, output_len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{ModelWriter, list, plan_of};

    /// The rows follow their inner sums in the workspace. The spare lanes of the last share read the first rows.
    #[test]
    fn spare_lanes_stay_clear_of_the_rows_of_another_share() {
        let row = |first: usize| format!("log({})", list(13, "+", |i| format!("x{}", first + i)));
        let rows: Vec<_> = (0..50_007).map(row).collect();
        let plan = plan_of(&ModelWriter::new(50_020).write("0", &rows));
        let pass = &plan.part(Side::Constraints).unwrap().values;
        assert!(pass.is_worth_threads);
        plan.validate(Side::Constraints, Task::Values, pass)
            .unwrap();
    }
}

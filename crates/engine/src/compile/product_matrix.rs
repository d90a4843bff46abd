//! Decides whether repeated Hessian products should go through the Hessian itself.
//!
//! In: a plan. Out: the Hessian's pattern laid out for products, if one with the matrix is faster than the passes that
//! need none. The Hessian is looked at only while it is small beside those passes, so the memory stays in proportion to
//! the model: (Σ xᵢ)² never gets its matrix.

use moi_model::Result;
use moi_model::sparse::SlicedPattern;

use super::emit::Layout;
use super::passes::Hessian;
use super::{Plan, Side, Task};

/// Even the fastest product with a matrix takes this much work for each entry of its triangle.
const LEAST_WORK_OF_AN_ENTRY: usize = 3;

pub struct ProductMatrix {
    pub pattern: SlicedPattern,
    /// Forming the matrix takes as long as this many products without it, at least one.
    pub price: usize,
}

impl Plan {
    pub(super) fn make_product_matrix(&self) -> Result<Option<ProductMatrix>> {
        let work_of = |task| {
            Ok::<_, moi_model::Error>(
                self.pass(Side::Objective, task)?.work()
                    + self.pass(Side::Constraints, task)?.work(),
            )
        };
        // The passes also copy the vector, and clear the product.
        let product_work = work_of(Task::HessianProduct)? + 2 * self.functions.variables;
        if self.check_has_hessian().is_err()
            || !self.hessian_has_at_most(product_work / LEAST_WORK_OF_AN_ENTRY)?
        {
            return Ok(None);
        }
        let pattern = SlicedPattern::new(&self.hessian()?.pattern)?;
        if pattern.work() >= product_work {
            return Ok(None);
        }
        // Moving an entry to its place in the strips costs about as much as a product's work on it, four times.
        let forming_work =
            work_of(Task::InnerJacobian)? + work_of(Task::Hessian)? + 4 * pattern.work();
        let price = forming_work.div_ceil(product_work).max(1);
        Ok(Some(ProductMatrix { pattern, price }))
    }

    /// Unless the Hessian has been compiled, this holds for the matrices on the way to it too.
    fn hessian_has_at_most(&self, entries: usize) -> Result<bool> {
        if let Some(hessian) = self.hessian_if_compiled() {
            return Ok(hessian.pattern.len() <= entries);
        }
        let mut limits = self.limits();
        limits.lower_entries_to(entries);
        let layout = Layout::new(0, limits);
        let variables = self.functions.variables;
        let parts = [self.part(Side::Objective)?, self.part(Side::Constraints)?];
        Ok(Hessian::check_size(parts, &layout, variables).is_ok())
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{list, plan_of, written};

    #[test]
    fn many_terms_in_few_variables_get_a_matrix_and_a_squared_sum_does_not() {
        let fit = list(500, "+", |i| format!("exp(x0*{i} + x1)"));
        assert!(
            plan_of(&written(2, &fit, &[]))
                .product_matrix()
                .unwrap()
                .is_some()
        );

        let plan = plan_of(&written(
            500,
            &format!("({})^4", list(500, "+", |i| format!("x{i}"))),
            &[],
        ));
        assert!(plan.product_matrix().unwrap().is_none() && plan.hessian_if_compiled().is_none());
    }
}

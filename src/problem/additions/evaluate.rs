//! The results of the head and the segments, as those of one model. The callers have checked the arrays' lengths.

use std::ops::Range;

use moi_model::memory::{filled, reserve};
use moi_model::sparse::Pattern;
use moi_model::{Error, ErrorKind, Result, Row};

use super::{Additions, Segment};
use crate::Problem;

/// Evaluates a segment for one problem.
pub struct Worker {
    problem: Problem,
    /// The number that each of its variables has in the whole model.
    variables: Vec<usize>,
    x: Vec<f64>,
    direction: Vec<f64>,
    results: Vec<f64>,
    /// The variables that each row is written with, for calls on single rows.
    written: Option<Pattern>,
}

/// While it lasts, a problem has only its head, and its usual calls run on the plan.
struct AsHead<'a> {
    problem: &'a mut Problem,
    additions: Option<Box<Additions>>,
}

impl AsHead<'_> {
    fn exchange(&mut self) {
        let Problem {
            model, compiled, ..
        } = &mut *self.problem;
        std::mem::swap(&mut compiled.additions, &mut self.additions);
        if let Some(additions) = compiled.additions.as_mut().or(self.additions.as_mut()) {
            std::mem::swap(&mut model.functions, &mut additions.head);
        }
    }
}

/// A user function may panic.
impl Drop for AsHead<'_> {
    fn drop(&mut self) {
        self.exchange();
    }
}

fn gather(variables: &[usize], of_whole: &[f64], own: &mut [f64]) {
    own.iter_mut()
        .zip(variables)
        .for_each(|(item, &variable)| *item = of_whole[variable]);
}

fn first_items(items: &mut Vec<f64>, len: usize) -> Result<&mut [f64]> {
    reserve(items, len.saturating_sub(items.len()))?;
    items.resize(len.max(items.len()), 0.0);
    Ok(&mut items[..len])
}

impl Worker {
    fn new(segment: &Segment, whole: &Problem) -> Result<Box<Self>> {
        let part = &segment.shared(whole)?.part;
        let mut problem = part.problem.clone();
        problem.options = whole.options.clone();
        if !problem.parameters().is_empty() {
            problem
                .model
                .parameters
                .values
                .copy_from_slice(whole.parameters());
        }
        let variables = part.variables.clone();
        let (x, direction) = (filled(0.0, variables.len())?, filled(0.0, variables.len())?);
        Ok(Box::new(Self {
            problem,
            variables,
            x,
            direction,
            results: Vec::new(),
            written: None,
        }))
    }

    /// Takes over only the variables of one row.
    fn move_row_to(&mut self, row: usize, x: &[f64]) -> Result<()> {
        let written = match &mut self.written {
            Some(written) => written,
            none => {
                let mut written = Pattern::empty(0);
                for row in 0..self.problem.constraint_count() {
                    let variables =
                        crate::problem::part::variables_of(&self.problem.model, &[row])?;
                    written.push_row(&Vec::from_iter(
                        variables.iter().map(|&variable| variable as u32),
                    ))?;
                }
                none.insert(written)
            }
        };
        for &variable in written.row(row) {
            self.x[variable as usize] = x[self.variables[variable as usize]];
        }
        Ok(())
    }

    /// Adds a result with an item for each variable to that of the whole model.
    fn add_to(&self, of_whole: &mut [f64]) {
        self.variables
            .iter()
            .zip(&self.results)
            .for_each(|(&variable, item)| of_whole[variable] += item);
    }
}

impl Additions {
    pub(in crate::problem) fn set_parameters(
        &mut self,
        first: usize,
        values: &[f64],
    ) -> Result<()> {
        let workers = self
            .segments
            .iter_mut()
            .filter_map(|segment| segment.worker.as_mut());
        let mut with_parameters = workers.filter(|worker| !worker.problem.parameters().is_empty());
        with_parameters.try_for_each(|worker| worker.problem.set_parameters(first, values))
    }
}

/// A sum of finite parts may still overflow.
fn check_sum(values: &[f64]) -> Result<()> {
    let is_finite = values
        .iter()
        .fold(true, |all, value| all & value.is_finite());
    moi_model::ensure!(
        is_finite,
        Evaluation,
        "the sum of the rows: a derivative overflows"
    );
    Ok(())
}

impl Problem {
    fn additions(&mut self) -> &mut Additions {
        self.compiled
            .additions
            .as_mut()
            .expect("these calls are only for a model with additions")
    }

    /// `call` gets the head, its part of the point, and its number of constraints.
    fn on_head<T>(
        &mut self,
        x: &[f64],
        call: impl FnOnce(&mut Self, &[f64], usize) -> Result<T>,
    ) -> Result<T> {
        self.check_array("x", x, self.variable_count())?;
        let mut head = AsHead {
            problem: self,
            additions: None,
        };
        head.exchange();
        let (variables, rows) = (
            head.problem.variable_count(),
            head.problem.constraint_count(),
        );
        call(head.problem, &x[..variables], rows)
    }

    fn worker(&mut self, at: usize) -> Result<(&mut Worker, Range<usize>)> {
        if self.additions().segments[at].worker.is_none() {
            let made = self
                .compiled
                .additions
                .as_ref()
                .map(|additions| Worker::new(&additions.segments[at], self));
            self.additions().segments[at].worker = made.transpose()?;
        }
        let segment = &mut self.additions().segments[at];
        Ok((
            segment.worker.as_mut().expect("it was just made"),
            segment.rows.clone(),
        ))
    }

    /// `call` gets each segment's worker at the point, and its rows.
    fn on_segments(
        &mut self,
        x: &[f64],
        only_nonlinear: bool,
        mut call: impl FnMut(&mut Worker, Range<usize>) -> Result<()>,
    ) -> Result<()> {
        for at in 0..self.additions().segments.len() {
            if only_nonlinear && self.additions().segments[at].nodes == 0 {
                continue;
            }
            let (worker, rows) = self.worker(at)?;
            gather(&worker.variables, x, &mut worker.x);
            call(worker, rows.clone()).map_err(|error| self.renumbered(error, rows.start, x))?;
        }
        Ok(())
    }

    /// A segment has numbers of its own, and no names. So its error is found again in the whole model.
    #[cold]
    fn renumbered(&self, error: Error, first_row: usize, x: &[f64]) -> Error {
        let Some(Row::Constraint(own)) = error
            .row()
            .filter(|_| error.kind() == ErrorKind::Evaluation)
        else {
            return error;
        };
        let (index, reference) = (first_row + own, self.reference(x));
        let row = Row::Constraint(index);
        let of_second_order = || {
            let mut weights = filled(0.0, index + 1)?;
            weights[index] = 1.0;
            reference.hessian_product(
                0.0,
                &weights,
                &filled(1.0, x.len())?,
                &mut filled(0.0, x.len())?,
            )
        };
        let again = reference
            .value(row)
            .and_then(|_| reference.tangent(row))
            .and_then(|_| of_second_order());
        again.err().unwrap_or_else(|| {
            reference.in_row(
                row,
                moi_model::error!(Evaluation, "its weight or its result is not finite"),
            )
        })
    }

    #[inline(never)]
    pub(in crate::problem) fn objective_in_parts(&mut self, x: &[f64]) -> Result<f64> {
        self.on_head(x, |head, x, _| head.objective(x))
    }

    #[inline(never)]
    pub(in crate::problem) fn gradient_in_parts(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Result<()> {
        self.on_head(x, |head, x, _| {
            gradient[x.len()..].fill(0.0);
            head.gradient(x, &mut gradient[..x.len()])
        })
    }

    #[inline(never)]
    pub(in crate::problem) fn constraints_in_parts(
        &mut self,
        x: &[f64],
        values: &mut [f64],
    ) -> Result<()> {
        self.on_head(x, |head, x, rows| head.constraints(x, &mut values[..rows]))?;
        self.on_segments(x, false, |worker, rows| {
            worker.problem.constraints(&worker.x, &mut values[rows])
        })
    }

    #[inline(never)]
    pub(in crate::problem) fn jacobian_in_parts(
        &mut self,
        x: &[f64],
        mut values: &mut [f64],
    ) -> Result<()> {
        let mut fill_next = |part: &mut Self, x: &[f64]| {
            let own = values.split_off_mut(..part.jacobian_pattern()?.len());
            part.jacobian(x, own.expect("the pattern is that of the parts"))
        };
        self.on_head(x, |head, x, _| fill_next(head, x))?;
        self.on_segments(x, false, |worker, _| {
            fill_next(&mut worker.problem, &worker.x)
        })
    }

    #[inline(never)]
    pub(in crate::problem) fn jacobian_product_in_parts(
        &mut self,
        x: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        self.on_head(x, |head, x, rows| {
            head.jacobian_product(x, &v[..x.len()], &mut product[..rows])
        })?;
        self.on_segments(x, false, |worker, rows| {
            gather(&worker.variables, v, &mut worker.direction);
            worker
                .problem
                .jacobian_product(&worker.x, &worker.direction, &mut product[rows])
        })
    }

    #[inline(never)]
    pub(in crate::problem) fn jacobian_transpose_product_in_parts(
        &mut self,
        x: &[f64],
        w: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        self.on_head(x, |head, x, rows| {
            product[x.len()..].fill(0.0);
            head.jacobian_transpose_product(x, &w[..rows], &mut product[..x.len()])
        })?;
        self.on_segments(x, false, |worker, rows| {
            let own = first_items(&mut worker.results, worker.x.len())?;
            worker
                .problem
                .jacobian_transpose_product(&worker.x, &w[rows], own)?;
            worker.add_to(product);
            Ok(())
        })?;
        check_sum(product)
    }

    #[inline(never)]
    pub(in crate::problem) fn hessian_in_parts(
        &mut self,
        x: &[f64],
        sigma: f64,
        mu: &[f64],
        values: &mut [f64],
    ) -> Result<()> {
        let joined = self
            .compiled
            .additions
            .as_ref()
            .map(|additions| additions.joined_hessian(self));
        let joined = joined.transpose()?.flatten().cloned();
        let (of_head, of_segments) = joined.as_ref().map_or((&[][..], &[][..]), |joined| {
            (&joined.places[0], &joined.places[1..])
        });
        let add = |places: &[u32], own: &[f64], values: &mut [f64]| {
            places
                .iter()
                .zip(own)
                .for_each(|(&place, item)| values[place as usize] += item);
        };
        if self.plan()?.hessian()?.pattern.len() == values.len() {
            self.on_head(x, |head, x, rows| {
                head.hessian(x, sigma, &mu[..rows], values)
            })?;
        } else {
            let mut scratch = std::mem::take(&mut self.additions().scratch);
            let own = first_items(&mut scratch, of_head.len())?;
            self.on_head(x, |head, x, rows| head.hessian(x, sigma, &mu[..rows], own))?;
            values.fill(0.0);
            add(of_head, own, values);
            self.additions().scratch = scratch;
        }
        let mut of_segments = of_segments.iter();
        self.on_segments(x, true, |worker, rows| {
            let places = of_segments
                .next()
                .expect("each segment with nodes has its places");
            let own = first_items(&mut worker.results, places.len())?;
            worker.problem.hessian(&worker.x, 0.0, &mu[rows], own)?;
            add(places, own, values);
            places
                .iter()
                .try_for_each(|&place| check_sum(&values[place as usize..][..1]))
        })
    }

    #[inline(never)]
    pub(in crate::problem) fn hessian_product_in_parts(
        &mut self,
        x: &[f64],
        (sigma, mu): (f64, &[f64]),
        v: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        self.on_head(x, |head, x, rows| {
            product[x.len()..].fill(0.0);
            head.hessian_product(
                x,
                sigma,
                &mu[..rows],
                &v[..x.len()],
                &mut product[..x.len()],
            )
        })?;
        self.on_segments(x, true, |worker, rows| {
            gather(&worker.variables, v, &mut worker.direction);
            let own = first_items(&mut worker.results, worker.x.len())?;
            worker
                .problem
                .hessian_product(&worker.x, 0.0, &mu[rows], &worker.direction, own)?;
            worker.add_to(product);
            Ok(())
        })?;
        check_sum(product)
    }

    #[inline(never)]
    pub(in crate::problem) fn row_in_parts(
        &mut self,
        row: Row,
        x: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<f64> {
        let of_part = |part: &mut Self, row: Row, x: &[f64]| match gradient {
            Some(gradient) => part.row_gradient(row, x, gradient),
            None => part.row_value(row, x),
        };
        let index = match row {
            Row::Constraint(index) if index >= self.additions().head_rows() => index,
            _ => return self.on_head(x, |head, x, _| of_part(head, row, x)),
        };
        self.check_array("x", x, self.variable_count())?;
        let at = self.additions().segment_of(index);
        let (worker, rows) = self.worker(at)?;
        worker.move_row_to(index - rows.start, x)?;
        let value = of_part(
            &mut worker.problem,
            Row::Constraint(index - rows.start),
            &worker.x,
        );
        value.map_err(|error| self.renumbered(error, rows.start, x))
    }
}

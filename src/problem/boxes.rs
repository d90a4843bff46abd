//! The model over a box, which has a lower and an upper bound for each variable.

use std::sync::{OnceLock, PoisonError};

use moi_model::memory::{BYTES_TO_COPY, check_room};
use moi_model::op::Interval;
use moi_model::{Bounds, Item, Model, NodeWalk, Result, Row, ensure};

use super::{Problem, check_len};
use crate::interval::{Enclosures, Over, PiecedRows, Tightened, Tightener, Tightening};

/// All the memory that enclosures need. The first call makes it, so that later ones allocate nothing.
pub(super) struct BoxWorkspace {
    enclosures: Enclosures,
    walk: NodeWalk,
}

fn workspace<'w>(
    place: &'w mut Option<Box<BoxWorkspace>>,
    pieces: &OnceLock<PiecedRows>,
    model: &Model,
) -> Result<&'w mut BoxWorkspace> {
    if let Some(workspace) = place {
        return Ok(workspace);
    }
    check_room(model.functions.size(), BYTES_TO_COPY)?;
    let workspace = BoxWorkspace {
        enclosures: Enclosures::new(&model.functions, pieced_rows(pieces, model)?)?,
        walk: NodeWalk::new(&model.functions.graph)?,
    };
    Ok(place.insert(Box::new(workspace)))
}

fn pieced_rows<'p>(place: &'p OnceLock<PiecedRows>, model: &Model) -> Result<&'p PiecedRows> {
    super::get_or_make(place, || PiecedRows::new(&model.functions))
}

fn check_box_size(over: Over) -> Result<()> {
    check_len("lower", over.lower, over.model.variables())?;
    check_len("upper", over.upper, over.model.variables())
}

/// Fails if one of these variables has a NaN for a bound, or bounds in the wrong order.
fn check_bounds(over: Over, base: i32, variables: impl Iterator<Item = u32>) -> Result<()> {
    for variable in variables {
        let lower = over.lower[variable as usize];
        let upper = over.upper[variable as usize];
        ensure!(
            lower <= upper,
            Argument,
            "variable {} has the bounds {lower} and {upper}",
            i64::from(variable) + i64::from(base)
        );
    }
    Ok(())
}

/// The variables that are written in a row with these nodes, in any order and with repeats.
fn written_variables<'a>(
    model: &'a Model,
    row: Row,
    nodes: &'a [u32],
) -> impl Iterator<Item = u32> {
    let graph = &model.functions.graph;
    let (rows, index) = model.locate(row);
    let arguments = nodes.iter().flat_map(|&node| graph.arguments(node));
    let operands = arguments.chain(&rows.expressions[index]);
    let nonlinear = operands.filter_map(|&operand| match graph.item(operand) {
        Item::Variable(variable) => Some(variable),
        _ => None,
    });
    nonlinear.chain(rows.linear.pattern().row(index).iter().copied())
}

fn pieces(bounds: &Bounds, index: usize) -> Vec<Interval> {
    let (lower, upper) = bounds.get(index);
    let pieces = bounds.between_gaps(index);
    pieces
        .map(|piece| piece.meet(Interval::new(lower, upper)))
        .filter(|piece| !piece.is_empty())
        .collect()
}

/// A *box* gives each variable a lower and an upper bound. A bound of magnitude 1e20 or more is
/// infinite. An *enclosure* of a function is an interval that holds its exact and its computed
/// values at all points of the box where it has any. An empty enclosure proves that it has none.
impl Problem {
    /// A model that has a workspace has passed this before.
    pub(crate) fn check_enclosable(&self) -> Result<()> {
        self.check_loaded()?;
        match self.compiled.enclosures {
            Some(_) => Ok(()),
            None => self.check_expectations(),
        }
    }

    /// Encloses each constraint over the box from `lower` to `upper`, and returns an enclosure of
    /// the objective.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if a slice has the wrong length, a bound is NaN,
    ///   or a lower bound is above its upper bound.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if the model has an expectation, and a
    ///   random variable has no value yet.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.set_row(Row::Objective, &[], "x*y")?;
    ///
    /// // For x in [1, 2] and y in [3, 4], the product lies in [3, 8].
    /// let range = problem.enclosure(&[1.0, 3.0], &[2.0, 4.0], &mut [])?;
    /// assert!(range.contains(3.0) && range.contains(8.0));
    /// assert!(range.lower > 2.999 && range.upper < 8.001);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn enclosure(
        &mut self,
        lower: &[f64],
        upper: &[f64],
        constraints: &mut [Interval],
    ) -> Result<Interval> {
        self.check_enclosable()?;
        check_len("constraints", constraints, self.constraint_count())?;
        let over = Over {
            model: &self.model,
            lower,
            upper,
            infinity: self.options.infinity,
        };
        let functions = &self.model.functions;
        check_box_size(over)?;
        check_bounds(over, self.options.index_base, 0..functions.variables as u32)?;
        let enclosures = &mut workspace(
            &mut self.compiled.enclosures,
            &self.compiled.pieced_rows,
            &self.model,
        )?
        .enclosures;
        Ok(enclosures.all_rows(over, self.options.path.level()?, constraints))
    }

    /// Encloses one row, at a cost in proportion to that row.
    ///
    /// # Errors
    ///
    /// This gives the errors of [`Problem::enclosure`], but checks only the bounds of the row's own
    /// variables. It also gives [`Argument`](crate::ErrorKind::Argument) if there is no such row.
    pub fn row_enclosure(&mut self, row: Row, lower: &[f64], upper: &[f64]) -> Result<Interval> {
        self.check_enclosable()?;
        self.check_row(row)?;
        let over = Over {
            model: &self.model,
            lower,
            upper,
            infinity: self.options.infinity,
        };
        check_box_size(over)?;
        let (rows, index) = self.model.locate(row);
        let BoxWorkspace { enclosures, walk } = workspace(
            &mut self.compiled.enclosures,
            &self.compiled.pieced_rows,
            &self.model,
        )?;
        let nodes = walk.reachable(over.graph(), rows.expressions[index]);
        let written = written_variables(&self.model, row, nodes);
        if check_bounds(over, self.options.index_base, written).is_err() {
            // Only the variables of the row's structure must have valid bounds. That may be fewer, but it takes
            // compiling, which a valid box is spared.
            return self.enclose_with_structure(row, lower, upper, None);
        }
        enclosures.sweep(over, nodes);
        Ok(enclosures.row(over, row))
    }

    /// Encloses one row's gradient, in the order of [`Problem::row_variables`], and returns an enclosure of the row.
    /// It holds the exact derivatives. Where a function jumps, as `floor` does, they do not show it.
    ///
    /// # Errors
    ///
    /// This gives the errors of [`Problem::enclosure`], but checks only the bounds of the row's own
    /// variables. It also gives [`Argument`](crate::ErrorKind::Argument) if there is no such row.
    pub fn row_gradient_enclosure(
        &mut self,
        row: Row,
        lower: &[f64],
        upper: &[f64],
        gradient: &mut [Interval],
    ) -> Result<Interval> {
        self.check_enclosable()?;
        check_len("gradient", gradient, self.row_variables(row)?.len())?;
        self.enclose_with_structure(row, lower, upper, Some(gradient))
    }

    /// The row has been checked.
    fn enclose_with_structure(
        &mut self,
        row: Row,
        lower: &[f64],
        upper: &[f64],
        gradient: Option<&mut [Interval]>,
    ) -> Result<Interval> {
        let mut kept = self.compiled.enclosures.take();
        let result = self.enclose_in(&mut kept, row, lower, upper, gradient);
        self.compiled.enclosures = kept;
        result
    }

    fn enclose_in(
        &self,
        place: &mut Option<Box<BoxWorkspace>>,
        row: Row,
        lower: &[f64],
        upper: &[f64],
        gradient: Option<&mut [Interval]>,
    ) -> Result<Interval> {
        let variables = self.row_entries(row)?.0;
        let over = Over {
            model: &self.model,
            lower,
            upper,
            infinity: self.options.infinity,
        };
        check_box_size(over)?;
        check_bounds(over, self.options.index_base, variables.iter().copied())?;
        let (rows, index) = self.model.locate(row);
        let BoxWorkspace { enclosures, walk } =
            workspace(place, &self.compiled.pieced_rows, &self.model)?;
        let nodes = walk.reachable(over.graph(), rows.expressions[index]);
        enclosures.sweep(over, nodes);
        let range = enclosures.row(over, row);
        if let Some(gradient) = gradient {
            gradient.fill(Interval::ZERO);
            enclosures.gradient(over, (rows, index), nodes, |variable, part| {
                variables
                    .binary_search(&variable)
                    .into_iter()
                    .for_each(|at| gradient[at] = gradient[at] + part);
            });
        }
        Ok(range)
    }

    /// Narrows a box to the points that can be feasible: of the variables' types, and within `tolerance` of the
    /// constraints' bounds. Returns `false`, and leaves the box as it was, if it proves that there is no such point.
    ///
    /// As with the model's own bounds, a semi-continuous variable may also be 0, before and after.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if a slice has the wrong length, a bound is NaN,
    ///   or `tolerance` is negative or NaN.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if the model has an expectation, and a
    ///   random variable has no value yet.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_relation("budget", "x + y <= 4")?;
    ///
    /// // Since y is at least 1, x is at most 3.
    /// let (mut lower, mut upper) = ([0.0, 1.0], [9.0, 9.0]);
    /// assert!(problem.tighten(&mut lower, &mut upper, 0.0)?);
    /// assert!((upper[0] - 3.0).abs() < 1e-9);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn tighten(&self, lower: &mut [f64], upper: &mut [f64], tolerance: f64) -> Result<bool> {
        let request = Tightening {
            tolerance,
            ..Tightening::default()
        };
        Ok(self.tighten_box(lower, upper, request)? != Tightened::Infeasible)
    }

    /// [`Problem::tighten`] with a cutoff on the objective, a limit on the work, and the variables that have changed.
    /// With those, it costs in proportion to what they reach, and looks only at the bounds of the variables there.
    ///
    /// # Errors
    ///
    /// Those of [`Problem::tighten`], and [`Argument`](crate::ErrorKind::Argument) if there is no such variable, the
    /// cutoff is NaN, or the limit is not positive.
    pub fn tighten_box(
        &self,
        lower: &mut [f64],
        upper: &mut [f64],
        request: Tightening,
    ) -> Result<Tightened> {
        self.check_enclosable()?;
        check_len("lower", lower, self.variable_count())?;
        check_len("upper", upper, self.variable_count())?;
        let Tightening {
            tolerance,
            cutoff,
            sweeps,
            changed,
        } = request;
        changed
            .unwrap_or_default()
            .iter()
            .try_for_each(|&variable| self.check_variable(variable))?;
        // A NaN that is not noticed here leaves its side of the box open.
        let is_nan = |index: usize| lower[index].is_nan() || upper[index].is_nan();
        let has_nan = match changed {
            Some(changed) => changed.iter().copied().any(is_nan),
            None => (0..lower.len()).any(is_nan),
        };
        ensure!(!has_nan, Argument, "a bound is NaN");
        ensure!(
            tolerance >= 0.0,
            Argument,
            "the tolerance is {tolerance}, but must be 0 or more"
        );
        ensure!(
            !cutoff.is_some_and(f64::is_nan),
            Argument,
            "the cutoff is NaN"
        );
        ensure!(
            sweeps > 0.0,
            Argument,
            "the limit on the sweeps is {sweeps}, but must be positive"
        );
        self.with_tightener(|tightener| {
            tightener.tighten(&self.model, lower, upper, self.options.infinity, request)
        })
    }

    /// A panic takes the tightener with it, as its memory is then in no known state.
    pub(crate) fn with_tightener<T>(&self, work: impl FnOnce(&mut Tightener) -> T) -> Result<T> {
        let place = || {
            self.compiled
                .tightener
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        let kept = place().take();
        let mut tightener = match kept {
            Some(kept) => kept,
            None => Box::new(Tightener::new(
                &self.model,
                pieced_rows(&self.compiled.pieced_rows, &self.model)?,
            )?),
        };
        let result = work(&mut tightener);
        *place() = Some(tightener);
        Ok(result)
    }

    /// The intervals that a variable may lie in, in order. There are several only if its file gives a set with gaps.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such variable.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn variable_domain(&self, index: usize) -> Result<Vec<Interval>> {
        self.check_variable(index)
            .map(|()| pieces(&self.model.variable_bounds, index))
    }

    /// The intervals that a constraint's value may lie in, in order. There are several only if its
    /// file gives a set with gaps.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such constraint.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn constraint_domain(&self, index: usize) -> Result<Vec<Interval>> {
        self.check_row(Row::Constraint(index))
            .map(|()| pieces(&self.model.constraint_bounds, index))
    }
}

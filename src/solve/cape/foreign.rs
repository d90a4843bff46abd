//! A caller's table as a model for Ipopt, by the calls of "The IPOPT Interface to CAPE-OPEN".

#![allow(unsafe_code)]

use std::ffi::CStr;
use std::ptr::{null, null_mut};

use libc::c_int;
use moi_model::limits::check_countable;
use moi_model::memory::filled;
use moi_model::{Bounds, Error, ErrorKind, Result, decode, ensure, error, tolerate};

use super::MoiCape;
use crate::solve::nlp::{EntryPositions, Nlp, Outline};
use crate::solve::{Ipopt, Iteration, Solution};
use crate::{Sense, VarType};

/// Calls a method, with arrays of the sizes that the model has stated.
macro_rules! call {
    ($foreign:expr, $method:ident($($argument:expr),*)) => {{
        let (table, name) = ($foreign.table, stringify!($method));
        // SAFETY: whoever made the `Foreign` vouches for the table.
        let status = table.$method.map(|method| unsafe { method(table.model, $($argument),*) });
        $foreign.check(name, status)
    }};
}

/// The entries of one kind of terms.
#[derive(Default)]
struct TermStructure {
    jacobian: EntryPositions,
    gradient: Vec<u32>,
}

struct Foreign<'a> {
    table: &'a MoiCape,
    kind_of: fn(c_int) -> Option<ErrorKind>,
    variables: usize,
    constraints: usize,
    integers: usize,
    linear: TermStructure,
    nonlinear: TermStructure,
    /// The linear terms are asked for once.
    coefficients: Vec<f64>,
    costs: Vec<f64>,
}

impl Ipopt {
    /// Solves a caller's model, and leaves the last point and multipliers in it. `kind_of` reads its statuses.
    ///
    /// # Safety
    /// Each method in the table does what its comment says.
    pub(crate) unsafe fn solve_cape(
        &self,
        table: &MoiCape,
        kind_of: fn(c_int) -> Option<ErrorKind>,
        proceed: &mut dyn FnMut(&Iteration) -> bool,
    ) -> Result<Solution> {
        let mut foreign = Foreign::open(table, kind_of)?;
        let solution = self.solve_nlp(&mut foreign, None, proceed)?;
        foreign.move_to(&solution.x)?;
        for (kind, values) in [
            (c"CONSTRAINT", &solution.duals),
            (c"VARIABLE", &solution.reduced_costs),
        ] {
            tolerate(
                ErrorKind::Unsupported,
                foreign.set_multipliers(kind, values, -1.0),
            )?;
        }
        Ok(solution)
    }
}

fn count(method: &str, count: c_int) -> Result<usize> {
    usize::try_from(count).map_err(|_| error!(Model, "{method} gives the count {count}"))
}

/// Numbers from 1 as indices from 0.
fn indices(method: &str, name: &str, numbers: Vec<c_int>, count: usize) -> Result<Vec<u32>> {
    let index = |(at, number): (usize, c_int)| {
        let is_valid = number >= 1 && number as usize <= count;
        ensure!(
            is_valid,
            Model,
            "{method} gives {number} in {name}[{at}], but there are {count}, numbered from 1"
        );
        Ok(number as u32 - 1)
    };
    numbers.into_iter().enumerate().map(index).collect()
}

fn check_finite(method: &str, values: &[f64]) -> Result<()> {
    let position = values.iter().position(|value| !value.is_finite());
    position.map_or(Ok(()), |at| {
        Err(error!(
            Evaluation,
            "{method} gives {} as item {}",
            values[at],
            at + 1
        ))
    })
}

fn bounds(mut get: impl FnMut(*mut f64, *mut f64) -> Result<()>, count: usize) -> Result<Bounds> {
    let (mut lower, mut upper) = (filled(0.0, count)?, filled(0.0, count)?);
    if count > 0 {
        get(lower.as_mut_ptr(), upper.as_mut_ptr())?;
    }
    ensure!(
        !lower.iter().chain(&upper).any(|bound| bound.is_nan()),
        Model,
        "a bound of the CAPE-OPEN model is NaN"
    );
    let mut bounds = Bounds::free(count);
    (0..count).for_each(|index| bounds.set(index, lower[index], upper[index]));
    Ok(bounds)
}

impl<'a> Foreign<'a> {
    fn open(table: &'a MoiCape, kind_of: fn(c_int) -> Option<ErrorKind>) -> Result<Self> {
        let (linear, nonlinear, coefficients, costs) = Default::default();
        let mut this = Self {
            table,
            kind_of,
            variables: 0,
            constraints: 0,
            integers: 0,
            linear,
            nonlinear,
            coefficients,
            costs,
        };
        let mut sizes = [0; 10];
        let [nv, niv, nlv, nliv, nc, nlc, nlz, nnz, nlzof, nnzof] = sizes.each_mut();
        call!(
            this,
            GetMINLPSize(nv, niv, nlv, nliv, nc, nlc, nlz, nnz, nlzof, nnzof)
        )?;
        let [nv, niv, _, _, nc, _, nlz, nnz, nlzof, nnzof] =
            sizes.map(|size| count("GetMINLPSize", size));
        (this.variables, this.integers, this.constraints) = (nv?, niv?, nc?);
        this.linear = this.structure(c"LINEAR", nlz?, nlzof?)?;
        this.nonlinear = this.structure(c"NONLINEAR", nnz?, nnzof?)?;
        check_countable(this.linear.jacobian.len() + this.nonlinear.jacobian.len())?;
        let (mut costs, mut coefficients) = (
            vec![0.0; this.linear.gradient.len()],
            vec![0.0; this.linear.jacobian.len()],
        );
        this.objective_entries(c"LINEAR", &mut costs)?;
        this.constraint_entries(c"LINEAR", &mut coefficients)?;
        Ok(Self {
            costs,
            coefficients,
            ..this
        })
    }

    fn check(&self, method: &str, status: Option<c_int>) -> Result<()> {
        let status = status
            .ok_or_else(|| error!(Unsupported, "the CAPE-OPEN model has no method {method}"))?;
        if status == 0 {
            return Ok(());
        }
        // SAFETY: whoever made `self` vouches for the table.
        let message = unsafe {
            let text = self.table.LastError.map(|last| last(self.table.model));
            let text = text.filter(|text| !text.is_null() && **text != 0);
            text.map_or_else(
                || format!("status {status}"),
                |text| decode(CStr::from_ptr(text).to_bytes()).into(),
            )
        };
        Err(Error::new(
            (self.kind_of)(status).unwrap_or(ErrorKind::Model),
            format_args!("{method}: {message}"),
        ))
    }

    fn structure(
        &self,
        terms: &CStr,
        entries: usize,
        in_objective: usize,
    ) -> Result<TermStructure> {
        const METHOD: &str = "GetMINLPStructure";
        let (mut rows, mut cols, mut obj_cols) = (
            filled(0, entries)?,
            filled(0, entries)?,
            filled(0, in_objective)?,
        );
        call!(
            self,
            GetMINLPStructure(
                terms.as_ptr(),
                rows.as_mut_ptr(),
                cols.as_mut_ptr(),
                obj_cols.as_mut_ptr()
            )
        )?;
        let rows = indices(METHOD, "rows", rows, self.constraints)?;
        let jacobian = rows
            .into_iter()
            .zip(indices(METHOD, "cols", cols, self.variables)?)
            .collect();
        Ok(TermStructure {
            jacobian,
            gradient: indices(METHOD, "obj_cols", obj_cols, self.variables)?,
        })
    }

    fn objective_entries(&self, terms: &CStr, values: &mut [f64]) -> Result<()> {
        if !values.is_empty() {
            call!(
                self,
                GetMINLPObjectiveFunctionDerivativeValues(terms.as_ptr(), values.as_mut_ptr())
            )?;
        }
        check_finite("GetMINLPObjectiveFunctionDerivativeValues", values)
    }

    fn constraint_entries(&self, terms: &CStr, values: &mut [f64]) -> Result<()> {
        if !values.is_empty() {
            call!(
                self,
                GetMINLPConstraintDerivativeValues(terms.as_ptr(), 0, null(), values.as_mut_ptr())
            )?;
        }
        check_finite("GetMINLPConstraintDerivativeValues", values)
    }

    fn move_to(&self, x: &[f64]) -> Result<()> {
        call!(self, SetMINLPVariableValues(0, null(), x.as_ptr()))
    }

    fn set_multipliers(&self, kind: &CStr, values: &[f64], factor: f64) -> Result<()> {
        let scaled: Vec<_> = values.iter().map(|value| factor * value).collect();
        if scaled.is_empty() {
            Ok(())
        } else {
            call!(
                self,
                SetMINLPLagrangeMultipliers(kind.as_ptr(), 0, null(), scaled.as_ptr())
            )
        }
    }

    /// The Hessian of the objective plus `factor` times `mu` times the constraints.
    fn lagrangian_hessian(&self, mu: &[f64], factor: f64, values: &mut [f64]) -> Result<()> {
        self.set_multipliers(c"CONSTRAINT", mu, factor)?;
        call!(self, GetMINLPHessianValues(values.as_mut_ptr()))?;
        check_finite("GetMINLPHessianValues", values)
    }

    /// CAPE-OPEN's enumeration is `{MAX, MIN}`. Its 1 agrees with `MOI_MINIMIZE`, so both codings can be taken.
    fn sense(&self) -> Result<Sense> {
        // A method that writes nothing must not pass for one that maximises.
        let mut code = c_int::MAX;
        call!(self, GetMINLPObjectiveFunctionType(&mut code))?;
        match code {
            1 => Ok(Sense::Minimize),
            0 | -1 => Ok(Sense::Maximize),
            _ => Err(error!(
                Model,
                "GetMINLPObjectiveFunctionType gives {code}, which is no sense"
            )),
        }
    }

    /// Only a call shows it. Any other failure may be due to the point, which Ipopt has yet to move into the bounds.
    fn gives_hessian_values(&self, size: usize) -> Result<bool> {
        let tried =
            self.lagrangian_hessian(&vec![0.0; self.constraints], 1.0, &mut filled(0.0, size)?);
        Ok(!tried.is_err_and(|error| error.kind() == ErrorKind::Unsupported))
    }
}

impl Nlp for Foreign<'_> {
    fn outline(&mut self) -> Result<Outline> {
        let sense = self.sense()?;
        let mut is_integer = filled(0, self.variables)?;
        let mut start = filled(0.0, self.variables)?;
        if self.integers > 0 {
            call!(
                self,
                GetMINLPVariableTypes(0, null(), is_integer.as_mut_ptr())
            )?;
        }
        let of_variables =
            |lower, upper| call!(self, GetMINLPVariableBounds(0, null(), lower, upper));
        let of_constraints =
            |lower, upper| call!(self, GetMINLPConstraintBounds(0, null(), lower, upper));
        let (variable_bounds, constraint_bounds) = (
            bounds(of_variables, self.variables)?,
            bounds(of_constraints, self.constraints)?,
        );
        call!(self, GetMINLPVariableValues(0, null(), start.as_mut_ptr()))?;
        check_finite("GetMINLPVariableValues", &start)?;
        let integer = is_integer.iter().position(|&flag| flag != 0);
        Ok(Outline {
            sense,
            types: is_integer
                .iter()
                .map(|&flag| {
                    if flag == 0 {
                        VarType::Continuous
                    } else {
                        VarType::Integer
                    }
                })
                .collect(),
            continuity: integer.map_or(Ok(()), |at| {
                Err(error!(Unsupported, "variable {} is not continuous", at + 1))
            }),
            variable_bounds,
            constraint_bounds,
            start,
            scaling: None,
            jacobian: [&self.linear.jacobian[..], &self.nonlinear.jacobian].concat(),
        })
    }

    fn dual_start(&mut self) -> Result<Vec<f64>> {
        let mut values = vec![0.0; self.constraints];
        let asked = call!(
            self,
            GetMINLPLagrangeMultipliers(c"CONSTRAINT".as_ptr(), 0, null(), values.as_mut_ptr())
        );
        tolerate(ErrorKind::Unsupported, asked)?;
        Ok(values.iter().map(|multiplier| -multiplier).collect())
    }

    fn hessian_positions(&mut self) -> Result<Option<EntryPositions>> {
        const METHOD: &str = "GetMINLPHessianStructure";
        let mut size = 0;
        let asked = tolerate(
            ErrorKind::Unsupported,
            call!(
                self,
                GetMINLPHessianStructure(&mut size, null_mut(), null_mut())
            ),
        )?;
        if asked.is_none() || !self.gives_hessian_values(count(METHOD, size)?)? {
            return Ok(None);
        }
        let (mut rows, mut cols) = (
            filled(0, count(METHOD, size)?)?,
            filled(0, count(METHOD, size)?)?,
        );
        call!(
            self,
            GetMINLPHessianStructure(&mut size, rows.as_mut_ptr(), cols.as_mut_ptr())
        )?;
        let rows = indices(METHOD, "rows", rows, self.variables)?.into_iter();
        Ok(Some(
            rows.zip(indices(METHOD, "cols", cols, self.variables)?)
                .map(|(i, j)| (i.max(j), i.min(j)))
                .collect(),
        ))
    }

    fn objective(&mut self, x: &[f64]) -> Result<f64> {
        let mut value = 0.0;
        self.move_to(x)?;
        call!(self, GetMINLPNonlinearObjectiveFunctionValue(&mut value))?;
        check_finite("GetMINLPNonlinearObjectiveFunctionValue", &[value])?;
        Ok(value
            + self
                .linear
                .gradient
                .iter()
                .zip(&self.costs)
                .map(|(&at, cost)| cost * x[at as usize])
                .sum::<f64>())
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        let mut varying = vec![0.0; self.nonlinear.gradient.len()];
        self.move_to(x)?;
        self.objective_entries(c"NONLINEAR", &mut varying)?;
        gradient.fill(0.0);
        let columns = self.linear.gradient.iter().chain(&self.nonlinear.gradient);
        columns
            .zip(self.costs.iter().chain(&varying))
            .for_each(|(&at, entry)| gradient[at as usize] += entry);
        Ok(())
    }

    fn constraints(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        if values.is_empty() {
            return Ok(());
        }
        self.move_to(x)?;
        values.fill(0.0);
        call!(
            self,
            GetMINLPNonlinearConstraintValues(0, null(), values.as_mut_ptr())
        )?;
        for (&(row, column), coefficient) in self.linear.jacobian.iter().zip(&self.coefficients) {
            values[row as usize] += coefficient * x[column as usize];
        }
        check_finite("GetMINLPNonlinearConstraintValues", values)
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        let (constant, varying) = values.split_at_mut(self.coefficients.len());
        constant.copy_from_slice(&self.coefficients);
        self.move_to(x)?;
        self.constraint_entries(c"NONLINEAR", varying)
    }

    /// The interface has no weight for the objective, so the multipliers are scaled instead.
    fn hessian(&mut self, x: &[f64], sigma: f64, mu: &[f64], values: &mut [f64]) -> Result<()> {
        self.move_to(x)?;
        if sigma != 0.0 {
            self.lagrangian_hessian(mu, 1.0 / sigma, values)?;
            values.iter_mut().for_each(|value| *value *= sigma);
            return Ok(());
        }
        // The objective's part is taken away, and the large factor keeps its rounding errors small.
        const FACTOR: f64 = (1u64 << 30) as f64;
        let mut of_objective = vec![0.0; values.len()];
        self.lagrangian_hessian(mu, 0.0, &mut of_objective)?;
        self.lagrangian_hessian(mu, FACTOR, values)?;
        values
            .iter_mut()
            .zip(of_objective)
            .for_each(|(value, unwanted)| *value = (*value - unwanted) / FACTOR);
        Ok(())
    }
}

//! Ipopt with its options.

use std::ffi::CString;
use std::sync::{Arc, Mutex};

use moi_model::{Names, Result, error};

use super::instance::OptionValue;
use super::loaded::Solver;
use super::setup::{Kept, Setup, concerns_linear_solver};

/// The solver Ipopt, loaded at run time, with the options for its solves.
///
/// # Examples
///
/// ```
/// # if moi::Ipopt::load().is_err() { return Ok(()); }
/// use moi::{Ipopt, Outcome, Problem, Row, VarType};
///
/// let mut problem = Problem::new();
/// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
/// problem.set_row(Row::Objective, &[], "(x - 2)^2")?;
///
/// let mut ipopt = Ipopt::load()?;
/// ipopt.set_option("tol", "1e-10")?;
/// let solution = ipopt.solve(&mut problem, |iteration| iteration.number < 100)?;
/// assert_eq!(solution.outcome, Outcome::Optimal);
/// assert!((solution.x[0] - 2.0).abs() < 1e-6);
/// # Ok::<(), moi::Error>(())
/// ```
///
/// [`Ipopt::default`] loads nothing until an option or a solve needs it.
#[derive(Clone, Debug, Default)]
pub struct Ipopt {
    /// The options of Ipopt that have ever been set. One that has been reset since has no value.
    pub(super) options: Vec<(CString, Option<Given>)>,
    pub(super) choice: Choice,
    pub(super) relaxes_integers: bool,
    pub(super) starts_warm: bool,
    pub(super) skips_rounds: bool,
    /// What earlier solves have left for the next. Clones share it, and each solve takes one item for itself.
    pub(super) kept: Arc<Mutex<Vec<Kept>>>,
}

/// The value of one of Ipopt's options.
#[derive(Clone, Debug)]
pub(super) struct Given {
    pub text: String,
    /// The text as `taken_by` has taken it.
    pub value: OptionValue,
    pub taken_by: &'static Solver,
}

/// The value of the option `solver`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Choice {
    #[default]
    Automatic,
    Installed,
    Bundled,
}

impl Ipopt {
    /// Loads the shared library that the environment variable `MOI_IPOPT` names. Without that, it loads the Ipopt that
    /// comes with libmoi, or else the system's, or else that of the active conda environment.
    ///
    /// # Errors
    ///
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if no library of Ipopt can be loaded, or the
    /// program is linked statically.
    pub fn load() -> Result<Self> {
        let ipopt = Self::default();
        ipopt.first_solver(false, |_| Some(()))?;
        Ok(ipopt)
    }

    /// The name of the solver that these options choose, and as much of its version as it tells.
    pub fn version(&self) -> &str {
        self.chosen_version().unwrap_or("no solver")
    }

    pub(crate) fn chosen_version(&self) -> Result<&'static str> {
        Ok(&Setup::new(self)?.solver.library.version)
    }

    /// Sets any of Ipopt's options, or one of these:
    ///
    /// - `solver`: `bundled` for the Ipopt that comes with libmoi, `ipopt` for an installed one, or `auto`.
    /// - `extra_rounds`: `no` ends a solve after Ipopt's first run, also if the result fails its check.
    /// - `relax_integers`: `yes` solves the continuous relaxation of a model that would otherwise be refused.
    /// - `warm_start`: `yes` stays close to the model's starting point, and uses its starting duals.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such option, or it does not take
    ///   this value.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if no Ipopt can be loaded or used, as
    ///   when it has 64-bit indices.
    pub fn set_option(&mut self, name: &str, value: &str) -> Result<()> {
        let (name, value) = (name.trim().to_ascii_lowercase(), value.trim());
        let word = value.to_ascii_lowercase();
        let must_be = |words: &str| {
            error!(
                Argument,
                "the option {name} is {value:?}, but must be {words}"
            )
        };
        let switch = || match word.as_str() {
            "yes" | "true" | "1" => Ok(true),
            "no" | "false" | "0" => Ok(false),
            _ => Err(must_be("yes or no")),
        };
        match name.as_str() {
            "relax_integers" => self.relaxes_integers = switch()?,
            "warm_start" => self.starts_warm = switch()?,
            "extra_rounds" => self.skips_rounds = !switch()?,
            "solver" => {
                self.choice = match word.as_str() {
                    "auto" => Choice::Automatic,
                    "ipopt" => Solver::installed().map(|_| Choice::Installed)?,
                    "bundled" => Solver::bundled().map(|_| Choice::Bundled)?,
                    _ => return Err(must_be("auto, bundled or ipopt")),
                }
            }
            _ => self.set_option_of_ipopt(&name, value)?,
        }
        Ok(())
    }

    fn set_option_of_ipopt(&mut self, name: &str, text: &str) -> Result<()> {
        let key = Names::encode(name)?;
        let take = |solver: &'static Solver| {
            Some(Given {
                text: text.into(),
                value: solver.typed(&key, text)?,
                taken_by: solver,
            })
        };
        let taken = self.first_solver(concerns_linear_solver(name), take);
        // The option `solver` may yet choose the bundled one in place of a named Ipopt that is missing.
        let taken = taken.or_else(|missing| Solver::bundled().map(take).map_err(|_| missing))?;
        let Some(given) = taken else {
            return Err(refusal(name, text));
        };
        self.options.retain(|option| option.0 != key);
        self.options.push((key, Some(given)));
        Ok(())
    }

    /// Undoes [`Ipopt::set_option`], so that the option has its default again.
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) for an option of Ipopt that has never been set, as
    /// it cannot be told from a misspelt one.
    pub fn reset_option(&mut self, name: &str) -> Result<()> {
        let name = name.trim().to_ascii_lowercase();
        match name.as_str() {
            "relax_integers" => self.relaxes_integers = false,
            "warm_start" => self.starts_warm = false,
            "extra_rounds" => self.skips_rounds = false,
            "solver" => self.choice = Choice::Automatic,
            _ => {
                let mut options = self.options.iter_mut();
                let found = options.find(|option| option.0.to_bytes() == name.as_bytes());
                let Some((_, value)) = found else {
                    return Err(error!(Argument, "the option {name:?} has never been set"));
                };
                *value = None;
            }
        }
        Ok(())
    }

    /// What `take` gives for the first solver that suits it, in the order of preference. The error is for when none
    /// can be loaded. One who chooses a linear solver is likelier to have it in an installed Ipopt.
    pub(super) fn first_solver<T>(
        &self,
        has_own_linear_solver: bool,
        mut take: impl FnMut(&'static Solver) -> Option<T>,
    ) -> Result<Option<T>> {
        let is_named = super::search::variable("MOI_IPOPT").is_some();
        let loaders: &[fn() -> Result<&'static Solver>] = match self.choice {
            Choice::Bundled => &[Solver::bundled],
            Choice::Installed => &[Solver::installed],
            Choice::Automatic if is_named => &[Solver::installed],
            Choice::Automatic if has_own_linear_solver => &[Solver::installed, Solver::bundled],
            Choice::Automatic => &[Solver::bundled, Solver::installed],
        };
        let mut faults = Vec::new();
        for load in loaders {
            match load().map(&mut take) {
                Ok(None) => {}
                Ok(taken) => return Ok(taken),
                Err(fault) => faults.push(fault.to_string()),
            }
        }
        if faults.len() == loaders.len() {
            faults.dedup();
            return Err(error!(Unsupported, "{}", faults.join(". ")));
        }
        Ok(None)
    }
}

pub(super) fn refusal(name: &str, text: &str) -> moi_model::Error {
    let is_of_mumps = name.starts_with("mumps_") || text.eq_ignore_ascii_case("mumps");
    let hint = if is_of_mumps {
        "; the bundled solver has no MUMPS"
    } else {
        ""
    };
    error!(
        Argument,
        "Ipopt has no option {name:?}, or does not take {text:?} for it{hint}"
    )
}

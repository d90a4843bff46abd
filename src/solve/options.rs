//! Ipopt with its options.

use std::ffi::{CStr, CString};
use std::path::Path;

use moi_formats::numbers::parse_number;
use moi_model::{Bounds, Names, Result, error};

use super::instance::{Instance, Iterate, OptionValue};
use super::library::Library;
use super::option_file::value_in_file;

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
#[derive(Clone, Debug)]
pub struct Ipopt {
    pub(super) library: Library,
    /// The options of Ipopt that have ever been set. One that has been reset since has no value.
    options: Vec<(CString, Option<OptionValue>)>,
    pub(super) relaxes_integers: bool,
    starts_warm: bool,
}

/// Ipopt's own warm start would push the point well away from its bounds.
const WARM_START: [(&CStr, f64); 6] = [
    (c"mu_init", 1e-6),
    (c"warm_start_bound_push", 1e-9),
    (c"warm_start_bound_frac", 1e-9),
    (c"warm_start_slack_bound_push", 1e-9),
    (c"warm_start_slack_bound_frac", 1e-9),
    (c"warm_start_mult_bound_push", 1e-9),
];

impl Ipopt {
    /// Loads the shared library that the environment variable `MOI_IPOPT` names, or else the system's, or else that of
    /// the active conda environment.
    ///
    /// # Errors
    ///
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if no library of Ipopt can be loaded, or the
    /// program is linked statically.
    pub fn load() -> Result<Self> {
        Ok(Self {
            library: Library::load()?,
            options: Vec::new(),
            relaxes_integers: false,
            starts_warm: false,
        })
    }

    /// The name and as much of the version as the library tells.
    pub fn version(&self) -> &str {
        &self.library.version
    }

    /// Sets any of Ipopt's options, or one of these, which take `yes` or `no`:
    ///
    /// - `relax_integers`: solve the continuous relaxation of a model that would otherwise be refused.
    /// - `warm_start`: stay close to the model's starting point, and use its starting duals.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such option, or it does not take
    ///   this value.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if this build of Ipopt cannot be used, as
    ///   when it has 64-bit indices.
    pub fn set_option(&mut self, name: &str, value: &str) -> Result<()> {
        let (name, value) = (name.trim().to_ascii_lowercase(), value.trim());
        let switch = || match value.to_ascii_lowercase().as_str() {
            "yes" | "true" | "1" => Ok(true),
            "no" | "false" | "0" => Ok(false),
            _ => Err(error!(
                Argument,
                "the option {name} is {value:?}, but must be yes or no"
            )),
        };
        match name.as_str() {
            "relax_integers" => self.relaxes_integers = switch()?,
            "warm_start" => self.starts_warm = switch()?,
            _ => {
                let refused = || {
                    error!(
                        Argument,
                        "Ipopt has no option {name:?}, or does not take {value:?} for it"
                    )
                };
                let name = Names::encode(&name)?;
                let value = self.typed(&name, value)?.ok_or_else(refused)?;
                self.options.retain(|option| option.0 != name);
                self.options.push((name, Some(value)));
            }
        }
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

    /// Ipopt does not tell an option's type, so each is tried, on an instance that a first solve has silenced.
    fn typed(&self, name: &CStr, text: &str) -> Result<Option<OptionValue>> {
        let mut probe = Instance::new(&self.library, &Bounds::free(1), &Bounds::free(0), &[], &[])?;
        silence(&mut probe);
        // A file of options could make the probe print, or overwrite a log.
        probe.set(c"option_file_name", &OptionValue::Text(c"".into()));
        let mut origin = Iterate {
            x: vec![0.0],
            multipliers: Vec::new(),
            at_lower: vec![0.0],
            at_upper: vec![0.0],
        };
        probe.solve(&mut origin, &mut |_| false);
        let number = parse_number(text).ok();
        let integer = number
            .filter(|&number| f64::from(number as i32) == number)
            .map(|number| number as i32);
        let readings = [
            integer.map(OptionValue::Integer),
            number.map(OptionValue::Number),
            Some(OptionValue::Text(Names::encode(text)?)),
        ];
        Ok(readings
            .into_iter()
            .flatten()
            .find(|value| probe.set(name, value)))
    }

    /// The value that has been set for an option.
    fn given(&self, name: &str) -> Option<String> {
        let mut options = self.options.iter();
        let (_, value) = options.find(|option| option.0.to_bytes() == name.as_bytes())?;
        Some(match value.as_ref()? {
            OptionValue::Integer(integer) => integer.to_string(),
            OptionValue::Number(number) => number.to_string(),
            OptionValue::Text(text) => text.to_string_lossy().into(),
        })
    }

    fn in_file(&self, name: &str) -> Option<String> {
        let file = self.given("option_file_name");
        value_in_file(Path::new(file.as_deref().unwrap_or("ipopt.opt")), name)
    }

    /// The value that a solve will have for an option, unless that is the default. Ipopt's file of options wins.
    fn in_force(&self, name: &str) -> Option<String> {
        self.in_file(name).or_else(|| self.given(name))
    }

    fn will_have(&self, name: &str, wanted: &str) -> bool {
        let value = self.in_force(name);
        value.is_some_and(|value| value.eq_ignore_ascii_case(wanted))
    }

    /// Ipopt would refuse a bad value in its file, but some models never reach Ipopt.
    pub(super) fn tolerance(&self, name: &str, default: f64) -> Result<f64> {
        let Some(text) = self.in_force(name) else {
            return Ok(default);
        };
        match parse_number(&text) {
            Ok(number) if number > 0.0 => Ok(number),
            _ => Err(error!(
                Argument,
                "Ipopt cannot use its options: {name} is {text:?}, but must be a positive number"
            )),
        }
    }

    /// The same solver, printing nothing. It is `None` if this one prints nothing, or the file of options decides.
    pub(super) fn without_log(&self) -> Option<Self> {
        const LEVEL: &str = "print_level";
        if self.given(LEVEL)? == "0" || self.in_file(LEVEL).is_some() {
            return None;
        }
        let mut silent = self.clone();
        silent.reset_option(LEVEL).ok()?;
        Some(silent)
    }

    pub(super) fn uses_dual_start(&self) -> bool {
        self.starts_warm || self.will_have("warm_start_init_point", "yes")
    }

    pub(super) fn uses_hessian(&self) -> bool {
        !self.will_have("hessian_approximation", "limited-memory")
    }

    pub(super) fn apply(&self, instance: &mut Instance, has_hessian: bool) {
        silence(instance);
        // By default, Ipopt takes 1e19 for infinite.
        instance.set(
            c"nlp_lower_bound_inf",
            &OptionValue::Number(-Bounds::INFINITE),
        );
        instance.set(
            c"nlp_upper_bound_inf",
            &OptionValue::Number(Bounds::INFINITE),
        );
        if self.starts_warm {
            instance.set(c"warm_start_init_point", &OptionValue::Text(c"yes".into()));
            WARM_START
                .iter()
                .for_each(|(name, number)| _ = instance.set(name, &OptionValue::Number(*number)));
        }
        for (name, value) in &self.options {
            if let Some(value) = value {
                instance.set(name, value);
            }
        }
        if !has_hessian {
            instance.set(
                c"hessian_approximation",
                &OptionValue::Text(c"limited-memory".into()),
            );
        }
    }
}

fn silence(instance: &mut Instance) {
    instance.set(c"print_level", &OptionValue::Integer(0));
    instance.set(c"sb", &OptionValue::Text(c"yes".into()));
}

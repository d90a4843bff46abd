//! What the options come to for one solve: which Ipopt runs, on which linear solver, and with what values.

use std::ffi::CStr;
use std::path::Path;
use std::sync::PoisonError;

use moi_formats::numbers::parse_number;
use moi_model::{Bounds, Names, Result, error};

use super::Ipopt;
use super::bundle::{Bundle, Workspace};
use super::instance::{Instance, OptionValue};
use super::loaded::Solver;
use super::option_file::read_options;
use super::options::refusal;

/// Ipopt's own warm start would push the point well away from its bounds.
const WARM_START: [(&CStr, f64); 6] = [
    (c"mu_init", 1e-6),
    (c"warm_start_bound_push", 1e-9),
    (c"warm_start_bound_frac", 1e-9),
    (c"warm_start_slack_bound_push", 1e-9),
    (c"warm_start_slack_bound_frac", 1e-9),
    (c"warm_start_mult_bound_push", 1e-9),
];

/// With these options, the matrix that Ipopt factorises has more rows than the model gives it.
const FURTHER_ROWS: [(&str, &str); 3] = [
    ("fixed_variable_treatment", "make_constraint"),
    ("limited_memory_aug_solver", "extended"),
    ("replace_bounds", "yes"),
];

/// Whether setting this option shows that the user has chosen a linear solver.
pub fn concerns_linear_solver(name: &str) -> bool {
    const STARTS: [&str; 12] = [
        "linear_solver",
        "hsllib",
        "dependency_detector",
        "ma27_",
        "ma57_",
        "ma77_",
        "ma86_",
        "ma97_",
        "mumps_",
        "pardiso",
        "spral_",
        "wsmp_",
    ];
    STARTS.iter().any(|start| name.starts_with(start))
}

/// What a solve leaves, so that the next one starts sooner.
#[derive(Debug, Default)]
pub struct Kept {
    pub instance: Option<Instance>,
    pub workspace: Option<Workspace>,
}

pub struct Setup<'a> {
    pub ipopt: &'a Ipopt,
    pub solver: &'static Solver,
    /// The library of libmoi's linear solver, if that is to run.
    pub linear_solver: Option<&'static Bundle>,
    values: Vec<(&'a CStr, OptionValue)>,
    /// The names and values in Ipopt's file of options, which win over all others.
    in_file: Vec<(String, String)>,
}

impl<'a> Setup<'a> {
    /// Chooses the first solver that takes all the options.
    pub fn new(ipopt: &'a Ipopt) -> Result<Self> {
        let given = || {
            ipopt
                .options
                .iter()
                .filter_map(|(name, given)| Some((name.as_c_str(), given.as_ref()?)))
        };
        let file = given().find(|&(name, _)| name == c"option_file_name");
        let in_file = read_options(Path::new(
            file.map_or("ipopt.opt", |(_, given)| &given.text),
        ));
        let has_own_linear_solver = given()
            .any(|(name, _)| concerns_linear_solver(&name.to_string_lossy()))
            || in_file.iter().any(|(name, _)| concerns_linear_solver(name));

        let mut refused = None;
        let mut values_for = |solver: &'static Solver| {
            let mut values = Vec::new();
            for (name, given) in given() {
                let is_known = std::ptr::eq(given.taken_by, solver);
                let value = if is_known {
                    Some(given.value.clone())
                } else {
                    solver.typed(name, &given.text)
                };
                let Some(value) = value else {
                    refused = Some(refusal(&name.to_string_lossy(), &given.text));
                    return None;
                };
                values.push((name, value));
            }
            Some((solver, values))
        };
        let takes_file = |solver: &Solver| {
            let takes = |(name, text): &(String, String)| {
                Names::encode(name).is_ok_and(|name| solver.typed(&name, text).is_some())
            };
            in_file.iter().all(takes)
        };
        let mut chosen = ipopt.first_solver(has_own_linear_solver, |solver| {
            values_for(solver).filter(|_| takes_file(solver))
        })?;
        if chosen.is_none() {
            // Ipopt will report the fault in its file.
            chosen = ipopt.first_solver(has_own_linear_solver, values_for)?;
        }
        let Some((solver, values)) = chosen else {
            return Err(
                refused.unwrap_or_else(|| error!(Argument, "no solver takes these options"))
            );
        };

        let mut setup = Self {
            ipopt,
            solver,
            linear_solver: None,
            values,
            in_file,
        };
        setup.linear_solver = match solver.bundle {
            // It has no other to fall back on, so only a library of the user's takes its place.
            Some(bundle) => {
                Some(bundle).filter(|_| !setup.is_set("linear_solver") && !setup.is_set("hsllib"))
            }
            None if has_own_linear_solver || solver.typed(c"hsllib", "any").is_none() => None,
            None => Solver::bundled().ok().and_then(|bundled| bundled.bundle),
        };
        Ok(setup)
    }

    /// Lends what an earlier solve has left.
    pub fn with_kept<T>(&self, work: impl FnOnce(&mut Kept) -> T) -> T {
        let pool = || {
            self.ipopt
                .kept
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        let mut kept = pool().pop().unwrap_or_default();
        let workspace = kept.workspace.take();
        kept.workspace = self.linear_solver.map(|bundle| {
            let workspace = workspace.filter(|workspace| workspace.is_of(bundle));
            let mut workspace = workspace.unwrap_or_else(|| Workspace::new(bundle));
            workspace.has_further_rows = FURTHER_ROWS
                .iter()
                .any(|(name, value)| self.has(name, value));
            workspace
        });
        let result = work(&mut kept);
        pool().push(kept);
        result
    }

    fn in_file(&self, name: &str) -> Option<&str> {
        let found = self.in_file.iter().find(|option| option.0 == name);
        found.map(|(_, text)| text.as_str())
    }

    /// The value that Ipopt will have for an option, unless that is the default.
    fn in_force(&self, name: &str) -> Option<&str> {
        let given = self
            .ipopt
            .options
            .iter()
            .find(|option| option.0.to_bytes() == name.as_bytes());
        self.in_file(name)
            .or_else(|| Some(given?.1.as_ref()?.text.as_str()))
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.in_force(name).is_some()
    }

    pub fn has(&self, name: &str, wanted: &str) -> bool {
        self.in_force(name)
            .is_some_and(|value| value.eq_ignore_ascii_case(wanted))
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        parse_number(self.in_force(name)?).ok()
    }

    /// Ipopt would refuse a bad value in its file, but some models never reach Ipopt.
    pub fn tolerance(&self, name: &str, default: f64) -> Result<f64> {
        let Some(text) = self.in_force(name) else {
            return Ok(default);
        };
        self.number(name).filter(|&number| number > 0.0).ok_or_else(|| {
            error!(Argument, "Ipopt cannot use its options: {name} is {text:?}, but must be a positive number")
        })
    }

    pub fn uses_hessian(&self) -> bool {
        !self.has("hessian_approximation", "limited-memory")
    }

    /// Sets libmoi's defaults, and then the user's options.
    pub fn apply(&self, instance: &mut Instance, starts_warm: bool) {
        let text = |text: &CStr| OptionValue::Text(text.into());
        instance.silence();
        // By default, Ipopt takes 1e19 for infinite, and from 3.14 on it may end outside the bounds.
        instance.set(
            c"nlp_lower_bound_inf",
            &OptionValue::Number(-Bounds::INFINITE),
        );
        instance.set(
            c"nlp_upper_bound_inf",
            &OptionValue::Number(Bounds::INFINITE),
        );
        instance.set(c"honor_original_bounds", &text(c"yes"));
        if let Some(bundle) = self.linear_solver {
            instance.set(c"linear_solver", &text(c"ma27"));
            instance.set(c"hsllib", &text(&bundle.path));
            // The linear solver refines each solution itself.
            instance.set(c"min_refinement_steps", &OptionValue::Integer(0));
        }
        if starts_warm {
            instance.set(c"warm_start_init_point", &text(c"yes"));
            for (name, number) in WARM_START {
                instance.set(name, &OptionValue::Number(number));
            }
        }
        for (name, value) in &self.values {
            instance.set(name, value);
        }
    }

    /// Sets the options of the file, in place of its being read. Those that are set after this then win over them.
    pub fn apply_file(&self, instance: &mut Instance) {
        for (name, text) in self.in_file.iter().rev() {
            if let Ok(name) = Names::encode(name)
                && let Some(value) = self.solver.typed(&name, text)
            {
                instance.set(&name, &value);
            }
        }
        instance.set(c"option_file_name", &OptionValue::Text(c"".into()));
    }
}

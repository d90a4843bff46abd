//! What the options mean. A few are the protocol's own, and the rest go to the solver.

use std::io::{self, Write};

use moi::{Ipopt, Problem};

use super::call::SolveCall;
use super::identity;
use super::syntax::{self, Setting};
use crate::Failure;

/// The environment variables whose options come before those of the arguments, in order.
fn variables() -> &'static [&'static str] {
    if identity::is_named_ipopt() {
        &["ipopt_options", "moi_options"]
    } else {
        &["moi_options"]
    }
}

/// What `-=` shows. Ipopt's C interface cannot list its options, so only the usual ones are here.
const LISTED: &str = "\
acceptable_tol         Tolerance at which a solve that makes no progress may end
bound_push             Least distance of the start from a bound
constr_viol_tol        Largest violation of a constraint at an optimum
extra_rounds           no ends a solve after the first run, also if its result fails the check
halt_on_ampl_error     Has no effect: the cause of a failed evaluation is always reported
hessian_approximation  exact or limited-memory
linear_solver          A linear solver of Ipopt, such as mumps, in place of libmoi's
max_cpu_time           Limit on the seconds of processor time
max_entries            Limit on the entries of a Jacobian or Hessian
max_expansion          Limit on what a model file may expand to
max_file_mib           Limit on a model file's size, in MiB
max_iter               Limit on the iterations
max_scenarios          Limit on the scenarios of a stochastic program
max_size               Limit on a model's size
maxit                  The same as max_iter
mu_init                First value of the barrier parameter
mu_strategy            monotone or adaptive
nlp_scaling_method     gradient-based, none, or user-scaling for the suffix scaling_factor
objno                  The objective, counted from 1; 0 for none
option_file_name       File with options of Ipopt, instead of ipopt.opt
outlev                 The same as print_level
output_file            File for Ipopt's log
print_level            Detail of Ipopt's log on standard output, from 0 to 12; 5 by default
relax_integers         yes solves the continuous relaxation
solver                 bundled for the Ipopt that comes with libmoi, ipopt for an installed one, or auto
tol                    Tolerance for an optimum
version                Shows the versions of moi and Ipopt; needs no value
wantsol                Without -AMPL, a sum of: 1 write STUB.sol, 2 show values, 4 show duals, 8 hide the message
warm_start             yes stays close to the model's start, and uses its duals
warm_start_init_point  yes starts from the model's duals and the suffixes ipopt_zL_in and ipopt_zU_in

Every other option of Ipopt is taken too. Solving with print_options_documentation=yes lists them.
";

pub fn list(out: &mut impl Write) -> io::Result<()> {
    out.write_all(LISTED.as_bytes())
}

/// The forms in which the results are wanted.
pub struct Outputs {
    pub sol_file: bool,
    pub values: bool,
    pub duals: bool,
    pub message: bool,
}

impl Outputs {
    const BY_MODELER: Self = Self {
        sol_file: true,
        values: false,
        duals: false,
        message: false,
    };

    fn from_wantsol(bits: u8) -> Self {
        Self {
            sol_file: bits & 1 != 0,
            values: bits & 2 != 0,
            duals: bits & 4 != 0,
            message: bits & 8 == 0,
        }
    }
}

/// The options that the command itself acts on.
pub struct Options {
    pub limits: Vec<Setting>,
    pub objno: Option<String>,
    pub shows_version: bool,
    /// Whether `warm_start` is on.
    pub starts_warm: bool,
    pub wanted: Outputs,
    is_from_modeler: bool,
}

impl Options {
    /// Reads the options of the environment and of the call, and sets those of the solver in `ipopt`.
    pub fn read(call: &SolveCall, ipopt: &mut Ipopt) -> Result<Self, Failure> {
        // The library keeps Ipopt silent, but callers of an AMPL solver read its log.
        ipopt.set_option("print_level", "5")?;
        let is_option =
            |name: &str, value: &str| Self::new(call).set(name, value, &mut ipopt.clone()).is_ok();
        let of_arguments = syntax::split_arguments(&call.options, &is_option)?;

        let mut options = Self::new(call);
        for variable in variables() {
            let result = options.set_from_variable(variable, ipopt);
            result.map_err(|fault| format!("{variable}: {fault}"))?;
        }
        for (name, value) in of_arguments {
            options.set(&name, &value, ipopt)?;
        }
        Ok(options)
    }

    fn new(call: &SolveCall) -> Self {
        let wanted = if call.is_from_modeler {
            Outputs::BY_MODELER
        } else {
            Outputs::from_wantsol(call.wants_sol_file.into())
        };
        Self {
            limits: Vec::new(),
            objno: None,
            shows_version: false,
            starts_warm: false,
            wanted,
            is_from_modeler: call.is_from_modeler,
        }
    }

    fn set_from_variable(&mut self, variable: &str, ipopt: &mut Ipopt) -> Result<(), Failure> {
        let text = std::env::var_os(variable).unwrap_or_default();
        for (name, value) in syntax::split_variable(&text.to_string_lossy())? {
            self.set(&name, &value, ipopt)?;
        }
        Ok(())
    }

    fn set(&mut self, name: &str, value: &str, ipopt: &mut Ipopt) -> Result<(), Failure> {
        match name {
            "objno" => self.objno = Some(value.into()),
            "version" => self.shows_version = number_up_to(1, name, value)? == 1,
            "wantsol" if self.is_from_modeler => {}
            "wantsol" => self.wanted = Outputs::from_wantsol(number_up_to(15, name, value)?),
            // An evaluation error never ends the process, and its cause is always in the message.
            "halt_on_ampl_error" => {}
            "outlev" => ipopt.set_option("print_level", value)?,
            "maxit" => ipopt.set_option("max_iter", value)?,
            "warm_start" => {
                ipopt.set_option(name, value)?;
                let value = value.trim().to_ascii_lowercase();
                self.starts_warm = matches!(value.as_str(), "yes" | "true" | "1");
            }
            _ if Problem::new().limit(name).is_ok() => {
                self.limits.push((name.into(), value.into()))
            }
            _ => ipopt.set_option(name, value)?,
        }
        Ok(())
    }
}

fn number_up_to(largest: u8, name: &str, value: &str) -> Result<u8, String> {
    match value.parse() {
        Ok(number) if number <= largest => Ok(number),
        _ => Err(format!(
            "{name} is {value:?}, but must be from 0 to {largest}"
        )),
    }
}

//! The options that the protocol leaves to the solver.

use std::io::{self, Write};

use moi::{AmplCall, AmplOptions, Ipopt};

use super::identity;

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

#[derive(Clone)]
pub struct Options {
    pub ipopt: Ipopt,
    /// Whether `warm_start` is on.
    pub starts_warm: bool,
}

impl Options {
    pub fn read(call: &mut AmplCall) -> moi::Result<Self> {
        let mut options = Self {
            ipopt: Ipopt::default(),
            starts_warm: false,
        };
        // The library keeps Ipopt silent, but callers of an AMPL solver read its log.
        options.set("print_level", "5")?;
        call.read_options(variables(), &mut options)?;
        Ok(options)
    }
}

impl AmplOptions for Options {
    fn set(&mut self, name: &str, value: &str) -> moi::Result<()> {
        match name {
            // An evaluation error never ends the process, and its cause is always in the message.
            "halt_on_ampl_error" => return Ok(()),
            "outlev" => return self.ipopt.set_option("print_level", value),
            "maxit" => return self.ipopt.set_option("max_iter", value),
            "warm_start" => {
                self.starts_warm = matches!(
                    value.trim().to_ascii_lowercase().as_str(),
                    "yes" | "true" | "1"
                )
            }
            _ => {}
        }
        self.ipopt.set_option(name, value)
    }

    fn takes(&self, name: &str, value: &str) -> bool {
        self.clone().set(name, value).is_ok()
    }
}

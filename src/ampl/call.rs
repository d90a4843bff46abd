//! One run of an AMPL solver: its command line `[-s] STUB [-AMPL] [OPTION ...]`, and its answer.

use std::ffi::{OsStr, OsString};
use std::fmt::Write;
use std::path::PathBuf;

use moi_formats::sol;
use moi_model::limits::Limits;
use moi_model::{Result, Row, Suffix, as_str, ensure, error};

use super::{imports, syntax};
use crate::Problem;

/// A solver's own options.
#[doc(hidden)]
pub trait AmplOptions {
    fn set(&mut self, name: &str, value: &str) -> Result<()>;

    /// Whether `set` would succeed.
    fn takes(&self, name: &str, value: &str) -> bool;
}

/// What a solver has found.
#[derive(Clone, Copy, Debug, Default)]
pub struct Answer<'a> {
    /// How the solve has ended, in one line or several.
    pub message: &'a str,
    /// AMPL's `solve_result_num`: from 0 for solved, 100 for solved with doubts, 200 for infeasible, 300 for unbounded,
    /// 400 for a limit, and 500 for a failure.
    pub result_code: u32,
    /// An item for each variable, or none.
    pub x: &'a [f64],
    /// An item for each constraint, or none.
    pub duals: &'a [f64],
}

/// The bits of the option `wantsol`.
const WRITES_FILE: u8 = 1;
const SHOWS_VALUES: u8 = 2;
const SHOWS_DUALS: u8 = 4;
const HIDES_MESSAGE: u8 = 8;

/// The `moi` command and an [`AmplSolver`](super::AmplSolver) both go through this.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct AmplCall {
    pub stub: Option<OsString>,
    /// Whether `-AMPL` was given. The caller then reads `STUB.sol`, and shows the results itself.
    pub is_from_modeler: bool,
    pub has_flags: bool,
    /// By `-=`.
    pub lists_options: bool,
    /// By the option `version`.
    pub shows_version: bool,
    wantsol: u8,
    objno: Option<String>,
    limits: Vec<(String, usize)>,
    /// The arguments that hold options.
    options: Vec<String>,
}

#[allow(clippy::missing_errors_doc, reason = "it is hidden")]
impl AmplCall {
    /// Letters may follow `-AMPL`, which say how to echo the options. These are never echoed here.
    pub fn is_ampl_flag(argument: &OsStr) -> bool {
        argument.as_encoded_bytes().starts_with(b"-AMPL")
    }

    pub fn new(arguments: &[OsString]) -> Self {
        let is_flag = |text: &&OsString| *text == "-s" || *text == "-=" || Self::is_ampl_flag(text);
        let (flags, others): (Vec<_>, Vec<_>) = arguments.iter().partition(is_flag);
        let has_flag = |wanted: &str| flags.iter().any(|&flag| flag == wanted);
        let is_from_modeler = flags.iter().any(|flag| Self::is_ampl_flag(flag));
        Self {
            stub: others.first().map(|&stub| stub.clone()),
            is_from_modeler,
            has_flags: !flags.is_empty(),
            lists_options: has_flag("-="),
            wantsol: if is_from_modeler {
                WRITES_FILE | HIDES_MESSAGE
            } else {
                has_flag("-s").into()
            },
            options: others
                .iter()
                .skip(1)
                .map(|text| text.to_string_lossy().into())
                .collect(),
            ..Self::default()
        }
    }

    /// A stub may be given with or without its `.nl`.
    pub fn model(&self) -> PathBuf {
        let mut model = PathBuf::from(self.stub.clone().unwrap_or_default());
        if model.extension().is_none_or(|extension| extension != "nl") {
            model.as_mut_os_string().push(".nl");
        }
        model
    }

    /// Reads the options of these environment variables, and then those of the arguments. The protocol has a few of its
    /// own, and `solver` gets the rest.
    pub fn read_options(&mut self, variables: &[&str], solver: &mut dyn AmplOptions) -> Result<()> {
        let is_option = |name: &str, value: &str| {
            self.clone().set_own(name, value).unwrap_or(false) || solver.takes(name, value)
        };
        let of_arguments = syntax::split_arguments(&self.options, &is_option);
        let of_arguments = of_arguments.map_err(|fault| error!(Argument, "{fault}"))?;
        let mut set_all = |settings: Vec<syntax::Setting>| {
            let mut set = |name: &str, value: &str| {
                if self.set_own(name, value)? {
                    Ok(())
                } else {
                    solver.set(name, value)
                }
            };
            settings
                .iter()
                .try_for_each(|(name, value)| set(name, value))
        };
        for variable in variables {
            let text = std::env::var_os(variable).unwrap_or_default();
            let settings = syntax::split_variable(&text.to_string_lossy())
                .map_err(|fault| error!(Argument, "{fault}"));
            settings
                .and_then(&mut set_all)
                .map_err(|fault| fault.at(variable))?;
        }
        set_all(of_arguments)
    }

    /// Returns whether the option is one of the protocol's.
    fn set_own(&mut self, name: &str, value: &str) -> Result<bool> {
        let up_to = |largest: u8| {
            let number = value.parse().ok().filter(|&number| number <= largest);
            number.ok_or_else(|| {
                error!(
                    Argument,
                    "{name} is {value:?}, but must be from 0 to {largest}"
                )
            })
        };
        match name {
            "objno" => self.objno = Some(value.into()),
            "version" => self.shows_version = up_to(1)? == 1,
            "wantsol" if self.is_from_modeler => {}
            "wantsol" => self.wantsol = up_to(15)?,
            _ if Limits::NAMES.contains(&name) => {
                let limit = value.parse().map_err(|_| {
                    error!(Argument, "{name} is {value:?}, but must be a whole number")
                })?;
                self.limits.push((name.into(), limit));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Reads the model, with the modeler's imported functions and the objective that `objno` chooses. `warn` gets each
    /// warning.
    pub fn read_model(&self, problem: &mut Problem, warn: &mut dyn FnMut(&str)) -> Result<()> {
        self.limits
            .iter()
            .try_for_each(|(name, limit)| problem.set_limit(name, *limit))?;
        if self.is_from_modeler {
            imports::load(problem, warn);
        }
        problem.read_file(self.model())?;
        problem.warnings().iter().for_each(|warning| warn(warning));
        let Some(objno) = &self.objno else {
            return Ok(());
        };
        // It counts from 1, and 0 asks for a feasible point only.
        let count = problem.objective_count();
        match objno.parse::<usize>() {
            Ok(0) => problem.set_row(Row::Objective, &[], ""),
            Ok(number) if number <= count => problem.select_objective(number - 1),
            _ => Err(error!(
                Argument,
                "objno is {objno}, but must be from 0 to {count}"
            )),
        }
    }

    /// `STUB.sol`, if it is wanted.
    pub fn sol_file(&self) -> Option<PathBuf> {
        (self.wantsol & WRITES_FILE != 0).then(|| self.model().with_extension("sol"))
    }

    /// Writes `STUB.sol` if that is wanted.
    pub fn write_answer(
        &self,
        problem: &Problem,
        answer: &Answer,
        suffixes: &[Suffix],
    ) -> Result<()> {
        let Some(path) = self.sol_file() else {
            return Ok(());
        };
        let header = sol::Header::read(&self.model())?;
        // Variables and rows that the solver has added are unknown to the modeler.
        let (variables, constraints) = header.size;
        ensure!(
            variables <= problem.variable_count(),
            Argument,
            "the model has fewer variables than its file"
        );
        let content = sol::Content {
            message: answer.message,
            x: answer.x.get(..variables).unwrap_or_default(),
            duals: answer.duals.get(..constraints).unwrap_or_default(),
            objective: Some(problem.selected_objective())
                .filter(|&selected| selected < header.objectives)
                .unwrap_or(0),
            result_code: answer.result_code,
            suffixes,
        };
        sol::write(&path, &header, &content)
    }

    /// What `wantsol` asks to be shown of an answer.
    pub fn shown(&self, problem: &Problem, answer: &Answer) -> String {
        let mut text = String::new();
        if self.wantsol & HIDES_MESSAGE == 0 {
            text = format!("{}\n", answer.message);
        }
        let variable = |index| problem.variable_text(index).unwrap_or_default();
        let row = |index| match as_str(problem.model.constraint_names.get(index)) {
            "" => format!("row{index}"),
            name => name.into(),
        };
        let mut list = |bit: u8, heading: &str, values: &[f64], label: &dyn Fn(usize) -> String| {
            if self.wantsol & bit != 0 {
                text += heading;
                for (index, value) in values.iter().enumerate() {
                    let number = format!("{value:?}");
                    _ = writeln!(
                        text,
                        "  {}  {}",
                        moi_model::printable(&label(index)),
                        number.trim_end_matches(".0")
                    );
                }
            }
        };
        list(SHOWS_VALUES, "variables (value)\n", answer.x, &variable);
        list(SHOWS_DUALS, "constraints (dual)\n", answer.duals, &row);
        text
    }
}

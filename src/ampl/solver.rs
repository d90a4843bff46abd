//! An AMPL solver's name, options and answer.

use std::collections::BTreeMap;
use std::ffi::OsString;

use moi_formats::numbers::parse_number;
use moi_model::{Result, Suffix, SuffixTarget, ensure, error, printable};

use super::{AmplCall, AmplOptions, Answer};
use crate::Problem;
use crate::problem::{check_items, check_len};

/// The options that every solver has, beside the limits.
const COMMON_OPTIONS: [(&str, &str); 3] = [
    ("objno", "The objective, counted from 1; 0 for none"),
    ("version", "Shows the version; needs no value"),
    (
        "wantsol",
        "Without -AMPL, a sum of: 1 write STUB.sol, 2 show values, 4 show duals, 8 hide the message",
    ),
];

/// What values an option takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OptionKind {
    /// A whole number that fits a C `int`.
    Integer,
    /// Any number.
    Real,
    /// Any text.
    Text,
}

#[derive(Clone, Debug)]
struct Declared {
    kind: OptionKind,
    value: String,
    description: String,
}

#[derive(Clone, Debug, Default)]
struct Options(BTreeMap<String, Declared>);

fn check_value(name: &str, kind: OptionKind, value: &str) -> Result<()> {
    let number = parse_number(value).ok();
    let (is_valid, wanted) = match kind {
        OptionKind::Integer => (
            number.is_some_and(|number| f64::from(number as i32) == number),
            "a whole number of at most 2147483647 in magnitude",
        ),
        OptionKind::Real => (number.is_some(), "a number"),
        OptionKind::Text => (true, ""),
    };
    ensure!(
        is_valid,
        Argument,
        "{name} is {value:?}, but must be {wanted}"
    );
    Ok(())
}

impl Options {
    fn get(&self, name: &str) -> Result<&Declared> {
        let found = self.0.get(&name.to_ascii_lowercase());
        found.ok_or_else(|| {
            error!(
                Argument,
                "there is no option {name:?}; -= lists the options"
            )
        })
    }
}

impl AmplOptions for Options {
    fn set(&mut self, name: &str, value: &str) -> Result<()> {
        check_value(name, self.get(name)?.kind, value)?;
        self.0
            .entry(name.into())
            .and_modify(|option| option.value = value.into());
        Ok(())
    }

    fn takes(&self, name: &str, value: &str) -> bool {
        self.get(name)
            .is_ok_and(|option| check_value(name, option.kind, value).is_ok())
    }
}

/// What [`AmplSolver::start`] has done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AmplStart {
    /// Whether it has read a model. Otherwise the arguments only ask for the text.
    pub has_model: bool,
    /// Whole lines for the solver to print: its version, its usage, its options, or warnings.
    pub text: String,
}

/// Makes a solver one that AMPL, Pyomo and JuMP can call.
///
/// # Examples
///
/// ```no_run
/// use moi::{AmplSolver, Answer, OptionKind, Problem};
///
/// let (mut solver, mut problem) = (AmplSolver::default(), Problem::new());
/// solver.declare_option("tol", OptionKind::Real, "1e-8", "Tolerance for an optimum")?;
/// let arguments: Vec<_> = std::env::args_os().skip(1).collect();
/// let start = solver.start("idle", "1.0", &arguments, &mut problem)?;
/// print!("{}", start.text);
/// if start.has_model {
///     let answer = Answer { message: "nothing was done", result_code: 400, x: problem.start(), duals: &[] };
///     print!("{}", solver.write_solution(&problem, &answer)?);
/// }
/// # Ok::<(), moi::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct AmplSolver {
    options: Options,
    /// With the solver's name and version, once a model has been read.
    call: Option<(AmplCall, String)>,
    /// The number of constraints in the file.
    file_rows: usize,
    /// Those of constraints are in the numbers of the file.
    suffixes: Vec<Suffix>,
}

impl AmplSolver {
    /// Declares an option, with its default as text. The letter case of its name does not matter.
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if the name is not one word, or is taken, or the default is not of
    /// this kind.
    pub fn declare_option(
        &mut self,
        name: &str,
        kind: OptionKind,
        default: &str,
        description: &str,
    ) -> Result<()> {
        let name = name.to_ascii_lowercase();
        let is_word = !name.is_empty()
            && !name.contains(|character: char| {
                character.is_whitespace() || "='\"".contains(character)
            });
        ensure!(is_word, Argument, "{name:?} is no name for an option");
        let is_common = COMMON_OPTIONS.iter().any(|option| option.0 == name)
            || moi_model::limits::Limits::NAMES.contains(&&*name);
        ensure!(
            !is_common && !self.options.0.contains_key(&name),
            Argument,
            "there is an option {name} already"
        );
        check_value(&name, kind, default)?;
        let option = Declared {
            kind,
            value: default.into(),
            description: description.into(),
        };
        self.options.0.insert(name, option);
        Ok(())
    }

    /// Follows a command line without the program's name. It takes options from the environment variable
    /// `NAME_options` and then from the arguments, and reads `STUB.nl` into `problem`.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) for an unknown flag or option, or a value of the wrong kind.
    /// - The errors of [`Problem::read_file`].
    pub fn start(
        &mut self,
        name: &str,
        version: &str,
        arguments: &[OsString],
        problem: &mut Problem,
    ) -> Result<AmplStart> {
        let mut call = AmplCall::new(arguments);
        let title = format!("{name} {version}");
        let usage = format!(
            "usage: {name} [-s] STUB [-AMPL] [NAME=VALUE ...]\n  -s  write STUB.sol\n  -=  list the options\n  -v  show the version\n"
        );
        let only = |text: String| {
            Ok(AmplStart {
                has_model: false,
                text,
            })
        };
        match call
            .stub
            .as_ref()
            .map(|stub| stub.to_string_lossy())
            .as_deref()
        {
            _ if arguments.iter().any(|argument| argument == "-?") => return only(usage),
            _ if call.lists_options => return only(self.listed_options()),
            Some("-v" | "--version") => return only(format!("{title}\n")),
            None | Some("--help") => return only(usage),
            Some(flag) => {
                ensure!(
                    !flag.starts_with('-'),
                    Argument,
                    "there is no flag {flag}; -? lists the flags"
                );
            }
        }
        let mut options = self.options.clone();
        call.read_options(&[&format!("{name}_options")], &mut options)?;
        let mut text = if call.shows_version {
            format!("{title}\n")
        } else {
            String::new()
        };
        call.read_model(problem, &mut |warning| {
            text += &format!("warning: {}\n", printable(warning))
        })?;
        problem.rows_of_file = (0..problem.constraint_count()).collect();
        // The solver may change its working directory before it answers.
        call.stub = std::path::absolute(call.model()).map_or(call.stub, |path| Some(path.into()));
        *self = Self {
            file_rows: problem.constraint_count(),
            options,
            call: Some((call, title)),
            suffixes: Vec::new(),
        };
        Ok(AmplStart {
            has_model: true,
            text,
        })
    }

    fn listed_options(&self) -> String {
        let own = self.options.0.iter();
        let own = own.map(|(name, option)| {
            (
                name.as_str(),
                format!("{} (default {})", option.description, option.value),
            )
        });
        let all: BTreeMap<_, _> = own
            .chain(COMMON_OPTIONS.map(|(name, text)| (name, text.into())))
            .collect();
        let width = all.keys().map(|name| name.len()).max().unwrap_or(0);
        all.iter()
            .map(|(name, text)| format!("{name:width$}  {text}\n"))
            .collect()
    }

    /// The value of a declared option, as it was given.
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if there is no such option.
    pub fn option_text(&self, name: &str) -> Result<&str> {
        Ok(&self.options.get(name)?.value)
    }

    /// The value of a declared option that is a number.
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if there is no such option, or it is a text.
    pub fn option_number(&self, name: &str) -> Result<f64> {
        let option = self.options.get(name)?;
        ensure!(
            option.kind != OptionKind::Text,
            Argument,
            "the option {name} is a text"
        );
        parse_number(&option.value)
    }

    /// Sets a suffix for the answer, with a value for each item of the target.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if the name is not one word, `values` has the wrong length, or one is
    ///   not finite.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn set_solution_suffix(
        &mut self,
        problem: &Problem,
        name: &str,
        target: SuffixTarget,
        values: &[f64],
    ) -> Result<()> {
        problem.check_loaded()?;
        ensure!(
            !name.is_empty() && !name.contains(char::is_whitespace),
            Argument,
            "{name:?} is no name for a suffix"
        );
        check_len("values", values, problem.model.suffix_len(target))?;
        check_items(crate::ErrorKind::Argument, "values", values, f64::is_finite)?;
        let suffix = match target {
            SuffixTarget::Constraints => {
                Suffix::from_values(name, target, &self.for_file(problem, values))?
            }
            _ => Suffix::from_values(name, target, values)?,
        };
        self.suffixes
            .retain(|other| (other.name(), other.target()) != (name, target));
        self.suffixes.push(suffix);
        Ok(())
    }

    /// From a value for each constraint to one for each of the file's. A deleted one gets 0.
    fn for_file(&self, problem: &Problem, values: &[f64]) -> Vec<f64> {
        let mut of_file = vec![0.0; if values.is_empty() { 0 } else { self.file_rows }];
        for (&row, &value) in problem.rows_of_file.iter().zip(values) {
            of_file
                .get_mut(row)
                .into_iter()
                .for_each(|place| *place = value);
        }
        of_file
    }

    /// Writes `STUB.sol`, if the caller has asked for it, without the variables and rows that the solver has added. The
    /// solver's name and version come before the message. Returns whole lines for the solver to print.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if [`AmplSolver::start`] has read no model, or a slice has the wrong
    ///   length or a NaN.
    /// - [`File`](crate::ErrorKind::File) if the file cannot be written.
    pub fn write_solution(&self, problem: &Problem, answer: &Answer) -> Result<String> {
        let unstarted = || {
            error!(
                Argument,
                "no model was read from an AMPL solver's arguments"
            )
        };
        let (call, title) = self.call.as_ref().ok_or_else(unstarted)?;
        for (name, values, len) in [
            ("x", answer.x, problem.variable_count()),
            ("duals", answer.duals, problem.constraint_count()),
        ] {
            check_len(name, values, if values.is_empty() { 0 } else { len })?;
            check_items(crate::ErrorKind::Argument, name, values, |value| {
                !value.is_nan()
            })?;
        }
        let message = &format!("{title}: {}", answer.message);
        let answer = Answer { message, ..*answer };
        let duals = &self.for_file(problem, answer.duals);
        call.write_answer(problem, &Answer { duals, ..answer }, &self.suffixes)?;
        Ok(call.shown(problem, &answer))
    }
}

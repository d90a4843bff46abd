//! Random variables: the deterministic equivalent, and the checks that keep a model from being solved at its means
//! by mistake.

use moi_formats::Warnings;
use moi_model::memory::BYTES_TO_REWRITE;
use moi_model::op::Op;
use moi_model::{Result, Row, ensure, error};

use super::Problem;
use crate::stochastic::{self, Sampling};

const WAYS_OUT: &str = "take the deterministic equivalent (MoiDeterministicEquivalent, or moi --equivalent), \
                        set the values of the random variables, or ask for their means (the option use_means, or \
                        moi --means)";

impl Problem {
    /// The deterministic equivalent of a stochastic program: a plain model with a copy of each variable and each
    /// constraint for each node of the scenario tree at its stage, whose objective is the expected one.
    ///
    /// Discrete distributions are exact. The normal variables of a stage take `branches` equally likely values; with
    /// 0, they make about 1000 scenarios in all. `seed` decides how the values of several such variables are paired.
    ///
    /// The first copy of each variable, constraint and parameter keeps its number, so the first stage is where it
    /// was. The suffixes `origin`, `node` and `probability` tell what each copy stands for. The result has the options
    /// and the user functions of this problem, and [`Problem::warnings`] of its own.
    ///
    /// # Errors
    ///
    /// - [`Model`](crate::ErrorKind::Model) if a distribution is missing, or its data are unknown
    ///   or not valid.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if a distribution or a probability is of a
    ///   kind that cannot be expanded.
    /// - [`Argument`](crate::ErrorKind::Argument) if `branches` is too small for the normal
    ///   variables of a stage.
    /// - [`Limit`](crate::ErrorKind::Limit) if the result would pass a [limit](Problem::limit) such
    ///   as `max_scenarios`, or memory is short.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    ///
    /// # Examples
    ///
    /// ```
    /// let mut problem = moi::Problem::new();
    /// problem.read_bytes(b"stoch xi; distr xi ~ discrete((1,0.5), (3,0.5)); min (x[1] - xi)^2;")?;
    /// assert_eq!(problem.deterministic_equivalent(0, 0)?.objective(&[2.0])?, 1.0);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn deterministic_equivalent(&self, branches: usize, seed: u64) -> Result<Problem> {
        self.check_loaded()?;
        self.check_room(BYTES_TO_REWRITE)?;
        let sampling = Sampling { branches, seed };
        let mut warnings = Warnings::default();
        let model = stochastic::deterministic_equivalent(
            &self.model,
            sampling,
            &self.options.limits,
            &mut warnings,
        )?;
        let mut equivalent = self.with_model(model);
        equivalent.warnings = warnings;
        Ok(equivalent)
    }

    /// Lets a model be solved with each random variable whose value has not been set at its mean. That is refused at
    /// first, as the best decision for the mean is seldom the best on average.
    pub fn set_use_means(&mut self, use_means: bool) {
        let withdraws = self.options.use_means && !use_means;
        self.options.use_means = use_means;
        if withdraws {
            // The workspaces are checked only when they are made.
            self.forget_plan();
        }
    }

    /// Fails if a row has a random variable for which the caller has chosen no value.
    pub(crate) fn check_one_scenario(&self) -> Result<()> {
        let parameters = &self.model.parameters;
        let is_open = |&index: &usize| {
            let random = parameters.stochastic[index].as_ref();
            let is_at_mean =
                self.options.use_means && random.is_some_and(|random| random.mean().is_some());
            random.is_some() && !parameters.is_set[index] && !is_at_mean
        };
        if !(0..parameters.len()).any(|index| is_open(&index)) {
            return Ok(());
        }
        let used = self.model.functions.used_parameters();
        let Some(index) = used.into_iter().filter(is_open).min() else {
            return Ok(());
        };
        let name = self.parameter_in_words(index);
        ensure!(
            !self.options.use_means,
            Unsupported,
            "{name} is a random variable whose mean is not known, so its value must be set"
        );
        Err(error!(
            Unsupported,
            "{name} is a random variable; {WAYS_OUT}"
        ))
    }

    /// An expectation has a value only within one scenario, where it is its argument.
    pub(super) fn check_expectations(&self) -> Result<()> {
        if !self.model.functions.graph.has(Op::Expect) {
            return Ok(());
        }
        self.check_one_scenario()
            .map_err(|cause| cause.at("Expect, Variance and Prob have no value yet"))
    }

    /// For a format that has no random variables, whose reader can no longer tell that it gets one scenario.
    pub(super) fn check_written_scenario(&self, warnings: &mut Warnings) -> Result<()> {
        self.check_expectations()?;
        if let Err(cause) = self.check_one_scenario() {
            warnings.add(format_args!(
                "the file holds one scenario, whose optimum is not that of the stochastic program: {cause}"
            ));
        }
        Ok(())
    }

    /// Fails if a solver would get a parameter that the caller has yet to give a value.
    pub(crate) fn check_parameters_for_solver(&self) -> Result<()> {
        self.check_one_scenario()?;
        let values = self.parameters();
        if !values.iter().any(|value| value.is_nan()) {
            return Ok(());
        }
        let functions = &self.model.functions;
        let (objectives, objective) = self.model.locate(Row::Objective);
        let constraints = functions.constraints.expressions.iter().flatten().copied();
        let graph = &functions.graph;
        let nodes = graph.reachable(constraints.chain(objectives.expressions[objective]));
        let parameters = nodes
            .into_iter()
            .filter(|&node| graph.op(node) == Op::Parameter);
        let indices = parameters.map(|node| graph.label(node));
        match indices.filter(|&index| values[index].is_nan()).min() {
            None => Ok(()),
            Some(index) => Err(error!(
                Evaluation,
                "{} has no value yet: the model gives it as \"?\", and it must be set before a solve",
                self.parameter_in_words(index)
            )),
        }
    }

    fn parameter_in_words(&self, index: usize) -> String {
        let number = index + self.options.index_base as usize;
        match self.model.parameters.name(index) {
            "" => format!("parameter {number}"),
            name => format!("parameter {number} ({name})"),
        }
    }
}

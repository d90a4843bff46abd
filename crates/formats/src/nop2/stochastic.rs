//! Stochastic variables, which are parameters of the model, with their distributions; and stages.
//!
//! A variable starts at its mean, or at 0 if that is unknown. A later distribution replaces an earlier one, and an
//! unknown name is kept with a warning. The probabilities of `discrete` must add up to 1 within 0.01, and are scaled
//! for the mean. `covar` keeps a distribution that the variables have.

use std::collections::BTreeMap;

use moi_model::{Names, Result, Stochastic, Suffix, SuffixTarget, ensure, error};

use super::evaluate::NameScope;
use super::matrix::Array;
use super::syntax::Expr;
use super::terms::Term;

const COVARIANCE: &str = "covar";
/// Probabilities are often written with few digits. The small part allows for rounding in their sum.
const PROBABILITY_TOLERANCE: f64 = 1e-2 + 1e-9;

impl<'a> NameScope<'a> {
    /// A vector, or one variable if there is no count.
    pub fn stochastic_variables(
        &mut self,
        name: &str,
        is_integer: bool,
        count: Option<&Expr<'a>>,
    ) -> Result<Array> {
        let len = count.map_or(Ok(1), |count| self.number(count)?.natural(1, "a size"))?;
        self.builder.foresee_parameters(len)?;
        let variable = |number| {
            let name = if count.is_some() {
                format!("{name}[{number}]")
            } else {
                name.into()
            };
            let mut random = Stochastic::default();
            random.is_integer = is_integer;
            self.builder.parameter(&name, 0.0, Some(random))
        };
        (1..=len)
            .map(variable)
            .collect::<Result<_>>()
            .map(Array::list)
    }

    /// Returns a warning, if there is cause for one.
    pub fn distribute(
        &mut self,
        variables: &Expr<'a>,
        name: &str,
        arguments: &[Expr<'a>],
    ) -> Result<Option<String>> {
        let variables = self.array(variables)?;
        let indices = variables
            .cells
            .iter()
            .map(|&term| Ok(self.stochastic(term)?.0))
            .collect::<Result<Vec<_>>>()?;
        self.unknown_is_nan = true;
        let cells = match arguments {
            [matrix] if name == COVARIANCE => {
                self.array(matrix)?
                    .shaped(indices.len(), indices.len())?
                    .cells
            }
            _ => self.cells(arguments)?,
        };
        self.unknown_is_nan = false;
        let values = cells
            .into_iter()
            .map(|cell| self.argument(cell))
            .collect::<Result<Vec<_>>>()?;
        if name == COVARIANCE {
            return self.set_covariances(&indices, &values).map(|()| None);
        }
        let is_known = check_arguments(name, &values)?;
        self.builder
            .budget
            .charge_each(indices.len(), values.len() + 2)?;
        for index in indices {
            let random = self.stochastic(Term::Parameter(index))?.1;
            (random.distribution, random.arguments) = (name.into(), values.clone());
            self.builder.draft.model.parameters.values[index] = random.start();
        }
        Ok((!is_known).then(|| {
            format!("the distribution {name} is kept, but its mean is not known and taken as 0")
        }))
    }

    fn set_covariances(&mut self, indices: &[usize], matrix: &[f64]) -> Result<()> {
        let order = indices.len();
        ensure!(
            matrix.len() == order * order,
            File,
            "covar takes one {order} by {order} matrix"
        );
        for (row, &index) in indices.iter().enumerate() {
            let (budget, own) = (self.builder.budget, &matrix[row * order..][..order]);
            let mirrored = matrix[row..].iter().step_by(order);
            let differs = own
                .iter()
                .zip(mirrored)
                .any(|(a, b)| (a - b).abs() > 1e-12 * a.abs().max(b.abs()));
            ensure!(!differs, File, "the covariance matrix is not symmetric");
            ensure!(
                own[row] >= 0.0 || own[row].is_nan(),
                File,
                "the variance {} is negative",
                own[row]
            );
            let random = self.stochastic(Term::Parameter(index))?.1;
            budget.charge(random.covariances.len() + order)?;
            let all = random
                .covariances
                .iter()
                .copied()
                .chain(indices.iter().copied().zip(own.iter().copied()));
            random.covariances = all.collect::<BTreeMap<_, _>>().into_iter().collect();
            if random.distribution.is_empty() {
                random.distribution = COVARIANCE.into();
            }
        }
        Ok(())
    }

    fn argument(&mut self, term: Term) -> Result<f64> {
        match term {
            Term::Number(number) => Ok(number.value),
            Term::Parameter(_) if self.stochastic(term).is_err() => Ok(f64::NAN),
            _ => Err(error!(
                Unsupported,
                "a distribution that depends on variables is not supported"
            )),
        }
    }

    /// The number of the parameter, and what is known of it.
    pub fn stochastic(&mut self, term: Term) -> Result<(usize, &mut Stochastic)> {
        let known = &mut self.builder.draft.model.parameters.stochastic;
        let found = if let Term::Parameter(index) = term {
            Some(index).zip(known[index].as_deref_mut())
        } else {
            None
        };
        found.ok_or_else(|| error!(File, "expected a stochastic variable"))
    }
}

/// Returns whether the paper has this distribution.
fn check_arguments(name: &str, arguments: &[f64]) -> Result<bool> {
    let check_probability = |probability: f64| {
        let is_valid = (0.0..=1.0).contains(&probability) || probability.is_nan();
        ensure!(
            is_valid,
            File,
            "the probability {probability} is not between 0 and 1"
        );
        Ok(())
    };
    match (name, arguments) {
        ("N", &[_, variance]) => {
            ensure!(
                variance >= 0.0 || variance.is_nan(),
                File,
                "the variance {variance} is negative"
            );
        }
        ("binom", &[trials, probability]) => {
            let is_count = trials >= 0.0 && trials.fract() == 0.0 || trials.is_nan();
            ensure!(
                is_count,
                File,
                "the number of trials must be a whole number from 0 on, not {trials}"
            );
            check_probability(probability)?;
        }
        ("N" | "binom", _) => {
            return Err(error!(
                File,
                "{name} takes 2 arguments, not {}",
                arguments.len()
            ));
        }
        ("discrete", _) => {
            let (pairs, rest) = arguments.as_chunks();
            ensure!(
                rest.is_empty(),
                File,
                "discrete takes pairs of a value and its probability"
            );
            pairs
                .iter()
                .try_for_each(|&[_, probability]| check_probability(probability))?;
            let total: f64 = pairs.iter().map(|[_, probability]| probability).sum();
            let is_one = (total - 1.0).abs() <= PROBABILITY_TOLERANCE || total.is_nan();
            ensure!(is_one, File, "the probabilities add up to {total}, not 1");
        }
        _ => return Ok(false),
    }
    Ok(true)
}

/// The stages of the variables.
#[derive(Default)]
pub struct Stages {
    pub of_each: BTreeMap<usize, i32>,
    pub of_others: i32,
}

impl Stages {
    pub fn suffix(&self, variables: usize) -> Result<Option<Suffix>> {
        let stages = (0..variables).map(|index| {
            (
                index,
                f64::from(*self.of_each.get(&index).unwrap_or(&self.of_others)),
            )
        });
        let (name, entries) = (
            Names::encode("stage")?,
            stages.filter(|stage| stage.1 != 0.0).collect::<Vec<_>>(),
        );
        Ok((!entries.is_empty()).then_some(Suffix {
            name,
            target: SuffixTarget::Variables,
            entries,
            is_real: false,
        }))
    }
}

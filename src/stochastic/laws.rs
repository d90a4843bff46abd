//! The distributions of the random variables that matter. Those of a `.moi` file have not been checked before.
//!
//! A covariance matrix may join normal variables of different stages; the later ones then have their distribution given
//! the earlier. Its diagonal replaces the variance in `N`, with a warning if they differ.

use moi_formats::Warnings;
use moi_model::limits::Budget;
use moi_model::{Model, Result, Stochastic, ensure, error};

use super::CAUSE;

pub enum Law {
    /// Values, each with a weight above 0.
    Listed(Vec<(f64, f64)>),
    /// With a probability strictly between 0 and 1.
    Binomial {
        trials: f64,
        probability: f64,
    },
    Normal {
        mean: f64,
        variance: f64,
    },
}

pub struct RandomVariable<'a> {
    pub parameter: usize,
    pub name: &'a str,
    pub stage: i32,
    pub law: Law,
    /// With other parameters, by their numbers. None is 0, and only a normal variable has any.
    pub covariances: Vec<(usize, f64)>,
}

pub struct Laws<'a> {
    /// By rising stage.
    pub variables: Vec<RandomVariable<'a>>,
    /// The number of all parameters of the model.
    pub parameters: usize,
}

/// A random variable matters if a row uses it, or if it is correlated with one that matters and so tells of it.
pub fn read<'a>(
    model: &'a Model,
    budget: &mut Budget,
    warnings: &mut Warnings,
) -> Result<Laws<'a>> {
    let parameters = &model.parameters;
    let mut pending = model.functions.used_parameters();
    let mut is_seen = vec![false; parameters.len()];
    let mut variables = Vec::new();
    while let Some(parameter) = pending.pop() {
        let was_seen = std::mem::replace(&mut is_seen[parameter], true);
        let (false, Some(random)) = (was_seen, &parameters.stochastic[parameter]) else {
            continue;
        };
        budget.spend(random.arguments.len() + random.covariances.len(), CAUSE)?;
        let name = parameters.name(parameter);
        match checked(parameter, name, random, warnings) {
            Ok(variable) => {
                pending.extend(variable.covariances.iter().map(|other| other.0));
                variables.push(variable);
            }
            Err(cause) if parameters.is_set[parameter] => warnings.add(format_args!(
                "the random variable {name} keeps the value that was set, as {cause}"
            )),
            Err(cause) => return Err(cause.at(format_args!("the random variable {name}"))),
        }
    }
    variables.sort_by_key(|variable| (variable.stage, variable.parameter));
    Ok(Laws {
        variables,
        parameters: parameters.len(),
    })
}

fn checked<'a>(
    parameter: usize,
    name: &'a str,
    random: &Stochastic,
    warnings: &mut Warnings,
) -> Result<RandomVariable<'a>> {
    let mut law = law(random)?;
    let mut covariances = Vec::new();
    for &(other, covariance) in &random.covariances {
        if other != parameter && covariance != 0.0 {
            ensure!(covariance.is_finite(), Model, "a covariance is unknown");
            covariances.push((other, covariance));
        }
    }
    if let Law::Normal { mean, variance } = &mut law {
        let diagonal = random.covariances.iter().find(|entry| entry.0 == parameter);
        if let Some(&(_, of_matrix)) = diagonal.filter(|entry| !entry.1.is_nan()) {
            if !variance.is_nan() && *variance != of_matrix {
                warnings.add(format_args!(
                    "{name} has the variance {of_matrix} of its covariance matrix, and not {variance}"
                ));
            }
            *variance = of_matrix;
        }
        ensure!(mean.is_finite(), Model, "its mean is unknown");
        ensure!(variance.is_finite(), Model, "its variance is unknown");
        ensure!(*variance >= 0.0, Model, "its variance is negative");
        ensure!(
            !random.is_integer,
            Unsupported,
            "it is an integer, but its distribution is normal"
        );
    } else {
        ensure!(
            covariances.is_empty(),
            Unsupported,
            "it is discrete, and only normal variables can be correlated"
        );
    }
    Ok(RandomVariable {
        parameter,
        name,
        stage: random.stage,
        law,
        covariances,
    })
}

/// A normal law may still have unknown arguments, as a covariance matrix can give the variance.
fn law(random: &Stochastic) -> Result<Law> {
    let arguments = &random.arguments[..];
    let check_known = || {
        let are_known = arguments.iter().all(|argument| argument.is_finite());
        ensure!(
            are_known,
            Model,
            "an argument of its distribution is unknown"
        );
        Ok(())
    };
    let is_probability = |number: f64| (0.0..=1.0).contains(&number);
    let invalid = || error!(Model, "the arguments of its distribution are not valid");
    match (random.distribution.as_str(), arguments) {
        ("", _) => Err(error!(Model, "it has no distribution")),
        ("N", &[mean, variance]) => Ok(Law::Normal { mean, variance }),
        ("covar", []) => Ok(Law::Normal {
            mean: 0.0,
            variance: f64::NAN,
        }),
        ("binom", &[trials, probability]) => {
            check_known()?;
            if trials < 0.0 || trials.fract() != 0.0 || !is_probability(probability) {
                Err(invalid())
            } else if probability == 0.0 || probability == 1.0 {
                Ok(Law::Listed(vec![(trials * probability, 1.0)]))
            } else {
                Ok(Law::Binomial {
                    trials,
                    probability,
                })
            }
        }
        ("discrete", _) => {
            check_known()?;
            let (pairs, rest) = arguments.as_chunks();
            let outcomes = pairs.iter().map(|&[value, weight]| (value, weight));
            let possible: Vec<_> = outcomes.filter(|outcome| outcome.1 != 0.0).collect();
            let are_valid = possible.iter().all(|outcome| is_probability(outcome.1));
            if are_valid && rest.is_empty() && !possible.is_empty() {
                Ok(Law::Listed(possible))
            } else {
                Err(invalid())
            }
        }
        ("N" | "covar" | "binom", _) => Err(invalid()),
        (other, _) => Err(error!(
            Unsupported,
            "its distribution {other} is none of N, covar, binom and discrete"
        )),
    }
}

impl Law {
    /// `None` for a continuous law. The count is a double, as it may be beyond every limit.
    pub fn outcome_count(&self) -> Option<f64> {
        match self {
            Self::Listed(outcomes) => Some(outcomes.len() as f64),
            Self::Binomial { trials, .. } => Some(trials + 1.0),
            Self::Normal { .. } => None,
        }
    }

    /// The values of a discrete law, and their probabilities, which add up to 1.
    pub fn outcomes(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        let (values, mut weights): (Vec<f64>, Vec<f64>) = match *self {
            Self::Listed(ref outcomes) => outcomes.iter().copied().unzip(),
            Self::Binomial {
                trials,
                probability,
            } => {
                let weights = binomial_weights(trials as usize, probability);
                (0..).map(f64::from).zip(weights).unzip()
            }
            Self::Normal { .. } => return None,
        };
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        Some((values, weights))
    }
}

/// In proportion to the probabilities. They are found outward from the largest, so none overflows.
fn binomial_weights(trials: usize, probability: f64) -> Vec<f64> {
    let odds = probability / (1.0 - probability);
    let ratio_to_next = |count: usize| odds * (trials - count) as f64 / (count + 1) as f64;
    let mode = trials.min(((trials + 1) as f64 * probability) as usize);
    let mut weights = vec![1.0; trials + 1];
    for count in mode..trials {
        weights[count + 1] = weights[count] * ratio_to_next(count);
    }
    for count in (0..mode).rev() {
        weights[count] = weights[count + 1] / ratio_to_next(count);
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    fn binomial(trials: f64, probability: f64) -> Vec<f64> {
        let law = Law::Binomial {
            trials,
            probability,
        };
        law.outcomes().unwrap().1
    }

    #[test]
    fn binomial_probabilities_follow_the_formula() {
        let expected = [27.0 / 64.0, 27.0 / 64.0, 9.0 / 64.0, 1.0 / 64.0];
        for (found, expected) in binomial(3.0, 0.25).into_iter().zip(expected) {
            assert!((found - expected).abs() < 1e-15);
        }
    }

    #[test]
    fn many_trials_keep_their_mean() {
        let counts = (0..).map(f64::from);
        let mean: f64 = counts.zip(binomial(5000.0, 0.3)).map(|(k, p)| k * p).sum();
        assert!((mean - 1500.0).abs() < 1e-9);
    }
}

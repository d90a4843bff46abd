//! The parameters that the caller or a file adds to a model.

use super::{Names, as_str};
use crate::Result;

/// What a file says of a parameter that is a random variable.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stochastic {
    /// Whether it takes only whole numbers.
    pub is_integer: bool,
    /// Its stage in a multistage program.
    pub stage: i32,
    /// The name of its distribution, which is empty if none is given.
    pub distribution: String,
    /// The distribution's arguments. One that is unknown is NaN.
    pub arguments: Vec<f64>,
    /// Each parameter for which a covariance is given, with that covariance.
    pub covariances: Vec<(usize, f64)>,
}

impl Stochastic {
    /// `None` if the distribution, or an argument that the mean needs, is not known.
    #[doc(hidden)]
    pub fn mean(&self) -> Option<f64> {
        let mean = match (self.distribution.as_str(), &self.arguments[..]) {
            ("N", &[mean, _]) => mean,
            ("covar", _) => 0.0,
            ("binom", &[trials, probability]) => trials * probability,
            ("discrete", arguments) => {
                let pairs = arguments.as_chunks().0.iter();
                let total: f64 = pairs.clone().map(|[_, probability]| probability).sum();
                let moment: f64 = pairs.map(|[value, probability]| value * probability).sum();
                moment / total
            }
            _ => return None,
        };
        mean.is_finite().then_some(mean)
    }

    /// The value that it has until the caller sets one.
    #[doc(hidden)]
    pub fn start(&self) -> f64 {
        self.mean().unwrap_or(0.0)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Parameters {
    /// NaN for one whose value is unknown.
    pub values: Vec<f64>,
    pub names: Names,
    pub stochastic: Vec<Option<Box<Stochastic>>>,
    /// Whether the caller has set its value, which for a random variable chooses a scenario.
    pub is_set: Vec<bool>,
}

impl Parameters {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Returns its number.
    pub fn push(
        &mut self,
        name: &str,
        value: f64,
        stochastic: Option<Stochastic>,
    ) -> Result<usize> {
        self.names.set(self.len(), name)?;
        self.values.push(value);
        self.is_set.push(false);
        self.stochastic.push(stochastic.map(Box::new));
        Ok(self.len() - 1)
    }

    /// Whether it is a random variable whose value alone does not show that the caller has set it.
    pub fn is_set_to_start(&self, index: usize) -> bool {
        let is_at_start = |random: &Stochastic| random.start() == self.values[index];
        self.is_set[index] && self.stochastic[index].as_deref().is_some_and(is_at_start)
    }

    pub fn name(&self, index: usize) -> &str {
        as_str(self.names.get(index))
    }
}

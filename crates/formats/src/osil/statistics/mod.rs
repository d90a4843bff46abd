//! OSiL's statistics of a list of expressions, in terms of our operators.
//!
//! The schema gives few definitions. OSiL's authors took the functions from spreadsheets, so those decide the rest.
//!
//! Skewness, kurtosis and correlation have no value where all data of a series are equal. A covariance has the divisor
//! n − 1. OSiL cannot share subexpressions, so writing a long sorted list back meets the limit on expansion.
//! `tests/data/statistics_table.py` has the counterpart of each statistic and distribution in NumPy or SciPy.

mod moments;
mod network;
mod order;

use moi_model::limits::Budget;
use moi_model::op::Op;
use moi_model::{Graph, Operand, Result, ensure};

/// The most nodes that a statistic makes for an argument, apart from sorting.
const ITEMS_PER_ARGUMENT: usize = 6;

/// What an element computes.
#[derive(Clone, Copy)]
enum StatisticKind {
    Count,
    Mean,
    GeometricMean,
    HarmonicMean,
    TrimmedMean,
    Quantile(f64),
    InterquartileRange,
    Ranked { from_largest: bool },
    Range,
    AbsoluteDeviation,
    Variance,
    StandardDeviation,
    CoefficientOfVariation,
    Skewness,
    Kurtosis,
    Covariance,
    Correlation,
    NetPresentValue,
}

/// Each element, the least number of arguments for which it is defined, and what it computes.
#[rustfmt::skip]
const STATISTICS: &[(&str, usize, StatisticKind)] = &[
    ("count", 0, StatisticKind::Count),
    ("mean", 1, StatisticKind::Mean),
    ("geometricMean", 1, StatisticKind::GeometricMean),
    ("harmonicMean", 1, StatisticKind::HarmonicMean),
    ("trimMean", 2, StatisticKind::TrimmedMean),
    ("median", 1, StatisticKind::Quantile(0.5)),
    ("firstQuartile", 1, StatisticKind::Quantile(0.25)),
    ("thirdQuartile", 1, StatisticKind::Quantile(0.75)),
    ("interQuartileRange", 1, StatisticKind::InterquartileRange),
    ("kLargest", 2, StatisticKind::Ranked { from_largest: true }),
    ("kSmallest", 2, StatisticKind::Ranked { from_largest: false }),
    ("range", 1, StatisticKind::Range),
    ("absdev", 1, StatisticKind::AbsoluteDeviation),
    ("variance", 2, StatisticKind::Variance),
    ("stddev", 2, StatisticKind::StandardDeviation),
    ("cv", 2, StatisticKind::CoefficientOfVariation),
    ("skewness", 3, StatisticKind::Skewness),
    ("kurtosis", 4, StatisticKind::Kurtosis),
    ("covariance", 4, StatisticKind::Covariance),
    ("correlation", 4, StatisticKind::Correlation),
    ("pearsonCorrelation", 4, StatisticKind::Correlation),
    ("npv", 2, StatisticKind::NetPresentValue),
];

/// A statistic that a file has named, whose arguments are yet to come.
#[derive(Clone, Copy)]
pub struct Statistic(&'static (&'static str, usize, StatisticKind));

/// Adds the nodes of one statistic to the graph.
struct StatisticBuilder<'a> {
    /// The element, for messages.
    name: &'static str,
    graph: &'a mut Graph,
    budget: &'a mut Budget,
}

impl Statistic {
    pub fn find(element: &str) -> Option<Self> {
        let mut all = STATISTICS.iter();
        all.find(|known| known.0.eq_ignore_ascii_case(element))
            .map(Self)
    }

    pub fn build(
        self,
        arguments: &[Operand],
        graph: &mut Graph,
        budget: &mut Budget,
    ) -> Result<Operand> {
        let &(name, least, kind) = self.0;
        let count = arguments.len();
        ensure!(
            count >= least,
            File,
            "<{name}> has {count} arguments, but needs at least {least}"
        );
        let takes_pairs = matches!(kind, StatisticKind::Covariance | StatisticKind::Correlation);
        ensure!(
            !takes_pairs || count.is_multiple_of(2),
            File,
            "<{name}> has {count} arguments, but needs pairs"
        );
        budget.spend(count * ITEMS_PER_ARGUMENT, "the statistics")?;
        StatisticBuilder {
            name,
            graph,
            budget,
        }
        .build(kind, arguments)
    }
}

impl StatisticBuilder<'_> {
    fn build(&mut self, kind: StatisticKind, arguments: &[Operand]) -> Result<Operand> {
        use StatisticKind::*;
        Ok(match kind {
            Count => self.graph.constant(arguments.len() as f64),
            Mean => self.mean(arguments),
            GeometricMean => self.geometric_mean(arguments),
            HarmonicMean => self.harmonic_mean(arguments),
            TrimmedMean => self.trimmed_mean(arguments[0], &arguments[1..])?,
            Quantile(fraction) => self.quantiles(arguments, [fraction])?[0],
            InterquartileRange => {
                let quartiles = self.quantiles(arguments, [0.75, 0.25])?;
                self.graph.push(Op::Sub, &quartiles)
            }
            Ranked { from_largest } => self.ranked(arguments[0], &arguments[1..], from_largest)?,
            Range => self.range(arguments),
            AbsoluteDeviation => self.absolute_deviation(arguments),
            Variance => self.variance(arguments),
            StandardDeviation => self.standard_deviation(arguments),
            CoefficientOfVariation => self.coefficient_of_variation(arguments),
            Skewness => self.skewness(arguments),
            Kurtosis => self.kurtosis(arguments),
            Covariance => self.covariance(arguments),
            Correlation => self.correlation(arguments),
            NetPresentValue => self.net_present_value(arguments[0], &arguments[1..]),
        })
    }
}

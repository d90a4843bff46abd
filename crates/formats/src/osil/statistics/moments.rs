//! The statistics that are made of sums. Those of spread and shape are the estimates from a sample.

use moi_model::Operand;
use moi_model::op::Op;

use super::StatisticBuilder;
use crate::osil::domain::restrict;

impl StatisticBuilder<'_> {
    pub(super) fn mean(&mut self, data: &[Operand]) -> Operand {
        let sum = self.graph.push(Op::Sum, data);
        self.with_number(Op::Div, sum, data.len() as f64)
    }

    /// Through logarithms, as a long product overflows and would let two negative data pass.
    pub(super) fn geometric_mean(&mut self, data: &[Operand]) -> Operand {
        let logarithms = self.each(Op::Log, data);
        let mean = self.mean(&logarithms);
        self.graph.push(Op::Exp, &[mean])
    }

    pub(super) fn harmonic_mean(&mut self, data: &[Operand]) -> Operand {
        let reciprocals = self.each_with_number(Op::Pow, data, -1.0);
        let sum = self.graph.push(Op::Sum, &reciprocals);
        let count = self.graph.constant(data.len() as f64);
        let mean = self.graph.push(Op::Div, &[count, sum]);
        let are_negative = self.each_with_number(Op::Lt, data, 0.0);
        let negatives = self.graph.push(Op::Sum, &are_negative);
        let has_no_negative = self.graph.push(Op::Not, &[negatives]);
        restrict(mean, has_no_negative, self.graph)
    }

    pub(super) fn absolute_deviation(&mut self, data: &[Operand]) -> Operand {
        let deviations = self.deviations(data);
        let magnitudes = self.each(Op::Abs, &deviations);
        self.mean(&magnitudes)
    }

    pub(super) fn variance(&mut self, data: &[Operand]) -> Operand {
        let deviations = self.deviations(data);
        let squares = self.sum_of_squares(&deviations);
        self.with_number(Op::Div, squares, data.len() as f64 - 1.0)
    }

    pub(super) fn standard_deviation(&mut self, data: &[Operand]) -> Operand {
        let variance = self.variance(data);
        self.graph.push(Op::Sqrt, &[variance])
    }

    pub(super) fn coefficient_of_variation(&mut self, data: &[Operand]) -> Operand {
        let parts = [self.standard_deviation(data), self.mean(data)];
        self.graph.push(Op::Div, &parts)
    }

    pub(super) fn skewness(&mut self, data: &[Operand]) -> Operand {
        let n = data.len() as f64;
        let ratio = self.moment_ratio(data, 3.0);
        self.graph.scaled(n * (n - 1.0).sqrt() / (n - 2.0), ratio)
    }

    /// The excess over the normal distribution's.
    pub(super) fn kurtosis(&mut self, data: &[Operand]) -> Operand {
        let n = data.len() as f64;
        let correction = (n - 1.0) / ((n - 2.0) * (n - 3.0));
        let ratio = self.moment_ratio(data, 4.0);
        let scaled = self.graph.scaled(correction * n * (n + 1.0), ratio);
        self.with_number(Op::Sub, scaled, 3.0 * correction * (n - 1.0))
    }

    pub(super) fn covariance(&mut self, pairs: &[Operand]) -> Operand {
        let [xs, ys] = unzip(pairs).map(|data| self.deviations(&data));
        let products = self.sum_of_products(&xs, &ys);
        self.with_number(Op::Div, products, xs.len() as f64 - 1.0)
    }

    pub(super) fn correlation(&mut self, pairs: &[Operand]) -> Operand {
        let series = unzip(pairs);
        let [xs, ys] = series.each_ref().map(|data| self.deviations(data));
        let mut result = self.sum_of_products(&xs, &ys);
        for (data, deviations) in series.iter().zip([xs, ys]) {
            let squares = self.sum_of_squares(&deviations);
            let norm = self.graph.push(Op::Sqrt, &[squares]);
            let quotient = self.graph.push(Op::Div, &[result, norm]);
            result = self.if_spread(quotient, data);
        }
        result
    }

    /// The first cash flow comes after one period.
    pub(super) fn net_present_value(&mut self, rate: Operand, flows: &[Operand]) -> Operand {
        let growth = self.with_number(Op::Add, rate, 1.0);
        let mut values = Vec::with_capacity(flows.len());
        for (index, &flow) in flows.iter().enumerate() {
            let discount = self.with_number(Op::Pow, growth, -(index as f64 + 1.0));
            values.push(self.graph.push(Op::Mul, &[flow, discount]));
        }
        self.graph.push(Op::Sum, &values)
    }

    /// Σdᵏ / (Σd²)^(k/2) for the deviations d and the order k.
    fn moment_ratio(&mut self, data: &[Operand], order: f64) -> Operand {
        let deviations = self.deviations(data);
        let powers = self.each_with_number(Op::Pow, &deviations, order);
        let moment = self.graph.push(Op::Sum, &powers);
        let squares = self.sum_of_squares(&deviations);
        let scale = self.with_number(Op::Pow, squares, order / 2.0);
        let ratio = self.graph.push(Op::Div, &[moment, scale]);
        self.if_spread(ratio, data)
    }

    /// `value`, unless all data are equal. Their mean may be off by a rounding error, and a ratio of such deviations
    /// would then be an ordinary number instead of 0/0.
    fn if_spread(&mut self, value: Operand, data: &[Operand]) -> Operand {
        let differs = |&item: &Operand| self.graph.push(Op::Ne, &[item, data[0]]);
        let differences: Vec<Operand> = data[1..].iter().map(differs).collect();
        let has_spread = self.graph.push(Op::Sum, &differences);
        restrict(value, has_spread, self.graph)
    }

    /// Moments are taken about the mean, as Σx² - n·mean² loses the digits of data that are far from 0.
    fn deviations(&mut self, data: &[Operand]) -> Vec<Operand> {
        let mean = self.mean(data);
        let deviation = |&item: &Operand| self.graph.push(Op::Sub, &[item, mean]);
        data.iter().map(deviation).collect()
    }

    fn sum_of_squares(&mut self, items: &[Operand]) -> Operand {
        let squares = self.each(Op::Sqr, items);
        self.graph.push(Op::Sum, &squares)
    }

    fn sum_of_products(&mut self, xs: &[Operand], ys: &[Operand]) -> Operand {
        let product = |(&x, &y): (&Operand, &Operand)| self.graph.push(Op::Mul, &[x, y]);
        let products: Vec<Operand> = xs.iter().zip(ys).map(product).collect();
        self.graph.push(Op::Sum, &products)
    }

    fn each(&mut self, op: Op, items: &[Operand]) -> Vec<Operand> {
        let apply = |&item: &Operand| self.graph.push(op, &[item]);
        items.iter().map(apply).collect()
    }

    fn each_with_number(&mut self, op: Op, items: &[Operand], right: f64) -> Vec<Operand> {
        let apply = |&item: &Operand| self.with_number(op, item, right);
        items.iter().map(apply).collect()
    }

    fn with_number(&mut self, op: Op, left: Operand, right: f64) -> Operand {
        let right = self.graph.constant(right);
        self.graph.push(op, &[left, right])
    }
}

/// The two series of x₁, y₁, x₂, y₂ and so on.
fn unzip(pairs: &[Operand]) -> [Vec<Operand>; 2] {
    [0, 1].map(|first| pairs[first..].iter().step_by(2).copied().collect())
}

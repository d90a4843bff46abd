//! The statistics that depend on the order of the data.

use moi_model::op::Op;
use moi_model::{Operand, Result, ensure, error};

use super::{StatisticBuilder, network};

impl StatisticBuilder<'_> {
    pub(super) fn range(&mut self, data: &[Operand]) -> Operand {
        let largest = self.graph.chain(Op::Max, data[0], &data[1..]);
        let smallest = self.graph.chain(Op::Min, data[0], &data[1..]);
        self.graph.push(Op::Sub, &[largest, smallest])
    }

    /// Each quantile lies on the line through the sorted data, whose ends are the fractions 0 and 1.
    pub(super) fn quantiles<const N: usize>(
        &mut self,
        data: &[Operand],
        fractions: [f64; N],
    ) -> Result<[Operand; N]> {
        let positions = fractions.map(|fraction| fraction * (data.len() - 1) as f64);
        let neighbours = positions.map(|at| [at.floor() as usize, at.ceil() as usize]);
        let items = self.select(data, neighbours.as_flattened())?;
        Ok(std::array::from_fn(|index| {
            let (below, above) = (items[2 * index], items[2 * index + 1]);
            let share = positions[index].fract();
            if share == 0.0 {
                return below;
            }
            let parts = [
                self.graph.scaled(1.0 - share, below),
                self.graph.scaled(share, above),
            ];
            self.graph.push(Op::Add, &parts)
        }))
    }

    /// The rank counts from 1.
    pub(super) fn ranked(
        &mut self,
        rank: Operand,
        data: &[Operand],
        from_largest: bool,
    ) -> Result<Operand> {
        let (name, count) = (self.name, data.len());
        let rank = self.leading_number(rank)?;
        ensure!(
            rank.fract() == 0.0 && (1.0..=count as f64).contains(&rank),
            File,
            "k of <{name}> is {rank}, but must be a whole number from 1 to {count}"
        );
        let rank = rank as usize;
        let place = if from_largest { count - rank } else { rank - 1 };
        Ok(self.select(data, &[place])?[0])
    }

    /// An amount below 1 is a fraction of the data, and any other is a number of items.
    pub(super) fn trimmed_mean(&mut self, amount: Operand, data: &[Operand]) -> Result<Operand> {
        let count = data.len();
        let amount = self.leading_number(amount)?;
        let is_fraction = (0.0..1.0).contains(&amount);
        let cut = if is_fraction {
            (amount * count as f64).floor()
        } else {
            amount
        };
        ensure!(
            cut >= 0.0 && cut.fract() == 0.0 && 2.0 * cut < count as f64,
            File,
            "<trimMean> cannot trim {amount} from each end of {count} items"
        );
        let cut = cut as usize;
        if cut == 0 {
            return Ok(self.mean(data));
        }
        let places: Vec<usize> = (cut..count - cut).collect();
        let kept = self.select(data, &places)?;
        Ok(self.mean(&kept))
    }

    /// The first argument decides the form of the expression, so it cannot vary.
    fn leading_number(&self, argument: Operand) -> Result<f64> {
        self.graph.item(argument).as_constant().ok_or_else(|| {
            error!(
                Unsupported,
                "the first argument of <{}> must be a <number>", self.name
            )
        })
    }

    fn select(&mut self, data: &[Operand], places: &[usize]) -> Result<Vec<Operand>> {
        network::select(data, places, self.graph, self.budget)
    }
}

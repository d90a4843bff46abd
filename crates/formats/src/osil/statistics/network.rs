//! Sorting with `MIN` and `MAX`, for the median and the other order statistics.
//!
//! A sorting network compares fixed pairs of places, whatever the data, so it is an expression. Batcher's merge
//! exchange takes about n·log₂²(n)/4 comparisons.

use moi_model::limits::Budget;
use moi_model::op::Op;
use moi_model::{Graph, Operand, Result};

/// A comparison is a pair of places in a list, and then up to two nodes.
const ITEMS_PER_COMPARISON: usize = 2;

/// The items at these places of the sorted data, where place 0 has the smallest.
pub fn select(
    data: &[Operand],
    places: &[usize],
    graph: &mut Graph,
    budget: &mut Budget,
) -> Result<Vec<Operand>> {
    let mut comparisons = Vec::new();
    for_each_comparison(data.len(), |low, high| {
        budget.spend(ITEMS_PER_COMPARISON, "sorting the data of a statistic")?;
        comparisons.push((low as u32, high as u32));
        Ok(())
    })?;

    // Going backwards shows which results of each comparison lead to the wanted places.
    let mut is_needed = vec![false; data.len()];
    places.iter().for_each(|&place| is_needed[place] = true);
    let mut needs = Vec::with_capacity(comparisons.len());
    for &(low, high) in comparisons.iter().rev() {
        let (low, high) = (low as usize, high as usize);
        needs.push((is_needed[low], is_needed[high]));
        let is_either_needed = is_needed[low] || is_needed[high];
        is_needed[low] = is_either_needed;
        is_needed[high] = is_either_needed;
    }

    let mut items = data.to_vec();
    for (&(low, high), &(needs_min, needs_max)) in comparisons.iter().zip(needs.iter().rev()) {
        let (low, high) = (low as usize, high as usize);
        let (first, second) = (items[low], items[high]);
        // At a tie both operators take their left argument. With the arguments crossed, each datum still ends up in
        // one place, and so has its share of the gradient once.
        if needs_min {
            items[low] = graph.push(Op::Min, &[first, second]);
        }
        if needs_max {
            items[high] = graph.push(Op::Max, &[second, first]);
        }
    }
    Ok(places.iter().map(|&place| items[place]).collect())
}

/// Gives `compare` the lower and the higher place of each comparison, in order.
fn for_each_comparison(
    len: usize,
    mut compare: impl FnMut(usize, usize) -> Result<()>,
) -> Result<()> {
    let widest = len.next_power_of_two() / 2;
    let halvings = |from: usize| std::iter::successors(Some(from), |bit| Some(bit / 2));
    // After the round of a stride, no item is larger than the one that is a stride further on.
    for stride in halvings(widest).take_while(|&stride| stride > 0) {
        let spans = halvings(widest).take_while(|&span| span > stride);
        let merges = spans.map(|span| (span - stride, stride));
        for (distance, wanted_bit) in [(stride, 0)].into_iter().chain(merges) {
            for low in (0..len - distance).filter(|low| low & stride == wanted_bit) {
                compare(low, low + distance)?;
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::for_each_comparison;

    /// A network that sorts every list of zeros and ones sorts every list.
    #[test]
    fn every_list_of_zeros_and_ones_is_sorted() {
        for len in 1..=12 {
            for pattern in 0..1_u32 << len {
                let mut bits: Vec<u32> = (0..len).map(|at| pattern >> at & 1).collect();
                let compare = |low: usize, high: usize| {
                    if bits[low] > bits[high] {
                        bits.swap(low, high);
                    }
                    Ok(())
                };
                for_each_comparison(len, compare).unwrap();
                assert!(bits.is_sorted(), "{pattern:b} of length {len}");
            }
        }
    }
}

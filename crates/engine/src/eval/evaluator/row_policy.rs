//! Decides when single rows should give way to the passes for all rows.
//!
//! The passes are run once single rows have cost as much as they would, or at once if they paid at the last point. So a
//! caller that changes a variable for every row never pays more than a fixed multiple of its rows' own cost.

use crate::eval::Order;
use crate::eval::row::WORK_OF_A_ROW;

/// The work of the passes for the values, and for the gradients too.
pub type Prices = [usize; 2];

/// Each time that the passes do not pay, their price doubles, up to this many times what they cost.
const MAX_MARKUP: usize = 16;

pub struct RowPolicy {
    markup: usize,
    /// A running mean of the work of one row by itself.
    row_work: usize,
    /// Since the passes last ran: the rows that they have served, the highest order that was asked for, and the work
    /// that other rows have taken.
    served: usize,
    wanted: Order,
    spent: usize,
}

impl Default for RowPolicy {
    fn default() -> Self {
        Self {
            markup: 1,
            row_work: 0,
            served: 0,
            wanted: Order::Value,
            spent: 0,
        }
    }
}

impl RowPolicy {
    #[inline(always)]
    pub fn count_kept_row(&mut self, order: Order) {
        if order == Order::First {
            self.wanted = order;
        }
        self.served = self.served.wrapping_add(1);
    }

    #[inline]
    pub fn count_single_row(&mut self, work: usize) {
        /// The mean is over about so many rows.
        const MEMORY: usize = 8;
        self.spent = self.spent.saturating_add(work);
        self.row_work = match self.row_work {
            0 => work,
            mean => (mean * (MEMORY - 1) + work) / MEMORY,
        };
    }

    /// For a row that is not kept. If the passes should run now, returns up to which order, and starts counting anew.
    #[inline]
    pub fn order_to_keep(&mut self, asked: Order, prices: Prices) -> Option<Order> {
        let order = if self.wanted > asked {
            self.wanted
        } else {
            asked
        };
        let price = prices[order as usize];
        let have_paid = self.served.saturating_mul(self.row_work) >= price;
        if !have_paid && self.spent < price.saturating_mul(self.markup) {
            return None;
        }
        *self = Self {
            markup: if have_paid {
                1
            } else {
                MAX_MARKUP.min(2 * self.markup)
            },
            row_work: self.row_work,
            ..Self::default()
        };
        Some(order)
    }

    /// The work of so many rows by themselves, with so many entries in all.
    pub fn work_of(&self, rows: usize, entries: usize) -> usize {
        /// The least that an entry costs, as a row by itself counts it.
        const WORK_OF_AN_ENTRY: usize = 40;
        let least = rows * WORK_OF_A_ROW + entries * WORK_OF_AN_ENTRY;
        least.max(rows.saturating_mul(self.row_work))
    }
}

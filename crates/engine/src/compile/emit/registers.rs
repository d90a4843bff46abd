//! Gives each value of a vector program a register, from its definition to its last use.
//!
//! The offset of a register is its number here, as the width of a block is not yet known.

use crate::compile::dag::NodeId;
use crate::program::{LaneSource, Lanes};

pub struct Registers {
    /// For each node, how many of its uses are still to come.
    remaining_uses: Vec<u32>,
    free: Vec<u32>,
    count: u32,
}

fn register(number: u32) -> Lanes {
    Lanes {
        source: LaneSource::Registers,
        offset: number,
    }
}

impl Registers {
    pub fn new(uses: Vec<u32>) -> Self {
        Self {
            remaining_uses: uses,
            free: Vec::new(),
            count: 0,
        }
    }

    pub fn count(&self) -> usize {
        self.count as usize
    }

    pub fn take(&mut self) -> Lanes {
        match self.free.pop() {
            Some(number) => register(number),
            None => self.take_new(),
        }
    }

    /// A register that nothing else ever uses, before or after.
    pub fn take_for_good(&mut self, node: NodeId) -> Lanes {
        self.remaining_uses[node as usize] += 1;
        self.take_new()
    }

    /// Counts one use of a node, which is in these lanes.
    pub fn release(&mut self, node: NodeId, lanes: Lanes) {
        self.remaining_uses[node as usize] -= 1;
        if self.remaining_uses[node as usize] == 0 && lanes.source == LaneSource::Registers {
            self.free.push(lanes.offset);
        }
    }

    fn take_new(&mut self) -> Lanes {
        self.count += 1;
        register(self.count - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_register_is_free_after_its_last_use() {
        let mut registers = Registers::new(vec![2, 1]);
        let first = registers.take();
        let lasting = registers.take_for_good(1);
        registers.release(0, first);
        registers.release(1, lasting);
        assert_eq!(registers.take(), register(2));
        registers.release(0, first);
        assert_eq!(registers.take(), first);
    }
}

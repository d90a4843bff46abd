//! Turns what a pass wants computed into steps.

mod batch;
mod blocks;
mod linear;
mod outer;
mod schedule;
mod tape;

use std::sync::atomic::{AtomicUsize, Ordering};

pub use batch::{Batch, Terms};
pub use outer::{PanelWriter, Placed};

use super::symbolic::Scaled;
use crate::error::{Result, ensure};
use crate::program::{Addition, Address, LANES, Pass, Step};

/// Hands out places in the workspace. All workspaces of a plan have the same layout.
pub struct Layout(AtomicUsize);

impl Layout {
    pub fn new(variables: usize) -> Self {
        Self(AtomicUsize::new(variables.next_multiple_of(LANES)))
    }

    /// The places are aligned to a vector.
    pub fn reserve(&self, len: usize) -> Result<Address> {
        let start = self.0.fetch_add(len.next_multiple_of(LANES), Ordering::Relaxed);
        ensure!(start + len + LANES < Address::SPACE, Limit, "evaluation would need more than 16 GiB of workspace");
        Ok(Address::POINT.plus(start))
    }
}

/// Values to add to memory: for each, an address for every term.
#[derive(Default)]
pub struct Outputs {
    values: Vec<Scaled>,
    addresses: Vec<Address>,
}

/// Writes one pass.
pub struct Emitter<'l> {
    pub layout: &'l Layout,
    steps: Vec<Step>,
    presets: Vec<(Address, Vec<f64>)>,
    /// The preset that is being filled with single numbers.
    literals: Option<usize>,
}

impl<'l> Emitter<'l> {
    pub fn new(layout: &'l Layout) -> Self {
        Self { layout, steps: Vec::new(), presets: Vec::new(), literals: None }
    }

    pub fn finish(self) -> Pass {
        Pass::new(self.steps, self.presets)
    }

    pub fn zero(&mut self, to: Address, len: usize) {
        self.steps.extend((len > 0).then_some(Step::Zero { to, len }));
    }

    pub fn set(&mut self, to: Address, values: Vec<f64>) {
        if values.iter().all(|&value| value == 0.0) {
            self.zero(to, values.len());
        } else {
            self.steps.push(Step::Set { to, values });
        }
    }

    /// Like [`Emitter::set`], for places in the workspace that nothing else writes to.
    pub fn preset(&mut self, to: Address, values: Vec<f64>) {
        self.presets.push((to, values));
    }

    pub fn copy(&mut self, from: Address, to: Address, len: usize) {
        self.steps.extend((len > 0).then_some(Step::Copy { from, to, len }));
    }

    pub fn outer_products(&mut self, writer: PanelWriter) {
        self.steps.extend(writer.finish().map(Step::Outer));
    }

    /// A place that holds this number.
    pub fn literal(&mut self, value: f64) -> Result<Address> {
        let open = match self.literals {
            Some(open) if self.presets[open].1.len() < LANES => open,
            _ => {
                self.preset(self.layout.reserve(LANES)?, Vec::with_capacity(LANES));
                *self.literals.insert(self.presets.len() - 1)
            }
        };
        let (start, values) = &mut self.presets[open];
        values.push(value);
        Ok(start.plus(values.len() - 1))
    }

    fn add(&mut self, addition: Addition) {
        match self.steps.last_mut() {
            Some(Step::Additions(additions)) => additions.push(addition),
            _ => self.steps.push(Step::Additions(vec![addition])),
        }
    }
}

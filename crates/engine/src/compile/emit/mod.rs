//! Turns what a pass wants computed into steps.
//!
//! In: requests to an [`Emitter`], such as "set this array", "multiply by this matrix" or "add these symbols to these
//! places". Out: a pass that does them in that order, and keeps the three rules of [`crate::program`].
//!
//! | File | Its steps |
//! |---|---|
//! | `arrays` | Filling and copying, which `blank` leaves to a vector program where it can |
//! | `batch` | The terms of a layer, by way of the next two |
//! | `blocks` | Vector programs, with `schedule`, `registers`, `records`, `columns` and `shares` |
//! | `tape` | Scalar code |
//! | `linear` | Products with constant matrices |
//! | `outer` | Sums of outer products |

mod arrays;
mod batch;
mod blank;
mod blocks;
mod columns;
mod layout;
mod linear;
mod outer;
mod records;
mod registers;
mod scatters;
mod schedule;
mod shares;
mod tape;

use rustc_hash::FxHashMap;

pub use batch::{Batch, Terms};
pub use blocks::Keep;
pub use layout::Layout;
pub use outer::{NEAR_PLACES, PanelWriter, Placed};
pub use scatters::Scatters;

use moi_model::Result;
use moi_model::memory::Headroom;

use crate::program::{Address, Pass, Preset, Scalar, Step, Tape};

/// Places for literals are reserved so many at a time.
const LITERALS: usize = 32;

/// Writes one pass.
pub struct Emitter<'l> {
    pub layout: &'l Layout,
    steps: Vec<Step>,
    /// The tape that follows the steps. Scalar work is collected here until a step of another kind comes.
    scalars: Vec<Scalar>,
    presets: Vec<Preset>,
    /// The place of each literal, by its bits.
    literals: FxHashMap<u64, Address>,
    /// The preset that is being filled with literals.
    open_preset: Option<usize>,
    /// Places of short arrays that are still to be written, and where their value is meanwhile.
    unwritten: FxHashMap<Address, Address>,
    /// The pass's result, while programs may still write parts of it themselves.
    blank: Option<blank::Blank>,
    /// An estimate of the bytes that the terms so far have needed.
    bytes: usize,
    headroom: Headroom,
}

impl<'l> Emitter<'l> {
    pub fn new(layout: &'l Layout) -> Self {
        Self {
            layout,
            steps: Vec::new(),
            scalars: Vec::new(),
            presets: Vec::new(),
            literals: FxHashMap::default(),
            open_preset: None,
            unwritten: FxHashMap::default(),
            blank: None,
            bytes: 0,
            headroom: Headroom::default(),
        }
    }

    pub fn finish(mut self) -> Result<Pass> {
        self.fill_blank()?;
        self.end_tape()?;
        Ok(Pass::new(self.steps, self.presets))
    }

    /// Like [`Emitter::set`], for places in the workspace that nothing else writes to.
    pub fn preset(&mut self, start: Address, values: Vec<f64>) {
        self.presets.push(Preset { start, values });
    }

    /// A place that holds this number.
    pub fn literal(&mut self, value: f64) -> Result<Address> {
        if let Some(&address) = self.literals.get(&value.to_bits()) {
            return Ok(address);
        }
        let open = match self.open_preset {
            Some(open) if self.presets[open].values.len() < LITERALS => open,
            _ => {
                self.preset(self.layout.reserve(LITERALS)?, Vec::with_capacity(LITERALS));
                self.presets.len() - 1
            }
        };
        self.open_preset = Some(open);
        let preset = &mut self.presets[open];
        let address = preset.start.plus(preset.values.len());
        preset.values.push(value);
        self.literals.insert(value.to_bits(), address);
        Ok(address)
    }

    fn push(&mut self, step: Step) -> Result<()> {
        // The blank does not follow where the other kinds add.
        if !matches!(step, Step::Zero { .. } | Step::Set { .. } | Step::Blocks(_)) {
            self.fill_blank()?;
        }
        self.end_tape()?;
        self.steps.push(step);
        Ok(())
    }

    fn end_tape(&mut self) -> Result<()> {
        self.write_short_arrays()?;
        if !self.scalars.is_empty() {
            let operations = std::mem::take(&mut self.scalars);
            self.steps.push(Step::Tape(Tape::new(operations)));
        }
        Ok(())
    }
}

/// The summary of each step that `write` emits. The workspace has 100,000 places for it to use as it likes.
#[cfg(test)]
fn summaries(write: impl FnOnce(&mut Emitter) -> Result<()>) -> Vec<String> {
    let layout = Layout::new(100_000, Default::default());
    let mut emitter = Emitter::new(&layout);
    write(&mut emitter).unwrap();
    emitter
        .finish()
        .unwrap()
        .steps()
        .iter()
        .map(Step::summary)
        .collect()
}

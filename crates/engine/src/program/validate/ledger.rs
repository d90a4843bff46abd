//! What the validator knows of each place.
//!
//! A clock ticks whenever a share begins. The shares are followed one after another, so an access by *another* share
//! of the current step is one whose time is in the step but before the current tick.

use moi_model::Result;
use moi_model::memory::reserve;

use super::Verdict;
use crate::program::{Address, Reach, Space};

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Write,
    /// A write that stands for an addition to the place's first value. It must not replace a result of its own pass.
    FirstWrite,
    /// A read, and then a write.
    Add,
    /// A read whose value is thrown away. Every place of a workspace holds some number, so it need not be written.
    SpareRead,
    /// A write of a number that nobody wants. It must not replace one that somebody does.
    SpareWrite,
}

#[derive(Clone, Copy, Default)]
struct Place {
    /// The time of the last write, spare or not.
    written_at: u32,
    /// The time of the first read in the last step that had one.
    read_at: u32,
    content: Content,
}

/// What the last write left.
#[derive(Clone, Copy, Default, PartialEq)]
enum Content {
    #[default]
    Garbage,
    Result,
    Preset,
}

pub struct Ledger {
    /// By [`Space`].
    places: [Vec<Place>; 2],
    /// The reach of the current pass, by [`Space`].
    ends: [usize; 2],
    now: u32,
    pass_began: u32,
    step_began: u32,
    /// What was written before this time is forgotten.
    restarted_at: u32,
}

impl Default for Ledger {
    fn default() -> Self {
        // Time 0 means never.
        Self {
            places: Default::default(),
            ends: [0; 2],
            now: 1,
            pass_began: 1,
            step_began: 1,
            restarted_at: 1,
        }
    }
}

impl Ledger {
    pub fn restart(&mut self) {
        self.begin_step();
        self.restarted_at = self.now;
    }

    pub fn begin_pass(&mut self, reach: &Reach) -> Result<()> {
        self.begin_step();
        self.pass_began = self.now;
        self.ends = [reach.workspace, reach.output];
        self.grow(Space::Workspace, reach.workspace)?;
        self.grow(Space::Output, reach.output)
    }

    pub fn begin_step(&mut self) {
        self.begin_share();
        self.step_began = self.now;
    }

    pub fn begin_share(&mut self) {
        self.now += 1;
    }

    pub fn assume_written(&mut self, start: Address, len: usize) -> Result<()> {
        self.fill(start, len, Content::Result)
    }

    pub fn preset(&mut self, start: Address, len: usize) -> Result<()> {
        self.fill(start, len, Content::Preset)
    }

    pub fn check_output_is_complete(&mut self, len: usize) -> Result<Verdict> {
        self.grow(Space::Output, len)?;
        let output = &self.places[Space::Output as usize][..len];
        let is_unwritten = |place: &Place| self.content(*place) == Content::Garbage;
        Ok(match output.iter().position(is_unwritten) {
            Some(offset) => Err(format!("{} is never written", Space::Output.at(offset))),
            None => Ok(()),
        })
    }

    pub fn range(&mut self, access: Access, start: Address, len: usize) -> Verdict {
        for offset in start.offset()..start.offset() + len {
            self.place(access, start.space(), offset as i64)?;
        }
        Ok(())
    }

    #[inline]
    pub fn place(&mut self, access: Access, space: Space, offset: i64) -> Verdict {
        if !(0..self.ends[space as usize] as i64).contains(&offset) {
            return Err(format!("offset {offset} is out of range"));
        }
        let offset = offset as usize;
        let before = self.places[space as usize][offset];
        if let Some(fault) = self.fault(access, before) {
            return Err(format!("{} {fault}", space.at(offset)));
        }
        let place = &mut self.places[space as usize][offset];
        match access {
            Access::Read | Access::SpareRead if place.read_at >= self.step_began => {}
            Access::Read | Access::SpareRead => place.read_at = self.now,
            Access::Write | Access::FirstWrite | Access::Add => {
                place.written_at = self.now;
                place.content = Content::Result;
            }
            Access::SpareWrite => {
                place.written_at = self.now;
                place.content = Content::Garbage;
            }
        }
        Ok(())
    }

    #[inline]
    fn fault(&self, access: Access, place: Place) -> Option<&'static str> {
        let is_by_another_share = |time: u32| self.step_began <= time && time < self.now;
        let needs_value = matches!(access, Access::Read | Access::Add);
        let writes = !matches!(access, Access::Read | Access::SpareRead);
        let content = self.content(place);
        if is_by_another_share(place.written_at) {
            Some("is written by one share and used by another")
        } else if writes && is_by_another_share(place.read_at) {
            Some("is read by one share and written by another")
        } else if needs_value && content == Content::Garbage {
            Some("is read before it is written")
        } else if writes && content == Content::Preset {
            Some("is a preset, but is written")
        } else if access == Access::FirstWrite && place.written_at >= self.pass_began {
            Some("is stored to after it was written")
        } else if access == Access::SpareWrite && content != Content::Garbage {
            Some("is overwritten by a spare lane")
        } else {
            None
        }
    }

    #[inline]
    fn content(&self, place: Place) -> Content {
        if place.written_at < self.restarted_at {
            Content::Garbage
        } else {
            place.content
        }
    }

    fn fill(&mut self, start: Address, len: usize, content: Content) -> Result<()> {
        self.grow(start.space(), start.offset() + len)?;
        let place = Place {
            written_at: self.now,
            read_at: 0,
            content,
        };
        self.places[start.space() as usize][start.offset()..][..len].fill(place);
        Ok(())
    }

    fn grow(&mut self, space: Space, len: usize) -> Result<()> {
        let places = &mut self.places[space as usize];
        if len > places.len() {
            reserve(places, len - places.len())?;
            places.resize(len, Place::default());
        }
        Ok(())
    }
}

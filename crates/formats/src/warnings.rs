//! What a reader ignored or a writer left out.

use std::fmt::{Arguments, Display};

const MAX_WARNINGS: usize = 100;

#[derive(Clone, Default)]
pub struct Warnings(Vec<String>);

impl Warnings {
    #[cold]
    pub fn add(&mut self, warning: Arguments) {
        match self.0.len() {
            ..MAX_WARNINGS => self.0.push(warning.to_string()),
            MAX_WARNINGS => self.0.push("further warnings are left out".into()),
            _ => {}
        }
    }

    /// Whether further warnings are dropped.
    pub(crate) fn is_full(&self) -> bool {
        self.0.len() > MAX_WARNINGS
    }

    /// For a call that keeps the earlier warnings. Its own is the last in the list, even if that is full.
    pub fn add_latest(&mut self, warning: Arguments) {
        if self.0.len() < MAX_WARNINGS {
            return self.add(warning);
        }
        self.0.truncate(MAX_WARNINGS);
        // This adds the note that some are left out.
        self.add(warning);
        self.0.push(warning.to_string());
    }

    /// Warns about what is there, but cannot be written in this format.
    pub(super) fn left_out<const N: usize>(&mut self, format: &str, things: [(bool, &str); N]) {
        for (_, thing) in things.into_iter().filter(|thing| thing.0) {
            self.add(format_args!(
                "{format} has no place for {thing}, which are left out"
            ));
        }
    }

    pub(super) fn place(&mut self, place: impl Display) {
        self.0
            .iter_mut()
            .for_each(|warning| *warning = format!("{place}: {warning}"));
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn all(&self) -> &[String] {
        &self.0
    }
}

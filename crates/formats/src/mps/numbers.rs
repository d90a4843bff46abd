//! The number of each name.

use rustc_hash::FxHashMap;

use super::records::Field;

/// A short name is its own key, which saves a look into a distant part of the file.
#[derive(Default)]
pub struct Numbers<'a> {
    short: FxHashMap<[u64; 2], u32>,
    long: FxHashMap<Field<'a>, u32>,
}

/// The name's bytes, and in the last one its length.
#[inline]
fn packed(name: Field) -> Option<[u64; 2]> {
    let word = |bytes: &[u8]| {
        bytes
            .iter()
            .fold(0, |word, &byte| word << 8 | u64::from(byte))
    };
    let (first, second) = name.split_at(name.len().min(8));
    (name.len() < 16).then(|| [word(first), word(second) << 8 | name.len() as u64])
}

impl<'a> Numbers<'a> {
    #[inline(always)]
    pub fn get(&self, name: Field) -> Option<u32> {
        match packed(name) {
            Some(key) => self.short.get(&key).copied(),
            None => self.long.get(name).copied(),
        }
    }

    pub fn has(&self, name: Field) -> bool {
        self.get(name).is_some()
    }

    /// The name's number, which is `next` if it is new.
    #[inline]
    pub fn get_or(&mut self, name: Field<'a>, next: usize) -> u32 {
        match packed(name) {
            Some(key) => *self.short.entry(key).or_insert(next as u32),
            None => *self.long.entry(name).or_insert(next as u32),
        }
    }
}

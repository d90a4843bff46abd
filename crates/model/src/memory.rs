//! Running out of memory is an error, not an abort, although Rust's collections abort.
//!
//! A large array is allocated by [`reserve`] and the functions after it, which can fail. A stage that fills many
//! collections instead *probes* once, before it starts: it estimates what it needs, and checks that so much could be
//! allocated. An estimate is a count times a factor, which allows for vectors that are half empty and are copied when
//! they grow. Where the count is only known as the stage goes on, a [`Headroom`] probes as it grows.

use crate::{Result, ensure};

/// The factors for a stage whose memory follows the size of the model, as `Functions::size` counts it. One that
/// *copies* makes a copy of the model, or a few tables with a number for each item.
pub const BYTES_TO_COPY: usize = 64;
/// One that *rewrites* makes another model or a text, and keeps maps from the old items to the new.
pub const BYTES_TO_REWRITE: usize = 160;

/// Less than this is taken for granted.
const SMALL: usize = 1 << 20;

/// A vector may double at any time.
const VECTOR_GROWTH: usize = 2;

/// Whether the process could allocate so much now. Nothing is touched, so this costs a few system calls.
#[inline]
pub fn check_room(items: usize, bytes_each: usize) -> Result<()> {
    let bytes = items.saturating_mul(bytes_each);
    if bytes < SMALL {
        Ok(())
    } else {
        try_room(bytes.saturating_add(SMALL))
    }
}

/// In pieces, as a system that overcommits refuses a single one beyond its memory, and estimates are generous.
#[cold]
fn try_room(bytes: usize) -> Result<()> {
    const PIECE: usize = 1 << 30;
    const MOST_PIECES: usize = 1 << 14;
    let piece = |start: usize| {
        let mut piece = Vec::<u8>::new();
        piece
            .try_reserve_exact(PIECE.min(bytes - start))
            .ok()
            .map(|()| std::hint::black_box(piece))
    };
    let starts = (0..bytes).step_by(PIECE).take(MOST_PIECES);
    let mut pieces = Vec::with_capacity(starts.len());
    pieces.extend(starts.clone().map_while(piece));
    ensure!(
        pieces.len() == starts.len(),
        Limit,
        "there is not enough memory: this may need {} MiB more",
        bytes >> 20
    );
    Ok(())
}

#[inline]
pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    if items.capacity() - items.len() < more {
        grow(items, more)
    } else {
        Ok(())
    }
}

#[inline(never)]
fn grow<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    ensure!(
        items.try_reserve(more).is_ok(),
        Limit,
        "there is not enough memory for {} items",
        items.len().saturating_add(more)
    );
    // The small allocations that follow must not find the memory used up.
    if size_of::<T>() * items.capacity() >= SMALL {
        try_room(SMALL)
    } else {
        Ok(())
    }
}

pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve(&mut items, len)?;
    items.resize(len, value);
    Ok(items)
}

pub fn copied<T: Clone>(items: &[T]) -> Result<Vec<T>> {
    let mut copy = Vec::new();
    reserve(&mut copy, items.len())?;
    copy.extend_from_slice(items);
    Ok(copy)
}

/// A copy that can grow by an eighth before it has to move.
pub(crate) fn copied_with_room<T: Clone>(items: &[T]) -> Vec<T> {
    let mut copy = Vec::with_capacity(items.len() + items.len() / 8);
    copy.extend_from_slice(items);
    copy
}

pub fn collected<T>(items: impl Iterator<Item = T>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    reserve(&mut all, items.size_hint().0)?;
    for item in items {
        reserve(&mut all, 1)?;
        all.push(item);
    }
    Ok(all)
}

/// Keeps room ahead of collections that grow by small steps.
#[derive(Clone, Copy, Default)]
pub struct Headroom {
    checked_bytes: usize,
}

impl Headroom {
    /// They are about to hold so many items.
    #[inline]
    pub fn check(&mut self, items: usize, bytes_each: usize) -> Result<()> {
        let bytes = items.saturating_mul(bytes_each);
        if bytes > self.checked_bytes {
            check_room(bytes, VECTOR_GROWTH)?;
            self.checked_bytes = bytes.saturating_add(bytes / 4);
        }
        Ok(())
    }
}

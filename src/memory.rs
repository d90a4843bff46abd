//! Allocations whose size comes from the caller or a file. Their failure is an error, not an abort.

#![forbid(unsafe_code)]

use crate::error::{Result, ensure};

pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    ensure!(items.try_reserve_exact(len).is_ok(), Limit, "there is not enough memory for {len} items");
    items.resize(len, value);
    Ok(items)
}

//! Names of variables and rows. They are UTF-8, and end in a NUL so that C can borrow them.

use std::ffi::{CStr, CString};

use crate::memory::reserve;
use crate::{Result, error};

/// The names of a list of items. An item without a name has the empty one, which takes no memory.
#[derive(Clone, Debug, Default)]
pub struct Names(Vec<Option<CString>>);

impl Names {
    pub fn encode(name: &str) -> Result<CString> {
        CString::new(name).map_err(|_| error!(Argument, "the name {name:?} has a NUL character"))
    }

    pub fn get(&self, index: usize) -> &CStr {
        self.0
            .get(index)
            .and_then(Option::as_deref)
            .unwrap_or_default()
    }

    pub(super) fn delete(&mut self, deleted: &[usize]) {
        crate::sparse::delete_items(&mut self.0, deleted);
    }

    pub fn longest(&self) -> usize {
        self.0
            .iter()
            .flatten()
            .map(|name| name.count_bytes())
            .max()
            .unwrap_or(0)
    }

    pub fn set(&mut self, index: usize, name: &str) -> Result<()> {
        if name.is_empty() && index >= self.0.len() {
            return Ok(());
        }
        let name = Self::encode(name)?;
        if index >= self.0.len() {
            let more = index + 1 - self.0.len();
            reserve(&mut self.0, more)?;
            self.0.resize(index + 1, None);
        }
        self.0[index] = Some(name);
        Ok(())
    }
}

pub fn as_str(name: &CStr) -> &str {
    name.to_str().expect("names are made from UTF-8")
}

//! Results that are made when they are first needed.

use std::sync::{Mutex, OnceLock};

use moi_model::Result;

/// A result that is made once, by whichever thread first needs it. A failure is not kept, as memory may be freed.
pub struct Lazy<T> {
    made: OnceLock<T>,
    turn: Mutex<()>,
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self {
            made: OnceLock::new(),
            turn: Mutex::new(()),
        }
    }
}

impl<T> Lazy<T> {
    #[inline(always)]
    pub fn get_or_make(&self, make: impl FnOnce() -> Result<T>) -> Result<&T> {
        match self.made.get() {
            Some(made) => Ok(made),
            None => self.make(make),
        }
    }

    #[inline(always)]
    pub fn if_made(&self) -> Option<&T> {
        self.made.get()
    }

    #[cold]
    #[inline(never)]
    fn make(&self, make: impl FnOnce() -> Result<T>) -> Result<&T> {
        let _turn = self.turn.lock();
        if let Some(made) = self.made.get() {
            return Ok(made);
        }
        let made = make()?;
        Ok(self.made.get_or_init(|| made))
    }
}

#[cfg(test)]
mod tests {
    use moi_model::error;

    use super::*;

    #[test]
    fn a_result_is_kept_but_a_failure_is_not() {
        let lazy = Lazy::default();
        assert!(lazy.get_or_make(|| Err(error!(Limit, "no room"))).is_err());
        assert_eq!(lazy.get_or_make(|| Ok(1)).unwrap(), &1);
        assert_eq!(lazy.get_or_make(|| Ok(2)).unwrap(), &1);
    }
}

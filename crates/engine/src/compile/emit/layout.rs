//! Hands out places in the workspace.
//!
//! All workspaces of a plan have the same layout. Each array starts on a whole vector, and has a gap after it. Spare
//! lanes that run past its end stay in that gap, which no step writes. So they never touch another array.

use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering};

use moi_model::limits::Limits;
use moi_model::{Result, error};

use crate::compile::dag::Dag;
use crate::program::{Address, LANES};

pub struct Layout {
    used: AtomicUsize,
    pub limits: Limits,
    /// Whether the derivatives in its passes are NaN at a kink.
    pub marks_ties: bool,
}

/// The places that an array takes with its gap. A vector may start at its last place.
fn with_gap(len: usize) -> usize {
    match len {
        0 => 0,
        _ => (len - 1 + LANES).next_multiple_of(LANES),
    }
}

impl Layout {
    /// The first `len` places are taken already.
    pub fn new(len: usize, limits: Limits) -> Self {
        let used = AtomicUsize::new(with_gap(len));
        Self {
            used,
            limits,
            marks_ties: false,
        }
    }

    pub fn marking_ties(self, marks_ties: bool) -> Self {
        Self { marks_ties, ..self }
    }

    /// A graph for terms that will be differentiated.
    pub fn new_dag(&self) -> RefCell<Dag> {
        let mut dag = Dag::new();
        dag.get_mut().marks_ties = self.marks_ties;
        dag
    }

    pub fn reserve(&self, len: usize) -> Result<Address> {
        let advance = |used: usize| Some(used + with_gap(len)).filter(|&end| end < Address::SPACE);
        match self
            .used
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, advance)
        {
            Ok(start) => Ok(Address::POINT.plus(start)),
            Err(_) => Err(error!(
                Limit,
                "evaluation would need more than 16 GiB of workspace"
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_vector_that_starts_in_one_array_reaches_the_next() {
        for len in 1..20 {
            let next = Layout::new(len, Limits::default())
                .reserve(1)
                .unwrap()
                .offset();
            assert!(next.is_multiple_of(LANES) && len - 1 + LANES <= next);
        }
    }

    #[test]
    fn a_refused_array_takes_no_room() {
        let layout = Layout::new(0, Limits::default());
        assert!(layout.reserve(Address::SPACE).is_err());
        assert_eq!(layout.reserve(1).unwrap(), Address::POINT);
    }
}

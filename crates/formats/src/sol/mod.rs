//! AMPL's `.sol` file, in which a solver answers a `.nl` file.

mod read;
mod write;

pub use read::read_point;
pub use write::{Content, Header, write};

/// If the second of the header's options has this value, a tolerance follows them, and counts as two more.
const HAS_VBTOL: i64 = 3;

//! Files to models, a folder a format. Nothing here knows about evaluation.

#![forbid(unsafe_code)]

mod nl;
pub mod text;

use std::path::Path;

use crate::error::{Result, ensure, error};
use crate::model::Model;

/// Reads a model file. Its content decides the format, not its name.
pub fn read_file(path: &Path) -> Result<Model> {
    let read = || {
        let bytes = text::normalize(std::fs::read(path).map_err(|cause| error!(File, "cannot be read: {cause}"))?)?;
        ensure!(!bytes.is_empty(), File, "the file is empty");
        ensure!(
            nl::recognizes(&bytes),
            File,
            "line 1: this is not an AMPL .nl file, which starts like \"g3\" or \"b3\""
        );
        nl::read(&bytes)
    };
    let mut model = read().map_err(|error| error.at(path.display()))?;
    nl::read_names(path, &mut model)?;
    Ok(model)
}

//! The command's own output files.

use std::io::{self, Write};
use std::path::Path;

use moi_formats::FileDraft;

use crate::Failure;

/// A failure leaves an old file as it was.
pub fn replace(path: &Path, text: &str) -> Result<(), Failure> {
    write(path, text)
        .map_err(|cause| format!("{}: cannot be written: {cause}", path.display()).into())
}

fn write(path: &Path, text: &str) -> io::Result<()> {
    // A device or a pipe, such as /dev/stdout, must not be replaced.
    if path.exists() && !path.is_file() {
        return std::fs::write(path, text);
    }
    let mut draft = FileDraft::create(path)?;
    draft.file.write_all(text.as_bytes())?;
    draft.commit()
}

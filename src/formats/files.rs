//! Files on disk, and gzip.

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use tempfile::NamedTempFile;

use super::text;
use crate::error::{Result, error};

fn is_gz(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

pub fn without_gz(path: &Path) -> Cow<'_, Path> {
    if is_gz(path) { path.with_extension("").into() } else { path.into() }
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|cause| error!(File, "cannot be read: {cause}"))
}

/// Undoes gzip, UTF-16 and a byte-order mark.
pub fn unpack(bytes: Vec<u8>) -> Result<Vec<u8>> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return text::normalize(bytes);
    }
    let mut unpacked = Vec::new();
    let read = MultiGzDecoder::new(bytes.as_slice()).read_to_end(&mut unpacked);
    read.map_err(|cause| error!(File, "the gzip data is damaged or cut short: {cause}"))?;
    text::normalize(unpacked)
}

/// Writes all files in full before any takes the place of an old one.
pub fn replace(files: Vec<(PathBuf, Vec<u8>)>) -> Result<()> {
    let failed = |path: &Path, cause: io::Error| error!(File, "{}: cannot be written: {cause}", path.display());
    let drafts = files.iter().map(|(path, content)| draft(path, content).map_err(|cause| failed(path, cause)));
    for (draft, target) in drafts.collect::<Result<Vec<_>>>()? {
        draft.persist(&target).map_err(|cause| failed(&target, cause.error))?;
    }
    Ok(())
}

/// A temporary file with this content, beside the file that `path` leads to, and that file.
fn draft(path: &Path, content: &[u8]) -> io::Result<(NamedTempFile, PathBuf)> {
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let old = target.metadata().ok();
    if old.as_ref().is_some_and(|old| !old.is_file() || old.permissions().readonly()) {
        return Err(io::Error::other("it is read-only, or not a regular file"));
    }
    // Unlike the crate's own, this file gets the usual permissions.
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut draft = tempfile::Builder::new().make_in(target.parent().unwrap_or(&target), create)?;
    old.map_or(Ok(()), |old| draft.as_file().set_permissions(old.permissions()))?;
    if is_gz(path) {
        let mut encoder = GzEncoder::new(draft.as_file_mut(), Compression::default());
        encoder.write_all(content).and_then(|()| encoder.try_finish())?;
    } else {
        draft.as_file_mut().write_all(content)?;
    }
    draft.as_file().sync_all()?;
    Ok((draft, target))
}

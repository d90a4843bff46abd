//! Files on disk, and gzip.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::bufread::MultiGzDecoder;
use flate2::write::GzEncoder;
use moi_model::limits::Limits;
use moi_model::memory::reserve;
use moi_model::{Error, Result};

use crate::FileDraft;
use crate::encoding::without_utf16;

fn is_gz(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

pub fn without_gz(path: &Path) -> Cow<'_, Path> {
    if is_gz(path) {
        path.with_extension("").into()
    } else {
        path.into()
    }
}

/// A pipe does not tell its size, so the limit is watched while reading.
pub fn read(path: &Path, limits: &Limits) -> Result<Vec<u8>> {
    let unreadable = |cause| Error::from_io("cannot be read", cause);
    let mut file = File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    #[cfg(unix)]
    {
        use std::io::IsTerminal;
        use std::os::unix::fs::FileTypeExt;
        let is_device =
            metadata.file_type().is_char_device() || metadata.file_type().is_block_device();
        moi_model::ensure!(
            !is_device || file.is_terminal(),
            File,
            "it is a device, not a file"
        );
    }
    limits.check_file(metadata.len())?;
    read_all(&mut file, metadata.len() as usize, unreadable, |_, len| {
        limits.check_file(len as u64)
    })
}

/// `check` sees the reader, and the length so far, after each part.
pub fn read_all<R: Read>(
    reader: &mut R,
    expected: usize,
    failed: impl Fn(io::Error) -> Error,
    check: impl Fn(&R, usize) -> Result<()>,
) -> Result<Vec<u8>> {
    let (mut bytes, mut part) = (Vec::new(), expected + 1);
    loop {
        reserve(&mut bytes, part)?;
        let count = reader
            .by_ref()
            .take(part as u64)
            .read_to_end(&mut bytes)
            .map_err(&failed)?;
        check(reader, bytes.len())?;
        if count < part {
            return Ok(bytes);
        }
        part = bytes.len().clamp(1 << 12, 1 << 22);
    }
}

/// Undoes gzip, UTF-16 and a byte-order mark.
pub fn unpack(bytes: Vec<u8>, limits: &Limits) -> Result<Vec<u8>> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return without_utf16(bytes);
    }
    let damaged = |cause| Error::from_io("the gzip data is damaged or cut short", cause);
    let check = |decoder: &MultiGzDecoder<&[u8]>, len| {
        limits.check_unpacked(bytes.len() - decoder.get_ref().len(), len)
    };
    without_utf16(read_all(
        &mut MultiGzDecoder::new(bytes.as_slice()),
        0,
        damaged,
        check,
    )?)
}

/// Writes all files in full before any takes the place of an old one.
pub fn replace(files: Vec<(PathBuf, Vec<u8>)>) -> Result<()> {
    let failed = |path: &Path, cause| Error::from_io("cannot be written", cause).in_file(path);
    let mut drafts = Vec::new();
    for (path, content) in &files {
        drafts.push((
            path,
            draft(path, content).map_err(|cause| failed(path, cause))?,
        ));
    }
    for (path, draft) in drafts {
        draft.commit().map_err(|cause| failed(path, cause))?;
    }
    Ok(())
}

fn draft(path: &Path, content: &[u8]) -> io::Result<FileDraft> {
    if path
        .metadata()
        .is_ok_and(|old| !old.is_file() || old.permissions().readonly())
    {
        return Err(io::Error::other("it is read-only, or not a regular file"));
    }
    let draft = FileDraft::create(path)?;
    let mut file = &draft.file;
    if is_gz(path) {
        let mut encoder = GzEncoder::new(file, Compression::default());
        encoder.write_all(content)?;
        encoder.try_finish()?;
    } else {
        file.write_all(content)?;
    }
    file.sync_all()?;
    Ok(draft)
}

//! Replaces a file so that a failure leaves the old one whole.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// A new file beside its target, which it replaces when it is committed. If it is dropped before, it is removed.
/// The `tempfile` crate would leave thread-local state in the caller's thread.
///
/// Where the system allows, it has no name until it is committed, so that nothing is left even if the process is ended.
pub struct FileDraft {
    pub file: File,
    path: Option<PathBuf>,
    target: PathBuf,
}

impl FileDraft {
    /// The target is the file that `path` leads to. If that exists, the draft gets its permissions.
    pub fn create(path: &Path) -> io::Result<Self> {
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let (path, file) = match nameless::create(target.parent().unwrap_or(&target)) {
            Some(file) => (None, file),
            None => {
                let (path, file) = under_a_free_name(&target, |path| File::create_new(path))?;
                (Some(path), file)
            }
        };
        let draft = Self { file, path, target };
        if let Ok(old) = draft.target.metadata() {
            draft.file.set_permissions(old.permissions())?;
        }
        Ok(draft)
    }

    pub fn commit(mut self) -> io::Result<()> {
        let path = match self.path.take() {
            Some(path) => path,
            None => under_a_free_name(&self.target, |path| nameless::link(&self.file, path))?.0,
        };
        fs::rename(self.path.insert(path), &self.target)
    }
}

impl Drop for FileDraft {
    fn drop(&mut self) {
        // After a rename there is nothing left to remove.
        let _ = self.path.as_ref().map(fs::remove_file);
    }
}

/// Tries hidden names beside the target, until `create` finds one that is not taken.
fn under_a_free_name<T>(
    target: &Path,
    create: impl Fn(&Path) -> io::Result<T>,
) -> io::Result<(PathBuf, T)> {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    loop {
        let number = COUNT.fetch_add(1, Ordering::Relaxed);
        let path = target.with_file_name(format!(".moi-{}-{number}", std::process::id()));
        match create(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
            created => return Ok((path, created?)),
        }
    }
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};

    use super::*;

    /// `None` if the file system has no such files, or `/proc` is not there to link them by.
    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        own_path(&file).exists().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(linkat(
            CWD,
            own_path(file),
            CWD,
            path,
            AtFlags::SYMLINK_FOLLOW,
        )?)
    }

    fn own_path(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::*;

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::Write;
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn only_a_commit_replaces_the_file_and_it_keeps_the_permissions() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("private.sol");
        fs::write(&path, "old").unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
        for (is_committed, content) in [(false, "old"), (true, "new")] {
            let mut draft = FileDraft::create(&path).unwrap();
            draft.file.write_all(b"new").unwrap();
            // This is what a signal would leave.
            let files = fs::read_dir(folder.path()).unwrap().count();
            assert!(files == 1 || !cfg!(target_os = "linux"));
            if is_committed {
                draft.commit().unwrap();
            } else {
                drop(draft);
            }
            assert_eq!(fs::read_to_string(&path).unwrap(), content);
            assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o640);
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        }
    }
}

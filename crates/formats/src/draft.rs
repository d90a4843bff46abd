//! Replaces a file so that a failure leaves the old one whole.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// A new file beside its target, which it replaces when it is committed. If it is dropped before, it is removed.
/// The `tempfile` crate would leave thread-local state in the caller's thread.
pub struct FileDraft {
    path: PathBuf,
    target: PathBuf,
}

impl FileDraft {
    /// The target is the file that `path` leads to. If that exists, the draft gets its permissions.
    pub fn create(path: &Path) -> io::Result<(Self, File)> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let target = path.canonicalize().unwrap_or_else(|_| path.into());
        let (path, file) = loop {
            let number = COUNT.fetch_add(1, Ordering::Relaxed);
            let path = target.with_file_name(format!(".moi-{}-{number}", std::process::id()));
            match File::create_new(&path) {
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
                created => break (path, created?),
            }
        };
        let draft = Self { path, target };
        if let Ok(old) = draft.target.metadata() {
            file.set_permissions(old.permissions())?;
        }
        Ok((draft, file))
    }

    pub fn commit(self) -> io::Result<()> {
        fs::rename(&self.path, &self.target)
    }
}

impl Drop for FileDraft {
    fn drop(&mut self) {
        // After a rename there is nothing left to remove.
        let _ = fs::remove_file(&self.path);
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
            let (draft, mut file) = FileDraft::create(&path).unwrap();
            file.write_all(b"new").unwrap();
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

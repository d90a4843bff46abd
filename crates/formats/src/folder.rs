//! The folder in which a model may open other files, and the check that keeps it there.

use std::path::{Component, Path, PathBuf};

use moi_model::{Error, Result, ensure, error};

/// An absolute path without symbolic links, so that a later change of the working folder does not move it.
#[derive(Clone)]
pub struct InputFolder(PathBuf);

impl InputFolder {
    pub fn new(path: &Path) -> Result<Self> {
        let real = path
            .canonicalize()
            .map_err(|cause| Error::from_io("cannot be opened", cause).in_file(path))?;
        if !real.is_dir() {
            return Err(error!(File, "it is no folder").in_file(path));
        }
        Ok(Self(real))
    }

    /// The real path of the regular file that a model names. `namer` is the real path of the model's file. The name
    /// is relative to that file's folder, or to this one if the model comes from outside it or from memory.
    pub fn find(&self, name: &str, namer: Option<&Path>) -> Result<PathBuf> {
        let below = namer
            .and_then(Path::parent)
            .and_then(|parent| parent.strip_prefix(&self.0).ok());
        let relative = below.unwrap_or(Path::new("")).join(name);
        // This comes before any look at the disk, so that the message does not tell which files there are outside.
        check_stays_inside(&relative)?;
        let real = (self.0.join(relative).canonicalize())
            .map_err(|cause| Error::from_io("cannot be read", cause))?;
        ensure!(
            real.starts_with(&self.0),
            File,
            "a symbolic link leads out of the input folder"
        );
        // Opening a pipe could wait for ever.
        ensure!(real.is_file(), File, "it is no regular file");
        Ok(real)
    }
}

fn check_stays_inside(relative: &Path) -> Result<()> {
    let mut depth = 0;
    for component in relative.components() {
        match component {
            Component::Normal(_) => depth += 1,
            Component::CurDir => {}
            Component::ParentDir => {
                ensure!(depth > 0, File, "the path leads out of the input folder");
                depth -= 1;
            }
            Component::RootDir | Component::Prefix(_) => {
                return Err(error!(
                    File,
                    "the path must be relative, and stay in the input folder"
                ));
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_may_go_up_only_as_far_as_it_has_gone_down() {
        for inside in ["a", "./a", "a/../b", "a/b/../../c", "..a"] {
            assert!(check_stays_inside(Path::new(inside)).is_ok(), "{inside}");
        }
        for outside in ["..", "../a", "a/../../a/b", "./../a", "/a"] {
            assert!(check_stays_inside(Path::new(outside)).is_err(), "{outside}");
        }
    }
}

//! Reading inputs and writing outputs, with errors that name the path.

use std::fs::{self, Metadata, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

use anyhow::{Context, Result};
use tempfile::TempDir;

use crate::status::Status;

/// What tells files apart, however they are reached.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    pub fn of(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }

    pub fn at(path: &Path) -> Option<Self> {
        fs::metadata(path).ok().map(|metadata| Self::of(&metadata))
    }
}

/// Reads a file that the command line names.
pub fn read_input(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).map_err(|error| Status::USAGE.error(format!("cannot read `{}`: {error}", path.display())))
}

/// Replaces the file at `path` in one step, so that a failure leaves the old one whole.
pub fn write_output(path: &Path, contents: &[u8]) -> Result<()> {
    replace(path, contents).with_context(|| format!("cannot write `{}`", path.display()))
}

fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    let target = match &existing {
        // Devices and pipes, such as `/dev/null`, must be written to and never replaced.
        Some(metadata) if !metadata.is_file() => return fs::write(path, contents),
        Some(_) => fs::canonicalize(path)?,
        None => path.to_path_buf(),
    };
    let permissions = existing.map_or(Permissions::from_mode(0o666), |metadata| metadata.permissions());
    // `make_in` leaves the error bare, where `tempfile_in` would add the temporary name to it.
    let mut file = tempfile::Builder::new().prefix(".gruel-").make_in(folder_of(&target), |path| {
        fs::File::options().write(true).create_new(true).mode(permissions.mode()).open(path)
    })?;
    file.as_file_mut().write_all(contents)?;
    file.persist(target)?;
    Ok(())
}

pub fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).with_context(|| format!("cannot create `{}`", path.display()))
}

pub fn scratch_folder() -> Result<TempDir> {
    tempfile::Builder::new()
        .prefix("gruel-")
        .permissions(Permissions::from_mode(0o700))
        .tempdir()
        .context("cannot create a temporary folder")
}

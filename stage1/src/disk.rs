//! Reading inputs and writing outputs, with errors that name the path.

use std::fs::{self, Metadata, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::{NamedTempFile, TempDir};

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

pub fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "gruel")
}

/// Refuses an output that is named as a source file is, or that links to one.
pub fn protect_sources(output: &Path) -> Result<()> {
    if is_source(output) || output.canonicalize().is_ok_and(|target| is_source(&target)) {
        return Err(overwrites_source(output));
    }
    Ok(())
}

pub fn overwrites_source(output: &Path) -> anyhow::Error {
    Status::USAGE.error(format!("the output `{}` would overwrite a source file", output.display()))
}

/// Replaces the file at `path` in one step, so that a failure leaves the old one whole.
pub fn write_output(path: &Path, contents: &[u8]) -> Result<()> {
    write_outputs(&[(path.into(), contents)])
}

/// Replaces no file until the new contents of all are written, so that a full disk does not leave a
/// mixture of old and new.
pub fn write_outputs(outputs: &[(PathBuf, &[u8])]) -> Result<()> {
    let cannot_write = |path: &Path| format!("cannot write `{}`", path.display());
    let mut drafts = Vec::new();
    for (path, contents) in outputs {
        drafts.push((path, write_draft(path, contents).with_context(|| cannot_write(path))?));
    }
    for (path, draft) in drafts {
        if let Some((file, target)) = draft {
            file.persist(target).map_err(io::Error::from).with_context(|| cannot_write(path))?;
        }
    }
    Ok(())
}

/// A temporary file that holds `contents`, and the file beside it that it is to replace. A device or
/// a pipe, such as `/dev/null`, must never be replaced, so it is written to at once.
fn write_draft(path: &Path, contents: &[u8]) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    let existing = fs::metadata(path).ok();
    let target = match &existing {
        Some(metadata) if !metadata.is_file() => return fs::write(path, contents).map(|()| None),
        Some(_) => fs::canonicalize(path)?,
        None => path.to_path_buf(),
    };
    let mode = existing.map_or(0o666, |metadata| metadata.mode());
    // `make_in` leaves the error bare, where `tempfile_in` would add the temporary name to it.
    let mut file = tempfile::Builder::new().prefix(".gruel-").make_in(folder_of(&target), |path| {
        fs::File::options().write(true).create_new(true).mode(mode).open(path)
    })?;
    file.as_file_mut().write_all(contents)?;
    Ok(Some((file, target)))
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

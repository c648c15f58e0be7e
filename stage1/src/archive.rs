//! A tree of files as one run of bytes: each path and then its contents, both after their length.
//! Files are in sorted order with no times or modes, so equal trees give equal archives.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The folders of a checkout that the compiler is built from. It embeds the pages of `explain`.
pub const SOURCE_FOLDERS: [&str; 4] = ["docs/errors", "prelude", "selfhost", "std"];
pub const CORPUS_FOLDER: &str = "tests";

pub struct Archive(Cow<'static, [u8]>);

impl Archive {
    pub const fn from_static(bytes: &'static [u8]) -> Self {
        Self(Cow::Borrowed(bytes))
    }

    /// The compiler's sources in a checkout. Line endings become LF, because the compiler embeds
    /// some of these files and its bytes must not depend on how they were checked out.
    pub fn of_sources(root: &Path) -> io::Result<Self> {
        let mut archive = Self::from_static(&[]);
        for folder in SOURCE_FOLDERS {
            for path in files_below(root, Path::new(folder))? {
                if is_editor_litter(&path) {
                    continue;
                }
                match String::from_utf8(read(&root.join(&path))?) {
                    Ok(text) => archive.add(&path, text.replace("\r\n", "\n").as_bytes()),
                    Err(binary) => archive.add(&path, binary.as_bytes()),
                }
            }
        }
        Ok(archive)
    }

    /// Every file below `folder`, byte for byte.
    pub fn of_folder(folder: &Path) -> io::Result<Self> {
        let mut archive = Self::from_static(&[]);
        for path in files_below(folder, Path::new(""))? {
            archive.add(&path, &read(&folder.join(&path))?);
        }
        Ok(archive)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn unpack(&self, folder: &Path) -> io::Result<()> {
        let mut rest = self.bytes();
        while let (Some(name), Some(contents)) = (take_field(&mut rest), take_field(&mut rest)) {
            let path = folder.join(OsStr::from_bytes(name));
            fs::create_dir_all(path.parent().unwrap_or(folder))
                .and_then(|()| fs::write(&path, contents))
                .map_err(|error| naming(&path, &error))?;
        }
        Ok(())
    }

    fn add(&mut self, path: &Path, contents: &[u8]) {
        let bytes = self.0.to_mut();
        for field in [path.as_os_str().as_bytes(), contents] {
            bytes.extend((field.len() as u64).to_le_bytes());
            bytes.extend(field);
        }
    }
}

fn take_field<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (length, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    bytes.split_off(..u64::from_le_bytes(*length) as usize)
}

/// The files below `root/folder`, relative to `root`. A missing folder has none.
fn files_below(root: &Path, folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let mut pending = vec![folder.to_path_buf()];
    while let Some(folder) = pending.pop() {
        let on_disk = root.join(&folder);
        let entries = match fs::read_dir(&on_disk) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
            entries => entries.map_err(|error| naming(&on_disk, &error))?,
        };
        for entry in entries {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                pending.push(folder.join(entry.file_name()));
            } else if entry.path().is_file() {
                files.push(folder.join(entry.file_name()));
            }
        }
    }
    files.sort();
    Ok(files)
}

fn is_editor_litter(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_bytes();
    name.starts_with(b".") || name.ends_with(b"~")
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    fs::read(path).map_err(|error| naming(path, &error))
}

fn naming(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("`{}`: {error}", path.display()))
}

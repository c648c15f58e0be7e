//! The user's cache of compilers and native code.
//!
//! Native code is run as it is found, so an entry is used only if this user alone could have
//! written it and it is intact. An entry is its contents and then a trailer: their digest, the
//! file's modification time, and a seal over those, the length and the entry's name. While the
//! time still matches, the contents have not been touched and need no hashing; that keeps a warm
//! start to a memory map. Anything wrong makes the entry a miss.

use std::fs::{self, DirBuilder, File, Metadata};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt};
use std::path::{self, Path, PathBuf};
use std::time::{Duration, SystemTime};
use std::{cmp, env};

use crate::cli::path_in_variable;
use crate::console;
use crate::digest::Digest;

pub const FOLDER_VARIABLE: &str = "GRUEL_CACHE_DIR";
const TRAILER_LEN: usize = Digest::LEN + size_of::<u64>() + Digest::LEN;
/// How many entries a shelf keeps; the oldest go first.
const SHELF_CAPACITY: usize = 32;

/// Each kind of entry is evicted apart, so much native code never pushes out a compiler.
#[derive(Clone, Copy)]
pub enum Shelf {
    /// stage2 modules, by the digest of their sources.
    Compilers,
    /// Native code, by the digest of its module and the engine's settings.
    Native,
}

impl Shelf {
    fn folder(self) -> &'static str {
        match self {
            Self::Compilers => "compilers",
            Self::Native => "native",
        }
    }
}

pub struct Cache {
    /// `None` if the environment names no place for it.
    home: Option<PathBuf>,
}

pub struct Entry {
    pub file: File,
    pub digest: Digest,
    len: usize,
}

impl Cache {
    pub fn of_user() -> Self {
        let home = path_in_variable(FOLDER_VARIABLE)
            .or_else(|| Some(path_in_variable("XDG_CACHE_HOME")?.join("gruel")))
            .or_else(|| Some(path_in_variable("HOME")?.join(".cache/gruel")));
        Self { home: home.and_then(|home| path::absolute(home).ok()) }
    }

    pub fn home(&self) -> Option<&Path> {
        self.home.as_deref()
    }

    pub fn find(&self, shelf: Shelf, name: &str) -> Option<Entry> {
        let open = |folder: &Path| Entry::open(&folder.join(shelf.folder()).join(name), name);
        self.home().and_then(open).or_else(|| open(&self.writable_folder().ok()?))
    }

    /// A cache that cannot be written costs only time, so that is no error.
    pub fn store(&self, shelf: Shelf, name: &str, contents: &[u8]) {
        let stored = self.writable_folder().and_then(|folder| {
            let shelf = folder.join(shelf.folder());
            create_private_folder(&shelf)?;
            write_entry(&shelf, name, contents)?;
            evict_oldest(&shelf)
        });
        if let Err(error) = stored {
            let folder = self.home.clone().unwrap_or_else(spare_folder);
            console::report(format_args!(
                "note: cannot write to the cache in `{}`: {error}\n",
                folder.display()
            ));
        }
    }

    /// Holds off other processes until the result is dropped, so that they do not repeat the work
    /// of filling an entry. Correctness does not depend on it.
    pub fn lock(&self, shelf: Shelf) -> Option<File> {
        let path = self.writable_folder().ok()?.join(shelf.folder()).with_extension("lock");
        let file = File::options().append(true).create(true).mode(0o600).open(path).ok()?;
        file.lock().ok()?;
        Some(file)
    }

    fn writable_folder(&self) -> io::Result<PathBuf> {
        if let Some(home) = self.home()
            && create_private_folder(home).and_then(|()| tempfile::tempfile_in(home)).is_ok()
        {
            return Ok(home.to_path_buf());
        }
        let spare = spare_folder();
        create_private_folder(&spare)?;
        if !is_private(&fs::symlink_metadata(&spare)?) {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        Ok(spare)
    }
}

impl Entry {
    fn open(path: &Path, name: &str) -> Option<Self> {
        let file = File::open(path).ok()?;
        let metadata = file.metadata().ok().filter(is_private)?;
        let len = usize::try_from(metadata.len()).ok()?.checked_sub(TRAILER_LEN)?;
        let mut found = [0; TRAILER_LEN];
        file.read_exact_at(&mut found, len as u64).ok()?;

        let (digest, rest) = found.split_first_chunk()?;
        let written_at = u64::from_le_bytes(*rest.first_chunk()?);
        let entry = Self { file, digest: Digest(*digest), len };
        if trailer(name, entry.digest, len, written_at) != found {
            return None;
        }
        if metadata.modified().ok() != Some(time_at(written_at)) {
            entry.read()?;
            // It was only copied, as CI caches are: spare the next start the hashing.
            let _ = entry.file.set_modified(time_at(written_at));
        }
        Some(entry)
    }

    /// The contents, if they are what was stored.
    pub fn read(&self) -> Option<Vec<u8>> {
        let mut contents = vec![0; self.len];
        self.file.read_exact_at(&mut contents, 0).ok()?;
        (Digest::of(&contents) == self.digest).then_some(contents)
    }
}

fn trailer(name: &str, digest: Digest, len: usize, written_at: u64) -> Vec<u8> {
    let seal = Digest::of(format!("{name} {digest} {len} {written_at}").as_bytes());
    [&digest.0[..], &written_at.to_le_bytes(), &seal.0].concat()
}

fn write_entry(shelf: &Path, name: &str, contents: &[u8]) -> io::Result<()> {
    // Backdated, so that a later write changes the time even on a file system with a coarse clock.
    let written_at = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs().saturating_sub(2);
    let mut file = tempfile::NamedTempFile::new_in(shelf)?;
    file.write_all(contents)?;
    file.write_all(&trailer(name, Digest::of(contents), contents.len(), written_at))?;
    // The time vouches for the contents, so they must reach the disk first.
    file.as_file().sync_data()?;
    file.as_file().set_modified(time_at(written_at))?;
    file.persist(shelf.join(name))?;
    Ok(())
}

fn evict_oldest(shelf: &Path) -> io::Result<()> {
    let mut entries: Vec<_> = fs::read_dir(shelf)?
        .flatten()
        .filter_map(|entry| Some((cmp::Reverse(entry.metadata().ok()?.modified().ok()?), entry.path())))
        .collect();
    entries.sort();
    for (_, path) in entries.iter().skip(SHELF_CAPACITY) {
        // Another process may have got there first.
        let _ = fs::remove_file(path);
    }
    Ok(())
}

fn time_at(seconds: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)
}

/// Where the cache goes when its home is unknown or read-only.
fn spare_folder() -> PathBuf {
    env::temp_dir().join(format!("gruel-cache-{}", user_id()))
}

fn create_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}

fn is_private(metadata: &Metadata) -> bool {
    const WRITABLE_BY_OTHERS: u32 = 0o022;
    metadata.uid() == user_id() && metadata.mode() & WRITABLE_BY_OTHERS == 0
}

fn user_id() -> u32 {
    // SAFETY: `geteuid` has no preconditions and cannot fail.
    unsafe { libc::geteuid() }
}

//! The WASI file calls, as the compiler sees them.
//!
//! Stock WASI confines a program to its granted folders, but source paths may be absolute, hold `..`
//! or pass through symlinks. So the compiler may read any path that the user can. What it writes
//! stays in memory, and the host puts the result in its place.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirEntryExt, MetadataExt};
use std::path::{Path, PathBuf};

use wasmtime::{Caller, Extern, Linker};
use wasmtime_wasi::p1::types::{Errno, Filetype, Oflags};

use super::process::{State, WASI};
use crate::disk::FileId;

const STDOUT: u32 = 1;
const STDERR: u32 = 2;
/// The descriptor of the one preopened folder, which is named `.`.
const FOLDER: u32 = 3;

type Answer<T = ()> = Result<T, Errno>;

pub struct CompilerFiles {
    folder: PathBuf,
    open: HashMap<u32, OpenFile>,
    next_descriptor: u32,
    written: HashMap<PathBuf, Vec<u8>>,
    read: HashSet<FileId>,
}

enum OpenFile {
    Reading(File, PathBuf),
    /// A key of `written`.
    Writing(PathBuf),
}

impl CompilerFiles {
    /// Relative paths start from `folder`.
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_path_buf(),
            open: HashMap::new(),
            next_descriptor: FOLDER + 1,
            written: HashMap::new(),
            read: HashSet::new(),
        }
    }

    pub fn take_written(&mut self, path: &str) -> Option<Vec<u8>> {
        self.written.remove(&self.folder.join(path))
    }

    pub fn into_files_read(self) -> HashSet<FileId> {
        self.read
    }

    fn resolve(&self, memory: &mut Memory, folder: u32, address: u32, len: u32) -> Answer<PathBuf> {
        expect_folder(folder)?;
        match memory.bytes(address, len)? {
            [] => Err(Errno::Noent),
            path => Ok(self.folder.join(OsStr::from_bytes(path))),
        }
    }

    fn open(&mut self, path: PathBuf, create: bool) -> Answer<u32> {
        let file = if create {
            self.written.insert(path.clone(), Vec::new());
            OpenFile::Writing(path)
        } else {
            let file = File::open(&path).map_err(errno)?;
            self.read.insert(FileId::of(&file.metadata().map_err(errno)?));
            OpenFile::Reading(file, path)
        };
        let descriptor = self.next_descriptor;
        self.next_descriptor += 1;
        self.open.insert(descriptor, file);
        Ok(descriptor)
    }

    fn reading(&self, descriptor: u32) -> Answer<&File> {
        match self.open.get(&descriptor) {
            Some(OpenFile::Reading(file, _)) => Ok(file),
            _ => Err(Errno::Badf),
        }
    }

    /// A folder's entries as WASI `dirent`s, from the one numbered `first`, in the order of their names.
    fn list(&self, descriptor: u32, first: u64) -> Answer<Vec<u8>> {
        let Some(OpenFile::Reading(_, folder)) = self.open.get(&descriptor) else {
            return Err(Errno::Badf);
        };
        let mut entries =
            fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>).map_err(errno)?;
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        let mut listing = Vec::new();
        for (next, entry) in (1u64..).zip(entries).skip(first as usize) {
            let name = entry.file_name();
            let kind = entry.file_type().map_or(Filetype::Unknown, kind_of);
            listing.extend([next, entry.ino()].map(u64::to_le_bytes).as_flattened());
            listing.extend([name.len() as u32, kind as u32].map(u32::to_le_bytes).as_flattened());
            listing.extend(name.as_bytes());
        }
        Ok(listing)
    }

    fn write(&mut self, descriptor: u32, bytes: &[u8]) -> Answer {
        match (descriptor, self.open.get(&descriptor)) {
            (STDOUT, _) => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()).map_err(errno),
            (STDERR, _) => io::stderr().write_all(bytes).map_err(errno),
            (_, Some(OpenFile::Writing(path))) => {
                self.written.get_mut(path).ok_or(Errno::Badf)?.extend(bytes);
                Ok(())
            }
            _ => Err(Errno::Badf),
        }
    }
}

/// The compiler's linear memory.
struct Memory<'a>(&'a mut [u8]);

impl Memory<'_> {
    fn bytes(&mut self, address: u32, len: u32) -> Answer<&mut [u8]> {
        self.0.get_mut(address as usize..).and_then(|rest| rest.get_mut(..len as usize)).ok_or(Errno::Fault)
    }

    fn store(&mut self, address: u32, bytes: &[u8]) -> Answer {
        self.bytes(address, bytes.len() as u32)?.copy_from_slice(bytes);
        Ok(())
    }

    /// The first buffer with any room in a list of addresses and lengths. WASI lets a read or a
    /// write stop there.
    fn first_buffer(&mut self, list: u32, count: u32) -> Answer<&mut [u8]> {
        let (words, _) = self.bytes(list, count.saturating_mul(8))?.as_chunks();
        let (address, len) = words
            .chunks_exact(2)
            .map(|pair| (u32::from_le_bytes(pair[0]), u32::from_le_bytes(pair[1])))
            .find(|&(_, len)| len > 0)
            .unwrap_or_default();
        self.bytes(address, len)
    }

    /// Stores a WASI `filestat`, with its times left at zero.
    fn store_metadata(&mut self, address: u32, metadata: &Metadata) -> Answer {
        let kind = kind_of(metadata.file_type());
        let fields = [metadata.dev(), metadata.ino(), kind as u64, metadata.nlink(), metadata.len(), 0, 0, 0];
        self.store(address, fields.map(u64::to_le_bytes).as_flattened())
    }
}

/// Replaces the stock file calls in `linker`.
pub(super) fn add_to_linker(linker: &mut Linker<State<CompilerFiles>>) -> wasmtime::Result<()> {
    macro_rules! serve {
        ($name:ident($($parameter:ident: $type:ty),*) |$files:pat_param, $memory:pat_param| $body:expr) => {
            linker.func_wrap(WASI, stringify!($name), |caller: Caller<State<CompilerFiles>>, $($parameter: $type),*| {
                answer(caller, |$files, $memory| $body)
            })?;
        };
    }

    serve!(fd_prestat_get(folder: u32, out: u32) |_, memory| {
        expect_folder(folder)?;
        let (is_folder, name_len) = (0, 1);
        memory.store(out, [is_folder, name_len].map(u32::to_le_bytes).as_flattened())
    });
    serve!(fd_prestat_dir_name(folder: u32, out: u32, _len: u32) |_, memory| {
        expect_folder(folder)?;
        memory.store(out, b".")
    });
    serve!(path_open(
        folder: u32, _lookup: u32, path: u32, len: u32, how: u32,
        _rights: u64, _inherited: u64, _flags: u32, out: u32
    ) |files, memory| {
        let path = files.resolve(memory, folder, path, len)?;
        let create = Oflags::from_bits_truncate(how as u16).contains(Oflags::CREAT);
        memory.store(out, &files.open(path, create)?.to_le_bytes())
    });
    serve!(path_filestat_get(folder: u32, _lookup: u32, path: u32, len: u32, out: u32) |files, memory| {
        let path = files.resolve(memory, folder, path, len)?;
        memory.store_metadata(out, &fs::metadata(path).map_err(errno)?)
    });
    serve!(path_rename(
        from_folder: u32, from: u32, from_len: u32, to_folder: u32, to: u32, to_len: u32
    ) |files, memory| {
        let from = files.resolve(memory, from_folder, from, from_len)?;
        let to = files.resolve(memory, to_folder, to, to_len)?;
        let contents = files.written.remove(&from).ok_or(Errno::Noent)?;
        files.written.insert(to, contents);
        Ok(())
    });
    serve!(path_unlink_file(folder: u32, path: u32, len: u32) |files, memory| {
        let path = files.resolve(memory, folder, path, len)?;
        files.written.remove(&path).map(drop).ok_or(Errno::Noent)
    });
    serve!(fd_filestat_get(file: u32, out: u32) |files, memory| {
        memory.store_metadata(out, &files.reading(file)?.metadata().map_err(errno)?)
    });
    serve!(fd_read(file: u32, buffers: u32, count: u32, out: u32) |files, memory| {
        let len = files.reading(file)?.read(memory.first_buffer(buffers, count)?).map_err(errno)?;
        memory.store(out, &(len as u32).to_le_bytes())
    });
    serve!(fd_readdir(folder: u32, buffer: u32, room: u32, first: u64, out: u32) |files, memory| {
        let mut listing = files.list(folder, first)?;
        listing.truncate(room as usize);
        memory.store(buffer, &listing)?;
        memory.store(out, &(listing.len() as u32).to_le_bytes())
    });
    serve!(fd_write(file: u32, buffers: u32, count: u32, out: u32) |files, memory| {
        let bytes = memory.first_buffer(buffers, count)?;
        let len = bytes.len() as u32;
        files.write(file, bytes)?;
        memory.store(out, &len.to_le_bytes())
    });
    serve!(fd_sync(file: u32) |files, _| files.open.get(&file).map(drop).ok_or(Errno::Badf));
    serve!(fd_close(file: u32) |files, _| files.open.remove(&file).map(drop).ok_or(Errno::Badf));
    Ok(())
}

fn answer(
    mut caller: Caller<State<CompilerFiles>>,
    call: impl FnOnce(&mut CompilerFiles, &mut Memory) -> Answer,
) -> u32 {
    let Some(Extern::Memory(memory)) = caller.get_export("memory") else {
        return Errno::Fault as u32;
    };
    let (bytes, state) = memory.data_and_store_mut(&mut caller);
    call(&mut state.files, &mut Memory(bytes)).err().unwrap_or(Errno::Success) as u32
}

fn kind_of(kind: fs::FileType) -> Filetype {
    match kind {
        kind if kind.is_dir() => Filetype::Directory,
        kind if kind.is_file() => Filetype::RegularFile,
        kind if kind.is_symlink() => Filetype::SymbolicLink,
        _ => Filetype::Unknown,
    }
}

fn expect_folder(descriptor: u32) -> Answer {
    if descriptor == FOLDER { Ok(()) } else { Err(Errno::Badf) }
}

fn errno(error: io::Error) -> Errno {
    match error.raw_os_error() {
        Some(libc::ENOENT) => Errno::Noent,
        Some(libc::EACCES | libc::EPERM) => Errno::Acces,
        Some(libc::EISDIR) => Errno::Isdir,
        Some(libc::ENOTDIR) => Errno::Notdir,
        Some(libc::ELOOP) => Errno::Loop,
        Some(libc::ENAMETOOLONG) => Errno::Nametoolong,
        Some(libc::ENOSPC) => Errno::Nospc,
        // The path held a zero byte.
        None => Errno::Inval,
        Some(_) => Errno::Io,
    }
}

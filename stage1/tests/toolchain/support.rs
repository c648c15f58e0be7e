//! What the tests share: scratch projects, assertions on a finished command, and modules built once.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::os::fd::{FromRawFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Output};
use std::sync::LazyLock;
use std::{env, ptr, thread};

use tempfile::TempDir;

pub const HELLO: &str = "fn main() { @dbg(\"hello\"); }\n";
pub const PROBE: &str = include_str!("../fixtures/probe.gruel");
pub const MODES: [&str; 2] = ["--debug", "--release"];
pub const SOURCE_FOLDERS: [&str; 4] = ["selfhost", "prelude", "std", "docs/errors"];

/// The cache keeps 32 modules as native code, and a run of the tests adds about a dozen.
const MAX_INHERITED_ENTRIES: usize = 16;

pub fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn fixture(name: &str) -> PathBuf {
    checkout().join("stage1/tests/fixtures").join(name)
}

/// The number in an environment variable, which sets the size or the seed of a random test.
pub fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

/// The text of `part` for each number below `count`, run together.
pub fn each(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

/// `text` after a byte-order mark.
pub fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(bytes).collect()
}

/// Not the user's cache, but one that lasts from one run of the tests to the next.
pub fn shared_cache() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache")
}

/// The folder of this checkout's stages. The first call bootstraps, which fills the shared cache.
pub fn stages() -> &'static Path {
    static STAGES: LazyLock<PathBuf> = LazyLock::new(|| {
        // A full cache could evict a compiler during this run, and a capped build has no time to replace it.
        let native = shared_cache().join("native");
        if files_below(&native).len() > MAX_INHERITED_ENTRIES {
            fs::remove_dir_all(native).unwrap();
        }
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("stages");
        let mut command = gruel_in(checkout(), &shared_cache());
        command.args(["bootstrap", "--no-corpus", "--out-dir"]).arg(&folder).ran().succeeded();
        folder
    });
    &STAGES
}

/// `gruel` with a warm cache.
pub fn gruel(folder: &Path) -> Command {
    stages();
    gruel_in(folder, &shared_cache())
}

fn gruel_in(folder: &Path, cache: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gruel"));
    command.current_dir(folder).env("GRUEL_CACHE_DIR", cache).env("TERM", "xterm");
    for variable in ["GRUEL_COMPILER", "GRUEL_SYSROOT", "GRUEL_STD_PATH", "NO_COLOR"] {
        command.env_remove(variable);
    }
    command
}

/// Compiles with stage0, for tests that should not wait on the bootstrap.
pub fn seed_compile(source: &str) -> Vec<u8> {
    let project = Project::cold().with("main.gruel", source);
    gruel_stage0::compile(&[project.path("main.gruel")], checkout()).unwrap_or_else(|error| panic!("{error}"))
}

/// The source of a compiler whose output is a copy of the file `selfhost/PAYLOAD`.
pub fn mock_compiler_source(payload: &str) -> String {
    include_str!("../fixtures/mock_compiler.gruel").replace("/payload", &format!("/{payload}"))
}

pub static MOCK_COMPILER: LazyLock<Vec<u8>> =
    LazyLock::new(|| seed_compile(&mock_compiler_source("payload")));

/// A scratch folder to run `gruel` in.
pub struct Project {
    folder: TempDir,
    own_cache: Option<TempDir>,
}

impl Project {
    /// A project whose `gruel` has been bootstrapped.
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), own_cache: None }
    }

    /// A project that holds `main.gruel`.
    pub fn of(source: impl AsRef<[u8]>) -> Self {
        Self::new().with("main.gruel", source)
    }

    /// A project with an empty cache of its own.
    pub fn cold() -> Self {
        Self { own_cache: Some(TempDir::new().unwrap()), ..Self::new() }
    }

    /// A project in which `--compiler mock.wasm` writes `payload`.
    pub fn with_mock_compiler(payload: &str) -> Self {
        Self::cold().with("mock.wasm", &*MOCK_COMPILER).with("selfhost/payload", payload)
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        self.write(name, contents);
        self
    }

    /// Adds copies of these folders of the checkout.
    pub fn with_copies(self, folders: &[&str]) -> Self {
        for folder in folders {
            copy_folder(&checkout().join(folder), &self.path(folder));
        }
        self
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        write_with_folders(&self.path(name), contents.as_ref());
    }

    pub fn root(&self) -> &Path {
        self.folder.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root().join(name)
    }

    pub fn cache(&self) -> &Path {
        self.own_cache.as_ref().expect("the project has a cache of its own").path()
    }

    #[track_caller]
    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    /// `gruel` with these arguments, which are split as a shell would.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = match &self.own_cache {
            Some(cache) => gruel_in(self.root(), cache.path()),
            None => gruel(self.root()),
        };
        command.args(shlex::split(arguments).unwrap());
        command
    }

    pub fn gruel(&self, arguments: &str) -> Ran {
        self.command(arguments).ran()
    }

    /// Runs `gruel` under a limit, such as `-f 1`, of the shell's `ulimit`.
    pub fn gruel_limited(&self, limit: &str, arguments: &str) -> Ran {
        let inner = self.command(arguments);
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("ulimit {limit} && exec \"$@\""), "sh"]);
        shell.arg(inner.get_program()).args(inner.get_args()).current_dir(self.root());
        for (name, value) in inner.get_envs() {
            match value {
                Some(value) => shell.env(name, value),
                None => shell.env_remove(name),
            };
        }
        shell.ran()
    }
}

/// A finished command.
#[derive(Debug)]
pub struct Ran {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status, stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Ran {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        self.exited(0)
    }

    #[track_caller]
    pub fn exited(self, status: i32) -> Self {
        let holds = self.status.code() == Some(status);
        self.require(holds, &format!("status {status}"))
    }

    /// Standard output is exactly this.
    #[track_caller]
    pub fn printed(self, text: &str) -> Self {
        let holds = self.stdout == text;
        self.require(holds, &format!("the output {text:?}"))
    }

    /// Standard output holds this.
    #[track_caller]
    pub fn showed(self, text: &str) -> Self {
        let holds = self.stdout.contains(text);
        self.require(holds, &format!("{text:?} in standard output"))
    }

    /// Standard error holds this.
    #[track_caller]
    pub fn reported(self, text: &str) -> Self {
        let holds = self.stderr.contains(text);
        self.require(holds, &format!("{text:?} in standard error"))
    }

    #[track_caller]
    pub fn reported_nothing(self) -> Self {
        let holds = self.stderr.is_empty();
        self.require(holds, "nothing in standard error")
    }

    /// Neither stream holds this.
    #[track_caller]
    pub fn never_said(self, text: &str) -> Self {
        let holds = !self.stdout.contains(text) && !self.stderr.contains(text);
        self.require(holds, &format!("no {text:?}"))
    }

    #[track_caller]
    fn require(self, holds: bool, what: &str) -> Self {
        assert!(
            holds,
            "expected {what}, but: {}\n-- stdout\n{}\n-- stderr\n{}",
            self.status, self.stdout, self.stderr
        );
        self
    }
}

pub trait CommandExt {
    fn ran(&mut self) -> Ran;
}

impl CommandExt for Command {
    fn ran(&mut self) -> Ran {
        self.output().unwrap().into()
    }
}

/// Waits for a line from a child that is still running.
pub fn first_line(stream: Option<impl Read>) -> String {
    BufReader::new(stream.expect("the stream is piped")).lines().next().expect("a line is written").unwrap()
}

/// All that the command writes when both of its output streams are a terminal.
pub fn on_terminal(mut command: Command) -> String {
    let (mut screen, mut terminal) = (0, 0);
    // SAFETY: the first two pointers are live and the others may be null. On success both descriptors
    // are new, so they are ours to own.
    let (screen, terminal) = unsafe {
        assert_eq!(
            libc::openpty(&mut screen, &mut terminal, ptr::null_mut(), ptr::null_mut(), ptr::null_mut()),
            0
        );
        for descriptor in [screen, terminal] {
            libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
        }
        (OwnedFd::from_raw_fd(screen), OwnedFd::from_raw_fd(terminal))
    };
    let mut child = command.stdout(terminal.try_clone().unwrap()).stderr(terminal).spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // A terminal reports its end as an error.
    let _ = File::from(screen).read_to_end(&mut shown);
    child.wait().unwrap();
    String::from_utf8_lossy(&shown).into_owned()
}

/// Every file below `folder`, sorted.
pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let pattern = format!("{}/**/*", glob::Pattern::escape(folder.to_str().unwrap()));
    glob::glob(&pattern).unwrap().map(Result::unwrap).filter(|path| path.is_file()).collect()
}

pub fn files_named(folder: &Path, extension: &str) -> Vec<PathBuf> {
    files_below(folder)
        .into_iter()
        .filter(|path| path.extension().is_some_and(|found| found == extension))
        .collect()
}

/// The programs in `tests/`, modules included.
pub fn corpus() -> Vec<PathBuf> {
    files_named(&checkout().join("tests"), "gruel")
}

/// Whether this is a test that states its output, and is given no input, grant or option.
pub fn needs_only_stdout(test: &Path) -> bool {
    let source = String::from_utf8_lossy(&fs::read(test).unwrap()).into_owned();
    let has = |name: &str| source.contains(&format!("//@ {name}"));
    has("stdout") && !["stdin", "args", "env", "dir", "flags", "memory"].into_iter().any(has)
}

/// Leaves out hidden files, which in a cache are entries that another test is still writing.
pub fn copy_folder(from: &Path, to: &Path) {
    let is_hidden = |file: &PathBuf| file.file_name().unwrap().as_encoded_bytes().starts_with(b".");
    for file in files_below(from).into_iter().filter(|file| !is_hidden(file)) {
        write_with_folders(&to.join(file.strip_prefix(from).unwrap()), &fs::read(&file).unwrap());
    }
}

fn write_with_folders(path: &Path, contents: &[u8]) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, contents).unwrap();
}

/// Maps over `items` on every core, in no particular order.
pub fn in_parallel<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let share = |first| items.iter().skip(first).step_by(cores).map(&work).collect::<Vec<_>>();
    thread::scope(|scope| {
        let workers: Vec<_> = (0..cores).map(|first| scope.spawn(move || share(first))).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    })
}

/// Replaces the first `from` in a module with a text of the same length.
pub fn patched(wasm: &[u8], from: &str, to: &str) -> Vec<u8> {
    let at =
        wasm.windows(from.len()).position(|window| window == from.as_bytes()).expect("the text is there");
    let mut changed = wasm.to_vec();
    changed[at..at + from.len()].copy_from_slice(to.as_bytes());
    changed
}

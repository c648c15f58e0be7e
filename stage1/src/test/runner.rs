//! Takes one test from its source to a verdict, through `gruel build` and `gruel run`.

use std::env;
use std::fs::File;
use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

use super::child::{self, Finished};
use super::expectations::Expectations;
use super::judge::{self, Observed};
use super::{Verdict, bless, diagnostics};
use crate::archive::Archive;
use crate::cache::{self, Cache};
use crate::cli::{self, Global, Test};
use crate::disk;
use crate::status::Status;

const MODULE: &str = "test.wasm";

pub struct Runner<'a> {
    options: &'a Test,
    gruel: PathBuf,
    /// How a child finds the compiler, libraries and cache that this process uses, from another folder.
    variables: Vec<(&'static str, Option<PathBuf>)>,
}

impl<'a> Runner<'a> {
    pub fn new(global: &Global, options: &'a Test, cache: &Cache) -> Result<Self> {
        let absolute = |path: &Option<PathBuf>| path.as_ref().map(path::absolute).transpose();
        let variables = vec![
            (cli::COMPILER_VARIABLE, absolute(&global.compiler)?),
            (cli::SYSROOT_VARIABLE, absolute(&global.sysroot)?),
            (cli::STD_PATH_VARIABLE, absolute(&cli::path_in_variable(cli::STD_PATH_VARIABLE))?),
            (cache::FOLDER_VARIABLE, cache.home().map(Into::into)),
        ];
        Ok(Self { options, gruel: env::current_exe().context("cannot find the `gruel` program")?, variables })
    }

    pub fn verdict(&self, test: &Path) -> Result<Verdict> {
        let expected = Expectations::read(test)?;
        ensure!(
            expected.expects_anything() || self.options.bless,
            "the file has no expectation\nadd one, such as `//@ exit: 0`, or mark it `//@ helper`"
        );
        let observed = self.observe(test, &expected)?;
        if !self.options.bless || !bless::rewrite(test, &expected, &observed)? {
            return judge::judge(test, &expected, &observed).map(|()| Verdict::Passed);
        }
        // The rewriting may have moved lines, so start afresh.
        let expected = Expectations::read(test)?;
        judge::judge(test, &expected, &self.observe(test, &expected)?).map(|()| Verdict::Blessed)
    }

    fn observe(&self, test: &Path, expected: &Expectations) -> Result<Observed> {
        let scratch = disk::scratch_folder()?;
        let scratch = &path::absolute(scratch.path())?;
        let name = test.file_name().unwrap_or_default().to_string_lossy();
        let compiled = self.compile(disk::folder_of(test), &name, expected, scratch)?;
        if ![Status::SUCCESS, Status::FAILURE].contains(&compiled.status) {
            bail!("the compiler ended with status {}\n{}", compiled.status.0, compiled.stderr);
        }
        let should_run =
            compiled.status == Status::SUCCESS && !expected.check_only && !expected.expects_errors();
        let ran = should_run.then(|| self.execute(disk::folder_of(test), expected, scratch)).transpose()?;
        Ok(Observed { diagnostics: diagnostics::parse(&compiled.stderr, &name), compiled, ran })
    }

    fn compile(
        &self,
        folder: &Path,
        name: &str,
        expected: &Expectations,
        scratch: &Path,
    ) -> Result<Finished> {
        let mut command = self.gruel(folder);
        if expected.check_only {
            command.arg("check");
        } else {
            command.args(["build", "-o"]).arg(scratch.join(MODULE));
        }
        command.arg(if name.starts_with('-') { format!("./{name}") } else { name.into() });
        command.arg("--check-heap").args(&expected.flags).stdin(Stdio::null());
        if self.options.release && !expected.chooses_mode() {
            command.arg("--release");
        }
        child::run(&mut command, "the compiler", self.options.timeout)
    }

    fn execute(&self, folder: &Path, expected: &Expectations, scratch: &Path) -> Result<Finished> {
        let memory = expected.memory.unwrap_or(self.options.max_memory);
        let mut command = self.gruel(scratch);
        command.args(["run", MODULE, "--no-cache", "--max-memory", &memory.to_string()]);
        command.args(expected.variables.iter().map(|variable| format!("--env={variable}")));
        if let Some(granted) = &expected.folder {
            let copy = scratch.join("granted");
            disk::create_folder(&copy)?;
            if !granted.is_empty() {
                let original = folder.join(granted);
                ensure!(original.is_dir(), "`{}` is not a folder", original.display());
                Archive::of_folder(&original)?.unpack(&copy)?;
            }
            command.args(["--dir", "granted::."]);
        }
        let stdin = scratch.join("stdin");
        disk::write_output(&stdin, expected.stdin.as_bytes())?;
        command.arg("--").args(&expected.arguments).stdin(File::open(stdin)?);
        child::run(&mut command, "the program", self.options.timeout)
    }

    fn gruel(&self, folder: &Path) -> Command {
        let mut command = Command::new(&self.gruel);
        command.current_dir(folder);
        for (name, value) in &self.variables {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        command
    }
}

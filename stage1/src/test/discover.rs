//! Turns the command line's paths, globs, filter and shard into a sorted list of tests.

use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::expectations::Expectations;
use crate::cli::{Shard, Test};
use crate::disk::{self, FileId};
use crate::status::Status;

/// A folder that holds a file of this name is not searched.
const SKIP_MARKER: &str = ".notests";
/// The root of a test that has several files.
const PROGRAM_ROOT: &str = "main.gruel";

pub fn select(options: &Test) -> Result<Vec<PathBuf>> {
    let mut found = BTreeSet::new();
    for path in &options.paths {
        let tests = tests_named_by(path)?;
        // The shell's own globs name helpers along with tests.
        if tests.is_empty() && !path.is_file() {
            return Err(Status::USAGE.error(format!("no test matches `{}`", path.display())));
        }
        found.extend(tests);
    }

    if found.is_empty() {
        return Err(Status::USAGE.error("no test is among these files"));
    }

    let mut seen = HashSet::new();
    let filter = options.filter.as_deref().unwrap_or_default();
    let tests: Vec<_> = found
        .into_iter()
        .filter(|test| test.to_string_lossy().contains(filter))
        .filter(|test| FileId::at(test).is_none_or(|file| seen.insert(file)))
        .collect();
    if tests.is_empty() {
        return Err(Status::USAGE.error(format!("no test matches the filter `{filter}`")));
    }

    let Shard { index, count } = options.shard.unwrap_or(Shard { index: 0, count: 1 });
    if index >= tests.len() {
        let message = format!("no test falls in shard {}/{count}: there are only {}", index + 1, tests.len());
        return Err(Status::USAGE.error(message));
    }
    Ok(tests.into_iter().skip(index).step_by(count).collect())
}

fn tests_named_by(path: &Path) -> Result<Vec<PathBuf>> {
    let mut tests = Vec::new();
    if path.exists() {
        search(path, false, &mut tests)?;
        return Ok(tests);
    }
    let pattern = path.to_string_lossy();
    let matches = glob::glob(&pattern)
        .map_err(|error| Status::USAGE.error(format!("`{pattern}` is not a valid glob: {}", error.msg)))?;
    // As for a folder, what lies above the start of the search has no say.
    let start = path.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new(""));
    for path in matches {
        let path = path?;
        let mut folders = path.ancestors().take_while(|folder| folder.starts_with(start));
        if !folders.clone().any(|folder| folder.join(SKIP_MARKER).exists()) {
            search(&path, folders.any(|folder| folder.join(PROGRAM_ROOT).is_file()), &mut tests)?;
        }
    }
    Ok(tests)
}

/// `in_program` says whether a folder above holds a `main.gruel`.
fn search(path: &Path, in_program: bool, tests: &mut Vec<PathBuf>) -> Result<()> {
    if !path.is_dir() {
        if is_test(path, in_program || disk::folder_of(path).join(PROGRAM_ROOT).is_file()) {
            tests.push(path.to_path_buf());
        }
        return Ok(());
    }
    if path.join(SKIP_MARKER).exists() {
        return Ok(());
    }
    let in_program = in_program || path.join(PROGRAM_ROOT).is_file();
    for entry in fs::read_dir(path).with_context(|| format!("cannot read `{}`", path.display()))? {
        let child = entry?.path();
        // A link to a folder could lead round in a circle.
        if !(child.is_symlink() && child.is_dir()) {
            search(&child, in_program, tests)?;
        }
    }
    Ok(())
}

fn is_test(path: &Path, in_program: bool) -> bool {
    if !disk::is_source(path) {
        return false;
    }
    // A file that cannot be read or understood is run, so that it fails with the reason.
    let Ok(expected) = Expectations::read(path) else {
        return true;
    };
    let is_module = in_program && !path.ends_with(PROGRAM_ROOT) && !expected.expects_anything();
    !expected.helper && !is_module
}

//! Whatever state the cache is in, the result is right.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use crate::support::{
    CommandExt, HELLO, MOCK_COMPILER, Project, Ran, copy_folder, files_below, patched, seed_compile,
    shared_cache, stages,
};

const BUILD: &str = "--compiler mock.wasm build main.gruel -o out";

fn build(project: &Project) {
    let _ = fs::remove_file(project.path("out"));
    project.gruel(BUILD).succeeded().reported_nothing();
    assert_eq!(project.text("out"), "module");
}

fn only_entry(cache: &Path) -> PathBuf {
    let entries = files_below(&cache.join("native"));
    assert_eq!(entries.len(), 1, "{entries:?}");
    entries[0].clone()
}

fn inode(path: &Path) -> u64 {
    fs::metadata(path).unwrap().ino()
}

#[test]
fn the_first_run_shows_progress_and_a_second_process_waits_for_it() {
    let project = Project::cold().with("hello.gruel", HELLO);
    let start =
        || project.command("run hello.gruel").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let runs = [start(), start()]
        .map(|child| Ran::from(child.wait_with_output().unwrap()).succeeded().printed("hello\n"));
    assert_eq!(runs.iter().filter(|ran| ran.stderr.contains("stage3: ")).count(), 1, "{runs:?}");
    project.gruel("run hello.gruel").printed("hello\n").reported_nothing();
}

#[test]
fn a_damaged_compiler_is_bootstrapped_again() {
    stages();
    let project = Project::cold().with("hello.gruel", HELLO);
    copy_folder(&shared_cache(), project.cache());
    for entry in files_below(project.cache()) {
        fs::set_permissions(entry, Permissions::from_mode(0o600)).unwrap();
    }
    project.gruel("run hello.gruel").printed("hello\n").reported_nothing();

    for entry in files_below(&project.cache().join("compilers")) {
        fs::write(&entry, &fs::read(&entry).unwrap()[1..]).unwrap();
    }
    project.gruel("run hello.gruel").printed("hello\n").reported("Bootstrapping");
}

#[test]
fn an_entry_is_private_and_is_used_again() {
    let project = Project::with_mock_compiler("module");
    let home = project.path("home");
    let mut command = project.command(BUILD);
    command.env_remove("GRUEL_CACHE_DIR").env_remove("XDG_CACHE_HOME").env("HOME", &home).ran().succeeded();

    let cache = home.join(".cache/gruel");
    let entry = only_entry(&cache);
    for path in [&cache, entry.parent().unwrap(), &entry] {
        assert_eq!(fs::metadata(path).unwrap().mode() & 0o077, 0, "{}", path.display());
    }
    let before = inode(&entry);
    command.ran().succeeded();
    assert_eq!(inode(&entry), before);

    command.env("XDG_CACHE_HOME", project.path("xdg")).ran().succeeded();
    only_entry(&project.path("xdg/gruel"));
}

#[test]
fn a_damaged_entry_is_made_again() {
    let project = Project::with_mock_compiler("module");
    build(&project);
    let entry = only_entry(project.cache());
    let whole = fs::read(&entry).unwrap();

    let other = Project::cold().with("mock.wasm", seed_compile("fn main() {}"));
    other.gruel("--compiler mock.wasm check main.gruel").succeeded();
    let of_another_module = fs::read(only_entry(other.cache())).unwrap();
    let mut scribbled = whole.clone();
    scribbled[whole.len() / 8..whole.len() / 2].fill(0xCC);

    for damaged in
        [&[][..], &whole[..whole.len() / 2], &whole[..whole.len() - 1], &scribbled, &of_another_module]
    {
        fs::write(&entry, damaged).unwrap();
        build(&project);
        assert!(fs::read(&entry).unwrap() != damaged);
    }
}

#[test]
fn an_entry_that_others_could_write_is_not_trusted() {
    let project = Project::with_mock_compiler("module");
    build(&project);
    let entry = only_entry(project.cache());
    fs::set_permissions(&entry, Permissions::from_mode(0o666)).unwrap();
    build(&project);
    assert_eq!(fs::metadata(&entry).unwrap().mode() & 0o777, 0o600);
}

#[test]
fn a_changed_compiler_is_never_served_from_the_cache() {
    let project = Project::with_mock_compiler("panic");
    project.gruel(BUILD).reported("lost track");
    project.write("mock.wasm", patched(&MOCK_COMPILER, "lost track", "lost truck"));
    project.gruel(BUILD).reported("lost truck");
}

#[test]
fn a_temporary_folder_stands_in_for_one_that_cannot_be_written() {
    let project = Project::with_mock_compiler("module").with("file", "").with("tmp/.keep", "");
    let mut command = project.command(BUILD);
    command.env("GRUEL_CACHE_DIR", project.path("file/cache"));
    command.env("TMPDIR", project.path("tmp")).ran().succeeded().reported_nothing();
    assert!(files_below(&project.path("tmp")).iter().any(|path| path.parent().unwrap().ends_with("native")));

    // With nowhere at all to write, the build is only slower.
    fs::remove_file(project.path("out")).unwrap();
    command.env("TMPDIR", project.path("file")).ran().succeeded().reported("note: cannot write to the cache");
    assert_eq!(project.text("out"), "module");
}

#[test]
fn many_processes_may_fill_it_at_once() {
    let project = Project::with_mock_compiler("module");
    let children = [(); 6].map(|()| project.command(BUILD).spawn().unwrap());
    for mut child in children {
        assert!(child.wait().unwrap().success());
    }
    only_entry(project.cache());
}

#[test]
fn it_does_not_grow_without_bound() {
    let project = Project::with_mock_compiler("module");
    fs::create_dir(project.cache().join("native")).unwrap();
    for number in 0..50 {
        let old = fs::File::create(project.cache().join(format!("native/old-{number}")));
        old.unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    }
    build(&project);
    let entries = files_below(&project.cache().join("native"));
    assert_eq!(entries.len(), 32);
    assert!(entries.iter().any(|entry| fs::metadata(entry).unwrap().len() > 0), "the new entry is kept");
}

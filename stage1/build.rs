//! Packs the Gruel sources and the corpus into the binary, so that an installed `gruel` needs no
//! checkout. The sources' digest is taken here, which spares every start from hashing them.

use std::path::Path;
use std::{env, fs, io};

#[allow(dead_code, reason = "the binary uses the rest")]
#[path = "src/archive.rs"]
mod archive;
#[allow(dead_code, reason = "the binary uses the rest")]
#[path = "src/digest.rs"]
mod digest;

use archive::{Archive, CORPUS_FOLDER, SOURCE_FOLDERS};

fn main() -> io::Result<()> {
    let root = Path::new(".");
    let out = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    let out = Path::new(&out);

    let sources = Archive::of_sources(root)?;
    fs::write(out.join("sources"), sources.bytes())?;
    fs::write(out.join("sources.sha256"), digest::Digest::of(sources.bytes()).0)?;
    fs::write(out.join("corpus"), Archive::of_folder(&root.join(CORPUS_FOLDER))?.bytes())?;

    for folder in SOURCE_FOLDERS.into_iter().chain([CORPUS_FOLDER]) {
        println!("cargo::rerun-if-changed={folder}");
    }
    Ok(())
}

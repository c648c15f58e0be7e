//! `gruel bootstrap`: builds the chain, keeps its stages, and tries the result on the corpus.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::archive::{Archive, CORPUS_FOLDER};
use crate::chain::{self, COMPILER_ROOT, Chain, Progress};
use crate::cli::{Bootstrap, Global, Test};
use crate::compiler::Compiler;
use crate::digest::Digest;
use crate::engine::Engine;
use crate::status::Status;
use crate::{console, diff, disk, embedded, test};

pub fn bootstrap(global: &Global, options: &Bootstrap) -> Result<Status> {
    let checkout = find_checkout();
    let on_disk =
        checkout.as_deref().map(Archive::of_sources).transpose().context("cannot read the sources")?;
    let sources = on_disk.as_ref().unwrap_or(&embedded::SOURCES);
    let origin = if checkout.is_some() { "this checkout" } else { "built into this program" };
    console::print(format_args!("sources: {origin}\n"))?;

    let engine = Engine::new()?;
    if let Some(candidate) = &options.verify {
        return verify(&engine, sources, candidate);
    }

    let folder =
        options.out_dir.clone().unwrap_or_else(|| checkout.clone().unwrap_or_default().join("build"));
    disk::create_folder(&folder)?;
    let chain_options = chain::Options { use_cache: !global.no_cache, progress: Progress::Stdout };
    let chain = Chain::build(&engine, sources, chain_options)?;
    if let Some(mismatch) = chain.mismatch() {
        // The stages of the last good bootstrap stay as they are.
        let kept = folder.join("mismatch");
        write_stages(&chain, &kept)?;
        bail!("{mismatch}\nnote: these stages are in `{}`", kept.display());
    }
    write_stages(&chain, &folder)?;
    console::print("fixed point: stage2 and stage3 are identical\n")?;

    let stage2 = folder.join("stage2.wasm");
    let digest = Digest::of(sources.bytes());
    if !global.no_cache {
        Compiler::remember(&engine, digest, &chain.stage2);
    }
    if digest != embedded::SOURCES_DIGEST {
        console::print(format_args!(
            "note: this `gruel` carries other sources; to use the new compiler, run ./bootstrap.sh or pass \
             `--compiler {}`\n",
            stage2.display()
        ))?;
    }
    if options.no_corpus {
        return Ok(Status::SUCCESS);
    }
    run_corpus(checkout.as_deref(), Global { compiler: Some(stage2), sysroot: None, ..*global })
}

/// The nearest folder, from the current one upwards, that holds the compiler's sources. The path is
/// relative, to keep messages short.
fn find_checkout() -> Option<PathBuf> {
    let is_checkout = |folder: &Path| folder.join(COMPILER_ROOT).is_file() && folder.join("prelude").is_dir();
    let levels = env::current_dir().ok()?.ancestors().position(is_checkout)?;
    Some(std::iter::repeat_n("..", levels).collect())
}

/// The candidate is only compared, never run, and no cached code takes part.
fn verify(engine: &Engine, sources: &Archive, path: &Path) -> Result<Status> {
    let candidate = disk::read_input(path)?;
    let chain =
        Chain::build(engine, sources, chain::Options { use_cache: false, progress: Progress::Stdout })?;
    if let Some(mismatch) = chain.mismatch() {
        bail!(mismatch);
    }
    let name = path.to_string_lossy();
    if let Some(difference) = diff::describe(("stage2.wasm", &chain.stage2), (&name, &candidate)) {
        bail!("`{name}` is not the compiler that these sources give\n{}", difference.trim_end());
    }
    console::print(format_args!("verified: `{name}` is exactly the compiler that these sources give\n"))?;
    Ok(Status::SUCCESS)
}

fn write_stages(chain: &Chain, folder: &Path) -> Result<()> {
    disk::create_folder(folder)?;
    let stages =
        [("stage1.wasm", &chain.stage1), ("stage2.wasm", &chain.stage2), ("stage3.wasm", &chain.stage3)];
    let sums = stages.map(|(name, wasm)| format!("{}  {name}\n", Digest::of(wasm))).concat();
    let mut outputs = stages.map(|(name, wasm)| (folder.join(name), &wasm[..])).to_vec();
    outputs.push((folder.join("SHA256SUMS"), sums.as_bytes()));
    disk::write_outputs(&outputs)
}

fn run_corpus(checkout: Option<&Path>, global: Global) -> Result<Status> {
    console::print("corpus: compiling with stage2, and running\n")?;
    if let Some(corpus) = checkout.map(|root| root.join(CORPUS_FOLDER)).filter(|corpus| corpus.is_dir()) {
        return test::run(&global, &Test::quietly(&corpus));
    }
    let copy = disk::scratch_folder()?;
    embedded::CORPUS.unpack(copy.path()).context("cannot unpack the corpus")?;
    test::run(&global, &Test::quietly(copy.path()))
}

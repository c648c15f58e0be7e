//! `build`, `check` and `explain`: the commands that the compiler carries out.

use std::path::{Path, PathBuf};
use std::{env, io};

use anyhow::Result;

use crate::cli::{Analysis, Build, Check, Codegen, Emit, Global, MessageFormat, STD_PATH_VARIABLE};
use crate::compiler::{self, Compiler, Request};
use crate::console;
use crate::disk::{self, FileId};
use crate::engine::Engine;
use crate::status::Status;

pub fn build(global: &Global, options: &Build) -> Result<Status> {
    let mut request = request("build", &options.files, global, &options.codegen, &options.analysis)?;
    let printed_stage = match options.emit {
        Some(Emit::Tokens) => Some("tokens"),
        Some(Emit::Ast) => Some("ast"),
        Some(Emit::Ir) => Some("ir"),
        Some(Emit::Wat) | None => None,
    };
    if let Some(stage) = printed_stage {
        if options.output.is_some() {
            return Err(Status::USAGE.error(format!("`--emit {stage}` prints its text, and takes no `-o`")));
        }
        request.arguments.extend(["--emit".into(), stage.into()]);
        return load_compiler(global)?.run(&request);
    }

    let output = output_path(options)?;
    let built = match load_compiler(global)?.build(request)? {
        Ok(built) => built,
        Err(status) => return Ok(status),
    };
    let contents = if options.emit == Some(Emit::Wat) { text_format(&built.wasm)? } else { built.wasm };
    match output {
        Some(path) if FileId::at(&path).is_some_and(|file| built.sources.contains(&file)) => {
            return Err(disk::overwrites_source(&path));
        }
        Some(path) => disk::write_output(&path, &contents)?,
        None => console::print_bytes(&contents)?,
    }
    Ok(Status::SUCCESS)
}

pub fn check(global: &Global, options: &Check) -> Result<Status> {
    let request = request("check", &options.files, global, &options.codegen, &options.analysis)?;
    load_compiler(global)?.run(&request)
}

pub fn explain(global: &Global, code: String) -> Result<Status> {
    let arguments = vec!["explain".into(), code];
    load_compiler(global)?.run(&Request { arguments, folder: Path::new(""), variables: Vec::new() })
}

/// Spells the options as the compiler takes them.
pub fn request(
    command: &str,
    files: &[String],
    global: &Global,
    codegen: &Codegen,
    analysis: &Analysis,
) -> Result<Request<'static>> {
    let mut arguments = vec![command.to_string()];
    for file in files {
        arguments.push(if file.starts_with('-') { format!("./{file}") } else { file.clone() });
    }

    let json = analysis.message_format == MessageFormat::Json;
    let switches = [
        ("--release", codegen.optimises()),
        ("--check-heap", codegen.check_heap),
        ("--time-passes", analysis.time_passes),
        ("--capture-comptime-dbg", analysis.capture_comptime_dbg),
        ("--color", !json && console::wants_color(global.color, &io::stderr())),
    ];
    arguments.extend(switches.into_iter().filter(|&(_, on)| on).map(|(switch, _)| switch.into()));

    let settings = [
        ("--sysroot", global.sysroot.as_deref().map(as_text).transpose()?),
        ("--message-format", json.then(|| "json".into())),
        ("--error-limit", analysis.error_limit.map(|limit| limit.to_string())),
    ];
    let previews = analysis.preview.iter().map(|name| ("--preview", Some(name.clone())));
    for (option, value) in settings.into_iter().chain(previews) {
        if let Some(value) = value {
            arguments.extend([option.into(), value]);
        }
    }

    let variables = env::var(STD_PATH_VARIABLE).map(|path| (STD_PATH_VARIABLE, path)).into_iter().collect();
    Ok(Request { arguments, folder: Path::new(""), variables })
}

fn load_compiler(global: &Global) -> Result<Compiler> {
    Compiler::load(&Engine::new()?, global.compiler.as_deref())
}

/// `None` is standard output.
fn output_path(options: &Build) -> Result<Option<PathBuf>> {
    let path = match (&options.output, &options.files[..]) {
        (Some(path), _) if path == "-" => return Ok(None),
        (Some(path), _) => path.clone(),
        (None, _) if options.emit.is_some() => return Ok(None),
        (None, [file]) => Path::new(Path::new(file).file_name().unwrap_or_default()).with_extension("wasm"),
        (None, _) => {
            return Err(Status::USAGE.error("with several source files, name the output with `-o OUT`"));
        }
    };
    disk::protect_sources(&path)?;
    Ok(Some(path))
}

fn text_format(wasm: &[u8]) -> Result<Vec<u8>> {
    wasmprinter::print_bytes(wasm)
        .map(String::into_bytes)
        .map_err(|error| compiler::fault(&format!("it wrote a malformed module: {error:#}"), ""))
}

fn as_text(path: &Path) -> Result<String> {
    let text = path.to_str().map(String::from);
    text.ok_or_else(|| Status::USAGE.error(format!("the path `{}` is not valid UTF-8", path.display())))
}

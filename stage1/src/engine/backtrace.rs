//! Backtraces in Gruel's terms: names from the name section, and places from `gruel.lines`.

use wasmparser::{BinaryReader, Parser, Payload, TypeRef};
use wasmtime::FrameInfo;

const PRELUDE_PREFIX: &str = "prelude.";
/// Every run-time error ends in this function.
const ABORT: &str = "prelude.abort";
const LINES_SECTION: &str = "gruel.lines";
const MAX_SHOWN_FRAMES: usize = 20;

pub struct Backtrace {
    /// Innermost first.
    frames: Vec<Frame>,
    is_cut_short: bool,
}

struct Frame {
    function: String,
    index: u32,
    /// In the module, of the instruction that it was at. There is none if the stack overflowed on entry.
    offset: Option<usize>,
}

impl Backtrace {
    pub(super) fn new(frames: &[FrameInfo]) -> Self {
        let is_cut_short = frames.len() == super::MAX_CAPTURED_FRAMES;
        let frame = |info: &FrameInfo| Frame {
            function: info.func_name().map_or_else(|| format!("function {}", info.func_index()), Into::into),
            index: info.func_index(),
            offset: info.module_offset(),
        };
        let mut frames: Vec<_> = frames.iter().map(frame).collect();
        // The entry point is the compiler's own, and is worth showing only if `main` was inlined into it.
        if let Some(entry) = frames.pop_if(|frame| frame.function == "_start")
            && !frames.iter().any(|frame| frame.function == "main")
        {
            frames.push(Frame { function: "main".into(), ..entry });
        }
        Self { frames, is_cut_short }
    }

    pub(super) fn is_abort(&self) -> bool {
        self.frames.iter().any(|frame| frame.function == ABORT)
    }

    /// The user's frames as text, with their places if `wasm` records any.
    pub fn render(&self, wasm: Option<&[u8]>) -> String {
        let lines = wasm.and_then(LineTable::read);
        let describe = |frame: &Frame| match lines.as_ref().and_then(|lines| lines.place_of(frame)) {
            Some((file, line)) => format!("{} at {file}:{line}", frame.function),
            None => frame.function.clone(),
        };
        let frames: Vec<_> = self
            .frames
            .iter()
            .filter(|frame| !frame.function.starts_with(PRELUDE_PREFIX))
            .map(describe)
            .collect();
        if frames.is_empty() {
            return String::new();
        }
        let mut text = String::from("backtrace:\n");
        let mut runs = frames.chunk_by(|a, b| a == b);
        for run in runs.by_ref().take(MAX_SHOWN_FRAMES) {
            text.extend(["  in ", &run[0], if run.len() > 1 { " (repeated)\n" } else { "\n" }]);
        }
        if runs.next().is_some() || self.is_cut_short {
            text += "  ...\n";
        }
        text
    }
}

/// The section holds a vector of file names and then a vector of sites: the calls, and the starts of
/// functions. A site is its distance from the one before (the first, from the start of the code
/// section's contents), a file and a line.
struct LineTable<'a> {
    files: Vec<&'a str>,
    /// In order of offset.
    sites: Vec<Site>,
    /// By function index, the offset of its body. An import has none.
    starts: Vec<Option<usize>>,
}

struct Site {
    offset: usize,
    file: usize,
    line: u32,
}

impl<'a> LineTable<'a> {
    /// `None` if the section is absent or malformed.
    fn read(wasm: &'a [u8]) -> Option<Self> {
        let (mut code_start, mut section, mut starts) = (None, None, Vec::new());
        for payload in Parser::new(0).parse_all(wasm) {
            match payload.ok()? {
                Payload::ImportSection(imports) => {
                    let imports = imports.into_imports().flatten();
                    starts
                        .extend(imports.filter(|import| matches!(import.ty, TypeRef::Func(_))).map(|_| None));
                }
                Payload::CodeSectionStart { range, .. } => code_start = Some(range.start),
                Payload::CodeSectionEntry(body) => starts.push(Some(body.range().start)),
                Payload::CustomSection(custom) if custom.name() == LINES_SECTION => {
                    section = Some(custom.data());
                }
                _ => {}
            }
        }
        Some(Self { starts, ..Self::decode(BinaryReader::new(section?, 0), code_start?).ok()? })
    }

    fn decode(mut reader: BinaryReader<'a>, code_start: usize) -> wasmparser::Result<Self> {
        let mut table = Self { files: Vec::new(), sites: Vec::new(), starts: Vec::new() };
        for _ in 0..reader.read_var_u32()? {
            table.files.push(reader.read_unlimited_string()?);
        }
        let mut offset = code_start;
        for _ in 0..reader.read_var_u32()? {
            offset = offset.saturating_add(reader.read_var_u32()? as usize);
            table.sites.push(Site {
                offset,
                file: reader.read_var_u32()? as usize,
                line: reader.read_var_u32()?,
            });
        }
        Ok(table)
    }

    /// The place of the last site that the frame's function had reached.
    fn place_of(&self, frame: &Frame) -> Option<(&'a str, u32)> {
        let start = (*self.starts.get(frame.index as usize)?)?;
        let count = self.sites.partition_point(|site| site.offset <= frame.offset.unwrap_or(start));
        let site = self.sites[..count].last().filter(|site| site.offset >= start)?;
        Some((self.files.get(site.file)?, site.line))
    }
}

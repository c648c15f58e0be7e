//! Takes a module apart into sections and function texts, as far as it is well formed.

use std::collections::HashMap;

use wasmparser::{Parser, Payload};
use wasmprinter::PrintFmtWrite;

/// Data segments print as one line each, which is too coarse to compare.
const FOLD_COLUMNS: usize = 100;

pub struct Outline<'a> {
    pub sections: Named<&'a [u8]>,
    pub functions: Named<String>,
    /// The text of everything but the functions.
    pub declarations: String,
    /// Why the rest of the module could not be read.
    pub problem: Option<String>,
}

/// Parts in their order, under names that are made unique by numbering the repeats.
pub struct Named<T> {
    parts: Vec<(String, T)>,
    uses: HashMap<String, usize>,
}

impl<T> Named<T> {
    fn new() -> Self {
        Self { parts: Vec::new(), uses: HashMap::new() }
    }

    fn push(&mut self, name: &str, part: T) {
        let uses = self.uses.entry(name.into()).or_default();
        *uses += 1;
        self.parts.push((if *uses == 1 { format!("`{name}`") } else { format!("`{name}` ({uses})") }, part));
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.parts.iter().map(|(name, part)| (name.as_str(), part))
    }
}

impl<'a> Outline<'a> {
    pub fn read(wasm: &'a [u8]) -> Self {
        let mut outline = Self {
            sections: Named::new(),
            functions: Named::new(),
            declarations: String::new(),
            problem: None,
        };
        if !wasm.starts_with(b"\0asm") {
            outline.problem = Some("it does not start as a wasm module does".into());
            return outline;
        }
        let unreadable = outline.read_sections(wasm).err().map(|error| error.to_string());
        let mut text = String::new();
        let unprintable = wasmprinter::Config::new().print(wasm, &mut PrintFmtWrite(&mut text)).err();
        outline.split_text(&text);
        outline.problem = unreadable.or(unprintable.map(|error| error.to_string()));
        outline
    }

    fn read_sections(&mut self, wasm: &'a [u8]) -> wasmparser::Result<()> {
        for payload in Parser::new(0).parse_all(wasm) {
            let payload = payload?;
            let Some((id, range)) = payload.as_section() else { continue };
            // The code section is announced before it is known to be whole.
            let contents = &wasm[range.start.min(wasm.len())..range.end.min(wasm.len())];
            match &payload {
                Payload::CustomSection(custom) => {
                    self.sections.push(&custom.name().escape_debug().to_string(), contents)
                }
                _ => self.sections.push(section_name(id), contents),
            }
        }
        Ok(())
    }

    /// The printer starts each field of the module on a line of its own, indented once.
    fn split_text(&mut self, text: &str) {
        let fields = text.trim_end().strip_suffix("\n)").unwrap_or(text);
        for field in fields.split("\n  (").skip(1) {
            if let Some(function) = field.strip_prefix("func ") {
                let (header, body) = function.split_once('\n').unwrap_or((function, ""));
                let (name, signature) = split_header(header);
                let lines: String =
                    body.lines().flat_map(|line| [line.strip_prefix("  ").unwrap_or(line), "\n"]).collect();
                self.functions.push(name, format!("(func{signature}\n{lines}"));
            } else if !field.starts_with("@custom") {
                let characters: Vec<char> = format!("({field}").chars().collect();
                for piece in characters.chunks(FOLD_COLUMNS) {
                    self.declarations.extend(piece.iter().chain(&['\n']));
                }
            }
        }
    }
}

/// Splits `$name (;7;) (type 2) (param i32)` into the name and the signature. The indices between
/// them are dropped, as they change whenever another function comes or goes.
fn split_header(header: &str) -> (&str, &str) {
    let (name, rest) = header.split_once("(;").unwrap_or((header, ""));
    let (index, rest) = rest.split_once(";)").unwrap_or((rest, ""));
    let signature =
        rest.strip_prefix(" (type ").and_then(|rest| rest.split_once(')')).map_or(rest, |(_, rest)| rest);
    // A repeated name is printed as an annotation on a made-up identifier.
    let name = match name.split_once("(@name ") {
        Some((_, annotation)) => annotation.trim_end().trim_end_matches(')'),
        None => name.trim_end().trim_start_matches('$'),
    };
    (if name.is_empty() { index } else { name.trim_matches('"') }, signature)
}

fn section_name(id: u8) -> &'static str {
    const NAMES: [&str; 14] = [
        "custom",
        "type",
        "import",
        "function",
        "table",
        "memory",
        "global",
        "export",
        "start",
        "element",
        "code",
        "data",
        "data count",
        "tag",
    ];
    NAMES.get(usize::from(id)).unwrap_or(&"unknown")
}

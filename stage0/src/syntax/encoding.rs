//! A file as an editor saved it, to the text that the lexer reads.

/// Stands for a byte that is not UTF-8, which is an error only outside comments. No text file holds it.
pub const INVALID_BYTE: char = '\0';

/// The text of a source file, with `\n` for every line break, or `None` if it is a binary file.
pub fn decode(bytes: &[u8]) -> Option<String> {
    for_lexer(bytes).map(|text| text.replace('\r', "\n"))
}

/// Like `decode`, with the same offsets, but a lone CR stays: in a string it is no line break.
pub fn for_lexer(bytes: &[u8]) -> Option<String> {
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => from_utf8(rest),
    }?;
    Some(text.replace("\r\n", "\n"))
}

fn from_utf8(bytes: &[u8]) -> Option<String> {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text.extend(chunk.invalid().iter().map(|_| INVALID_BYTE));
    }
    (!bytes.contains(&0)).then_some(text)
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
    (!units.contains(&0)).then(|| String::from_utf16_lossy(&units))
}

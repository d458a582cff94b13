//! Text in the encodings that editors and PowerShell produce.

use std::{collections::HashMap, path::Path};

use anyhow::Result;
use func_protocol::UserError;

/// How a file was saved, so that an edit can save it the same way.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub enum Encoding {
    #[default]
    Utf8,
    Utf8WithBom,
    Utf16 {
        big_endian: bool,
        bom: bool,
    },
}

#[derive(Debug, Default, Clone)]
pub struct Text {
    pub content: String,
    pub encoding: Encoding,
    /// The bytes of each line that was not UTF-8, so that an edit elsewhere keeps them, whatever their code page.
    legacy_lines: HashMap<String, Vec<u8>>,
}

/// Reads a text file within the limits of [`crate::read`]; `None` if there is none. A byte that is not UTF-8 is taken
/// for Windows-1252.
pub fn read(path: &Path) -> Result<Option<Text>> {
    let Some(bytes) = crate::whole::read(path)? else { return Ok(None) };
    match decode(&bytes, &path.display().to_string()) {
        // A zero byte is the sign of damaged UTF-16, or of no text at all.
        Err(_) if !bytes.contains(&0) => Ok(Some(decode_legacy(&bytes))),
        decoded => Ok(Some(decoded?)),
    }
}

fn decode_legacy(bytes: &[u8]) -> Text {
    /// From 0x80 to 0x9F. The rest of the code page is the same as Unicode.
    const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let character = |&byte: &u8| WINDOWS_1252.chars().nth(usize::from(byte & 0x7F)).unwrap_or(byte.into());
    let after_mark = bytes.strip_prefix("\u{feff}".as_bytes());
    let encoding = if after_mark.is_some() { Encoding::Utf8WithBom } else { Encoding::Utf8 };
    let mut text = Text { encoding, ..Text::default() };
    for line in after_mark.unwrap_or(bytes).split_inclusive(|&byte| byte == b'\n') {
        let chunks = line.utf8_chunks();
        let decoded: String =
            chunks.flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(character))).collect();
        text.content += &decoded;
        if decoded.as_bytes() != line {
            text.legacy_lines.insert(decoded, line.to_owned());
        }
    }
    text
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is refused, not guessed.
pub fn decode(bytes: &[u8], name: &str) -> Result<Text, UserError> {
    let (encoding, body) = match bytes {
        [0xEF, 0xBB, 0xBF, body @ ..] => (Encoding::Utf8WithBom, body),
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => return Err(not_unicode(name, 1)),
        [0xFF, 0xFE, body @ ..] => (Encoding::Utf16 { big_endian: false, bom: true }, body),
        [0xFE, 0xFF, body @ ..] => (Encoding::Utf16 { big_endian: true, bom: true }, body),
        [1..=127, 0, ..] => (Encoding::Utf16 { big_endian: false, bom: false }, bytes),
        [0, 1..=127, ..] => (Encoding::Utf16 { big_endian: true, bom: false }, bytes),
        _ => (Encoding::Utf8, bytes),
    };
    let content = match encoding {
        Encoding::Utf16 { big_endian, .. } => {
            let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
            let units: Vec<u16> = body.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
            String::from_utf16(&units).ok().filter(|_| body.len() % 2 == 0).ok_or_else(|| not_unicode(name, 1))?
        }
        _ => std::str::from_utf8(body).map(str::to_owned).map_err(|error| {
            not_unicode(name, 1 + body[..error.valid_up_to()].iter().filter(|&&byte| byte == b'\n').count())
        })?,
    };
    // Tools that add a mark without looking leave two.
    let content = if content.starts_with('\u{feff}') { content.trim_start_matches('\u{feff}').into() } else { content };
    Ok(Text { content, encoding, ..Text::default() })
}

impl Encoding {
    pub fn encode(self, content: &str) -> Vec<u8> {
        match self {
            Self::Utf8 => content.into(),
            Self::Utf8WithBom => format!("\u{feff}{content}").into(),
            Self::Utf16 { big_endian, bom } => {
                let units = bom.then_some(0xFEFF).into_iter().chain(content.encode_utf16());
                units.flat_map(if big_endian { u16::to_be_bytes } else { u16::to_le_bytes }).collect()
            }
        }
    }
}

impl Text {
    /// Whether the file was plain UTF-8, which every tool reads.
    pub fn is_utf8(&self) -> bool {
        self.encoding == Encoding::Utf8 && self.legacy_lines.is_empty()
    }

    /// The content, saved the way that the file was.
    pub fn to_bytes(&self) -> Vec<u8> {
        if self.legacy_lines.is_empty() {
            return self.encoding.encode(&self.content);
        }
        let lines = self.content.split_inclusive('\n');
        let saved = lines.flat_map(|line| self.legacy_lines.get(line).map_or(line.as_bytes(), Vec::as_slice));
        self.encoding.encode("").into_iter().chain(saved.copied()).collect()
    }

    /// The lines, whichever of LF, CRLF and CR ends them.
    pub fn lines(&self) -> impl Iterator<Item = &str> {
        self.content.lines().flat_map(|line| line.split('\r'))
    }
}

fn not_unicode(name: &str, line: usize) -> UserError {
    UserError::new(format!("{name}:{line}: the text is neither UTF-8 nor UTF-16")).hint("Save the file as UTF-8")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_round_trips() {
        let utf16 = [(true, true), (true, false), (false, true), (false, false)]
            .map(|(big_endian, bom)| Encoding::Utf16 { big_endian, bom });
        for encoding in [Encoding::Utf8, Encoding::Utf8WithBom].into_iter().chain(utf16) {
            let text = decode(&encoding.encode("{\"é\": \"🙂\"}"), "f").unwrap();
            assert_eq!((text.content.as_str(), text.encoding), ("{\"é\": \"🙂\"}", encoding));
        }
    }

    #[test]
    fn stray_bytes_are_read_as_windows_1252_and_saved_as_they_were() {
        let bytes = b"\xef\xbb\xbf\x93caf\xe9\x94\r\nna\xc3\xafve \x80";
        let text = decode_legacy(bytes);
        assert_eq!((text.content.as_str(), text.to_bytes()), ("“café”\r\nnaïve €", bytes.to_vec()));
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        assert_eq!(decode(b"a\ncaf\xe9", "f").unwrap_err().message, "f:2: the text is neither UTF-8 nor UTF-16");
    }
}

//! Text in the encodings that editors and PowerShell produce.

use std::path::Path;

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

#[derive(Debug, Default)]
pub struct Text {
    pub content: String,
    pub encoding: Encoding,
}

/// Reads a text file; `None` if there is none.
pub fn read(path: &Path) -> Result<Option<Text>> {
    let bytes = crate::if_found(fs_err::read(path))?;
    Ok(bytes.map(|bytes| decode(&bytes, &path.display().to_string())).transpose()?)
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
    Ok(Text { content, encoding })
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
    fn a_legacy_code_page_is_refused_with_its_line() {
        assert_eq!(decode(b"a\ncaf\xe9", "f").unwrap_err().message, "f:2: the text is neither UTF-8 nor UTF-16");
    }
}

//! Escapes the characters of a request's target that people type into curl and Azure accepts, but hyper refuses.
//!
//! That must happen before hyper parses, so this follows the framing of HTTP/1.1 just enough to tell a request line
//! from a body. Where the framing is malformed, hyper closes the connection.

const REFUSED: &[u8] = b"\"<>`";
/// Enough of a line for the two headers that matter, and for the size of a chunk.
const MAX_KEPT: usize = 128;

#[derive(Default)]
pub(super) struct TargetEscaper {
    line: Line,
    kept: Vec<u8>,
    /// The bytes of a body or chunk that are still to come.
    opaque: u64,
    length: u64,
    is_chunked: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Line {
    #[default]
    Request,
    Header,
    ChunkSize,
    Trailer,
}

impl TargetEscaper {
    /// Takes the next bytes of a connection, and returns what replaces them if any must be escaped.
    pub(super) fn escape(&mut self, bytes: &[u8]) -> Option<Vec<u8>> {
        let (mut escaped, mut copied, mut position) = (Vec::new(), 0, 0);
        while let Some(rest @ [_, ..]) = bytes.get(position..) {
            if self.opaque > 0 {
                let skipped = usize::try_from(self.opaque).unwrap_or(usize::MAX).min(rest.len());
                (self.opaque, position) = (self.opaque - skipped as u64, position + skipped);
                continue;
            }
            let end = rest.iter().position(|&byte| byte == b'\n');
            let part = &rest[..end.unwrap_or(rest.len())];
            if self.line == Line::Request {
                for (at, byte) in (position..).zip(part).filter(|(_, byte)| REFUSED.contains(byte)) {
                    escaped.extend([&bytes[copied..at], format!("%{byte:02X}").as_bytes()].concat());
                    copied = at + 1;
                }
            }
            self.kept.extend_from_slice(&part[..part.len().min(MAX_KEPT - self.kept.len())]);
            position += part.len() + 1;
            if end.is_some() {
                self.end_line();
            }
        }
        (copied > 0).then(|| [&escaped, &bytes[copied..]].concat())
    }

    fn end_line(&mut self) {
        self.kept.make_ascii_lowercase();
        let text = self.kept.trim_ascii();
        let number = |digits: &[u8], radix| {
            let digits = std::str::from_utf8(digits.trim_ascii()).unwrap_or_default();
            u64::from_str_radix(digits, radix).unwrap_or_default()
        };
        self.line = match self.line {
            Line::Request | Line::Trailer if text.is_empty() => Line::Request,
            Line::Request => {
                (self.length, self.is_chunked) = (0, false);
                Line::Header
            }
            Line::Header if text.is_empty() && self.is_chunked => Line::ChunkSize,
            Line::Header if text.is_empty() => {
                self.opaque = self.length;
                Line::Request
            }
            Line::Header => {
                self.length = text.strip_prefix(b"content-length:").map_or(self.length, |digits| number(digits, 10));
                self.is_chunked |= text.starts_with(b"transfer-encoding:");
                Line::Header
            }
            Line::ChunkSize => match number(text.split(|&byte| byte == b';').next().unwrap_or_default(), 16) {
                0 => Line::Trailer,
                size => {
                    self.opaque = size.saturating_add(2);
                    Line::ChunkSize
                }
            },
            Line::Trailer => Line::Trailer,
        };
        self.kept.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_request_lines_change_however_the_bytes_arrive() {
        let body = "GET /<body> HTTP/1.1\r\n\r\n\"";
        let stream = |target: &str| {
            let length = body.len();
            format!(
                "POST {target} HTTP/1.1\r\nContent-Length: {length}\r\nX: \"<kept>\"\r\n\r\n{body}\
                 POST {target} HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n{length:X};a=\"b\"\r\n{body}\r\n0\r\nT: <t>\r\n\r\n\
                 \r\nGET {target} HTTP/1.1\r\n\r\n"
            )
        };
        for size in 1..300 {
            let mut escaper = TargetEscaper::default();
            let sent = stream("/<a>?f={\"a\":1}");
            let pieces = sent.as_bytes().chunks(size).flat_map(|piece| escaper.escape(piece).unwrap_or(piece.to_vec()));
            assert_eq!(String::from_utf8(pieces.collect()).unwrap(), stream("/%3Ca%3E?f={%22a%22:1}"), "{size}");
        }
    }
}

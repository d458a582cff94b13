//! `Content-Length` framing, as in the Language Server Protocol, tolerant of text between frames.

use std::{collections::VecDeque, fmt};

/// The largest message that either side accepts.
pub const MAX_FRAME_BYTES: usize = 32 << 20;

/// Text with no line end is passed on at this length, so that it cannot grow without bound.
const MAX_LINE_BYTES: usize = 64 << 10;
const MAX_HEADERS: usize = 16;
const LENGTH_HEADER: &[u8] = b"content-length:";

/// Frames one message.
pub fn encode(message: &[u8]) -> Vec<u8> {
    let mut frame = format!("Content-Length: {}\r\n\r\n", message.len()).into_bytes();
    frame.extend_from_slice(message);
    frame
}

#[derive(Debug, PartialEq)]
pub enum Item {
    Message(Vec<u8>),
    /// A line of text outside any frame.
    Stray(String),
}

/// The stream cannot be read any further.
#[derive(Debug, PartialEq)]
pub enum FrameError {
    TooLarge(String),
    InvalidLength(String),
}

impl fmt::Display for FrameError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLarge(length) => {
                write!(formatter, "announced a message of {length} bytes; the limit is {} MiB", MAX_FRAME_BYTES >> 20)
            }
            Self::InvalidLength(text) => write!(formatter, "sent an invalid Content-Length: `{text}`"),
        }
    }
}

impl std::error::Error for FrameError {}

/// Turns bytes, in whatever pieces they arrive, into messages and stray lines.
#[derive(Default)]
pub struct Decoder {
    buffer: Vec<u8>,
    consumed: usize,
    /// Lines that are a frame's headers if a blank line follows them, and stray text otherwise.
    headers: Vec<String>,
    announced: Option<String>,
    body_length: Option<usize>,
    stray: VecDeque<String>,
}

impl Decoder {
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.consumed));
        self.buffer.extend_from_slice(bytes);
    }

    /// The next whole item, or `None` until more bytes are pushed.
    pub fn pop(&mut self) -> Result<Option<Item>, FrameError> {
        loop {
            if let Some(line) = self.stray.pop_front() {
                return Ok(Some(Item::Stray(line)));
            }
            let rest = &self.buffer[self.consumed..];
            if let Some(length) = self.body_length {
                let Some(body) = rest.get(..length) else { return Ok(None) };
                self.consumed += length;
                self.body_length = None;
                return Ok(Some(Item::Message(body.to_vec())));
            }
            let length = match rest.iter().take(MAX_LINE_BYTES).position(|&byte| byte == b'\n') {
                Some(end) => end + 1,
                // The tail stays, since a header may have begun in it.
                None if rest.len() >= MAX_LINE_BYTES => MAX_LINE_BYTES - 64,
                None => return Ok(None),
            };
            let line = rest[..length].to_vec();
            self.consumed += length;
            self.read_line(&line)?;
        }
    }

    /// Whether the stream has stopped inside a message.
    pub fn is_mid_message(&self) -> bool {
        self.body_length.is_some()
    }

    /// The text that is left when the stream ends.
    pub fn finish(mut self) -> Vec<String> {
        self.abandon_headers();
        let rest = &self.buffer[self.consumed..];
        if self.body_length.is_none() && !rest.is_empty() {
            self.stray.push_back(text_of(rest));
        }
        self.stray.into()
    }

    fn read_line(&mut self, line: &[u8]) -> Result<(), FrameError> {
        let header_at =
            line.windows(LENGTH_HEADER.len()).rposition(|window| window.eq_ignore_ascii_case(LENGTH_HEADER));
        if let Some(start) = header_at {
            if start > 0 || self.announced.is_some() {
                self.abandon_headers();
            }
            if start > 0 {
                self.stray.push_back(text_of(&line[..start]));
            }
            self.announced = Some(text_of(&line[start + LENGTH_HEADER.len()..]).trim().to_owned());
            self.headers.push(text_of(&line[start..]));
        } else if line.trim_ascii().is_empty()
            && let Some(announced) = self.announced.take()
        {
            self.headers.clear();
            self.body_length = Some(parse_length(announced)?);
        } else if self.could_be_header(line) {
            self.headers.push(text_of(line));
        } else {
            self.abandon_headers();
            self.stray.push_back(text_of(line));
        }
        Ok(())
    }

    fn could_be_header(&self, line: &[u8]) -> bool {
        let name_length = line.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'-').count();
        name_length > 0
            && line.get(name_length) == Some(&b':')
            && (self.announced.is_some() || line.ends_with(b"\r\n"))
            && self.headers.len() < MAX_HEADERS
    }

    fn abandon_headers(&mut self) {
        self.announced = None;
        self.stray.extend(self.headers.drain(..));
    }
}

fn parse_length(text: String) -> Result<usize, FrameError> {
    if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(FrameError::InvalidLength(text));
    }
    text.parse().ok().filter(|&length| length <= MAX_FRAME_BYTES).ok_or(FrameError::TooLarge(text))
}

fn text_of(line: &[u8]) -> String {
    String::from_utf8_lossy(line).trim_end_matches(['\r', '\n']).to_owned()
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::*;

    fn decode(bytes: &[u8], piece: usize) -> Result<Vec<Item>, FrameError> {
        let mut decoder = Decoder::default();
        let mut items = Vec::new();
        for chunk in bytes.chunks(piece) {
            decoder.push(chunk);
            while let Some(item) = decoder.pop()? {
                items.push(item);
            }
        }
        items.extend(decoder.finish().into_iter().map(Item::Stray));
        Ok(items)
    }

    #[test]
    fn other_headers_are_ignored_on_either_side_of_the_length() {
        let bytes = b"Content-Type: a\r\ncontent-length: 2\r\nX-Other: b\r\n\r\n{}";
        assert_eq!(decode(bytes, 5), Ok(vec![Item::Message(b"{}".to_vec())]));
    }

    #[test]
    fn a_printed_header_is_only_text() {
        let items = decode(b"Content-Length: 5\nhello there\n", 64).unwrap();
        assert_eq!(items, [Item::Stray("Content-Length: 5".into()), Item::Stray("hello there".into())]);
    }

    #[test]
    fn a_bad_length_is_refused_before_any_body_is_read() {
        let huge = "99999999999999999999999";
        let refused = decode(format!("Content-Length: {huge}\r\n\r\n").as_bytes(), 64);
        assert_eq!(refused, Err(FrameError::TooLarge(huge.into())));
        assert_eq!(decode(b"Content-Length: -1\r\n\r\n", 64), Err(FrameError::InvalidLength("-1".into())));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn messages_survive_any_chunking_and_stray_text(
            parts in vec(("[a-z :\n]{0,20}", vec(any::<u8>(), 0..200)), 0..8),
            piece in 1usize..64,
        ) {
            let bytes: Vec<u8> =
                parts.iter().flat_map(|(text, body)| [text.as_bytes(), &encode(body)].concat()).collect();
            let mut items = decode(&bytes, piece).unwrap();
            items.retain(|item| matches!(item, Item::Message(_)));
            prop_assert_eq!(items, parts.into_iter().map(|(_, body)| Item::Message(body)).collect::<Vec<_>>());
        }

        #[test]
        fn noise_decodes_the_same_in_any_pieces(bytes in vec(any::<u8>(), 0..500), piece in 1usize..64) {
            prop_assert_eq!(decode(&bytes, piece), decode(&bytes, 500));
        }
    }
}

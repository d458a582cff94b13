//! Writes a zip front to back. The `zip` crate cannot take content that is already deflated in pieces, and keeps
//! the whole directory in memory; here that goes to a temporary file.

use std::{
    fs,
    io::{self, BufWriter, Seek, Write},
};

use ring::digest;

use crate::{artifact::MARK, compress::Piece};

/// 1 January 1980, the earliest date that a zip can hold.
const DATE: u16 = 1 << 5 | 1;
const UTF8_NAMES: u16 = 1 << 11;
const SIZES_FOLLOW: u16 = 1 << 3;
const MADE_ON_UNIX: u16 = 3 << 8;
const REGULAR_FILE: u32 = 0o100_000;
const IN_ZIP64: u32 = u32::MAX;
/// Deflate can grow its input a little, so the choice is made with room to spare.
const LARGE_FILE: u64 = 0xF000_0000;

pub(crate) struct Summary {
    pub(crate) size: u64,
    pub(crate) file_count: u64,
    pub(crate) sha256: String,
}

pub(crate) struct Writer<'a> {
    output: Counted<'a>,
    directory: BufWriter<fs::File>,
    file_count: u64,
    current: Entry,
}

#[derive(Default)]
struct Entry {
    start: u64,
    stored_size: u64,
    checksum: crc32fast::Hasher,
}

struct Counted<'a> {
    file: BufWriter<&'a fs::File>,
    hash: digest::Context,
    position: u64,
}

macro_rules! little_endian {
    ($($field:expr),* $(,)?) => { [$(&$field.to_le_bytes()[..]),*].concat() };
}

impl<'a> Writer<'a> {
    pub(crate) fn new(file: &'a fs::File) -> io::Result<Self> {
        let output = Counted {
            file: BufWriter::with_capacity(256 << 10, file),
            hash: digest::Context::new(&digest::SHA256),
            position: 0,
        };
        Ok(Self { output, directory: BufWriter::new(tempfile::tempfile()?), file_count: 0, current: Entry::default() })
    }

    pub(crate) fn add(&mut self, piece: &Piece) -> io::Result<()> {
        let (file, is_first) = (&piece.file, piece.offset == 0);
        let (is_whole, is_large) = (is_first && piece.is_last(), file.size >= LARGE_FILE);
        if is_first {
            self.current = Entry { start: self.output.position, ..Entry::default() };
        }
        self.current.checksum.combine(&piece.checksum);
        self.current.stored_size += piece.content.len() as u64;
        let (checksum, stored_size) = (self.current.checksum.clone().finalize(), self.current.stored_size);
        let name_length =
            u16::try_from(file.name.len()).map_err(|_| io::Error::other("a path is too long for a zip"))?;
        let common = |is_zip64| {
            let (flags, method) =
                (UTF8_NAMES | if is_whole { 0 } else { SIZES_FOLLOW }, if piece.is_deflated { 8u16 } else { 0 });
            little_endian![version(is_zip64), flags, method, 0u16, DATE]
        };
        let sizes = little_endian![checksum, stored_size as u32, file.size as u32];
        if is_first {
            let extra = if is_large { little_endian![1u16, 16u16, 0u64, 0u64] } else { Vec::new() };
            let unknown = if is_large { IN_ZIP64 } else { 0 };
            let stated = if is_whole { sizes.clone() } else { little_endian![0u32, unknown, unknown] };
            let lengths = little_endian![name_length, extra.len() as u16];
            self.output.write_all(
                &[b"PK\x03\x04", &common(is_large)[..], &stated, &lengths, file.name.as_bytes(), &extra].concat(),
            )?;
        }
        self.output.write_all(&piece.content)?;
        if !piece.is_last() {
            return Ok(());
        }
        if !is_whole {
            let descriptor = if is_large { little_endian![checksum, stored_size, file.size] } else { sizes.clone() };
            self.output.write_all(&[b"PK\x07\x08", &descriptor[..]].concat())?;
        }
        let is_zip64 = is_large || self.current.start >= IN_ZIP64.into();
        let (sizes, start, extra) = match is_zip64 {
            true => (
                little_endian![checksum, IN_ZIP64, IN_ZIP64],
                IN_ZIP64,
                little_endian![1u16, 24u16, file.size, stored_size, self.current.start],
            ),
            false => (sizes, self.current.start as u32, Vec::new()),
        };
        let made_by = little_endian![MADE_ON_UNIX | version(true)];
        let rest =
            little_endian![name_length, extra.len() as u16, 0u16, 0u16, 0u16, (REGULAR_FILE | file.mode) << 16, start];
        self.file_count += 1;
        self.directory.write_all(
            &[b"PK\x01\x02", &made_by[..], &common(is_zip64), &sizes, &rest, file.name.as_bytes(), &extra].concat(),
        )
    }

    pub(crate) fn finish(mut self) -> io::Result<Summary> {
        let (mut directory, start, count) = (self.directory.into_inner()?, self.output.position, self.file_count);
        directory.rewind()?;
        let size = io::copy(&mut directory, &mut self.output)?;
        let end = self.output.position;
        if count >= u16::MAX.into() || end >= IN_ZIP64.into() {
            let record =
                little_endian![44u64, MADE_ON_UNIX | version(true), version(true), 0u64, count, count, size, start];
            self.output
                .write_all(&[b"PK\x06\x06", &record[..], b"PK\x06\x07", &little_endian![0u32, end, 1u32]].concat())?;
        }
        let (short_count, capped) =
            (u16::try_from(count).unwrap_or(u16::MAX), |number| u32::try_from(number).unwrap_or(IN_ZIP64));
        let record = little_endian![0u32, short_count, short_count, capped(size), capped(start), MARK.len() as u16];
        self.output.write_all(&[b"PK\x05\x06", &record[..], MARK].concat())?;
        self.output.flush()?;
        Ok(Summary {
            size: self.output.position,
            file_count: count,
            sha256: func_files::hex(self.output.hash.finish().as_ref()),
        })
    }
}

fn version(is_zip64: bool) -> u16 {
    if is_zip64 { 45 } else { 20 }
}

impl Write for Counted<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write_all(bytes)?;
        self.hash.update(bytes);
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

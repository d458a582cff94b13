//! Reading a `.nupkg` that nobody has vouched for.

use std::{
    collections::{BTreeSet, HashSet},
    fs::File,
    io::{self, BufReader, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    sync::atomic::{AtomicUsize, Ordering},
    thread,
};

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use func_files::{
    hex,
    platform::{self, Mode},
};
use func_protocol::UserError;
use ring::digest;
use serde::{Deserialize, Serialize};
use zip::{ZipArchive, read::ZipArchiveMetadata};

use crate::{Nuspec, limits};

const CHUNK_BYTES: usize = 128 << 10;

/// A package whose entries are all plain files with distinct names that stay inside their folder.
pub struct Package {
    path: PathBuf,
    archive: ZipArchive<BufReader<File>>,
    entries: Vec<Entry>,
    pub nuspec: Nuspec,
}

struct Entry {
    index: usize,
    name: String,
    size: u64,
}

/// A file as it was installed, for checking it later.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ExtractedFile {
    pub path: String,
    pub size: u64,
    pub sha256: String,
}

impl Package {
    pub fn open(path: &Path) -> Result<Self> {
        let mut archive = open_archive(path)?;
        let entries = check_entries(&mut archive)?;
        refuse_identical_names(path, &archive)?;
        let nuspec = read_nuspec(&mut archive)?;
        Ok(Self { path: path.to_owned(), archive, entries, nuspec })
    }

    /// Reads only the nuspec, for listing a folder of packages.
    pub fn peek(path: &Path) -> Result<Nuspec> {
        read_nuspec(&mut open_archive(path)?)
    }

    /// The files' names, decoded, with `/` separators.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| entry.name.as_str())
    }

    /// Reads a small file at the root, whatever the case of its name.
    pub fn read_manifest(&mut self, name: &str) -> Result<Option<Vec<u8>>> {
        let entry = self.entries.iter().find(|entry| entry.name.eq_ignore_ascii_case(name));
        entry.map(|entry| read_small(&mut self.archive, entry.index)).transpose()
    }

    /// Unpacks the files under `prefix`, in any case, into `target`, on every core. A package stores no
    /// modes, so every file is made executable.
    pub fn extract(&self, prefix: &str, target: &Path) -> Result<Vec<ExtractedFile>> {
        let wanted: Vec<(&Entry, &str)> = (self.entries.iter())
            .filter_map(|entry| {
                let (start, rest) = entry.name.split_at_checked(prefix.len())?;
                start.eq_ignore_ascii_case(prefix).then_some((entry, rest))
            })
            .collect();
        wanted.iter().try_for_each(|(_, name)| platform::check_names(Path::new(name)))?;
        let folders: BTreeSet<&str> = wanted.iter().filter_map(|(_, name)| Some(name.rsplit_once('/')?.0)).collect();
        fs_err::create_dir_all(target)?;
        folders.into_iter().try_for_each(|folder| fs_err::create_dir_all(target.join(folder)))?;

        // Neighbouring entries go to one thread, so that threads seldom contend for a folder.
        let batches: Vec<_> = wanted.chunks((wanted.len() / 64).max(1)).collect();
        let next = AtomicUsize::new(0);
        let metadata = self.archive.metadata();
        // Nothing is allocated to last between entries: it would split up the memory that each one's inflater frees.
        let work = || -> Result<Vec<(&Entry, &str, digest::Digest)>> {
            let mut archive = reopen(&self.path, &metadata)?;
            let (mut files, mut buffer) = (Vec::with_capacity(wanted.len()), vec![0; CHUNK_BYTES]);
            while let Some(batch) = batches.get(next.fetch_add(1, Ordering::Relaxed)) {
                for (entry, name) in *batch {
                    let sha256 = unpack(&mut archive, entry, &target.join(name), &mut buffer)
                        .inspect_err(|_| next.store(batches.len(), Ordering::Relaxed))?;
                    files.push((*entry, *name, sha256));
                }
            }
            Ok(files)
        };
        let threads = thread::available_parallelism().map_or(1, usize::from).min(8).min(batches.len());
        let mut files = Vec::with_capacity(wanted.len());
        thread::scope(|scope| -> Result<()> {
            for worker in (0..threads).map(|_| scope.spawn(work)).collect::<Vec<_>>() {
                let unpacked = worker.join().map_err(|_| refuse("it could not be unpacked"))??;
                files.extend(unpacked.into_iter().map(|(entry, name, sha256)| ExtractedFile {
                    path: name.to_owned(),
                    size: entry.size,
                    sha256: hex(sha256.as_ref()),
                }));
            }
            Ok(())
        })?;
        files.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(files)
    }
}

/// The hash of a whole package in base64, as feeds publish it.
pub fn sha512_of(path: &Path) -> io::Result<String> {
    Ok(BASE64_STANDARD.encode(digest_of(path, &digest::SHA512)?))
}

/// The hash of a file in hexadecimal, as [`ExtractedFile`] records it.
pub fn sha256_of(path: &Path) -> io::Result<String> {
    Ok(hex(digest_of(path, &digest::SHA256)?.as_ref()))
}

fn digest_of(path: &Path, algorithm: &'static digest::Algorithm) -> io::Result<digest::Digest> {
    let mut file = fs_err::File::open(path)?;
    let (mut hash, mut buffer) = (digest::Context::new(algorithm), vec![0; CHUNK_BYTES]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hash.finish()),
            length => hash.update(&buffer[..length]),
        }
    }
}

fn refuse(reason: impl Into<String>) -> anyhow::Error {
    UserError::new(reason).into()
}

fn open_archive(path: &Path) -> Result<ZipArchive<BufReader<File>>> {
    let file = fs_err::File::open(path)?;
    if file.metadata()?.len() > limits::DOWNLOAD_BYTES {
        return Err(refuse(format!("it is larger than the limit of {} GiB", limits::DOWNLOAD_BYTES >> 30)));
    }
    ZipArchive::new(BufReader::new(file.into_file()))
        .map_err(|error| refuse(format!("it is truncated or not a zip archive ({error})")))
}

fn reopen(path: &Path, metadata: &std::sync::Arc<ZipArchiveMetadata>) -> io::Result<ZipArchive<BufReader<File>>> {
    let reader = BufReader::with_capacity(32 << 10, fs_err::File::open(path)?.into_file());
    // SAFETY: the metadata came from this same file. Were it changed meanwhile, checksums would fail.
    Ok(unsafe { ZipArchive::unsafe_new_with_metadata(reader, metadata.clone()) })
}

fn check_entries(archive: &mut ZipArchive<BufReader<File>>) -> Result<Vec<Entry>> {
    if archive.len() > limits::ENTRIES {
        return Err(refuse(format!("it has more than the limit of {} entries", limits::ENTRIES)));
    }
    let (mut entries, mut seen, mut total) = (Vec::new(), HashSet::new(), 0u64);
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index).map_err(|error| refuse(format!("it is damaged ({error})")))?;
        let stored = std::str::from_utf8(file.name_raw()).unwrap_or(file.name());
        let refuse_entry = |problem: &str| refuse(format!("its entry `{stored}` {problem}"));
        if !matches!(file.unix_mode().unwrap_or(0) & 0o170_000, 0 | 0o100_000 | 0o040_000) {
            return Err(refuse_entry("is a link or another special file"));
        }
        if stored == "/" || stored == "./" {
            continue;
        }
        let name = decode_name(stored).map_err(refuse_entry)?;
        if stored.ends_with(['/', '\\']) {
            continue;
        }
        // Names that differ only in case are one file on Windows and macOS.
        if !seen.insert(if cfg!(target_os = "linux") { name.clone() } else { name.to_lowercase() }) {
            return Err(refuse_entry("is a duplicate"));
        }
        total = total.saturating_add(file.size());
        if total > limits::UNPACKED_BYTES {
            return Err(refuse(format!("it unpacks to more than the limit of {} GiB", limits::UNPACKED_BYTES >> 30)));
        }
        entries.push(Entry { index, name, size: file.size() });
    }
    Ok(entries)
}

/// The zip crate keeps only the last of entries with identical names, so the directory is counted here.
fn refuse_identical_names(path: &Path, archive: &ZipArchive<BufReader<File>>) -> Result<()> {
    let mut reader = BufReader::new(fs_err::File::open(path)?);
    reader.seek(SeekFrom::Start(archive.central_directory_start()))?;
    let mut record = [0; 46];
    let mut count = 0;
    while reader.read_exact(&mut record).is_ok() && record.starts_with(b"PK\x01\x02") {
        let length_at = |at: usize| i64::from(u16::from_le_bytes([record[at], record[at + 1]]));
        reader.seek_relative(length_at(28) + length_at(30) + length_at(32))?;
        count += 1;
    }
    if count > archive.len() { Err(refuse("it has duplicate entries")) } else { Ok(()) }
}

/// Percent-decodes once, as NuGet does, and only then judges where the name leads.
fn decode_name(stored: &str) -> Result<String, &'static str> {
    let decoded = percent_encoding::percent_decode_str(stored).decode_utf8();
    platform::confined(decoded.as_deref().unwrap_or(stored))
}

fn read_nuspec(archive: &mut ZipArchive<BufReader<File>>) -> Result<Nuspec> {
    let is_nuspec = |name: &str| !name.contains(['/', '\\']) && name.to_ascii_lowercase().ends_with(".nuspec");
    let found: Vec<usize> =
        (0..archive.len()).filter(|&at| archive.name_for_index(at).is_some_and(is_nuspec)).collect();
    let [index] = found[..] else {
        return Err(refuse(format!("it has {} .nuspec files at its root instead of one", found.len())));
    };
    let name = archive.name_for_index(index).unwrap_or_default().to_owned();
    Ok(Nuspec::parse(&read_small(archive, index)?, &name)?)
}

fn read_small(archive: &mut ZipArchive<BufReader<File>>, index: usize) -> Result<Vec<u8>> {
    let name = archive.name_for_index(index).unwrap_or_default().to_owned();
    let mut bytes = Vec::new();
    let file = archive.by_index(index).map_err(io::Error::from);
    file.and_then(|file| file.take(limits::MANIFEST_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(format!("its entry `{name}` is damaged ({error})")))?;
    if bytes.len() as u64 > limits::MANIFEST_BYTES {
        return Err(refuse(format!("its `{name}` is larger than the limit of {} MiB", limits::MANIFEST_BYTES >> 20)));
    }
    Ok(bytes)
}

fn unpack(
    archive: &mut ZipArchive<BufReader<File>>,
    entry: &Entry,
    to: &Path,
    buffer: &mut [u8],
) -> Result<digest::Digest> {
    let damaged = |reason: &dyn std::fmt::Display| refuse(format!("its entry `{}` is damaged ({reason})", entry.name));
    let cannot_write = |error: io::Error| refuse(format!("cannot write `{}`: {error}", to.display()));
    let mut source = archive.by_index(entry.index).map_err(|error| damaged(&error))?;
    let mut file = platform::create_new(Mode::Executable).open(to).map_err(cannot_write)?;
    let (mut hash, mut written) = (digest::Context::new(&digest::SHA256), 0);
    loop {
        let length = source.read(buffer).map_err(|error| damaged(&error))?;
        written += length as u64;
        // The unpacked limit was judged by declared sizes, so an entry must keep to its own.
        if written > entry.size || (length == 0 && written < entry.size) {
            return Err(damaged(&"its size is not the declared one"));
        }
        if length == 0 {
            return Ok(hash.finish());
        }
        hash.update(&buffer[..length]);
        file.write_all(&buffer[..length]).map_err(cannot_write)?;
    }
}

#[cfg(test)]
mod tests {
    use std::path::Component;

    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 2000, ..ProptestConfig::default() })]

        #[test]
        fn an_accepted_name_stays_inside_its_folder(stored in r"(\.|\.\.|/|\\|%2[eEfF5]|%5[cC]|%00|%|a|C:| ){1,8}") {
            if let Ok(name) = decode_name(&stored) {
                prop_assert!(!name.contains(['\\', '\0']));
                prop_assert!(Path::new(&name).components().all(|part| matches!(part, Component::Normal(_))));
            }
        }

        #[test]
        fn a_written_name_reads_back(name in "[a-zé +%25]{0,8}[a-z]") {
            prop_assert_eq!(decode_name(&crate::writer::encode_name(&name)), Ok(name));
        }
    }
}

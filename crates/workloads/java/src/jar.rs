//! Making and reading jars. Code runs from one here as it does in Azure, where a resource is not a file.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::File,
    io::{BufReader, Cursor, Read, Write},
    path::Path,
};

use anyhow::Result;
use func_files::platform::with_slashes;
use zip::{CompressionMethod, ZipArchive, ZipWriter, write::SimpleFileOptions};

const MANIFEST: &str = "META-INF/MANIFEST.MF";
const FUNCTION_NAME: &str = "Lcom/microsoft/azure/functions/annotation/FunctionName;";
const BOOT_APPLICATION: &str = "Lorg/springframework/boot/autoconfigure/SpringBootApplication;";
/// A manifest's line may hold 72 bytes, and a character takes up to four.
const MANIFEST_WIDTH: usize = 68;

/// Entries by name.
#[derive(Default)]
pub(crate) struct Jar(pub(crate) BTreeMap<String, Vec<u8>>);

impl Jar {
    /// The entries of a file that are `wanted`, by name.
    pub(crate) fn read(file: &Path, wanted: impl Fn(&str) -> bool) -> Result<Self> {
        let mut archive = ZipArchive::new(BufReader::new(File::open(file)?))?;
        let mut jar = Self::default();
        for position in 0..archive.len() {
            let mut entry = archive.by_index(position)?;
            if entry.is_file() && wanted(entry.name()) {
                let mut content = Vec::new();
                entry.read_to_end(&mut content)?;
                jar.0.insert(entry.name().to_owned(), content);
            }
        }
        Ok(jar)
    }

    /// A folder that does not exist adds nothing.
    pub(crate) fn add_folder(&mut self, root: &Path) -> Result<()> {
        let mut folders = vec![root.to_owned()];
        while let Some(folder) = folders.pop() {
            for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
                let path = entry.path();
                if entry.file_type()?.is_dir() {
                    folders.push(path);
                } else {
                    self.0.insert(with_slashes(path.strip_prefix(root)?), fs_err::read(&path)?);
                }
            }
        }
        Ok(())
    }

    /// With no attributes, a manifest among the resources stays.
    pub(crate) fn set_manifest(&mut self, attributes: &BTreeMap<String, String>) {
        if attributes.is_empty() {
            return;
        }
        let mut text = String::from("Manifest-Version: 1.0\n");
        for (name, value) in attributes.iter().filter(|(name, _)| *name != "Manifest-Version") {
            let mut width = 0;
            for character in format!("{name}: {}", value.replace(['\r', '\n'], " ")).chars() {
                if width >= MANIFEST_WIDTH {
                    text.push_str("\n ");
                    width = 1;
                }
                text.push(character);
                width += character.len_utf8();
            }
            text.push('\n');
        }
        self.0.insert(MANIFEST.to_owned(), text.into_bytes());
    }

    pub(crate) fn write(&self, file: &Path) -> Result<()> {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
        // Frameworks that scan a package look for its folder's entry.
        let folders = self.0.keys().flat_map(|name| name.match_indices('/').map(|(end, _)| &name[..end]));
        for folder in folders.collect::<BTreeSet<_>>() {
            writer.add_directory(folder, options)?;
        }
        for (name, content) in &self.0 {
            writer.start_file(name, options)?;
            writer.write_all(content)?;
        }
        Ok(func_files::write_atomically(file, &writer.finish()?.into_inner())?)
    }

    fn classes(&self) -> impl Iterator<Item = (&str, &[u8])> {
        let own = self.0.iter().filter(|(name, _)| !name.starts_with("META-INF/"));
        own.filter_map(|(name, content)| Some((name.strip_suffix(".class")?, content.as_slice())))
    }

    /// A class file spells out each annotation that it uses, so only these classes need loading.
    fn mentioning<'a>(&'a self, annotation: &'a str) -> impl Iterator<Item = String> + 'a {
        let mentions = move |content: &[u8]| {
            let mut starts = content.iter().enumerate().filter(|(_, byte)| **byte == b'L');
            starts.any(|(start, _)| content[start..].starts_with(annotation.as_bytes()))
        };
        self.classes().filter(move |(_, content)| mentions(content)).map(|(name, _)| name.replace('/', "."))
    }

    pub(crate) fn function_classes(&self) -> Vec<String> {
        self.mentioning(FUNCTION_NAME).collect()
    }

    pub(crate) fn boot_application(&self) -> Option<String> {
        self.mentioning(BOOT_APPLICATION).next()
    }

    /// The oldest Java that can load all of its classes.
    pub(crate) fn java_needed(&self) -> Option<u32> {
        let major = |content: &[u8]| Some(u16::from_be_bytes(*content.get(6..)?.first_chunk()?));
        self.classes().filter_map(|(_, content)| u32::from(major(content)?).checked_sub(44)).max()
    }
}

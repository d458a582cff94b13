//! Writing a `.nupkg`. The same input gives the same bytes.

use std::{
    collections::BTreeSet,
    fs::File,
    io::{self, BufWriter, Read, Write},
};

use anyhow::Result;
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

use crate::{Nuspec, nuspec::escape};

pub struct PackageWriter<'a> {
    zip: ZipWriter<BufWriter<&'a File>>,
    method: CompressionMethod,
    /// What `[Content_Types].xml` must say, for NuGet to see each file.
    content_types: BTreeSet<String>,
}

impl<'a> PackageWriter<'a> {
    /// `nuspec_xml` is written as it is, so that an author's licence, links and comments are kept.
    pub fn new(file: &'a File, nuspec: &Nuspec, nuspec_xml: &[u8]) -> Result<Self> {
        let zip = ZipWriter::new(BufWriter::new(file));
        let mut writer = Self { zip, method: CompressionMethod::Deflated, content_types: BTreeSet::new() };
        let name = format!("{}.nuspec", nuspec.written_id);
        let relationships = format!(
            "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n\
             <Relationships xmlns=\"http://schemas.openxmlformats.org/package/2006/relationships\">\
             <Relationship Type=\"http://schemas.microsoft.com/packaging/2010/07/manifest\" Target=\"/{name}\" Id=\"R1\" />\
             </Relationships>\n"
        );
        writer.add("_rels/.rels", relationships.as_bytes())?;
        writer.add(&name, nuspec_xml)?;
        Ok(writer)
    }

    /// Stops compressing, for a package that is unpacked again at once.
    #[must_use]
    pub fn uncompressed(self) -> Self {
        Self { method: CompressionMethod::Stored, ..self }
    }

    pub fn add(&mut self, name: &str, mut content: impl Read) -> Result<()> {
        let name = encode_name(name);
        let extension = name.rsplit('/').next().and_then(|file| file.rsplit_once('.')).map(|(_, end)| end);
        self.content_types.insert(match extension.map(str::to_lowercase).as_deref() {
            Some("rels") => {
                "<Default Extension=\"rels\" ContentType=\"application/vnd.openxmlformats-package.relationships+xml\" />".into()
            }
            Some(extension) => format!("<Default Extension=\"{}\" ContentType=\"application/octet\" />", escape(extension)),
            None => format!("<Override PartName=\"/{}\" ContentType=\"application/octet\" />", escape(&name)),
        });
        self.zip.start_file(name, self.options())?;
        io::copy(&mut content, &mut self.zip)?;
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.zip.start_file("[Content_Types].xml", self.options())?;
        write!(
            self.zip,
            "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n\
             <Types xmlns=\"http://schemas.openxmlformats.org/package/2006/content-types\">{}</Types>\n",
            self.content_types.into_iter().collect::<String>()
        )?;
        Ok(self.zip.finish()?.flush()?)
    }

    fn options(&self) -> SimpleFileOptions {
        SimpleFileOptions::DEFAULT.compression_method(self.method)
    }
}

/// Readers percent-decode names, so a literal `%` must be escaped.
pub(crate) fn encode_name(name: &str) -> String {
    name.replace('%', "%25")
}

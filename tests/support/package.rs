//! Packages made in the test.

use std::io::{Cursor, Write};

use base64::{Engine, prelude::BASE64_STANDARD};
use zip::{ZipWriter, write::SimpleFileOptions};

use super::{Value, json};

#[derive(Clone)]
pub(crate) struct Package {
    pub(crate) id: String,
    pub(crate) version: String,
    pub(crate) tags: String,
    pub(crate) package_type: &'static str,
    files: Vec<(String, Vec<u8>)>,
}

impl Package {
    /// Its alias is the last part of its id.
    pub(crate) fn bare(id: &str, version: &str) -> Self {
        let tags = format!("alias:{}", id.rsplit('.').next().unwrap().to_lowercase());
        Self {
            id: id.to_owned(),
            version: version.to_owned(),
            tags,
            package_type: "FuncCliWorkload",
            files: Vec::new(),
        }
    }

    pub(crate) fn content(id: &str, version: &str) -> Self {
        Self::bare(id, version).manifest(&json!({ "kind": "content" })).file("tools/any/version.txt", version)
    }

    /// A workload that does as `script` says; `fixtures/scripted.py` explains how.
    pub(crate) fn scripted(id: &str, version: &str, script: &Value) -> Self {
        Self::bare(id, version)
            .manifest(&json!({ "entryPoint": { "path": "main.py", "interpreter": "python3" } }))
            .file("tools/any/main.py", include_str!("../fixtures/scripted.py"))
            .file("tools/any/script.json", script.to_string())
    }

    /// A workload with one command, named as its alias, that prints the package's version.
    pub(crate) fn command(id: &str, version: &str) -> Self {
        let commands =
            json!([{ "name": id.rsplit('.').next().unwrap().to_lowercase(), "description": "Prints its version" }]);
        Self::scripted(
            id,
            version,
            &json!({ "capabilities": { "commands": commands }, "command/run": { "print": version, "result": { "exitCode": 0 } } }),
        )
    }

    pub(crate) fn set(version: &str, members: &Value) -> Self {
        Self { tags: String::new(), ..Self::bare("Azure.Functions.Cli.WorkloadSet", version) }
            .manifest(&json!({ "kind": "set", "workloads": members }))
    }

    pub(crate) fn tagged(self, tags: &str) -> Self {
        Self { tags: tags.to_owned(), ..self }
    }

    pub(crate) fn manifest(self, manifest: &Value) -> Self {
        self.file("workload.json", manifest.to_string())
    }

    pub(crate) fn file(mut self, name: &str, content: impl Into<Vec<u8>>) -> Self {
        self.files.retain(|(own, _)| own != name);
        self.files.push((name.to_owned(), content.into()));
        self
    }

    pub(crate) fn of_type(self, package_type: &'static str) -> Self {
        Self { package_type, ..self }
    }

    pub(crate) fn file_name(&self) -> String {
        format!("{}.{}.nupkg", self.id, self.version)
    }

    pub(crate) fn nuspec(&self) -> String {
        let Self { id, version, tags, package_type, .. } = self;
        format!(
            "<package><metadata><id>{id}</id><version>{version}</version><description>About {id}</description><tags>{tags}</tags>\
             <packageTypes><packageType name=\"{package_type}\"/></packageTypes></metadata></package>"
        )
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        self.bytes_with(|_| {})
    }

    pub(crate) fn bytes_with(&self, add_more: impl FnOnce(&mut ZipWriter<Cursor<Vec<u8>>>)) -> Vec<u8> {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, content) in [(format!("{}.nuspec", self.id), self.nuspec().into_bytes())].iter().chain(&self.files) {
            zip.start_file(name, SimpleFileOptions::default().last_modified_time(zip::DateTime::DEFAULT)).unwrap();
            zip.write_all(content).unwrap();
        }
        add_more(&mut zip);
        zip.finish().unwrap().into_inner()
    }

    pub(crate) fn sha512(&self) -> String {
        BASE64_STANDARD.encode(ring::digest::digest(&ring::digest::SHA512, &self.bytes()))
    }
}

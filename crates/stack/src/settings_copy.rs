//! Knowing a copy of `local.settings.json` by its content, whatever it is called.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    path::Path,
};

use func_files::jsonc::{self, Document};
use func_project::LOCAL_SETTINGS;

/// Nobody gives a copy one of these, and they are most of what an app holds.
const CODE: [&str; 12] = ["js", "mjs", "cjs", "ts", "mts", "map", "py", "pyi", "so", "dll", "jar", "cs"];
const MAX_BYTES: u64 = 1 << 20;
const OPENING_BYTES: u64 = 1 << 10;
/// Beside `Values`, any of these tells the settings from other data.
const SIGNS: [&str; 4] = ["isencrypted", "functions_worker_runtime", "azurewebjobs", "\"connectionstrings\""];

pub struct Detector {
    /// The names of the project's own settings, for a copy that has none of the usual keys.
    own: Vec<String>,
}

impl Detector {
    pub fn new(project: &Path) -> Self {
        let path = project.join(LOCAL_SETTINGS);
        let settings = path.is_file().then(|| Document::read_or_empty(&path).ok()).flatten();
        let values = settings.and_then(|file| jsonc::get(&file.root, "Values")?.as_object().cloned());
        Self { own: values.into_iter().flatten().map(|(name, _)| name).collect() }
    }

    pub fn is_copy(&self, path: &Path) -> bool {
        let extension = path.extension().unwrap_or_default();
        if CODE.iter().any(|code| extension == *code) || !path.is_file() {
            return false;
        }
        if extension.eq_ignore_ascii_case("zip") {
            return archive_holds_settings(path).unwrap_or(false);
        }
        json_like_text(path).is_some_and(|text| self.is_settings(&text))
    }

    fn is_settings(&self, text: &str) -> bool {
        let lowered = text.to_lowercase();
        let has_sign = SIGNS.iter().any(|sign| lowered.contains(sign));
        if text.trim_start().starts_with('[') {
            // As the portal and `az functionapp config appsettings list` export them.
            return has_sign && lowered.contains("\"slotsetting\"");
        }
        if !lowered.contains("\"values\"") {
            return false;
        }
        match Document::from_bytes(text.as_bytes(), "") {
            Ok(file) => jsonc::get(&file.root, "Values")
                .and_then(|values| values.as_object())
                .is_some_and(|values| has_sign || self.own.iter().any(|name| values.contains_key(name))),
            // A copy is often kept because it is broken, as after a merge.
            Err(_) => has_sign,
        }
    }
}

/// The text of a small file that starts as JSON may. Dropping zero bytes is enough to search UTF-16.
fn json_like_text(path: &Path) -> Option<String> {
    let ascii = |bytes: &[u8]| -> String {
        bytes.iter().filter(|byte| (1..128).contains(*byte)).map(|&byte| char::from(byte)).collect()
    };
    let (mut file, mut bytes) = (File::open(path).ok()?, Vec::with_capacity(OPENING_BYTES as usize));
    file.by_ref().take(OPENING_BYTES).read_to_end(&mut bytes).ok()?;
    let opening = ascii(&bytes);
    ["{", "[", "//", "/*", "<<<<<<<"].iter().find(|start| opening.trim_start().starts_with(*start))?;
    file.take(MAX_BYTES).read_to_end(&mut bytes).ok()?;
    let text = ascii(&bytes);
    // Source code starts with comments too.
    let code = text.lines().map(str::trim_start).find(|line| !line.is_empty() && !line.starts_with(['/', '*', '<']));
    code.is_none_or(|line| line.starts_with(['{', '[', '"'])).then_some(text)
}

/// A zip lists its files at its end.
fn archive_holds_settings(path: &Path) -> std::io::Result<bool> {
    let (mut file, mut tail) = (File::open(path)?, Vec::new());
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(8 * MAX_BYTES)))?;
    file.take(8 * MAX_BYTES).read_to_end(&mut tail)?;
    let name_at = |start: usize| {
        let entry = tail[start..].strip_prefix(b"PK\x01\x02")?;
        let length = u16::from_le_bytes(*entry.get(24..)?.first_chunk()?);
        entry.get(42..42 + usize::from(length))
    };
    Ok((0..tail.len()).filter_map(name_at).any(|name| name.ends_with(LOCAL_SETTINGS.as_bytes())))
}

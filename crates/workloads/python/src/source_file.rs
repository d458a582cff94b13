//! Adding to a Python file. It is handled as bytes, so whatever is there stays exactly as it is.

use std::path::Path;

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use func_workload_sdk::{FileAction, PlannedFile, UserError};

pub(crate) struct SourceFile {
    path: String,
    bytes: Vec<u8>,
    exists: bool,
}

impl SourceFile {
    pub(crate) fn read_or(project: &Path, path: &str, default: &str) -> Result<Self> {
        let bytes = func_files::read(&project.join(path))?;
        if bytes.as_ref().is_some_and(|bytes| bytes.contains(&0)) {
            return Err(UserError::new(format!("Python cannot read {path}, which seems to be UTF-16"))
                .hint("Save it as UTF-8")
                .into());
        }
        let exists = bytes.is_some();
        let bytes = bytes.filter(|bytes| !bytes.trim_ascii().is_empty()).unwrap_or_else(|| default.into());
        Ok(Self { path: path.to_owned(), bytes, exists })
    }

    pub(crate) fn is_new(&self) -> bool {
        !self.exists
    }

    /// Each line, with the position at which it starts.
    fn lines(&self) -> impl Iterator<Item = (usize, String)> {
        let mut next = if self.bytes.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
        self.bytes[next..].split_inclusive(|&byte| byte == b'\n').map(move |line| {
            next += line.len();
            (next - line.len(), String::from_utf8_lossy(line).trim_end().to_owned())
        })
    }

    /// The position and name of the first top-level variable that is given an app or a blueprint.
    fn registry(&self) -> Option<(usize, String)> {
        self.lines().find_map(|(start, line)| {
            let (target, value) = line.split_once('=')?;
            let (name, class) = (target.split(':').next()?.trim_end(), value.split_once('(')?.0.trim());
            let is_registry = ["FunctionApp", "DFApp", "Blueprint"].iter().any(|suffix| class.ends_with(suffix));
            let is_name =
                !name.is_empty() && name.chars().all(|character| character.is_alphanumeric() || character == '_');
            (is_registry && is_name).then(|| (start, name.to_owned()))
        })
    }

    pub(crate) fn registry_name(&self) -> Result<String, UserError> {
        self.registry().map(|(_, name)| name).ok_or_else(|| {
            UserError::new(format!("{} has no line such as `app = func.FunctionApp()`", self.path))
                .hint("Add one, or name another file with `--file`")
        })
    }

    /// Whether a decorated function here has the name, ignoring case as Azure does.
    pub(crate) fn declares(&self, name: &str) -> bool {
        let (name, mut is_decorated, mut is_renamed) = (name.to_lowercase(), false, false);
        self.lines().map(|(_, line)| line.to_lowercase().replace('\'', "\"")).any(|line| {
            if let Some(rest) = line.strip_prefix("async ").unwrap_or(&line).strip_prefix("def ") {
                let has_own_name = std::mem::take(&mut is_decorated) & !std::mem::take(&mut is_renamed);
                return has_own_name && rest.split('(').next().is_some_and(|own| own.trim() == name);
            }
            let renames = line.starts_with('@') && line.contains(".function_name(");
            (is_decorated, is_renamed) = (is_decorated || line.starts_with('@'), is_renamed || renames);
            renames && line.contains(&format!("\"{name}\""))
        })
    }

    /// Whether a top-level line could bind this identifier.
    pub(crate) fn uses(&self, identifier: &str) -> bool {
        let top_level = self.lines().map(|(_, line)| line).filter(|line| !line.starts_with([' ', '\t', '@', '#']));
        top_level.into_iter().any(|line| {
            line.split(['(', '='])
                .next()
                .is_some_and(|start| start.split([' ', ',', ':', '.']).any(|word| word == identifier))
        })
    }

    /// Adds an import, if it is missing, after the last one above the app.
    pub(crate) fn import(&mut self, statement: &str) {
        if self.lines().any(|(_, line)| line.split('#').next().is_some_and(|code| code.trim_end() == statement)) {
            return;
        }
        let registry = self.registry().map_or(self.bytes.len(), |(start, _)| start);
        let above: Vec<(usize, String)> = self.lines().take_while(|(start, _)| *start <= registry).collect();
        let is_whole_import = |line: &str| {
            (line.starts_with("import ") || (line.starts_with("from ") && line.contains(" import ")))
                && !line.contains(['(', '\\'])
        };
        let position = above.windows(2).rfind(|pair| is_whole_import(&pair[0].1)).map_or(registry, |pair| pair[1].0);
        self.bytes.splice(position..position, self.with_own_line_ends(&format!("{statement}\n")));
    }

    pub(crate) fn append(&mut self, blank_lines: usize, code: &str) {
        let existing = self
            .bytes
            .iter()
            .rev()
            .take_while(|byte| byte.is_ascii_whitespace())
            .filter(|&&byte| byte == b'\n')
            .count();
        self.bytes.extend(self.with_own_line_ends(&("\n".repeat((blank_lines + 1).saturating_sub(existing)) + code)));
    }

    fn with_own_line_ends(&self, text: &str) -> Vec<u8> {
        if self.bytes.windows(2).any(|pair| pair == b"\r\n") { text.replace('\n', "\r\n").into() } else { text.into() }
    }

    pub(crate) fn into_planned(self) -> PlannedFile {
        let (content, content_base64) = match String::from_utf8(self.bytes) {
            Ok(text) => (Some(text), None),
            Err(other) => (None, Some(BASE64_STANDARD.encode(other.into_bytes()))),
        };
        let action = if self.exists { FileAction::Update } else { FileAction::Create };
        PlannedFile { path: self.path, content, content_base64, action, executable: false }
    }
}

//! Lists of requirements in pip's format.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_files::platform::absolute;

pub(crate) const FILE: &str = "requirements.txt";

#[derive(Default)]
pub(crate) struct Requirements {
    /// One requirement each, with included files read in.
    pub(crate) lines: Vec<String>,
    /// The lines that are options, such as `--index-url`.
    options: Vec<String>,
    /// The files that they came from.
    pub(crate) files: Vec<PathBuf>,
    /// Some file is in an encoding that pip or uv may refuse.
    pub(crate) needs_rewriting: bool,
}

impl Requirements {
    pub(crate) fn add_file(&mut self, path: &Path) -> Result<()> {
        let path = absolute(path)?;
        if self.files.contains(&path) {
            return Ok(());
        }
        self.files.push(path.clone());
        let Some(text) = func_files::text::read(&path)? else {
            // Left for the installer, which can fetch a URL and explains a missing file.
            self.options.push(option_with_path("-r", &path));
            return Ok(());
        };
        self.needs_rewriting |= !text.is_utf8();
        for line in text.lines().collect::<Vec<_>>().join("\n").replace("\\\n", " ").lines() {
            let line = format!(" {}", line.replace('\t', " ")).split(" #").next().unwrap_or_default().trim().to_owned();
            let beside = |flags| {
                value_of(&line, flags).filter(|name| !name.contains("://")).map(|name| path.with_file_name(name))
            };
            if let Some(included) = beside(["--requirement", "-r"]) {
                self.add_file(&included)?;
            } else if let Some(constraints) = beside(["--constraint", "-c"]) {
                self.options.push(option_with_path("-c", &constraints));
            } else if let Some(folder) = beside(["--find-links", "-f"]).filter(|folder| folder.exists()) {
                self.options.push(option_with_path("-f", &folder));
            } else if line.starts_with('-') && editable(&line).is_none() {
                self.options.push(line);
            } else if !line.is_empty() {
                self.lines.push(line);
            }
        }
        Ok(())
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.lines.iter().any(|line| name_of(line) == name)
    }

    pub(crate) fn has_editables(&self) -> bool {
        self.lines.iter().any(|line| editable(line).is_some())
    }

    /// Whether one of them is the project's own folder.
    pub(crate) fn has_project(&self) -> bool {
        let is_here = |target: &str| [".", "./"].contains(&target.split(['[', ' ']).next().unwrap_or_default());
        self.lines.iter().any(|line| is_here(editable(line).unwrap_or(line)))
    }

    /// As one file that may lie anywhere. With `copies`, editable packages are installed like any other.
    pub(crate) fn to_text(&self, copies: bool) -> String {
        let lines = self.lines.iter().map(|line| editable(line).filter(|_| copies).unwrap_or(line));
        self.options.iter().map(String::as_str).chain(lines).map(|line| format!("{line}\n")).collect()
    }
}

fn option_with_path(flag: &str, path: &Path) -> String {
    let path = path.display().to_string().replace('\\', "/");
    if path.contains(' ') { format!("{flag} \"{path}\"") } else { format!("{flag} {path}") }
}

fn value_of<'a>(line: &'a str, flags: [&str; 2]) -> Option<&'a str> {
    flags.iter().find_map(|flag| line.strip_prefix(flag)).map(|rest| rest.trim_start_matches([' ', '=']))
}

fn editable(line: &str) -> Option<&str> {
    value_of(line, ["--editable", "-e"])
}

/// The package that a requirement names, spelt as lock files do.
pub(crate) fn name_of(line: &str) -> String {
    let name = line.split(|character: char| !character.is_ascii_alphanumeric() && !"-_.".contains(character)).next();
    name.unwrap_or_default().to_lowercase().replace(['_', '.'], "-")
}

use std::path::Path;

use anyhow::Result;
use func_files::text;
use func_protocol::{Env, UserError};

/// Reads `NAME=value` lines, with comments, an optional `export`, and quotes that may span lines.
/// Nothing is expanded: `$` is common in keys and passwords.
pub fn read_env_file(path: &Path) -> Result<Env> {
    let text = text::read(path)?.ok_or_else(|| UserError::new(format!("`{}` does not exist", path.display())))?;
    let mut variables = Env::new();
    let mut lines = text.lines().zip(1..);
    while let Some((line, number)) = lines.next() {
        let line = line.trim_start();
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let error = |reason: &str| UserError::new(format!("{}:{number}: {reason}", path.display()));
        let (name, value) = line
            .strip_prefix("export ")
            .unwrap_or(line)
            .split_once('=')
            .filter(|(name, _)| !name.trim().is_empty() && !line.contains('\0'))
            .ok_or_else(|| error("expected `NAME=value`"))?;
        let value = match value.trim_start().chars().next() {
            Some(quote @ ('"' | '\'')) => {
                let rest = std::iter::once(&value.trim_start()[1..]).chain(lines.by_ref().map(|(line, _)| line));
                unquote(quote, rest).ok_or_else(|| error("the quote is never closed"))?
            }
            _ => value.split(" #").next().unwrap_or(value).trim().to_owned(),
        };
        variables.insert(name.trim().to_owned(), value);
    }
    Ok(variables)
}

fn unquote<'a>(quote: char, lines: impl Iterator<Item = &'a str>) -> Option<String> {
    let mut value = String::new();
    for line in lines {
        let mut characters = line.chars();
        while let Some(character) = characters.next() {
            match character {
                _ if character == quote => return Some(value),
                '\\' if quote == '"' => match characters.next() {
                    Some('n') => value.push('\n'),
                    Some(escaped @ ('"' | '\\')) => value.push(escaped),
                    other => value.extend(['\\'].into_iter().chain(other)),
                },
                _ => value.push(character),
            }
        }
        value.push('\n');
    }
    None
}

#[cfg(test)]
mod tests {
    #[test]
    fn reads_the_common_spellings() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let text = "# c\r\nexport A = 1 # one\r\nB=\"x\\\"\\ny\"\nC='$d\ne'\nK=a=b;c#d\nE=\n";
        std::fs::write(&file, text).unwrap();
        let read: Vec<_> = super::read_env_file(file.path()).unwrap().into_values().collect();
        assert_eq!(read, ["1", "x\"\ny", "$d\ne", "", "a=b;c#d"]);
    }
}

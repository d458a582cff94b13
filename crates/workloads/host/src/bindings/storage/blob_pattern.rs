use fancy_regex::{Regex, escape};

use super::client::check_name;
use crate::model::Pairs;

/// A blob trigger's path, such as `uploads/{name}.{extension}`.
pub(super) struct BlobPattern {
    pub(super) container: String,
    /// The literal start of every matching name, which narrows a listing.
    pub(super) prefix: String,
    names: Vec<String>,
    regex: Regex,
}

impl BlobPattern {
    pub(super) fn parse(path: &str) -> Result<Self, String> {
        let (container, mut rest) = path.split_once('/').unwrap_or((path, ""));
        check_name("container", container)?;
        let (mut pattern, mut prefix, mut names) =
            (String::from(if rest.is_empty() { ".*" } else { "" }), String::new(), Vec::new());
        while let Some(first) = rest.chars().next() {
            let is_doubled = rest.starts_with("{{") || rest.starts_with("}}");
            if first == '{' && !is_doubled {
                let name;
                (name, rest) = rest[1..].split_once('}').ok_or("has braces that do not match")?;
                names.push(name.to_owned());
                pattern += "(.*)";
            } else {
                pattern += &escape(&first.to_string());
                prefix.extend(names.is_empty().then_some(first));
                rest = &rest[if is_doubled { 2 } else { first.len_utf8() }..];
            }
        }
        let regex = Regex::new(&format!("(?s)^{pattern}$")).map_err(|_| "is too complex")?;
        Ok(Self { container: container.to_owned(), prefix, names, regex })
    }

    pub(super) fn capture(&self, blob: &str) -> Option<Pairs> {
        let captures = self.regex.captures(blob).ok()??;
        Some(Pairs(
            self.names
                .iter()
                .cloned()
                .zip(captures.iter().skip(1).flatten().map(|found| found.as_str().to_owned()))
                .collect(),
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn captures_greedily_and_minds_case() {
        let pattern = BlobPattern::parse("inbox/{{x}}-{n}.{e}").unwrap();
        assert_eq!(pattern.prefix, "{x}-");
        assert_eq!(
            pattern.capture("{x}-a/b.c.txt").unwrap().0,
            [("n".into(), "a/b.c".into()), ("e".into(), "txt".into())]
        );
        assert!(pattern.capture("{X}-a.txt").is_none());
        assert!(BlobPattern::parse("{container}/x").is_err());
    }
}

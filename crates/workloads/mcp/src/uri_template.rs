//! Resource URIs with `{name}` in them.

use percent_encoding::percent_decode_str;

/// The text before the first value, then each value's name with the text that follows it.
pub(crate) struct UriTemplate {
    start: String,
    values: Vec<(String, String)>,
}

impl UriTemplate {
    pub(crate) fn parse(uri: &str) -> Result<Self, String> {
        let invalid =
            || format!("the `uri` '{uri}' is not valid: write each value as `{{name}}`, with text between them");
        let mut pieces = uri.split('{');
        let start = pieces.next().filter(|start| !start.contains('}')).ok_or_else(invalid)?.to_owned();
        let value = |piece: &str| {
            let (name, after) = piece.split_once('}')?;
            let is_name = !name.is_empty() && name.chars().all(|own| own.is_alphanumeric() || "_-".contains(own));
            (is_name && !after.contains('}')).then(|| (name.to_owned(), after.to_owned()))
        };
        let values: Vec<_> = pieces.map(value).collect::<Option<_>>().ok_or_else(invalid)?;
        match values.iter().rev().skip(1).any(|(_, after)| after.is_empty()) {
            true => Err(invalid()),
            false => Ok(Self { start, values }),
        }
    }

    pub(crate) fn has_values(&self) -> bool {
        !self.values.is_empty()
    }

    /// The values by name, if the URI fits. Case does not matter outside them.
    pub(crate) fn capture(&self, uri: &str) -> Option<Vec<(String, String)>> {
        let folded = uri.to_ascii_lowercase();
        folded.starts_with(&self.start.to_ascii_lowercase()).then_some(())?;
        let (mut position, mut captured) = (self.start.len(), Vec::new());
        for (index, (name, after)) in self.values.iter().enumerate() {
            let (rest, after) = (folded.get(position..)?, after.to_ascii_lowercase());
            let length = match index + 1 == self.values.len() {
                true => rest.strip_suffix(&after)?.len(),
                false => rest.find(&after)?,
            };
            let value = uri.get(position..position + length)?;
            let ends: &[char] = if uri.get(..position)?.contains('?') { &['&', '#'] } else { &['/', '?', '#'] };
            if value.is_empty() || value.contains(ends) {
                return None;
            }
            captured.push((name.clone(), percent_decode_str(value).decode_utf8_lossy().into_owned()));
            position += length + after.len();
        }
        (position == uri.len()).then_some(captured)
    }
}

#[cfg(test)]
mod tests {
    use super::UriTemplate;

    fn capture(template: &str, uri: &str) -> Option<String> {
        let values = UriTemplate::parse(template).ok()?.capture(uri)?;
        Some(values.iter().map(|(name, value)| format!("{name}={value};")).collect())
    }

    #[test]
    fn a_value_ends_with_its_part_of_the_uri() {
        assert_eq!(capture("a://x/{n}.md", "A://X/Zo%C3%AB.1.MD").as_deref(), Some("n=Zoë.1;"));
        assert_eq!(capture("a://{b}/{c}?q={d}&e", "a://1/é?q=x/y&e").as_deref(), Some("b=1;c=é;d=x/y;"));
        assert_eq!(capture("a://x", "a://X").as_deref(), Some(""));
        for uri in ["a://x/", "a://x/1/2", "a://x/1?2", "a://y/1", "é"] {
            assert_eq!(capture("a://x/{n}", uri), None, "{uri}");
        }
        assert_eq!(capture("a://x", "a://xy"), None);
    }

    #[test]
    fn stray_braces_are_refused() {
        for template in ["a://{", "a://}", "a://{}", "a://{a}{b}", "a://{a}}", "a://{a b}"] {
            assert!(UriTemplate::parse(template).is_err(), "{template}");
        }
    }
}

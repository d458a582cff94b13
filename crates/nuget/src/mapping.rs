//! `packageSourceMapping`: which sources may supply which packages.

use crate::PackageId;

/// Each source's name with its patterns, in lower case. A pattern is an id, or a prefix and `*`.
#[derive(Clone, Default)]
pub(crate) struct Mapping(Vec<(String, Vec<String>)>);

/// The mapping as it bears on one source. The default allows everything.
#[derive(Default)]
pub struct Allowance {
    mapping: Mapping,
    source: String,
}

impl Mapping {
    /// A nearer file replaces a source's patterns, and does not add to them.
    pub(crate) fn set<'a>(&mut self, source: &str, patterns: impl Iterator<Item = &'a str>) {
        let source = source.trim().to_lowercase();
        self.0.retain(|(known, _)| *known != source);
        self.0.push((source, patterns.map(|pattern| pattern.trim().to_lowercase()).collect()));
    }

    pub(crate) fn allowance(&self, source: &str) -> Allowance {
        Allowance { mapping: self.clone(), source: source.to_lowercase() }
    }
}

impl Allowance {
    /// As in NuGet, only the sources with the closest pattern may supply a package, and none if no pattern fits.
    pub fn covers(&self, id: &PackageId) -> bool {
        let closest = self.mapping.0.iter().filter_map(|(_, patterns)| closeness(patterns, id)).max();
        self.mapping.0.is_empty() || (closest.is_some() && closeness(self.patterns(), id) == closest)
    }

    pub fn covers_nothing(&self) -> bool {
        !self.mapping.0.is_empty() && self.patterns().is_empty()
    }

    /// Whether the source is named for some packages in particular, and not just for `*`.
    pub fn is_particular(&self) -> bool {
        self.patterns().iter().any(|pattern| pattern != "*")
    }

    pub fn is_particular_to(&self, id: &PackageId) -> bool {
        closeness(self.patterns(), id).is_some_and(|closeness| closeness > 0)
    }

    fn patterns(&self) -> &[String] {
        self.mapping.0.iter().find(|(name, _)| *name == self.source).map_or(&[], |(_, patterns)| patterns)
    }
}

fn closeness(patterns: &[String], id: &PackageId) -> Option<usize> {
    let of_one = |pattern: &String| match pattern.strip_suffix('*') {
        Some(prefix) => id.as_str().starts_with(prefix).then_some(prefix.len()),
        None => (pattern == id.as_str()).then_some(usize::MAX),
    };
    patterns.iter().filter_map(of_one).max()
}

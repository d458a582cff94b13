//! All the tools, resources and prompts of one load.

use std::collections::BTreeMap;

use func_workload_sdk::BoundFunction;
use serde_json::Value;

use crate::entry::{Entry, Kind};

#[derive(Default)]
pub(crate) struct Catalog {
    pub(crate) entries: Vec<Entry>,
}

impl Catalog {
    /// With the reason why each function that is left out cannot run.
    pub(crate) fn of(functions: &[BoundFunction]) -> (Self, BTreeMap<String, String>) {
        let (mut catalog, mut errors) = (Self::default(), BTreeMap::new());
        for BoundFunction { name, bindings } in functions {
            let entry = bindings.iter().find_map(|binding| Some(Entry::parse(Kind::of(binding)?, name, binding)));
            if let Some(Err(error)) = entry.map(|entry| catalog.add(entry?)) {
                errors.insert(name.clone(), error);
            }
        }
        (catalog, errors)
    }

    fn add(&mut self, entry: Entry) -> Result<(), String> {
        if let Some(rival) = self.named(entry.kind, &entry.key) {
            return Err(format!(
                "the function '{}' already has the {} '{}'",
                rival.function,
                rival.kind.noun(),
                rival.key
            ));
        }
        self.entries.push(entry);
        Ok(())
    }

    pub(crate) fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(move |entry| entry.kind == kind)
    }

    pub(crate) fn listed(&self, kind: Kind) -> Vec<&Value> {
        self.of_kind(kind).map(|entry| &entry.listed).collect()
    }

    /// A fixed URI wins over a template that fits it too.
    pub(crate) fn find(&self, kind: Kind, key: &str) -> Option<&Entry> {
        let fits = |entry: &&Entry| entry.uri.as_ref().is_some_and(|uri| uri.capture(key).is_some());
        self.named(kind, key).filter(|entry| !entry.is_template()).or_else(|| self.of_kind(kind).find(fits))
    }

    fn named(&self, kind: Kind, key: &str) -> Option<&Entry> {
        self.of_kind(kind).find(|entry| entry.key.eq_ignore_ascii_case(key))
    }
}
